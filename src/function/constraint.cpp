#include "function/constraint.h"

#include <vector>

#include "math/linear-algebra.h"
#include "math/scalar.h"

namespace carlo {
namespace {

// How far rounding may take a point off an equality.
constexpr double kConstraintSlack = 1e-8;
// A matrix with a smaller pivot may fail to factor in the user's own function.
constexpr double kLeastPivot = 1e-14;

bool is_definite(const double* x, std::size_t stride, std::size_t order, bool unit_diagonal) {
  std::vector<double> memory(2 * order * order);
  double *a = memory.data(), *factor = a + order * order;
  for (std::size_t k = 0; k < order * order; ++k) a[k] = x[k * stride];
  if (!cholesky(factor, a, order)) return false;
  for (std::size_t i = 0; i < order; ++i) {
    const double variance = a[i * (order + 1)];
    if (!(square(factor[i * (order + 1)]) > kLeastPivot * variance) ||
        (unit_diagonal && std::fabs(variance - 1) > kConstraintSlack)) {
      return false;
    }
    for (std::size_t j = 0; j < i; ++j) {
      const double gap = a[i * order + j] - a[j * order + i];
      if (square(gap / kConstraintSlack) > variance * a[j * (order + 1)]) return false;
    }
  }
  return true;
}

}  // namespace

bool Constraint::fits(std::size_t point_size) const {
  return size > 0 && size <= point_size && offset <= point_size - size && rows > 0 &&
         size % rows == 0 && (is_matrix() ? size / rows == rows : kind == kSimplex || rows == 1);
}

std::size_t Constraint::free_size() const {
  if (is_matrix()) return (kind == kCovariance ? size + rows : size - rows) / 2;
  return kind == kOrdered ? size : size - rows;
}

bool Constraint::holds(const double* x, std::size_t stride) const {
  x += offset * stride;
  if (is_matrix()) return is_definite(x, stride, rows, kind == kCorrelation);
  for (std::size_t row = 0; row < rows; ++row) {
    double total = 0, magnitude = 0, last = -kInf;
    for (std::size_t k = row; k < size; k += rows) {
      const double value = x[k * stride];
      if (kind == kOrdered ? value <= last : kind == kSimplex && value < 0) return false;
      total += last = value;
      magnitude += std::fabs(value);
    }
    if (kind != kOrdered && std::fabs(total - (kind == kSimplex)) > kConstraintSlack * magnitude)
      return false;
  }
  return true;
}

Constraint::Direction Constraint::direction(const double* x, std::size_t j) const {
  const std::size_t row = (j - offset) % rows, column = (j - offset) / rows,
                    last = offset + size - 1;
  if (is_matrix()) {
    const double* a = x + offset;
    const double scale = std::sqrt(a[row * (rows + 1)]) * std::sqrt(a[column * (rows + 1)]);
    if (row == column) return {j, 0, kind == kCovariance ? scale : 0};
    return {offset + row * rows + column, 1, row > column ? scale : 0};
  }
  const double scale = std::fmax(std::fabs(x[j]), 0.1);
  if (kind == kSumToZero) return {last, -1, j == last ? 0 : scale};
  if (kind == kOrdered) {
    const double gap =
        std::fmin(j > offset ? x[j] - x[j - 1] : kInf, j < last ? x[j + 1] - x[j] : kInf);
    return {j, 0, std::fmin(scale, 10 * gap)};
  }
  // The largest share has the most room to give way.
  std::size_t largest = offset + row;
  for (std::size_t k = largest; k <= last; k += rows) largest = x[k] > x[largest] ? k : largest;
  return {largest, -1, j == largest ? 0 : std::fmax(x[j], 1e-300)};
}

}  // namespace carlo
