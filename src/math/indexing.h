// Positions in a table that are known ahead, such as each observation's group. Sorted data have
// long runs of equal or neighboring positions, which go at the speed of whole vectors.
#pragma once

#include <vector>

#include "math/kernels.h"

namespace carlo {

class Indexing {
 public:
  // Positions count from 0, and are taken in blocks of `block`.
  Indexing(std::vector<std::uint32_t> positions, std::size_t block);

  // For one block: out[i] = table[positions[i]], and totals[positions[i]] += values[i].
  void gather(std::size_t block, const double* table, double* out) const;
  void scatter(std::size_t block, const double* values, double* totals) const;

 private:
  std::size_t block_;
  // Empty if there are runs.
  std::vector<std::uint32_t> positions_;
  std::vector<Run> runs_;
  std::vector<std::size_t> first_runs_;
};

}  // namespace carlo
