// Bindings for transport maps.
#include "r-bridge.h"

#include "parallel/progress.h"
#include "transport/training.h"

using namespace carlo;

namespace {

TransportMap untrained_map(SEXP x) {
  return {text(x, "type"), number(x, "from_draws") != 0, bounds_from_r(x), doubles(x, "near")};
}

}  // namespace

TransportMap carlo::map_from_r(SEXP x) {
  TransportMap map = untrained_map(x);
  if (doubles(x, "center").size() != map.size()) throw std::invalid_argument("the map is damaged");
  map.center = doubles(x, "center");
  map.factor = doubles(x, "factor");
  map.ridge = Ridge(doubles(x, "ridge"));
  if (!map.ridge.is_absent() && map.size() != 2) throw std::invalid_argument("the map is damaged");
  map.set_weights(doubles(x, "weights"));
  return map;
}

// `source` is a matrix of draws if the map is to be trained on draws, and otherwise a target.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_train_map(SEXP description, SEXP source, double max_steps) {
  return guarded([&] {
    TransportMap map = untrained_map(description);
    Progress progress;
    const TrainingOptions options{fresh_seed(), static_cast<std::uint64_t>(max_steps),
                                  [&](double share) { progress.set(share); }};
    const std::size_t count = map.from_draws ? Rf_nrows(source) : 0;
    const TrainingRecord record =
        map.from_draws
            ? train_on_draws(map, {REAL(source), count}, count, options)
            : train_on_density(map, target_from_r(source), doubles(description, "near"), options);
    return named_list({{"center", map.center},
                       {"factor", map.factor},
                       {"ridge", map.ridge.numbers()},
                       {"weights", map.weights()},
                       {"step", record.steps},
                       {"loss", record.losses},
                       {"settled", record.settled}});
  });
}
