// Bindings for distributions and point sets.
#include "r-bridge.h"

#include "parallel/blocks.h"
#include "random/inversion.h"
#include "random/point-sets.h"

using namespace carlo;

// [[Rcpp::export(rng = false)]]
SEXP cpp_draw(SEXP description, double n, SEXP names, bool as_matrix, int threads) {
  return guarded([&]() -> SEXP {
    const SamplerPtr sampler = sampler_from_r(description);
    const auto count = static_cast<std::size_t>(n);
    Rcpp::NumericVector draws = as_matrix ? allocate_matrix(count, sampler->size(), names)
                                          : allocate_doubles(count * sampler->size());
    draw_rows(*sampler, {{fresh_seed()}, count, sampler->block()}, {draws.begin(), count}, threads);
    return draws;
  });
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_simulate(SEXP job, SEXP share, int threads) {
  return guarded([&] {
    // A run in R may take long, so even a few of them make many blocks to share out.
    constexpr std::size_t kBlocksInR = 256;
    const SamplerPtr sampler = mapped_sampler(uniform_sampler(0), function_from_r(field(job, "f")));
    const auto count = static_cast<std::size_t>(number(job, "n"));
    const bool in_r = sampler->calls_r();
    const Portion portion(share_from_r(share, in_r), count,
                          in_r ? count / kBlocksInR + 1 : sampler->block());
    Rcpp::NumericVector draws =
        allocate_matrix(portion.rows, sampler->size(), field(job, "labels"));
    draw_rows(*sampler, portion, {draws.begin(), portion.rows}, threads);
    return draws;
  });
}

// The checks of mc_draw() for its plainest case, which in R would cost as much as 10,000 draws.
// NULL for any other.
// [[Rcpp::export(rng = false)]]
SEXP cpp_draw_plain(SEXP dist, SEXP n, SEXP threads, int format_version) {
  const auto is_count = [](SEXP x, double most) {
    if (Rf_isObject(x) || (!Rf_isReal(x) && !Rf_isInteger(x)) || XLENGTH(x) != 1) return false;
    const double value = Rf_asReal(x);
    return value >= 1 && value <= most && value == std::floor(value);
  };
  SEXP sampler = field(dist, "sampler");
  if (!Rf_inherits(dist, "mc_dist_family") || sampler == R_NilValue ||
      Rf_asInteger(field(dist, "format_version")) != format_version || !is_count(n, 1e9) ||
      !is_count(threads, 64))
    return R_NilValue;
  return cpp_draw(sampler, Rf_asReal(n), R_NilValue, false, Rf_asInteger(threads));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_invert(SEXP description, bool is_density, double lower, double upper) {
  return guarded([&] {
    const FunctionPtr function = function_from_r(description);
    double log_constant = 0;
    const auto cdf = [&](double x) {
      double u;
      function->evaluate(&x, &u);
      return u;
    };
    const QuantileTable table = is_density ? invert_density(*function, lower, upper, log_constant)
                                           : invert_cdf(cdf, lower, upper);
    return named_list({{"kind", "table"},
                       {"ends", table.ends},
                       {"pieces", table.pieces},
                       {"error", table.error},
                       {"log_constant", log_constant}});
  });
}

// [[Rcpp::export(rng = false)]]
double cpp_log_integral(SEXP description, double lower, double upper) {
  return guarded([&] { return log_integral(*function_from_r(description), lower, upper); });
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_points(std::string type, double n, int dim, bool scramble, int threads) {
  return guarded([&] {
    constexpr std::size_t kBlock = 16384;
    const auto count = static_cast<std::size_t>(n);
    const auto set = make_point_set(type, dim, count);
    const std::optional<Seed> seed = scramble ? std::optional(fresh_seed()) : std::nullopt;
    Rcpp::NumericVector points = allocate_matrix(count, dim);
    const Columns out{points.begin(), count};
    run_blocks((count + kBlock - 1) / kBlock, threads, [] { return 0; },
               [&](int, std::size_t block) {
                 const std::size_t first = block * kBlock;
                 set->fill(seed, first, std::min(kBlock, count - first), out.from_row(first));
               });
    return points;
  });
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_congruential(double n, double seed, double multiplier, double increment,
                                     double modulus) {
  return guarded([&] {
    const auto whole = [](double x) { return static_cast<std::uint64_t>(x); };
    Rcpp::NumericVector states = allocate_doubles(whole(n));
    congruential_states(whole(seed), whole(multiplier), whole(increment), whole(modulus),
                        states.begin(), whole(n));
    return states;
  });
}
