// The correlations take their axes from one half of the points, and the variances along those axes
// from the other: Lam (2016), "Nonparametric eigenvalue-regularized precision or covariance matrix
// estimator". That shrinks noise, autocorrelated or not, and leaves a narrow ridge narrow.
#include "posterior/fitted-normal.h"

#include "math/linear-algebra.h"
#include "math/scalar.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

constexpr std::size_t kMostCorrelated = 500;
// A conditional sd this small, of a variable whose own is 1, is rounding error.
constexpr double kThinnestRidge = 2e-7;

Buffer mean_products(ConstColumns x, std::size_t count, std::size_t size) {
  Buffer products(size * size);
  for (std::size_t j = 0; j < size; ++j) {
    check_stop();
    for (std::size_t i = 0; i <= j; ++i) {
      products[j * size + i] = products[i * size + j] =
          kernels().dot(x.column(i), x.column(j), count) / static_cast<double>(count);
    }
  }
  return products;
}

// Adds half of the estimate that has the axes of one matrix and the variances of the other.
bool add_crossed(Buffer& total, const Buffer& axes_from, const Buffer& other, std::size_t size) {
  Buffer values(size), axes(size * size), image(size);
  if (!symmetric_eigen(values.data(), axes.data(), axes_from.data(), size)) return false;
  for (std::size_t k = 0; k < size; ++k) {
    check_stop();
    const double* axis = &axes[k * size];
    kernels().matrix_vector(image.data(), other.data(), size, size, size, axis, 1);
    const double variance = kernels().dot(image.data(), axis, size);
    for (std::size_t j = 0; j < size; ++j) {
      const double weight = variance * axis[j] / 2;
      for (std::size_t i = 0; i <= j; ++i) total[j * size + i] += weight * axis[i];
    }
  }
  return true;
}

}  // namespace

bool FittedNormal::fit(ConstColumns points, std::size_t count, std::size_t size) {
  const auto n = static_cast<double>(count);
  // If one noisy variance were all that set this apart from a target, the error of a bridge would
  // be a product of noises, and far from normal.
  const double widening = 1 + std::sqrt(3 / (n * static_cast<double>(size)));
  Buffer memory(count * size);
  const Columns standard{memory.data(), count};
  log_density_at_center = 0;
  for (std::size_t j = 0; j < size; ++j) {
    double* column = standard.column(j);
    const double first = points(0, j);
    for (std::size_t i = 0; i < count; ++i) column[i] = points(i, j) - first;
    const double shift = kernels().sum(column, count) / n;
    for (std::size_t i = 0; i < count; ++i) column[i] -= shift;
    const double sd = std::sqrt(kernels().dot(column, column, count) / n);
    if (!(sd > 0 && sd < kInf)) return false;
    for (std::size_t i = 0; i < count; ++i) column[i] /= sd;
    center.push_back(first + shift);
    scale_.push_back(sd * widening);
    log_density_at_center -= std::log(scale_[j]) + kLogRoot2Pi;
  }
  if (size == 1 || size > kMostCorrelated) return true;

  const Buffer early = mean_products(standard, count / 2, size),
               late = mean_products(standard.from_row(count / 2), count - count / 2, size);
  Buffer correlations(size * size);
  factor_.resize(size * size);
  if (!add_crossed(correlations, early, late, size) ||
      !add_crossed(correlations, late, early, size) ||
      !cholesky(factor_.data(), correlations.data(), size)) {
    return false;
  }
  for (std::size_t j = 0; j < size; ++j) {
    if (factor_[j * size + j] < kThinnestRidge) return false;
    log_density_at_center -= std::log(factor_[j * size + j]);
  }
  return true;
}

void FittedNormal::color(ConstColumns z, std::size_t count, Columns gaps) const {
  for (std::size_t j = 0, size = center.size(); j < size; ++j) {
    if (factor_.empty()) {
      std::copy_n(z.column(j), count, gaps.column(j));
    } else {
      kernels().matrix_vector(gaps.column(j), z.data, z.stride, count, j + 1, &factor_[j * size],
                              1);
    }
    for (std::size_t i = 0; i < count; ++i) gaps(i, j) *= scale_[j];
  }
}

void FittedNormal::whiten(ConstColumns gaps, std::size_t count, Columns z) const {
  for (std::size_t j = 0, size = center.size(); j < size; ++j) {
    for (std::size_t i = 0; i < count; ++i) z(i, j) = gaps(i, j) / scale_[j];
    if (factor_.empty()) continue;
    for (std::size_t k = 0; k < j; ++k)
      kernels().add_scaled(z.column(j), z.column(k), -factor_[j * size + k], count);
    for (std::size_t i = 0; i < count; ++i) z(i, j) /= factor_[j * size + j];
  }
}

}  // namespace carlo
