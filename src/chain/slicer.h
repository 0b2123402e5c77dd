// Slice sampling along each free coordinate, by shrinking an interval of a fixed width: Neal
// (2003), "Slice sampling". An object belongs to one thread.
#pragma once

#include "chain/transform.h"
#include "random/stream.h"

namespace carlo {

class Slicer {
 public:
  Slicer(Target& target, const Transform& transform, const std::vector<double>& widths,
         const Seed& seed)
      : target_(target),
        transform_(transform),
        widths_(widths),
        stream_(seed),
        free_(transform.size()),
        point_(transform.user_size()) {}

  void sweep(double* x, std::size_t sweeps) {
    transform_.to_free(x, free_.data());
    double value = log_density();
    for (std::size_t step = 0; value > -kInf && step < sweeps * free_.size(); ++step) {
      if (update(step % free_.size(), value)) std::copy(point_.begin(), point_.end(), x);
    }
  }

 private:
  static constexpr int kMostShrinks = 100;

  double log_density() {
    double log_jacobian = 0;
    std::copy(free_.begin(), free_.end(), point_.begin());
    transform_.to_user({point_.data(), 1}, 1, &log_jacobian);
    return log_jacobian > -kInf ? log_jacobian + target_.log_density(point_.data()) : -kInf;
  }

  bool update(std::size_t j, double& value) {
    const double from = free_[j], level = value - stream_.exponential();
    double low = from - widths_[j] * stream_.uniform(), high = low + widths_[j];
    for (int shrinks = 0; shrinks < kMostShrinks; ++shrinks) {
      free_[j] = low + (high - low) * stream_.uniform();
      const double proposed = log_density();
      if (proposed >= level) {
        value = proposed;
        return true;
      }
      (free_[j] < from ? low : high) = free_[j];
    }
    free_[j] = from;
    return false;
  }

  Target& target_;
  const Transform transform_;
  const std::vector<double>& widths_;
  Stream stream_;
  std::vector<double> free_, point_;
};

}  // namespace carlo
