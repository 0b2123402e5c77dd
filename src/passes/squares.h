// A sum of squares of linear forms, |A v|^2, kept as |R v|^2 for the triangular factor of A = Q R.
// Sums of cross products would be shorter to write, but lose twice the digits.
#pragma once

#include "math/buffer.h"

namespace carlo {

class Squares {
 public:
  explicit Squares(std::size_t columns) : columns_(columns) {}

  void add(const double* row);
  // As few rows as will do, one after another. Empty if the columns are so nearly dependent that
  // the sum could vanish, where only the original arithmetic gives the original answer.
  std::vector<double> rows();

 private:
  bool compress();

  std::size_t columns_;
  std::vector<double> rows_;
  bool compressed_ = false;
};

}  // namespace carlo
