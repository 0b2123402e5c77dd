// Rejection sampling, and the search for its bound.
#pragma once

#include "independent/proposal.h"

namespace carlo {

struct RejectionOutcome {
  // Fewer are accepted than were asked for if the trials run out.
  std::uint64_t accepted = 0, trials = 0;
  NanRecord nans;
  // The first trials, for a picture: by column, the point, its log ratio and its log uniform.
  std::vector<double> first_trials;
};

// Stops at `max_trials`, or at `max_barren` if nothing has been accepted by then. A proposal whose
// ratio is above the bound throws.
RejectionOutcome rejection_sample(const Proposer& proposer, double log_bound, const Seed& seed,
                                  std::size_t count, Columns draws, std::uint64_t max_trials,
                                  std::uint64_t max_barren, std::size_t threads);

// The largest log ratio that a search finds, from the best of a pilot sample and of the `hints`
// (points, one after another). -Inf if the pilot never meets the target. Throws if the ratio is
// unbounded. A discrete proposal moves in whole steps.
double find_log_bound(Proposer& proposer, const Seed& seed, bool discrete,
                      const std::vector<double>& hints);

}  // namespace carlo
