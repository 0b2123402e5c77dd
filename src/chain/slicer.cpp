#include "chain/slicer.h"

#include <utility>

namespace carlo {
namespace {

// Enough shrinking to go from the largest double to the smallest.
constexpr int kMostDoublings = 60, kMostShrinks = 3000;

}  // namespace

Slicer::Slicer(Target& target, const Transform& transform, const std::vector<double>& widths,
               const Seed& seed, bool doubles)
    : target_(target),
      transform_(transform),
      widths_(widths),
      doubles_(doubles),
      stream_(seed),
      free_(transform.size()),
      point_(transform.user_size()) {}

double Slicer::log_density(bool wild) {
  double log_jacobian = 0;
  std::copy(free_.begin(), free_.end(), point_.begin());
  if (!transform_.is_identity()) transform_.to_user({point_.data(), 1}, 1, &log_jacobian);
  if (log_jacobian == -kInf) return -kInf;
  const std::uint64_t nans = target_.nans;
  const double value = target_.log_density(point_.data(), wild || exploring);
  if (wild) target_.nans = nans;
  return log_jacobian + value;
}

// Doubling now and then throws an end very far out. Whatever happens there is no news.
bool Slicer::is_in_slice(std::size_t j, End& end, double level) {
  if (std::isnan(end.value)) {
    free_[j] = end.at;
    end.value = log_density(true);
  }
  return end.value >= level && end.value > -kInf;
}

// Whether doubling from `to` could have found the same interval, as detailed balance needs.
bool Slicer::would_double_back(std::size_t j, End low, End high, double from, double to,
                               double level) {
  bool parted = false;
  for (int halvings = 0; high.at - low.at > 1.1 * widths_[j] && halvings < kMostDoublings;
       ++halvings) {
    const double middle = low.at / 2 + high.at / 2;
    parted = parted || (from < middle) != (to < middle);
    (to < middle ? high : low) = {middle};
    if (parted && !is_in_slice(j, low, level) && !is_in_slice(j, high, level)) return false;
  }
  return true;
}

bool Slicer::update(std::size_t j, double& value) {
  const double from = free_[j], level = value - stream_.exponential();
  End low{from - widths_[j] * stream_.uniform()}, high{low.at + widths_[j]};
  int doublings = 0;
  for (double width = widths_[j]; doubles_ && doublings < kMostDoublings && width < 1e300 &&
                                  (is_in_slice(j, low, level) || is_in_slice(j, high, level));
       ++doublings, width *= 2) {
    if (stream_.uniform() < 0.5) {
      low = {low.at - width};
    } else {
      high = {high.at + width};
    }
  }
  double left = low.at, right = high.at;
  for (int shrinks = 0; shrinks < kMostShrinks && left < right; ++shrinks) {
    End tried{left + (right - left) * stream_.uniform()};
    if (tried.at == from) break;
    free_[j] = tried.at;
    if (doublings > 2) tried.value = log_density(true);
    if (!(tried.value > -kInf)) tried.value = log_density();
    if (is_in_slice(j, tried, level) &&
        (doublings == 0 || would_double_back(j, low, high, from, tried.at, level))) {
      if (std::exchange(free_[j], tried.at) != tried.at) log_density(true);
      value = tried.value;
      return true;
    }
    (tried.at < from ? left : right) = tried.at;
  }
  free_[j] = from;
  return false;
}

void Slicer::sweep(double* x, std::size_t sweeps) {
  move_to(x);
  double value = log_density();
  for (std::size_t step = 0; value > -kInf && step < sweeps * free_.size(); ++step) {
    if (update(step % free_.size(), value)) std::copy(point_.begin(), point_.end(), x);
  }
}

void Slicer::archive(Archive archive) {
  archive.numbers("free_point", free_);
  archive.stream("stream", stream_);
}

}  // namespace carlo
