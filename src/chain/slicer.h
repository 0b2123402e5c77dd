// Slice sampling along each free coordinate: Neal (2003), "Slice sampling". An object belongs to
// one thread.
#pragma once

#include "chain/archive.h"
#include "chain/transform.h"

namespace carlo {

class Slicer {
 public:
  // An interval of the coordinate's width is shrunk. If it `doubles`, it is first doubled until
  // both of its ends are outside the slice.
  Slicer(Target& target, const Transform& transform, const std::vector<double>& widths,
         const Seed& seed, bool doubles = false);

  void move_to(const double* x) { transform_.to_free(x, free_.data()); }
  // At the free point, with the log of the Jacobian. A wild point is one that no result depends on.
  double log_density(bool wild = false);
  // `value` is that, before and after. If the point has moved, point() is the user's.
  bool update(std::size_t j, double& value);
  void sweep(double* x, std::size_t sweeps);

  const std::vector<double>& free_point() const { return free_; }
  const std::vector<double>& point() const { return point_; }
  void archive(Archive archive);

  // As for Target::log_density().
  bool exploring = false;

 private:
  // An end is evaluated only once it is needed.
  struct End {
    double at, value = kNaN;
  };

  bool is_in_slice(std::size_t j, End& end, double level);
  bool would_double_back(std::size_t j, End low, End high, double from, double to, double level);

  Target& target_;
  const Transform transform_;
  const std::vector<double>& widths_;
  const bool doubles_;
  Stream stream_;
  std::vector<double> free_, point_;
};

}  // namespace carlo
