// Fits a transport map by stochastic gradient descent, until a held-out loss stops falling.
#pragma once

#include <functional>

#include "transport/map.h"

namespace carlo {

struct TrainingRecord {
  // The held-out loss, every so many steps.
  std::vector<double> steps, losses;
  bool settled = false;
};

struct TrainingOptions {
  Seed seed;
  std::uint64_t max_steps;
  // Told the share of the work that is done.
  std::function<void(double)> progress;
};

// Minimizes the divergence of the map from the target, whose function gives its gradient too.
TrainingRecord train_on_density(TransportMap& map, Target target, const std::vector<double>& start,
                                const TrainingOptions& options);
// Maximizes the likelihood of the draws.
TrainingRecord train_on_draws(TransportMap& map, ConstColumns draws, std::size_t count,
                              const TrainingOptions& options);

}  // namespace carlo
