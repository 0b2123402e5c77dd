// Estimates from a weighted sample. Weights are only ever exponentiated relative to the largest.
#pragma once

#include "function/target.h"

namespace carlo {

struct WeightedSample {
  ConstColumns draws;
  const double* log_weights;
  std::size_t count, size;

  // Draws that share a unit are dependent: copies of one ancestor, a stretch of a chain, or an
  // island of particles. Units count from 1 to `units`. With none, each draw is its own.
  const int* unit = nullptr;
  std::size_t units = 0;
  // Resampling fixes the total count, which removes some of the variance that the copies suggest.
  // See Picks::slack.
  const double* slack = nullptr;
  double total_slack = 0;
  // By how much the picks understate the relative variance of the total weight, which is known from
  // before the resampling. It serves as a control variate for the variance of any total.
  double shortfall = 0;
};

struct WeightedEstimate {
  // sum(w f) / sum(w), with the weighted sd of f.
  double normalized, normalized_error, sd;
  // mean(w f), with the ESS, the tail shape and the largest share of w |f|.
  double plain, plain_error, product_ess, pareto_k, largest_share;
};

struct WeightedEstimates {
  std::vector<WeightedEstimate> outputs;
  // log(mean(w)) and its error, (sum w)^2 / sum(w^2) by draw and by unit, and the tail shape of w.
  double log_mean, log_mean_error, ess, unit_ess, pareto_k, largest_share;
};

// With no function, the outputs are the first `columns` coordinates. The function is not called
// where the weight is zero.
WeightedEstimates estimate_weighted(const WeightedSample& sample, const Function* function,
                                    std::size_t columns, std::size_t threads);

// The smallest x at which the weight so far reaches each probability.
std::vector<double> weighted_quantiles(const double* x, const double* log_weights,
                                       std::size_t count, const std::vector<double>& probabilities);

// Replaces the largest weights by the quantiles of a Pareto tail fitted to them.
void smooth_weights(double* log_weights, std::size_t count);

// Safe on an array that has no padding.
double largest_of(const double* x, std::size_t count);

}  // namespace carlo
