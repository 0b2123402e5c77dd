// Draws from a proposal and weighs them against a target. Rejection and importance sampling both
// begin this way. An object belongs to one thread.
#pragma once

#include "function/target.h"
#include "math/buffer.h"
#include "random/sampler.h"

namespace carlo {

class Proposer {
 public:
  Proposer(Target target, SamplerPtr sampler, FunctionPtr log_density);
  Proposer(const Proposer& other)
      : Proposer(other.target, other.sampler_->clone(), other.density_->clone()) {}
  Proposer(Proposer&&) = default;

  std::size_t size() const { return sampler_->size(); }
  std::size_t block() const { return sampler_->block(); }
  bool calls_r() const {
    return target.function().calls_r() || sampler_->calls_r() || density_->calls_r();
  }

  // Up to block() points, with the log of the target over the proposal. Both need the kernels'
  // padding.
  void propose(Stream& stream, std::size_t count, Columns points, double* log_ratios);
  // +Inf where only the target has mass.
  void log_ratios(ConstColumns points, std::size_t count, double* out);

  Target target;

 private:
  SamplerPtr sampler_;
  FunctionPtr density_;
  Buffer log_proposals_;
};

// The NaNs that a target gave, with the first of them in the order of the blocks.
struct NanRecord {
  void take(Target& target, std::uint64_t block);
  void add(const NanRecord& other);

  std::uint64_t count = 0, first_block = UINT64_MAX;
  std::vector<double> example;
};

// Fills a matrix with the portion's draws, and their log weights.
NanRecord importance_sample(const Proposer& proposer, const Portion& portion, Columns draws,
                            double* log_weights, std::size_t threads);

}  // namespace carlo
