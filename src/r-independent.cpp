// Bindings for the methods whose draws are independent or weighted.
#include "r-bridge.h"

#include "chain/smc.h"
#include "independent/expectation.h"
#include "independent/rejection.h"
#include "independent/resampling.h"
#include "independent/weighted.h"

using namespace carlo;

namespace {

Proposer proposer_from_r(SEXP x) {
  return {target_from_r(field(x, "target")), sampler_from_r(field(x, "sampler")),
          function_from_r(field(x, "log_density"))};
}

std::size_t whole(double x) { return static_cast<std::size_t>(x); }

ExpectationProblem expectation_from_r(SEXP x) {
  ExpectationProblem problem;
  const std::string method = text(x, "method");
  problem.integrand = function_from_r(field(x, "integrand"));
  problem.log_density = function_from_r(field(x, "log_density"));
  problem.inverse = function_from_r(field(x, "inverse"));
  problem.control = function_from_r(field(x, "control"));
  problem.coefficients = doubles(x, "coefficients");
  problem.bounds = bounds_from_r(x);
  problem.terms = whole(number(x, "terms"));
  problem.replicates = whole(number(x, "replicates"));
  problem.scrambled = problem.replicates > 1;
  if (method == "iid") {
    problem.sampler = sampler_from_r(field(x, "sampler"));
  } else if (method != "antithetic") {
    problem.points = make_point_set(method, problem.inverse->inputs(), problem.terms);
  }
  return problem;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_tally_expectation(SEXP job, SEXP share, int threads) {
  return guarded([&] {
    const ExpectationProblem problem = expectation_from_r(job);
    return tally_expectation(problem, share_from_r(share, problem.calls_r()), threads);
  });
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_fit_controls(SEXP job) {
  return guarded([&] { return control_coefficients(expectation_from_r(job), fresh_seed()); });
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_combine_tallies(SEXP job, std::vector<double> tallies) {
  return guarded([&] {
    const Expectation found =
        combine_tallies(tallies, whole(number(job, "terms")), whole(number(job, "replicates")),
                        text(job, "method") != "iid" && text(job, "method") != "antithetic",
                        whole(number(field(job, "integrand"), "outputs")));
    return named_list({{"counts", found.counts},
                       {"estimates", found.estimates},
                       {"errors", found.errors},
                       {"sds", found.sds},
                       {"plain_means", found.plain_means},
                       {"plain_sds", found.plain_sds},
                       {"shapes", found.shapes}});
  });
}

// [[Rcpp::export(rng = false)]]
double cpp_find_log_bound(SEXP x, bool discrete, std::vector<double> hints) {
  return guarded([&] {
    Proposer proposer = proposer_from_r(x);
    return find_log_bound(proposer, fresh_seed(), discrete, hints);
  });
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_reject(SEXP x, double n, SEXP names, double log_bound, double max_trials,
                      double max_barren, int threads) {
  return guarded([&] {
    const Proposer proposer = proposer_from_r(x);
    Rcpp::NumericVector draws = allocate_matrix(whole(n), proposer.size(), names);
    const RejectionOutcome outcome =
        rejection_sample(proposer, log_bound, fresh_seed(), whole(n), {draws.begin(), whole(n)},
                         whole(max_trials), whole(max_barren), threads);
    return named_list({{"draws", draws},
                       {"accepted", static_cast<double>(outcome.accepted)},
                       {"trials", static_cast<double>(outcome.trials)},
                       {"nans", nans_to_r(outcome.nans)},
                       {"first_trials", outcome.first_trials}});
  });
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_importance(SEXP job, SEXP share, int threads) {
  return guarded([&] {
    const Proposer proposer = proposer_from_r(job);
    const Portion portion(share_from_r(share, proposer.calls_r()), whole(number(job, "n")),
                          proposer.block());
    Rcpp::NumericVector draws =
                            allocate_matrix(portion.rows, proposer.size(), field(job, "labels")),
                        log_weights = allocate_doubles(portion.rows);
    const NanRecord nans = importance_sample(proposer, portion, {draws.begin(), portion.rows},
                                             log_weights.begin(), threads);
    return named_list({{"draws", draws}, {"log_weights", log_weights}, {"nans", nans_to_r(nans)}});
  });
}

// `outputs` has a row for each output, with the fields of WeightedEstimate in order.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_weighted(Rcpp::NumericMatrix draws, Rcpp::NumericVector log_weights, SEXP dependence,
                        SEXP description, int columns, int threads) {
  return guarded([&] {
    const std::size_t count = log_weights.size();
    WeightedSample sample{{draws.begin(), count}, log_weights.begin(), count, whole(draws.ncol())};
    const FunctionPtr function = function_from_r(description);
    bool sound = whole(draws.nrow()) == count &&
                 (function ? function->inputs() == sample.size : columns <= draws.ncol());
    Rcpp::IntegerVector unit;
    Rcpp::NumericVector slack;
    if (dependence != R_NilValue) {
      unit = field(dependence, "unit");
      sample.unit = unit.begin();
      sample.units = whole(number(dependence, "units"));
      sound = sound && whole(static_cast<double>(unit.size())) == count &&
              std::all_of(unit.begin(), unit.end(),
                          [&](int u) { return u >= 1 && whole(u) <= sample.units; });
    }
    if (dependence != R_NilValue && field(dependence, "slack") != R_NilValue) {
      slack = field(dependence, "slack");
      sample.slack = slack.begin();
      sample.total_slack = number(dependence, "total_slack");
      sample.shortfall = number(dependence, "shortfall");
      sound = sound && slack.size() == unit.size();
    }
    if (!sound) throw std::invalid_argument("the weights do not match the draws");
    const WeightedEstimates found = estimate_weighted(sample, function.get(), columns, threads);
    Rcpp::NumericMatrix outputs(static_cast<int>(found.outputs.size()), 8);
    for (std::size_t j = 0; j < found.outputs.size(); ++j) {
      const WeightedEstimate& x = found.outputs[j];
      const double row[] = {x.normalized,  x.normalized_error, x.sd,       x.plain,
                            x.plain_error, x.product_ess,      x.pareto_k, x.largest_share};
      for (std::size_t k = 0; k < 8; ++k) outputs(j, k) = row[k];
    }
    return named_list({{"outputs", outputs},
                       {"log_mean", found.log_mean},
                       {"log_mean_error", found.log_mean_error},
                       {"ess", found.ess},
                       {"unit_ess", found.unit_ess},
                       {"pareto_k", found.pareto_k},
                       {"largest_share", found.largest_share}});
  });
}

// A column for each variable.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_weighted_quantiles(Rcpp::NumericMatrix draws,
                                           Rcpp::NumericVector log_weights,
                                           std::vector<double> probabilities) {
  return guarded([&] {
    if (draws.nrow() != log_weights.size())
      throw std::invalid_argument("the weights do not match the draws");
    std::vector<double> all;
    for (int j = 0; j < draws.ncol(); ++j) {
      const auto quantiles =
          weighted_quantiles(&draws(0, j), log_weights.begin(), draws.nrow(), probabilities);
      all.insert(all.end(), quantiles.begin(), quantiles.end());
    }
    return all;
  });
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_smooth_weights(Rcpp::NumericVector log_weights) {
  return guarded([&] {
    Rcpp::NumericVector smoothed = Rcpp::clone(log_weights);
    smooth_weights(smoothed.begin(), smoothed.size());
    return smoothed;
  });
}

// The scheme counts from 0, in the order of Scheme. With strata it is not used. The log weights are
// those for scores equal to the old weights.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_resample(Rcpp::NumericMatrix draws, Rcpp::NumericVector log_scores, double size,
                        int scheme, Rcpp::IntegerVector stratum, int strata) {
  return guarded([&] {
    Stream stream(fresh_seed());
    const std::size_t count = log_scores.size();
    if (whole(draws.nrow()) != count)
      throw std::invalid_argument("the weights do not match the draws");
    Rcpp::IntegerVector index = Rcpp::no_init(static_cast<R_xlen_t>(size));
    Rcpp::NumericVector slack = allocate_doubles(whole(size));
    expect_to_fill(index.begin(), whole(size) * sizeof(int));
    const Picks room{whole(size), index.begin(), slack.begin()};
    const Resampled picks =
        strata > 0
            ? resample_within(log_scores.begin(), stratum.begin(), strata, count, room, stream)
            : resample(log_scores.begin(), count, room, static_cast<Scheme>(scheme), stream);
    Rcpp::NumericVector picked = allocate_matrix(room.size, draws.ncol(), Rcpp::colnames(draws));
    for (std::size_t j = 0; j < whole(draws.ncol()); ++j) {
      const double* column = draws.begin() + j * count;
      std::transform(index.begin(), index.end(), picked.begin() + j * room.size,
                     [=](int i) { return column[i - 1]; });
    }
    Rcpp::NumericVector log_weights = allocate_doubles(room.size);
    std::fill(log_weights.begin(), log_weights.end(),
              picks.log_total - std::log(static_cast<double>(count)));
    return named_list({{"draws", picked},
                       {"ess", picks.ess},
                       {"index", index},
                       {"slack", slack},
                       {"total_slack", picks.total_slack},
                       {"log_weights", log_weights}});
  });
}

// [[Rcpp::export(rng = false)]]
double cpp_seen_squares(Rcpp::IntegerVector index, Rcpp::NumericVector slack, double total_slack,
                        Rcpp::NumericVector log_weights) {
  const auto size = static_cast<std::size_t>(index.size());
  return seen_squares({size, index.begin(), slack.begin()}, total_slack, log_weights.begin());
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_smc(SEXP x, double n, SEXP names, int threads) {
  return guarded([&] {
    SmcProblem problem{sampler_from_r(field(x, "sampler")),
                       target_from_r(field(x, "prior")),
                       target_from_r(field(x, "likelihood")),
                       number(x, "discrete") != 0,
                       whole(n),
                       whole(number(x, "islands")),
                       field(x, "splits") != R_NilValue};
    Rcpp::NumericVector draws = allocate_matrix(whole(n), problem.prior->size(), names);
    const SmcOutcome outcome = run_smc(problem, fresh_seed(), {draws.begin(), whole(n)}, threads);
    return named_list({{"draws", draws},
                       {"log_weights", outcome.log_weights},
                       {"island", outcome.island},
                       {"temperatures", outcome.temperatures},
                       {"acceptance", outcome.acceptance},
                       {"nans", nans_to_r(outcome.nans)}});
  });
}
