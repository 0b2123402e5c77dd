// How heavy the upper tail of a sample is. Vehtari, Simpson, Gelman, Yao and Gabry (2024), "Pareto
// smoothed importance sampling", with the estimator of Zhang and Stephens (2009).
#pragma once

#include <vector>

#include "math/scalar.h"

namespace carlo {

// How many of n draws count as the tail, if `time` of them are worth one independent draw.
std::size_t tail_length(std::size_t n, double time = 1);

// Keeps the largest of the numbers that it is shown.
class Largest {
 public:
  explicit Largest(std::size_t count) : count_(count) {}
  // x must have the kernels' padding.
  void add(const double* x, std::size_t n);
  void add(const Largest& other);
  // In increasing order.
  std::vector<double> sorted();

 private:
  void prune();

  std::size_t count_;
  double floor_ = -kInf;
  std::vector<double> kept_;
};

// The variance is infinite from a shape of 1/2, and the mean from 1.
struct ParetoTail {
  // From the cutoff and the tail above it, in increasing order. The shape is NaN when the tail is
  // too short or too flat to tell.
  explicit ParetoTail(const std::vector<double>& sorted);
  double quantile(double p) const {
    return cutoff + scale * std::expm1(-shape * std::log1p(-p)) / shape;
  }

  double shape = kNaN, scale = kNaN, cutoff = kNaN;
};

}  // namespace carlo
