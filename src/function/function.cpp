#include "function/function.h"

#include <algorithm>

#include "math/scalar.h"
#include "parallel/blocks.h"

namespace carlo {

void Function::evaluate_many(ConstColumns x, std::size_t count, Columns y) {
  // A cache line holds one variable of this many points, so they are moved together.
  constexpr std::size_t kTile = 8;
  for (std::size_t i = 0; i < count; i += kTile) {
    if (i % (2 * kTile) == kTile) {
      Progress::within_unit(static_cast<double>(i) / static_cast<double>(count));
      check_stop();
    }
    evaluate_in_turn(x.from_row(i), std::min(kTile, count - i), y.from_row(i));
  }
  Progress::within_unit(0);
}

double Function::preview_cost(std::size_t) const { return kInf; }

void Function::preview(ConstColumns, std::size_t count, Columns y) {
  for (std::size_t j = 0; j < outputs_; ++j) std::fill_n(y.column(j), count, kNaN);
}

void Function::evaluate_in_turn(ConstColumns x, std::size_t count, Columns y) {
  const std::size_t width = inputs_ + outputs_;
  rows_.resize(count * width);
  double* const rows = rows_.data();
  for (std::size_t j = 0; j < inputs_; ++j) {
    for (std::size_t i = 0; i < count; ++i) rows[i * width + j] = x(i, j);
  }
  for (std::size_t i = 0; i < count; ++i) evaluate(rows + i * width, rows + i * width + inputs_);
  for (std::size_t j = 0; j < outputs_; ++j) {
    for (std::size_t i = 0; i < count; ++i) y(i, j) = rows[i * width + inputs_ + j];
  }
}

void evaluate_rows(const Function& function, ConstColumns x, std::size_t count, Columns y,
                   std::size_t threads) {
  constexpr std::size_t kBlock = 1024;
  run_blocks((count + kBlock - 1) / kBlock, function.calls_r() ? 0 : threads,
             [&] { return function.clone(); },
             [&](auto& own, std::size_t block) {
               const std::size_t start = block * kBlock;
               own->evaluate_many(x.from_row(start), std::min(kBlock, count - start),
                                  y.from_row(start));
             });
}

}  // namespace carlo
