// More range, and more digits, than a double has. `long double` gives neither on every machine.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstring>

#include "math/kernels.h"

namespace carlo {

// digits * 2^exponent. It holds the square of any double. The exponent stays 0 while it can, which
// keeps ordinary numbers nearly as fast as doubles.
class Wide {
 public:
  Wide(double x = 0, int exponent = 0) : digits_(x) {
    if (exponent == 0 && std::fabs(x) < 1e100 && std::fabs(x) > 1e-100) return;
    if (x == 0 || !std::isfinite(x)) return;
    digits_ = std::frexp(x, &exponent_);
    exponent_ += exponent;
  }

  double digits() const { return digits_; }
  int exponent() const { return exponent_; }
  double value() const { return exponent_ == 0 ? digits_ : std::ldexp(digits_, exponent_); }
  double log_size() const {
    return std::isnormal(value()) ? std::log(std::fabs(value()))
                                  : std::log(std::fabs(digits_)) + exponent_ * std::log(2.0);
  }
  Wide root() const { return {std::sqrt(std::ldexp(digits_, exponent_ % 2)), exponent_ / 2}; }

  Wide operator-() const { return {-digits_, exponent_}; }
  Wide& operator+=(Wide other) { return *this = *this + other; }
  friend Wide operator+(Wide a, Wide b) {
    if (a.exponent_ == b.exponent_) return {a.digits_ + b.digits_, a.exponent_};
    if (a.digits_ == 0 || (b.digits_ != 0 && a.exponent_ < b.exponent_)) std::swap(a, b);
    return {a.digits_ + std::ldexp(b.digits_, b.exponent_ - a.exponent_), a.exponent_};
  }
  friend Wide operator-(Wide a, Wide b) { return a + -b; }
  friend Wide operator*(Wide a, Wide b) {
    return {a.digits_ * b.digits_, a.exponent_ + b.exponent_};
  }
  friend Wide operator/(Wide a, Wide b) {
    return {a.digits_ / b.digits_, a.exponent_ - b.exponent_};
  }
  friend bool operator<(Wide a, Wide b) { return (a - b).digits_ < 0; }

 private:
  double digits_;
  int exponent_ = 0;
};

// The kernels' sum and dot product, done again in wide numbers where a double will not hold them.
inline Wide wide_sum(const double* x, std::size_t n) {
  Wide total = kernels().sum(x, n);
  if (std::isfinite(total.digits())) return total;
  total = 0;
  for (std::size_t i = 0; i < n; ++i) total += x[i];
  return total;
}

inline Wide wide_dot(const double* x, const double* y, std::size_t n) {
  const Kernels& k = kernels();
  const double plain = k.dot(x, y, n);
  if (std::fabs(plain) > 1e-280 && std::isfinite(plain)) return plain;
  const auto is_zero = [&](const double* v) {
    return v[0] == 0 && (std::memcmp(v, v + 1, (n - 1) * sizeof *v) == 0 ||
                         (k.largest(v, n) == 0 && k.smallest(v, n) == 0));
  };
  if (n == 0 || is_zero(x) || is_zero(y)) return plain;
  Wide total;
  for (std::size_t i = 0; i < n; ++i) total += Wide(x[i]) * y[i];
  return total;
}

// A sum, and what rounding took from it (Neumaier 1974).
struct Total {
  double rounded = 0, rest = 0;

  void operator+=(double x) {
    const double sum = rounded + x;
    rest += std::fabs(rounded) >= std::fabs(x) ? (rounded - sum) + x : (x - sum) + rounded;
    rounded = sum;
  }
  double value() const { return std::isfinite(rounded) ? rounded + rest : rounded; }
};

}  // namespace carlo
