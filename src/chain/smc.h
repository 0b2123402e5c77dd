// Sequential Monte Carlo from a prior to a posterior, by tempering the likelihood: Del Moral,
// Doucet and Jasra (2006), "Sequential Monte Carlo samplers".
//
// The particles live on islands that share their temperatures and their proposal, but resample
// apart. Each island is then a nearly independent run, and their spread gives the errors.
#pragma once

#include "independent/proposal.h"

namespace carlo {

constexpr double kGoal = 1e308;

struct SmcProblem {
  SamplerPtr prior;
  Target log_prior, log_likelihood;
  bool discrete;
  std::size_t particles, islands;
  // Multilevel splitting (Cérou, Del Moral, Furon and Guyader 2012): the likelihood is a score,
  // each step keeps the particles above a higher level, and the evidence is P(score >= kGoal).
  bool splits = false;
};

struct SmcOutcome {
  // The mean weight is the evidence.
  std::vector<double> log_weights;
  std::vector<int> island;
  // For each step. In splitting, the temperatures are the levels.
  std::vector<double> temperatures, acceptance;
  NanRecord nans;
};

SmcOutcome run_smc(SmcProblem& problem, const Seed& seed, Columns draws, std::size_t threads);

}  // namespace carlo
