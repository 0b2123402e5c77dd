#include "passes/squares.h"

#include <cmath>

namespace carlo {

// Rows are taken in blocks that fit the cache, so memory does not grow with them.
void Squares::add(const double* row) {
  rows_.insert(rows_.end(), row, row + columns_);
  if (rows_.size() >= columns_ * (4 * columns_ + 256)) compress();
}

std::vector<double> Squares::rows() {
  if (!compressed_ && rows_.size() <= columns_ * columns_) return rows_;
  const std::vector<double> given = compressed_ ? std::vector<double>() : rows_;
  return compress() ? rows_ : given;
}

// Modified Gram-Schmidt, whose R is backward stable (Björck and Paige 1992). False if a column is
// nearly a combination of those before it.
bool Squares::compress() {
  constexpr double kLeastIndependence = 1e-5;
  const Kernels& k = baseline_kernels();
  const std::size_t count = rows_.size() / columns_, stride = padded(count);
  Buffer a(stride * columns_);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j < columns_; ++j) a[j * stride + i] = rows_[i * columns_ + j];
  }
  rows_.assign(columns_ * columns_, 0);
  bool independent = compressed_ = true;
  for (std::size_t j = 0; j < columns_; ++j) {
    const double* column = &a[j * stride];
    const double squares = k.dot(column, column, count), size = std::sqrt(squares);
    double whole = squares;
    for (std::size_t i = 0; i < j; ++i) whole += rows_[i * columns_ + j] * rows_[i * columns_ + j];
    if (whole != 0) independent = independent && size > kLeastIndependence * std::sqrt(whole);
    rows_[j * columns_ + j] = size;
    for (std::size_t later = j + 1; later < columns_ && squares > 0; ++later) {
      const double share = k.dot(column, &a[later * stride], count) / squares;
      k.add_scaled(&a[later * stride], column, -share, count);
      rows_[j * columns_ + later] = share * size;
    }
  }
  return independent;
}

}  // namespace carlo
