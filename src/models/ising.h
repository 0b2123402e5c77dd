// The Ising model as a chain of its energy and magnetization.
#pragma once

#include <optional>

#include "chain/kernel.h"
#include "models/lattice.h"

namespace carlo {

struct IsingModel {
  std::size_t side;
  bool periodic;
  double beta, interaction;
};

// With no kind of sweep it takes the best, and also turns the whole lattice over at random.
std::unique_ptr<Kernel> make_ising(const IsingModel& model, std::optional<Sweep> sweep,
                                   const Seed& seed);

// Independent estimates of log Z, each from about `sweeps` sweeps.
std::vector<double> ising_log_partition(const IsingModel& model, std::size_t replicates,
                                        std::uint64_t sweeps, const Seed& seed,
                                        std::size_t threads);

}  // namespace carlo
