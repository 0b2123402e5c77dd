// General systems and determinants, by Gaussian elimination with partial pivoting.
#include <algorithm>
#include <numeric>
#include <vector>

#include "math/kernels.h"
#include "math/linear-algebra.h"
#include "math/scalar.h"
#include "math/triangle.h"

namespace carlo {
namespace {

using dense::Triangle;

// Rows `order` of A are L U. Both are in `all`, less the unit diagonal of L.
class Elimination {
 public:
  Elimination(const double* a, std::size_t n) : order(n), room_(n * n), all(room_.data(), n, n) {
    std::copy_n(a, n * n, all.data);
    std::iota(order.begin(), order.end(), std::size_t{0});
    singular = !eliminate(0, n);
  }

  std::vector<std::size_t> order;
  double sign = 1;
  bool singular;

 private:
  bool eliminate(std::size_t first, std::size_t width) {
    if (width <= dense::kNarrow) {
      for (std::size_t j = first; j < first + width; ++j) {
        if (!eliminate_column(first, j)) return false;
      }
      return true;
    }
    const std::size_t left = dense::first_half(width), next = first + left, below = all.rows - next;
    if (!eliminate(first, left)) return false;
    const dense::View top = all.part(first, next, left, width - left);
    Triangle{all.part(first, first, left, left), false, true}.divide_columns(top);
    add_product(all.part(next, next, below, width - left), -1, all.part(next, first, below, left),
                top);
    return eliminate(next, width - left);
  }

  // The columns before `first` have already been taken from it.
  bool eliminate_column(std::size_t first, std::size_t j) {
    const std::size_t n = all.rows, done = j - first;
    Triangle{all.part(first, first, done, done), false, true}.divide(&all(first, j));
    kernels().eliminate(&all(j, j), &all(j, first), n, n - j, done, &all(first, j), 1, 1);
    std::size_t best = j;
    double largest = 0;
    for (std::size_t i = j; i < n; ++i) {
      if (std::fabs(all(i, j)) > largest) largest = std::fabs(all(best = i, j));
    }
    if (best != j) {
      for (std::size_t k = 0; k < n; ++k) std::swap(all(j, k), all(best, k));
      std::swap(order[j], order[best]);
      sign = -sign;
    }
    const double pivot = all(j, j);
    for (std::size_t i = j + 1; i < n; ++i) all(i, j) /= pivot;
    return pivot != 0;
  }

  dense::Room room_;

 public:
  const dense::View all;
};

double absolute_sum(const double* x, std::size_t n) {
  double total = 0;
  for (std::size_t i = 0; i < n; ++i) total += std::fabs(x[i]);
  return total;
}

// The 1-norm of the inverse of L U, by the estimate that R uses too (Hager 1984,
// Higham 1988). `x` is room for n numbers.
double inverse_norm(const Triangle& l, const Triangle& u, double* x) {
  const std::size_t n = l.square.rows;
  const auto solved_size = [&] {
    l.divide(x);
    u.divide(x);
    return absolute_sum(x, n);
  };
  const double count = static_cast<double>(n);
  std::fill_n(x, n, 1 / count);
  double norm = solved_size();
  for (std::size_t turn = 0, last = n; turn < 4 && n > 1; ++turn) {
    for (std::size_t i = 0; i < n; ++i) x[i] = std::copysign(1.0, x[i]);
    u.transposed().divide(x);
    l.transposed().divide(x);
    const auto smaller = [](double a, double b) { return std::fabs(a) < std::fabs(b); };
    const std::size_t steepest = std::max_element(x, x + n, smaller) - x;
    if (steepest == last) break;
    std::fill_n(x, n, 0.0);
    x[last = steepest] = 1;
    const double size = solved_size();
    if (size <= norm) break;
    norm = size;
  }
  // This vector catches the matrices that fool the search.
  for (std::size_t i = 0; i < n; ++i)
    x[i] = (i % 2 ? -1 : 1) * (1 + static_cast<double>(i) / std::max(count - 1, 1.0));
  return std::max(norm, solved_size() / (1.5 * count));
}

}  // namespace

bool solve(double* x, const double* a, const double* b, std::size_t n, std::size_t columns) {
  const Elimination found(a, n);
  if (found.singular) {
    std::fill_n(x, n * columns, kNaN);
    return false;
  }
  double norm = 0;
  for (std::size_t j = 0; j < n; ++j) norm = std::max(norm, absolute_sum(a + j * n, n));
  for (std::size_t j = 0; j < columns; ++j) {
    for (std::size_t i = 0; i < n; ++i) x[j * n + i] = b[j * n + found.order[i]];
  }
  const Triangle lower{found.all, false, true}, upper{found.all, true};
  lower.divide_columns({x, n, columns});
  upper.divide_columns({x, n, columns});
  dense::Room spare(n);
  // R refuses above 4.5e15. The margin covers the difference between two estimates.
  return norm * inverse_norm(lower, upper, spare.data()) < 1e15;
}

void log_determinant(double* out, const double* a, std::size_t n) {
  const Elimination found(a, n);
  out[0] = found.singular ? -kInf : 0;
  out[1] = found.singular ? 1 : found.sign;
  for (std::size_t i = 0; i < n && !found.singular; ++i) {
    const double pivot = found.all(i, i);
    out[0] += std::log(std::fabs(pivot));
    if (pivot < 0) out[1] = -out[1];
  }
}

}  // namespace carlo
