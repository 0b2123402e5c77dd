// Sequential Monte Carlo from a prior to a posterior, by tempering the likelihood: Del Moral,
// Doucet and Jasra (2006), "Sequential Monte Carlo samplers".
//
// The particles live on islands that share their temperatures and their proposal, but resample
// apart. Each island is then a nearly independent run, and their spread gives the errors.
#pragma once

#include "independent/proposal.h"

namespace carlo {

struct SmcProblem {
  SamplerPtr prior;
  Target log_prior, log_likelihood;
  bool discrete;
  std::size_t particles, islands;
};

struct SmcOutcome {
  // The mean weight is the evidence.
  std::vector<double> log_weights;
  std::vector<int> island;
  // For each step.
  std::vector<double> temperatures, acceptance;
  NanRecord nans;
};

SmcOutcome run_smc(SmcProblem& problem, const Seed& seed, Columns draws, std::size_t threads);

}  // namespace carlo
