#include "math/bessel.h"

#include "math/boost-policy.h"

#include <boost/math/special_functions/bessel.hpp>

#include "math/scalar.h"

namespace carlo::bessel {
namespace {

// Boost has no scaled forms, and beyond this the plain ones near the ends of a double's range.
constexpr double kFar = 600;

bool is_in_reach(double x, double order, double farthest) {
  return (x == 0 || x > 1e-100) && x <= farthest && std::fabs(order) <= 1000;
}

// R's recurrences give up well before a double does.
double if_moderate(double value, double x) {
  return x == 0 || (std::fabs(value) > 1e-200 && std::fabs(value) < 1e280) ? value : kNaN;
}

// Hankel's series (DLMF 10.40), for K at x and for I at -x. NaN if its terms would cancel.
double far_series(double x, double order) {
  if (order * order > 8 * std::fabs(x)) return kNaN;
  double sum = 1, term = 1;
  for (double n = 1; std::fabs(term) > 1e-17 * sum && n < 100; ++n)
    sum += term *= (4 * order * order - square(2 * n - 1)) / (8 * n * x);
  return sum;
}

}  // namespace

double i(double x, double order, bool scaled) {
  if (!is_in_reach(x, order, scaled ? 1e5 : 700)) return kNaN;
  if (order == std::floor(order)) order = std::fabs(order);
  if (x == 0) return order < 0 ? kNaN : order == 0;
  if (x > kFar) return far_series(-x, order) / std::sqrt(2 * kPi * x) * (scaled ? 1 : std::exp(x));
  const double value = boost::math::cyl_bessel_i(order, x), shrunk = value * std::exp(-x);
  return std::isnan(if_moderate(shrunk, x)) ? kNaN : scaled ? shrunk : value;
}

double k(double x, double order, bool scaled) {
  if (!is_in_reach(x, order, kInf)) return kNaN;
  if (x == 0) return kInf;
  if (x <= kFar) {
    const double value = boost::math::cyl_bessel_k(std::fabs(order), x);
    return if_moderate(value * (scaled ? std::exp(x) : 1), x);
  }
  const double value = far_series(x, order) * std::sqrt(kPi / 2 / x);
  // R's drops to 0 here, just before it would lose digits.
  return scaled ? value : x > 705.342 ? 0 : value * std::exp(-x);
}

double j(double x, double order) {
  if (!is_in_reach(x, order, 1e4) || (x == 0 && order < 0 && order != std::floor(order)))
    return kNaN;
  return if_moderate(boost::math::cyl_bessel_j(order, x), x);
}

double y(double x, double order) {
  if (!is_in_reach(x, order, 1e4)) return kNaN;
  if (x == 0) return order < 0 ? kNaN : -kInf;
  // Boost drops this sign near 0.
  if (order < 0 && order == std::floor(order)) return cos_pi(order) * y(x, -order);
  return if_moderate(boost::math::cyl_neumann(order, x), x);
}

}  // namespace carlo::bessel
