// Whether the mean of a sample is near enough to normal for its error bar. That is decided by the
// two ends of the sample, which a stream of any length can keep.
#pragma once

#include <array>

#include "diagnostics/convergence.h"
#include "diagnostics/pareto.h"

namespace carlo {

// The highest and the lowest of the numbers that it is shown.
struct Extremes {
  // Of `count` values, of which `tail` count as a tail. No more than `most` are kept at each end.
  Extremes(std::size_t count, std::size_t tail, std::size_t most);
  // Both arrays must have the kernels' padding.
  void add(const double* x, std::size_t n, double* scratch);

  std::size_t tail;
  // `low` holds negatives.
  Largest high, low;
};

// NaN for what does not exist, or was not worth computing.
struct SampleShape {
  double range = kNaN, skewness = kNaN, kurtosis = kNaN;
  // The Pareto shapes of the heavier tail, and of a stretch of it up to four times as long.
  double pareto_k = kNaN, broad_k = kNaN;
  // How many times more slowly a chain mixes with that tail than without it.
  double tail_delay = kNaN;
  // The skewness of the mean, as an interval should allow for it.
  double lean = 0;

  static constexpr int kFields = 7;
  std::array<double, kFields> fields() const {
    return {range, skewness, kurtosis, pareto_k, broad_k, tail_delay, lean};
  }
};

// Of draws that have been centered. The ESS of independent ones is their number.
SampleShape shape_of_draws(const Chains& draws, double sd, double ess);

// Values that were not stored, and the independent `terms` into which they were averaged.
struct StreamMoments {
  double count, terms, mean, sd;
};
SampleShape shape_of_stream(Extremes& extremes, const StreamMoments& moments);
// The same if the terms are the means of scrambled point sets. `error` is that of their mean.
SampleShape shape_of_point_sets(Extremes& extremes, const StreamMoments& moments,
                                const std::vector<double>& set_means, double error);

}  // namespace carlo
