#include "math/triangle.h"

#include <algorithm>

#include "math/kernels.h"
#include "math/linear-algebra.h"

namespace carlo {
namespace dense {
namespace {

// The kernels take the whole vectors and plain code the rest, so these need no padding.
double leading_dot(const double* x, const double* y, std::size_t n) {
  std::size_t i = n < 2 * kPadding ? 0 : n - n % kPadding;
  double total = i > 0 ? kernels().dot(x, y, i) : 0;
  for (; i < n; ++i) total += x[i] * y[i];
  return total;
}

void add_to_leading(double* y, const double* x, double factor, std::size_t n) {
  std::size_t i = n < 2 * kPadding ? 0 : n - n % kPadding;
  if (i > 0) kernels().add_scaled(y, x, factor, i);
  for (; i < n; ++i) y[i] += factor * x[i];
}

}  // namespace

void Triangle::divide(double* x) const {
  const std::size_t n = square.rows;
  for (std::size_t done = 0; done < n; ++done) {
    const std::size_t i = upper ? n - 1 - done : done;
    const std::size_t solved = upper ? i + 1 : 0, unsolved = upper ? 0 : i + 1;
    if (square.down != 1 && done > 0) x[i] -= leading_dot(&square(i, solved), x + solved, done);
    if (!unit_diagonal) x[i] /= square(i, i);
    if (square.down == 1) add_to_leading(x + unsolved, &square(unsolved, i), -x[i], n - 1 - done);
  }
}

void Triangle::divide_rows(View x) const {
  const std::size_t n = square.rows;
  if (n <= kNarrow) {
    for (std::size_t done = 0; done < n; ++done) {
      const std::size_t j = upper ? done : n - 1 - done, solved = upper || done == 0 ? 0 : j + 1;
      kernels().eliminate(&x(0, j), &x(0, solved), x.across, x.rows, done, &square(solved, j),
                          square.down, unit_diagonal ? 1 : 1 / square(j, j));
    }
    return;
  }
  const std::size_t early = first_half(n), late = n - early;
  const std::size_t first = upper ? 0 : late, second = upper ? early : 0;
  const View solved = x.part(0, first, x.rows, early), rest = x.part(0, second, x.rows, late);
  Triangle{square.part(first, first, early, early), upper, unit_diagonal}.divide_rows(solved);
  add_product(rest, -1, solved, square.part(first, second, early, late));
  Triangle{square.part(second, second, late, late), upper, unit_diagonal}.divide_rows(rest);
}

// Vectors run across the right-hand sides, a panel at a time.
void Triangle::divide_columns(View x) const {
  constexpr std::size_t kPanel = 96;
  if (x.columns <= 2) {
    for (std::size_t j = 0; j < x.columns; ++j) divide(&x(0, j));
    return;
  }
  Room room(std::min(kPanel, x.columns) * x.rows);
  for (std::size_t j = 0; j < x.columns; j += kPanel) {
    const View panel = x.part(0, j, x.rows, std::min(kPanel, x.columns - j));
    const View turned(room.data(), panel.columns, panel.rows);
    assign(turned, panel.transposed());
    transposed().divide_rows(turned);
    assign(panel, turned.transposed());
  }
}

}  // namespace dense

bool solve_triangular(double* x, const double* r, const double* b, std::size_t n,
                      std::size_t columns, bool transposed) {
  if (x != b) std::copy_n(b, n * columns, x);
  const dense::Triangle upper{{r, n, n}, true};
  (transposed ? upper.transposed() : upper).divide_columns({x, n, columns});
  for (std::size_t i = 0; i < n; ++i) {
    if (r[i * n + i] == 0) return false;
  }
  return true;
}

}  // namespace carlo
