// Resampling in time proportional to the draws plus the size. Douc, Cappé and Moulines (2005),
// "Comparison of resampling schemes for particle filtering", describe the schemes.
#pragma once

#include <vector>

#include "math/buffer.h"
#include "random/stream.h"

namespace carlo {

enum class Scheme { kSystematic, kMultinomial, kResidual, kStratified };

// Room for the picks.
struct Picks {
  std::size_t size;
  // In increasing order, counted from 1.
  int* index;
  // For each pick, the variance of its ancestor's count over the expected count, were the counts
  // independent. Estimates need it for their errors. Null if no variance is wanted.
  double* slack;
};

struct Resampled {
  // Those variances summed over all ancestors.
  double total_slack = 0;
  // The log of the sum of the scores.
  double log_total = 0;
  // The squared size over the sum of the squared counts.
  double ess = 0;
};

// Index i is picked size * score[i] / sum(score) times on average.
Resampled resample(const double* log_scores, std::size_t count, const Picks& picks, Scheme scheme,
                   Stream& stream);

// The same from the expected counts, which add up to the size. It leaves `log_total` alone.
Resampled resample(const Buffer& expected, const Picks& picks, Scheme scheme, Stream& stream);

// Shares the size among the strata systematically, and draws within each by the multinomial
// scheme. Strata count from 1.
Resampled resample_within(const double* log_scores, const int* stratum, std::size_t strata,
                          std::size_t count, const Picks& picks, Stream& stream);

// The sum of the ancestors' squared shares of the weight, as the picks alone would estimate it.
double seen_squares(const Picks& picks, double total_slack, const double* log_weights);

}  // namespace carlo
