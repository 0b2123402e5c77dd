// Both directions work on the lower factor L = R', whose columns are long and contiguous. A panel
// is some columns of it, from their diagonal down.
#include <algorithm>

#include "math/kernels.h"
#include "math/linear-algebra.h"
#include "math/scalar.h"
#include "math/triangle.h"

namespace carlo {
namespace {

using dense::View;

// Copies the lower triangle of `from`, whose upper one may be the same memory as that of `to`.
void assign_lower(View to, View from) {
  constexpr std::size_t kStrip = 8;
  for (std::size_t first = 0; first < to.rows; first += kStrip) {
    const std::size_t end = std::min(to.rows, first + kStrip), below = to.rows - end;
    for (std::size_t j = first; j < end; ++j) {
      for (std::size_t i = j; i < end; ++i) to(i, j) = from(i, j);
    }
    if (below > 0) assign(to.part(end, first, below, kStrip), from.part(end, first, below, kStrip));
  }
}

void clear_below_diagonal(double* a, std::size_t n) {
  for (std::size_t j = 0; j < n; ++j) std::fill_n(a + j * n + j + 1, n - j - 1, 0.0);
}

bool factor_panel(View l) {
  if (l.columns <= dense::kNarrow) {
    for (std::size_t j = 0; j < l.columns; ++j) {
      double pivot = l(j, j);
      for (std::size_t k = 0; k < j; ++k) pivot -= square(l(j, k));
      if (!(pivot > 0 && pivot < kInf)) return false;
      l(j, j) = std::sqrt(pivot);
      kernels().eliminate(&l(j, j) + 1, &l(j, 0) + 1, l.across, l.rows - j - 1, j, &l(j, 0),
                          l.across, 1 / l(j, j));
    }
    return true;
  }
  const std::size_t left = dense::first_half(l.columns), right = l.columns - left;
  if (!factor_panel(l.part(0, 0, l.rows, left))) return false;
  const View rest = l.part(left, left, l.rows - left, right);
  add_product(rest, -1, l.part(left, 0, rest.rows, left), l.part(left, 0, right, left).transposed(),
              true);
  return factor_panel(rest);
}

// The steps of factor_panel() in reverse: Murray (2016), "Differentiation of the Cholesky
// decomposition". G goes from the adjoint of L to that of A. Its top square is left added to its
// own transpose, which lets one product serve for both of the factors that read it.
void pull_back_panel(View g, View l) {
  const std::size_t width = l.columns, below = l.rows - width;
  if (width <= dense::kNarrow) {
    const Kernels& k = kernels();
    for (std::size_t j = width; j-- > 0;) {
      const std::size_t later = width - j - 1, rows = l.rows - j - 1;
      double *column = &g(j, j) + 1, dots[dense::kNarrow] = {}, total = 0;
      const double *factors = &l(j, j) + 1, *others = later ? column + g.across : column;
      k.add_dots(dots, others + later, g.across, below, later, factors + later);
      for (std::size_t i = 0; i < later; ++i) column[i] -= dots[i];
      k.eliminate(column, others, g.across, rows, later, factors, 1, 1 / l(j, j));
      k.add_dots(&total, column, 0, rows, 1, factors);
      g(j, j) = (g(j, j) - total) / l(j, j);
      for (std::size_t i = 0; i < later; ++i) g(j, j + 1 + i) = column[i];
    }
    return;
  }
  const std::size_t left = dense::first_half(width), right = width - left, rows = l.rows - left;
  const View rest = g.part(left, left, rows, right), corner = g.part(left, 0, right, left);
  pull_back_panel(rest, l.part(left, left, rows, right));
  add_product(g.part(left, 0, rows, left), -1, rest, l.part(left, 0, right, left));
  if (below > 0) {
    add_product(corner, -1, rest.part(right, 0, below, right).transposed(),
                l.part(width, 0, below, left));
  }
  pull_back_panel(g.part(0, 0, l.rows, left), l.part(0, 0, l.rows, left));
  assign(g.part(0, left, left, right), corner.transposed());
}

}  // namespace

bool cholesky(double* factor, const double* a, std::size_t n) {
  const View lower(factor, n, n);
  assign_lower(lower, View(a, n, n).transposed());
  if (!factor_panel(lower)) return false;
  assign_lower(lower.transposed(), lower);
  clear_below_diagonal(factor, n);
  return true;
}

void pull_back_cholesky(double* out, const double* factor, const double* adjoint, std::size_t n) {
  // A factorization that R would not have reached may have failed.
  if (std::all_of(adjoint, adjoint + n * n, [](double g) { return g == 0; })) {
    std::fill_n(out, n * n, 0.0);
    return;
  }
  dense::Room room(n * n);
  const View lower(room.data(), n, n), g(out, n, n);
  assign_lower(lower, View(factor, n, n).transposed());
  assign_lower(g, View(adjoint, n, n).transposed());
  pull_back_panel(g, lower);
  for (std::size_t j = 0; j < n; ++j) g(j, j) /= 2;
}

}  // namespace carlo
