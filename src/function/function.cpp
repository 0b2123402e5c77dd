#include "function/function.h"

#include <algorithm>

#include "math/scalar.h"
#include "parallel/blocks.h"

namespace carlo {

void Function::evaluate_many(ConstColumns x, std::size_t count, Columns y) {
  for (std::size_t i = 0; i < count; ++i) {
    if (i % 16 == 15) {
      Progress::within_unit(static_cast<double>(i) / static_cast<double>(count));
      check_stop();
    }
    evaluate_row(x, i, y);
  }
  Progress::within_unit(0);
}

double Function::preview_cost(std::size_t) const { return kInf; }

void Function::preview(ConstColumns, std::size_t count, Columns y) {
  for (std::size_t j = 0; j < outputs_; ++j) std::fill_n(y.column(j), count, kNaN);
}

void Function::evaluate_row(ConstColumns x, std::size_t i, Columns y) {
  row_.resize(inputs_ + outputs_);
  for (std::size_t j = 0; j < inputs_; ++j) row_[j] = x(i, j);
  evaluate(row_.data(), row_.data() + inputs_);
  for (std::size_t j = 0; j < outputs_; ++j) y(i, j) = row_[inputs_ + j];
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
