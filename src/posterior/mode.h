// The mode of a density as the user wrote it, and the normal approximation there.
#pragma once

#include "function/target.h"

namespace carlo {

struct Mode {
  // R has the words for each: see R/target-mode.R. The first two come with an approximation.
  //   "found"
  //   "misshapen"  the curvature does not describe the peak, as at a kink
  //   "flat"       the density does not fall in some direction
  //   "pole"       it grows toward a bound
  //   "rising"     it grows without end
  //   "stalled"    the search ended on a slope
  const char* verdict;
  // Where the search ended.
  Buffer point;
  double log_density;
  // Flags for the user's variables: those that the verdict is about, and those held by a bound.
  std::vector<double> blamed{}, on_bound{};
  // A root of the covariance, with a row for each free coordinate and a column for each variable.
  Buffer root{};
  // The normal in the free coordinates from which to draw, with its lower factor.
  Buffer center{}, factor{};
};

// The target's function gives its gradient too.
Mode find_mode(Target& target, const std::vector<double>& start);

}  // namespace carlo
