// The binding for the particle filter.
#include "r-bridge.h"

#include "filter/filter.h"

using namespace carlo;

// The scheme counts from 0, in the order of Scheme.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_filter(SEXP stages, Rcpp::NumericMatrix y, int n, int scheme, int threads) {
  return guarded([&] {
    const auto stage = [stages](const char* name) {
      SEXP x = field(stages, name);
      return FilterStage{function_from_r(field(x, "f")), number(x, "timed") != 0,
                         doubles(x, "fixed")};
    };
    const std::size_t times = y.nrow(), count = n;
    const FilterProblem problem{
        stage("start"),        stage("move"), stage("observe"),           {y.begin(), times}, times,
        std::size_t(y.ncol()), count,         static_cast<Scheme>(scheme)};
    const std::size_t size = problem.start.function->outputs();
    // The means, sds and errors side by side, and then the ESS.
    Rcpp::NumericVector summaries = allocate_matrix(times, 3 * size + 1),
                        particles = allocate_matrix(count, size),
                        log_weights = allocate_doubles(count);
    std::fill(summaries.begin(), summaries.end(), NA_REAL);
    const auto part = [&](std::size_t k) {
      return Columns{summaries.begin() + k * size * times, times};
    };
    const FilterOutcome found = run_filter(
        problem, fresh_seed(),
        {part(0), part(1), part(2), part(3).data, {particles.begin(), count}, log_weights.begin()},
        threads);
    return named_list({{"summaries", summaries},
                       {"particles", particles},
                       {"log_weights", log_weights},
                       {"log_likelihood", found.log_likelihood},
                       {"variance", found.variance},
                       {"df", found.df},
                       {"extinct_at", found.extinct_at},
                       {"first_nan_at", found.first_nan_at},
                       {"nans", found.nans}});
  });
}
