// The powers of a tempering ladder, and what its swaps have shown.
#pragma once

#include "chain/archive.h"

namespace carlo {

// Rung k has the density reference^(1 - powers[k]) target^powers[k]. Pair k is rungs k and k + 1.
class Ladder {
 public:
  static constexpr std::size_t kMostPairs = 40;

  // The first powers are evenly spaced numbers, raised to `crowding`.
  Ladder(std::size_t pairs, double crowding);

  std::size_t pairs() const { return powers.size() - 1; }
  // From the logs of the target over the reference on a pair's rungs: the log of its chance to
  // swap.
  double log_chance(std::size_t pair, double lower, double upper);
  // Adds a pair's terms to a geometric bridge between its rungs. Gives their first-order effect on
  // the log of the ratio of the normalizing constants.
  double bridge(std::size_t pair, double lower, double upper, double scans);
  // Spaces the rungs so that all pairs reject about half of their swaps, and starts a new tally.
  void respace();
  void forget();
  void archive(Archive archive);

  std::vector<double> powers;
  // States that came from the reference and reached the target.
  std::uint64_t trips = 0;

 private:
  // For each pair. The last two are logs of sums.
  std::vector<double> tries_, rejections_, upward_, downward_;
};

}  // namespace carlo
