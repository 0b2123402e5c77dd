// Householder's reduction runs on our kernels, and Eigen solves the tridiagonal problem.
#include <Eigen/Eigenvalues>

#include "math/buffer.h"
#include "math/linear-algebra.h"

namespace carlo {
namespace {

// Works from the last column of `a` to the first. Column k is left holding the v of its reflection
// I - v v', with zeros from row k on.
void tridiagonalize(double* a, std::size_t n, double* diagonal, double* beside) {
  const Kernels& kernel = kernels();
  const std::size_t stride = padded(n);
  Buffer w(stride);
  for (std::size_t k = n; k-- > 0;) {
    double* v = a + k * stride;
    diagonal[k] = v[k];
    std::fill(v + k, v + stride, 0.0);
    if (k == 0) return;
    const double last = v[k - 1], others = kernel.dot(v, v, k - 1);
    if (others < 1e-290) {
      beside[k - 1] = last;
      std::fill_n(v, k, 0.0);
      continue;
    }
    const double length = std::copysign(std::sqrt(others + last * last), last);
    beside[k - 1] = -length;
    v[k - 1] += length;
    const double scale = 1 / std::sqrt(length * v[k - 1]);
    for (std::size_t i = 0; i < k; ++i) v[i] *= scale;
    kernel.matrix_vector(w.data(), a, stride, k, k, v, 1);
    std::fill(w.begin() + k, w.end(), 0.0);
    kernel.add_scaled(w.data(), v, -0.5 * kernel.dot(w.data(), v, k), k);
    for (std::size_t j = 0; j < k; ++j) {
      kernel.add_scaled(a + j * stride, v, -w[j], k);
      kernel.add_scaled(a + j * stride, w.data(), -v[j], k);
    }
  }
}

}  // namespace

bool symmetric_eigen(double* values, double* vectors, const double* a, std::size_t n) {
  double largest = std::numeric_limits<double>::min();
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = j; i < n; ++i) {
      if (!std::isfinite(a[j * n + i])) return false;
      largest = std::max(largest, std::fabs(a[j * n + i]));
    }
  }
  const std::size_t stride = padded(n);
  Buffer work(stride * n), column(stride);
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = j; i < n; ++i)
      work[j * stride + i] = work[i * stride + j] = a[j * n + i] / largest;
  }
  Eigen::VectorXd diagonal(n), beside(n - 1);
  tridiagonalize(work.data(), n, diagonal.data(), beside.data());
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
  if (solver.computeFromTridiagonal(diagonal, beside).info() != Eigen::Success) return false;
  const Kernels& kernel = kernels();
  for (std::size_t j = 0; j < n; ++j) {
    values[j] = solver.eigenvalues().data()[j] * largest;
    std::copy_n(solver.eigenvectors().data() + j * n, n, column.begin());
    for (std::size_t k = 2; k < n; ++k) {
      const double* v = &work[k * stride];
      kernel.add_scaled(column.data(), v, -kernel.dot(column.data(), v, k), k);
    }
    std::copy_n(column.begin(), n, vectors + j * n);
  }
  return std::isfinite(values[0]) && std::isfinite(values[n - 1]);
}

}  // namespace carlo
