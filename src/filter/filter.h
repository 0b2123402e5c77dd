// The bootstrap particle filter: Gordon, Salmond and Smith (1993).
#pragma once

#include "function/function.h"
#include "independent/resampling.h"

namespace carlo {

// A function of one particle. Its inputs are the observation and the state, where it has those,
// then the time if it is `timed`, and then `fixed`.
struct FilterStage {
  FunctionPtr function;
  bool timed;
  std::vector<double> fixed;
};

struct FilterProblem {
  FilterStage start, move, observe;
  // A row for each time. One that is all NaN is no observation.
  ConstColumns observations;
  std::size_t times, observed, particles;
  Scheme scheme;
};

// The caller's room for the results. Those of a time are in its row.
struct FilterRoom {
  Columns means, sds, errors;
  double* ess;
  Columns particles;
  double* log_weights;
};

struct FilterOutcome {
  // The likelihood is unbiased. The variance is that of its log, with its degrees of freedom.
  double log_likelihood = 0, variance = 0, df = 0;
  // Times count from 1, and are 0 for never.
  std::size_t extinct_at = 0, first_nan_at = 0, nans = 0;
};

// Throws a BadPoint, whose point is the time, for a log density of +Inf or a state that is NaN.
FilterOutcome run_filter(const FilterProblem& problem, const Seed& seed, const FilterRoom& room,
                         std::size_t threads);

}  // namespace carlo
