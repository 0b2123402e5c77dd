#include "math/linear-algebra.h"

#include <numeric>

#include "math/buffer.h"
#include "math/scalar.h"

namespace carlo {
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

void substitute_column(double* x, const double* r, std::size_t n, bool transposed) {
  if (transposed) {
    for (std::size_t i = 0; i < n; ++i) x[i] = (x[i] - leading_dot(r + i * n, x, i)) / r[i * n + i];
  } else {
    for (std::size_t i = n; i-- > 0;) add_to_leading(x, r + i * n, -(x[i] /= r[i * n + i]), i);
  }
}

// Solves for up to kPanel columns at once, a row at a time. `rows` has room for n of those.
constexpr std::size_t kPanel = 32;

void substitute_panel(double* x, const double* r, std::size_t n, std::size_t columns,
                      bool transposed, double* rows) {
  alignas(64) double sums[kPanel];
  for (std::size_t done = 0; done < n; ++done) {
    const std::size_t i = transposed ? done : n - 1 - done, first = transposed ? 0 : i + 1;
    const double* factors = transposed ? r + i * n : r + std::min(first, n - 1) * n + i;
    kernels().matrix_vector(sums, rows + first * kPanel, kPanel, columns, done, factors,
                            transposed ? 1 : n);
    const double reciprocal = 1 / r[i * n + i];
    std::fill_n(rows + i * kPanel + padded(columns) - kPadding, kPadding, 0.0);
    for (std::size_t j = 0; j < columns; ++j)
      x[j * n + i] = rows[i * kPanel + j] = (x[j * n + i] - sums[j]) * reciprocal;
  }
}

void substitute(double* x, const double* r, std::size_t n, std::size_t columns, bool transposed) {
  if (columns <= 2) {
    for (std::size_t j = 0; j < columns; ++j) substitute_column(x + j * n, r, n, transposed);
    return;
  }
  alignas(64) double few[kPanel * kPanel];
  Buffer many(n > kPanel ? n * kPanel : 0);
  for (std::size_t j = 0; j < columns; j += kPanel) {
    substitute_panel(x + j * n, r, n, std::min(kPanel, columns - j), transposed,
                     n > kPanel ? many.data() : few);
  }
}

// A lower triangle that is filled in column by column.
class Triangle {
 public:
  explicit Triangle(std::size_t n) : n_(n), stride_(padded(n) | kPadding), all_(few_) {
    const std::size_t size = stride_ * (n + 1);
    if (size > std::size(few_)) {
      many_.resize(size);
      all_ = many_.data();
    } else {
      std::fill_n(few_, size, 0.0);
    }
  }
  Triangle(const Triangle&) = delete;

  double& operator()(std::size_t i, std::size_t j) { return all_[j * stride_ + i]; }

  // Rows j and below of the first j columns, times row j of `other`. Indexed by row.
  const double* products(std::size_t j, Triangle& other) {
    const std::size_t top = j - j % kPadding;
    double* sums = &(*this)(0, n_);
    if (j * (n_ - j) > 4 * kPadding) {
      kernels().matrix_vector(sums + top, all_ + top, stride_, n_ - top, j, &other(j, 0), stride_);
      return sums;
    }
    for (std::size_t i = j; i < n_; ++i) {
      double sum = 0;
      for (std::size_t k = 0; k < j; ++k) sum += (*this)(i, k) * other(j, k);
      sums[i] = sum;
    }
    return sums;
  }

  void transpose_into(double* upper) {
    for (std::size_t j = 0; j < n_; ++j) {
      for (std::size_t i = 0; i < n_; ++i) upper[j * n_ + i] = i <= j ? (*this)(j, i) : 0;
    }
  }

 private:
  // The stride is an odd number of cache lines, so that a row spreads over the whole cache.
  std::size_t n_, stride_;
  alignas(64) double few_[512];
  Buffer many_;
  double* all_;
};

// Rows `order` of A are L U, in Crout's arrangement with partial pivoting. `upper` holds U'.
struct Elimination {
  Elimination(const double* a, std::size_t n) : lower(n), upper(n), order(n) {
    std::iota(order.begin(), order.end(), std::size_t{0});
    for (std::size_t j = 0; j < n; ++j) {
      const double* taken = lower.products(j, upper);
      std::size_t best = j;
      double largest = 0;
      for (std::size_t i = j; i < n; ++i) {
        const double size = std::fabs(lower(i, j) = a[j * n + order[i]] - taken[i]);
        if (size > largest) largest = size, best = i;
      }
      if (best != j) {
        for (std::size_t k = 0; k <= j; ++k) std::swap(lower(j, k), lower(best, k));
        std::swap(order[j], order[best]);
        sign = -sign;
      }
      const double pivot = upper(j, j) = lower(j, j);
      singular = pivot == 0;
      if (singular) return;
      for (std::size_t i = j; i < n; ++i) lower(i, j) /= pivot;
      taken = upper.products(j, lower);
      for (std::size_t i = j + 1; i < n; ++i) upper(i, j) = a[i * n + order[j]] - taken[i];
    }
  }

  Triangle lower, upper;
  std::vector<std::size_t> order;
  double sign = 1;
  bool singular = false;
};

double absolute_sum(const double* x, std::size_t n) {
  double total = 0;
  for (std::size_t i = 0; i < n; ++i) total += std::fabs(x[i]);
  return total;
}

// The 1-norm of the inverse of L U, given L' and U, by the estimate that R uses too (Hager 1984,
// Higham 1988). `x` is room for n numbers.
double inverse_norm(const double* l, const double* u, std::size_t n, double* x) {
  const auto solved_size = [&] {
    substitute_column(x, l, n, true);
    substitute_column(x, u, n, false);
    return absolute_sum(x, n);
  };
  const double count = static_cast<double>(n);
  std::fill_n(x, n, 1 / count);
  double norm = solved_size();
  for (std::size_t turn = 0, last = n; turn < 4 && n > 1; ++turn) {
    for (std::size_t i = 0; i < n; ++i) x[i] = std::copysign(1.0, x[i]);
    substitute_column(x, u, n, true);
    substitute_column(x, l, n, false);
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

bool cholesky(double* factor, const double* a, std::size_t n) {
  Triangle lower(n);
  for (std::size_t j = 0; j < n; ++j) {
    const double* taken = lower.products(j, lower);
    const double pivot = a[j * n + j] - taken[j];
    if (!(pivot > 0 && pivot < kInf)) return false;
    const double reciprocal = 1 / (lower(j, j) = std::sqrt(pivot));
    for (std::size_t i = j + 1; i < n; ++i) lower(i, j) = (a[i * n + j] - taken[i]) * reciprocal;
  }
  lower.transpose_into(factor);
  return true;
}

bool solve(double* x, const double* a, const double* b, std::size_t n, std::size_t columns) {
  Elimination found(a, n);
  if (found.singular) {
    std::fill_n(x, n * columns, kNaN);
    return false;
  }
  std::vector<double> room(2 * n * n + n);
  double *l = room.data(), *u = l + n * n, *spare = u + n * n;
  found.lower.transpose_into(l);
  found.upper.transpose_into(u);
  double norm = 0;
  for (std::size_t j = 0; j < n; ++j) norm = std::max(norm, absolute_sum(a + j * n, n));
  for (std::size_t j = 0; j < columns; ++j) {
    for (std::size_t i = 0; i < n; ++i) x[j * n + i] = b[j * n + found.order[i]];
  }
  substitute(x, l, n, columns, true);
  substitute(x, u, n, columns, false);
  // R refuses above 4.5e15. The margin covers the difference between two estimates.
  return norm * inverse_norm(l, u, n, spare) < 1e15;
}

bool solve_triangular(double* x, const double* r, const double* b, std::size_t n,
                      std::size_t columns, bool transposed) {
  if (x != b) std::copy_n(b, n * columns, x);
  substitute(x, r, n, columns, transposed);
  for (std::size_t i = 0; i < n; ++i) {
    if (r[i * n + i] == 0) return false;
  }
  return true;
}

void log_determinant(double* out, const double* a, std::size_t n) {
  Elimination found(a, n);
  out[0] = found.singular ? -kInf : 0;
  out[1] = found.singular ? 1 : found.sign;
  for (std::size_t i = 0; i < n && !found.singular; ++i) {
    const double pivot = found.upper(i, i);
    out[0] += std::log(std::fabs(pivot));
    if (pivot < 0) out[1] = -out[1];
  }
}

}  // namespace carlo
