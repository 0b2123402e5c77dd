// Scaling and squaring of a Taylor polynomial, with the derivative carried along (Al-Mohy and
// Higham 2009).
#include "math/linear-algebra.h"
#include "math/matrix.h"
#include "math/scalar.h"

namespace carlo {
namespace {

// A matrix, and how it moves along one direction. Without a direction, `slope` is empty.
struct Moving {
  Moving(std::size_t n, bool moves) : value(n, n), slope(moves ? n : 0, moves ? n : 0) {}
  Moving(const Moving& a, const Moving& b) : value(a.value * b.value), slope(a.value * b.slope) {
    if (moves()) slope.add(a.slope * b.value);
  }

  bool moves() const { return slope.columns > 0; }
  void add(const Moving& other, double factor) {
    value.add(other.value, factor);
    if (moves()) slope.add(other.slope, factor);
  }

  dense::Matrix value, slope;
};

// Writes exp(A), or its slope along `direction` if there is one.
bool exponentiate(double* out, const dense::Matrix& a, const double* direction) {
  const std::size_t n = a.rows;
  double norm = 0;
  for (std::size_t j = 0; j < n; ++j) {
    double sum = 0;
    for (std::size_t i = 0; i < n; ++i) sum += std::fabs(a(i, j));
    norm = maximum(norm, sum);
  }
  if (!(norm < 1e6)) return false;
  const int halvings = norm > 1 ? std::ilogb(norm) + 1 : 0;
  const bool moves = direction != nullptr;
  Moving x(n, moves), sum(n, moves);
  x.value.add(a, std::ldexp(1, -halvings));
  if (moves) x.slope.add({n, n, direction}, std::ldexp(1, -halvings));

  // With a norm below 1, twenty terms are exact. Horner's rule takes them four at a time.
  double weights[20] = {1};
  for (int k = 1; k < 20; ++k) weights[k] = weights[k - 1] / k;
  const Moving second(x, x), third(second, x), fourth(second, second);
  for (int k = 16; k >= 0; k -= 4) {
    if (k < 16) sum = {sum, fourth};
    sum.add(third, weights[k + 3]);
    sum.add(second, weights[k + 2]);
    sum.add(x, weights[k + 1]);
    for (std::size_t i = 0; i < n; ++i) sum.value(i, i) += weights[k];
  }
  for (int i = 0; i < halvings; ++i) sum = {sum, sum};
  (moves ? sum.slope : sum.value).write_to(out);
  return dense::largest_size(out, n * n) < 1e300;
}

}  // namespace

bool matrix_exponential(double* out, const double* a, std::size_t n) {
  return exponentiate(out, {n, n, a}, nullptr);
}

bool pull_back_exponential(double* out, const double* a, const double* adjoint, std::size_t n) {
  return exponentiate(out, dense::Matrix(n, n, a).transposed(), adjoint);
}

}  // namespace carlo
