// A chain's normalizing constant by the optimal bridge of Meng and Wong (1996), between the target
// and a normal. A skewed target is first made symmetric about that normal's center: the warp III of
// Meng and Schilling (2002).
#pragma once

#include "independent/proposal.h"
#include "transport/map.h"

namespace carlo {

struct BridgeProblem {
  Target target;
  // The bridge is built in this map's source space. Null for the free coordinates.
  const TransportMap* map;
  // Chains of `length` draws, one after another.
  ConstColumns draws;
  std::size_t length, chains;
  // At those draws. Null if the sampler did not keep them.
  const double* log_densities;
};

struct BridgeEstimate {
  // False if the draws do not vary in every direction, and there is no estimate.
  bool spread = false;
  double log_normalizer = kNaN, se = kNaN, ess = kNaN, df = kNaN;
  NanRecord nans;
};

BridgeEstimate bridge_sample(const BridgeProblem& problem, const Seed& seed, std::size_t threads);

}  // namespace carlo
