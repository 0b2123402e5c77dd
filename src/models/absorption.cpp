// The transient states are eliminated one by one, as for a stationary law. The chance of leaving a
// state is the sum of the chances of going elsewhere, and never 1 less that of staying.
#include "math/buffer.h"
#include "models/markov.h"
#include "parallel/progress.h"
#include "parallel/workers.h"

#include <cmath>

namespace carlo {

void find_absorption(const Transitions& p, const ChainStructure& structure, Columns chances,
                     double* times) {
  // A row has the mean steps of one visit, a chance for each closed class, and one for each
  // transient state.
  std::vector<std::size_t> transient, column_of(p.states);
  std::size_t ends = 1;
  for (std::size_t c = 0; c < structure.classes.size(); ++c) {
    if (structure.closed[c]) std::fill_n(chances.column(ends - 1), p.states, 0.0);
    for (const std::uint32_t state : structure.classes[c]) {
      if (!structure.closed[c]) {
        transient.push_back(state);
        continue;
      }
      column_of[state] = ends;
      chances(state, ends - 1) = 1;
      times[state] = 0;
    }
    ends += structure.closed[c];
  }
  std::sort(transient.begin(), transient.end());
  const std::size_t n = transient.size(), stride = padded(ends + n);
  for (std::size_t k = 0; k < n; ++k) column_of[transient[k]] = ends + k;
  Buffer rows(n * stride);
  for (std::size_t to = 0; to < p.states; ++to) {
    for (std::size_t k = 0; k < n; ++k) {
      if (const double chance = p(transient[k], to); chance > 0)
        rows[k * stride + column_of[to]] += chance;
    }
  }
  for (std::size_t k = 0; k < n; ++k) rows[k * stride] = 1;

  const Kernels& kernel = kernels();
  Progress progress;
  for (std::size_t k = n; k-- > 0;) {
    progress.set(1 - std::pow(static_cast<double>(k) / static_cast<double>(n), 3));
    check_stop();
    double* row = &rows[k * stride];
    const double leaving = kernel.sum(row + 1, ends + k - 1);
    for (std::size_t j = 0; j < padded(ends + k); ++j) row[j] = j < ends + k ? row[j] / leaving : 0;
    for (std::size_t i = 0; i < k; ++i) {
      const double through = rows[i * stride + ends + k];
      if (through != 0) kernel.add_scaled(&rows[i * stride], row, through, ends + k);
    }
  }
  for (std::size_t k = 0; k < n; ++k) {
    check_stop();
    double* row = &rows[k * stride];
    for (std::size_t i = 0; i < k; ++i) {
      for (std::size_t j = 0; j < ends && row[ends + i] != 0; ++j)
        row[j] += row[ends + i] * rows[i * stride + j];
    }
    times[transient[k]] = row[0];
    for (std::size_t j = 1; j < ends; ++j) chances(transient[k], j - 1) = row[j];
  }
}

}  // namespace carlo
