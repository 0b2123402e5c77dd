// The Gibbs sampler: a kernel made of one update for each block of the state.
#pragma once

#include <functional>

#include "chain/metropolis.h"

namespace carlo {

struct GibbsBlock {
  // Where the block lies in the state, and which elements its function takes, in order.
  std::size_t offset, size;
  std::vector<std::size_t> inputs;
  // Draws from the full conditional, or for a Metropolis step gives its log density.
  FunctionPtr function;
  // Set for a Metropolis step.
  std::function<std::unique_ptr<Metropolis>(Metropolis::Setup)> make_step;
  Bounds bounds;
};

std::unique_ptr<Kernel> make_gibbs(std::vector<GibbsBlock> blocks, bool random_scan,
                                   std::vector<double> start, const Seed& seed,
                                   std::uint64_t warmup);

}  // namespace carlo
