// Bindings for what follows a fit.
#include "r-bridge.h"

#include "posterior/bridge.h"
#include "posterior/mode.h"

using namespace carlo;

namespace {

void leave_numbers(SEXP results, const char* name, const double* values, std::size_t count) {
  const Rcpp::NumericVector copy = allocate_doubles(count);
  std::copy_n(values, count, REAL(copy));
  Rf_defineVar(Rf_install(name), copy, results);
}

}  // namespace

// `draws` is an array of draws by chains by variables. Gives the fields of BridgeEstimate in order.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_bridge(SEXP job, Rcpp::NumericVector draws, double length, double chains,
                      int threads) {
  return guarded([&] {
    SEXP description = field(job, "map");
    const std::unique_ptr<TransportMap> map(
        description == R_NilValue ? nullptr : new TransportMap(map_from_r(description)));
    const auto count = static_cast<std::size_t>(length * chains);
    const std::vector<double> known = doubles(job, "log_densities");
    const BridgeProblem problem{target_from_r(field(job, "target")),
                                map.get(),
                                {draws.begin(), count},
                                static_cast<std::size_t>(length),
                                static_cast<std::size_t>(chains),
                                known.size() == count ? known.data() : nullptr};
    if (length < 20 || static_cast<std::size_t>(draws.size()) != count * problem.target.size())
      throw std::invalid_argument("the draws do not match the target");
    const BridgeEstimate found = bridge_sample(problem, fresh_seed(), threads);
    const std::vector<double> numbers{static_cast<double>(found.spread), found.log_normalizer,
                                      found.se, found.ess, found.df};
    return named_list({{"numbers", numbers}, {"nans", nans_to_r(found.nans)}});
  });
}

// Gives the verdict, and leaves the other fields of Mode in the environment `results`, with the
// `weights` of an affine map that changes nothing.
// [[Rcpp::export(rng = false)]]
std::string cpp_find_mode(SEXP description, std::vector<double> start, SEXP results) {
  return guarded([&] {
    Target target = target_from_r(description);
    const Mode mode = find_mode(target, start);
    const std::vector<double> weights =
        TransportMap("affine", false, target.bounds(), start).weights();
    const auto leave = [&](const char* name, const auto& values) {
      leave_numbers(results, name, values.data(), values.size());
    };
    leave("point", mode.point);
    leave("blamed", mode.blamed);
    leave("on_bound", mode.on_bound);
    leave("root", mode.root);
    leave("center", mode.center);
    leave("factor", mode.factor);
    leave("weights", weights);
    leave_numbers(results, "log_density", &mode.log_density, 1);
    return std::string(mode.verdict);
  });
}
