#include "math/special.h"

#include "math/boost-policy.h"

#include <algorithm>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/special_functions/trigamma.hpp>

#include "math/scalar.h"

namespace carlo {
namespace {

constexpr double kRoot2 = 1.41421356237309504880;

bool is_pole(double x) { return x <= 0 && x == std::floor(x); }

// 1 - P(Z > z) z / dnorm(z), for z beyond 36.
double far_normal_shortfall(double z) {
  const double w = 1 / (z * z);
  return w * (1 - 3 * w * (1 - 5 * w * (1 - 7 * w * (1 - 9 * w * (1 - 11 * w)))));
}

double log_far_normal_tail(double z) {
  return -0.5 * z * z - std::log(std::fabs(z)) - kLogRoot2Pi + std::log1p(-far_normal_shortfall(z));
}

}  // namespace

double Tail::at_bottom() const { return log ? (lower ? -kInf : 0) : (lower ? 0 : 1); }

double Tail::from_log_lower(double log_p) const {
  if (lower) return log ? log_p : std::exp(log_p);
  return log ? log1m_exp(log_p) : -std::expm1(log_p);
}

double Tail::to_log_lower(double p) const {
  if (log ? p > 0 : p < 0 || p > 1) return kNaN;
  if (lower) return log ? p : std::log(p);
  return log ? log1m_exp(p) : std::log1p(-p);
}

double log_gamma(double x) {
  if (std::isnan(x)) return x;
  if (is_pole(x) || x > 2.5e305) return kInf;
  if (std::fabs(x) < 1e-300) return -std::log(std::fabs(x));
  if (x > 15) return (x - 0.5) * std::log(x) - x + kLogRoot2Pi + stirling_error(x);
  return boost::math::lgamma(x);
}

double gamma_function(double x) {
  if (std::isnan(x)) return x;
  if (is_pole(x)) return kNaN;
  if (x > 171.62) return kInf;
  return x < -170.57 ? 0 : boost::math::tgamma(x);
}

double digamma(double x) {
  if (std::isnan(x) || x == kInf) return x;
  return is_pole(x) ? kNaN : boost::math::digamma(x);
}

double trigamma(double x) {
  if (std::isnan(x)) return x;
  if (x > 1e17) return 1 / x;
  return is_pole(x) ? kInf : boost::math::trigamma(x);
}

// Hurwitz's zeta function by Euler and Maclaurin. Boost's form needs its tables of Bernoulli
// numbers, which are slow to build and take a lock.
double polygamma(double x, double order) {
  const double n = std::nearbyint(order);
  if (n == 0) return digamma(x);
  if (n == 1) return trigamma(x);
  if (!(n > 0 && n <= 100) || is_pole(x) || x < (n > 3 ? 0 : -100)) return kNaN;
  if (x == kInf) return 0;
  double sum = 0;
  for (; x < 2 * n + 15; ++x) sum += std::pow(x, -n - 1);
  double series = x / n + 0.5, factor = (n + 1) / (2 * x), k = 2;
  for (const double bernoulli :
       {1.0 / 6, -1.0 / 30, 1.0 / 42, -1.0 / 30, 5.0 / 66, -691.0 / 2730, 7.0 / 6}) {
    series += bernoulli * factor;
    factor *= (n + k) / (k + 1) * (n + k + 1) / (k + 2) / (x * x);
    k += 2;
  }
  sum += series / x * std::pow(x, -n);
  const double size = gamma_function(n + 1) * sum;
  if (!(std::fabs(sum) > 1e-290 && std::fabs(size) < 1e290)) return kNaN;
  return std::fmod(n, 2) == 0 ? -size : size;
}

double stirling_error(double x) {
  if (x <= 15) return log_gamma(x + 1) - (x + 0.5) * std::log(x) + x - kLogRoot2Pi;
  const double w = 1 / (x * x);
  return (1.0 / 12 - w * (1.0 / 360 - w * (1.0 / 1260 - w * (1.0 / 1680 - w / 1188)))) / x;
}

double log_beta(double a, double b) {
  if (std::isunordered(a, b)) return a + b;
  const double small = std::min(a, b), large = std::max(a, b), total = a + b;
  if (small <= 0) return small < 0 ? kNaN : kInf;
  if (large == kInf) return -kInf;
  if (large <= 15) return log_gamma(a) + log_gamma(b) - log_gamma(total);
  const double shared =
      stirling_error(large) - stirling_error(total) + (large - 0.5) * std::log1p(-small / total);
  if (small <= 15) return shared + log_gamma(small) + small * (1 - std::log(total));
  return shared + stirling_error(small) + kLogRoot2Pi + small * std::log(small / total) -
         0.5 * std::log(small);
}

double log_choose(double n, double k) {
  if (std::isunordered(n, k)) return n + k;
  k = std::nearbyint(k);
  if (k < 2) return k < 0 ? -kInf : k == 0 ? 0 : std::log(std::fabs(n));
  if (n < 0) return log_choose(k - n - 1, k);
  if (!is_fractional(n)) {
    n = std::nearbyint(n);
    if (n < k) return -kInf;
    if (n - k < 2) return log_choose(n, n - k);
  } else if (n < k - 1) {
    // R's form, until its terms are so large that they cancel.
    if (k < 1e5) return log_gamma(n + 1) - log_gamma(k + 1) - log_gamma(n - k + 1);
    return log_beta(n + 1, k - n) + std::log(std::fabs(sin_pi(n)) / kPi);
  }
  return -std::log(n + 1) - log_beta(n - k + 1, k + 1);
}

double choose(double n, double k) {
  if (std::isunordered(n, k)) return n + k;
  k = std::nearbyint(k);
  const bool whole = !is_fractional(n);
  if (whole && k >= 30) n = std::nearbyint(n);
  if (whole && n >= 0 && n - k < k) k = std::nearbyint(n - k);
  if (k < 0) return 0;
  double value = 1;
  if (k < 30) {
    for (double j = 1; j <= k; ++j) value *= (n - j + 1) / j;
  } else {
    const double negative_factors = std::clamp(k - 1 - std::floor(n), 0.0, k);
    value = std::exp(log_choose(n, k)) * (std::fmod(negative_factors, 2) == 1 ? -1 : 1);
  }
  return whole ? std::nearbyint(value) : value;
}

double deviance(double x, double mean, double gap) {
  const double v = gap / 2 / (x / 2 + mean / 2);
  if (!(std::fabs(v) < 0.1)) {
    const double ratio = x / mean;
    return x * (std::isnormal(ratio) ? std::log(ratio) : std::log(x) - std::log(mean)) - gap;
  }
  double series = 0;
  for (int odd = 19; odd >= 3; odd -= 2) series = (series + 1.0 / odd) * v * v;
  return gap * v + 2 * (x * v) * series;
}

double log_poisson_term(double x, double mean) {
  if (mean == 0) return x == 0 ? 0 : -kInf;
  if (mean == kInf || x == kInf || x < 0) return -kInf;
  if (x == 0) return -mean;
  if (x <= 15) return x * std::log(mean) - mean - log_gamma(x + 1);
  return -kLogRoot2Pi - 0.5 * std::log(x) - stirling_error(x) - deviance(x, mean, x - mean);
}

double log_binomial_term(double successes, double failures, double p, double q) {
  if (successes < 0 || failures < 0) return -kInf;
  if (successes == 0 && failures == 0) return 0;
  if (successes == 0) return failures * (p < 0.5 ? std::log1p(-p) : std::log(q));
  if (failures == 0) return successes * (q < 0.5 ? std::log1p(-q) : std::log(p));
  if (p == 0 || q == 0) return -kInf;
  const double n = successes + failures, gap = successes * q - failures * p;
  if (n * std::min(p, q) < 1e-300) {
    return successes * (q < 0.5 ? std::log1p(-q) : std::log(p)) +
           failures * (p < 0.5 ? std::log1p(-p) : std::log(q)) -
           log_beta(successes + 1, failures + 1) - std::log1p(n);
  }
  return stirling_error(n) - stirling_error(successes) - stirling_error(failures) -
         deviance(successes, n * p, gap) - deviance(failures, n * q, -gap) - kLogRoot2Pi -
         0.5 * (std::log(successes) + std::log(failures) - std::log(n));
}

double standard_normal_cdf(double z, Tail tail) {
  if (!tail.lower) z = -z;
  if (!tail.log) return 0.5 * std::erfc(-z / kRoot2);
  if (z > 0) return std::log1p(-0.5 * std::erfc(z / kRoot2));
  return z < -36 ? log_far_normal_tail(z) : std::log(0.5 * std::erfc(-z / kRoot2));
}

double mills_ratio(double z) {
  if (z > 36) return (1 - far_normal_shortfall(z)) / z;
  return 0.5 * std::erfc(z / kRoot2) * std::exp(0.5 * z * z + kLogRoot2Pi);
}

double standard_normal_quantile(double p, Tail tail) {
  if (std::isnan(p)) return p;
  if (std::isnan(tail.to_log_lower(p))) return kNaN;
  double z;
  if (tail.log && p < -600) {
    if (p == -kInf) return tail.lower ? -kInf : kInf;
    z = -kRoot2 * std::sqrt(-p);
    for (int i = 0; i < 6 && p > -1e300; ++i) z += (log_far_normal_tail(z) - p) / (z + 1 / z);
  } else {
    const double below = tail.log ? std::exp(p) : p, above = tail.log ? -std::expm1(p) : 1 - p;
    const double nearer = std::min(below, above);
    z = nearer == 0 ? kInf : kRoot2 * boost::math::erfc_inv(2 * nearer);
    if (below < above) z = -z;
  }
  return tail.lower ? z : -z;
}

}  // namespace carlo
