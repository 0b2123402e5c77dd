#include "math/indexing.h"

#include <algorithm>

namespace carlo {

Indexing::Indexing(std::vector<std::uint32_t> positions, std::size_t block) : block_(block) {
  constexpr std::size_t kShortestMeanRun = 12;
  const std::size_t n = positions.size();
  for (std::size_t i = 0; i < n && runs_.size() * kShortestMeanRun <= n;) {
    if (i % block == 0) first_runs_.push_back(runs_.size());
    const std::size_t end = std::min(n, (i / block + 1) * block);
    Run run{positions[i], 1, i + 1 < end && positions[i + 1] == positions[i]};
    while (++i < end && positions[i] == run.start + (run.repeats ? 0 : run.length)) ++run.length;
    runs_.push_back(run);
  }
  first_runs_.push_back(runs_.size());
  if (runs_.size() * kShortestMeanRun <= n) return;
  positions_ = std::move(positions);
  runs_ = {};
}

void Indexing::gather(std::size_t block, const double* table, double* out) const {
  if (positions_.empty()) {
    return kernels().gather_runs(out, table, runs_.data() + first_runs_[block],
                                 runs_.data() + first_runs_[block + 1]);
  }
  const std::uint32_t* positions = &positions_[block * block_];
  const std::size_t count = std::min(block_, positions_.size() - block * block_);
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i) out[i] = table[positions[i]];
}

void Indexing::scatter(std::size_t block, const double* values, double* totals) const {
  if (positions_.empty()) {
    return kernels().scatter_runs(totals, values, runs_.data() + first_runs_[block],
                                  runs_.data() + first_runs_[block + 1]);
  }
  const std::uint32_t* positions = &positions_[block * block_];
  const std::size_t count = std::min(block_, positions_.size() - block * block_);
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i) totals[positions[i]] += values[i];
}

}  // namespace carlo
