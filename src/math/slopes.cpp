#include "math/slopes.h"

#include "math/scalar.h"

namespace carlo::slope {

double digamma_step(double a, double b, double at_sum, double at_a) {
  if (!(a > kLargeStep)) return at_sum - at_a;
  const double u = 1 / a, v = 1 / (a + b);
  return std::log1p(b * u) + b * v * u * (0.5 + (u + v) / 12);
}

double power(double x, double exponent, double y) {
  if (exponent == 0) return 0;
  return exponent * (x == 0 ? carlo::power(x, exponent - 1) : y);
}

double log_choose(double n, double k) {
  k = std::nearbyint(k);
  if (k <= 0) return 0;
  const double least = n < 0 ? -n : n - k + 1;
  const double step = digamma_step(least, k, digamma(least + k), digamma(least));
  return n < 0 ? -step : step;
}

double choose(double n, double k, double y) {
  k = std::nearbyint(k);
  if (n < 0 || n >= k || is_fractional(n)) return y * log_choose(n, k);
  // At a root of the polynomial, the product of its other factors.
  n = std::nearbyint(n);
  if (n == k) return y * log_choose(n, k);
  return std::exp(log_beta(n + 1, k - n)) * (std::fmod(k - n, 2) == 0 ? -1 : 1);
}

double log_normal_cdf(double z, double y) {
  return z < -36 ? 1 / mills_ratio(-z) : std::exp(-0.5 * z * z - kLogRoot2Pi - y);
}

double cdf(double log_density, double y, Tail tail, double far) {
  const double size = !tail.log  ? std::exp(log_density)
                      : y < -3e7 ? std::fabs(far)
                                 : std::exp(log_density - y);
  return tail.lower ? size : -size;
}

double hazard(double cumulative, Tail tail) {
  if (tail.log) return tail.lower ? 1 / std::expm1(cumulative) : -1;
  return (tail.lower ? 1 : -1) * std::exp(-cumulative);
}

}  // namespace carlo::slope
