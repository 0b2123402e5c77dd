#include "math/noncentral.h"

#include <initializer_list>

#include "math/cdfs.h"
#include "math/densities.h"
#include "math/incomplete.h"
#include "math/scalar.h"

namespace carlo {
namespace {

// log of the sum over j of Poisson(j; mean) exp(log_term(j)), outward from the largest term.
template <typename LogTerm>
double poisson_mixture(double mean, double peak, LogTerm log_term) {
  const auto term = [&](double j) { return log_poisson_term(j, mean) + log_term(j); };
  peak = std::floor(std::fmax(peak, 0));
  const double top = term(peak);
  if (!std::isfinite(top)) return top;
  if (peak > 1e8) {  // the terms form a wide bell, so a coarse grid sums them exactly
    const double step = std::sqrt(peak) / 8;
    double sum = 0;
    for (int i = -100; i <= 100; ++i) sum += std::exp(term(peak + i * step) - top);
    return top + std::log(sum * step);
  }
  double sum = 1;
  for (const double step : {-1.0, 1.0}) {
    for (double j = peak + step, ratio = 1; j >= 0 && ratio > 1e-17; j += step) {
      sum += ratio = std::exp(term(j) - top);
      if (std::fabs(j - peak) > 1e6) break;
    }
  }
  return top + std::log(sum);
}

double largest_chisq_term(double x, double df, double ncp) {
  return (std::sqrt(square(2 - df) + 4 * ncp * x) - 2 - df) / 4;
}

}  // namespace

namespace density {

double noncentral_chisq(double x, double df, double ncp) {
  if (df < 0 || ncp < 0 || df == kInf || ncp == kInf) return kNaN;
  if (x < 0 || x == kInf) return -kInf;
  if (x == 0 || ncp == 0) return gamma(x, df / 2, 2) - ncp / 2;
  return poisson_mixture(ncp / 2, std::fmax(largest_chisq_term(x, df, ncp), df == 0),
                         [=](double j) { return gamma(x, df / 2 + j, 2); });
}

double noncentral_beta(double x, double a, double b, double ncp) {
  if (a <= 0 || b <= 0 || ncp < 0 || std::isinf(a + b + ncp)) return kNaN;
  if (x < 0 || x > 1) return -kInf;
  const double tilt = ncp * x / 2, half = (tilt - a - 1) / 2;
  const double peak = std::ceil(half + std::sqrt(std::fmax(0, half * half + tilt * (a + b) - a)));
  return poisson_mixture(ncp / 2, peak, [=](double j) { return beta(x, a + j, b); });
}

double noncentral_fisher(double x, double df1, double df2, double ncp) {
  if (df1 <= 0 || df2 <= 0 || ncp < 0) return kNaN;
  if (x < 0) return -kInf;
  if (df2 == kInf) return std::log(df1) + noncentral_chisq(x * df1, df1, ncp);
  const double odds = df1 / df2 * x;
  return noncentral_beta(odds / (1 + odds), df1 / 2, df2 / 2, ncp) + std::log(df1 / df2) -
         2 * std::log1p(odds);
}

// T = (Z + ncp) / S with S^2 a scaled chi-square. The trapezoid rule in u = log S converges
// geometrically, because the integrand is smooth and has one mode.
double noncentral_student(double x, double df, double ncp) {
  if (df <= 0) return kNaN;
  if (ncp == 0 || std::isinf(x)) return student(x, df);
  if (df > 1e8) return normal(x, ncp, 1);
  const double spread = df + x * x;
  const double root = std::sqrt(square(x * ncp) + 4 * spread * (df + 1));
  const double mode =
      x * ncp > 0 ? (x * ncp + root) / (2 * spread) : 2 * (df + 1) / (root - x * ncp);
  const auto term = [=](double s) {
    return gamma(s * s, df / 2, 2 / df) + std::log(2 * s * s * s) + normal(x * s, ncp, 1);
  };
  const double top = term(mode), step = 0.2 / std::sqrt(spread * mode * mode + df + 1);
  if (!std::isfinite(top)) return top;
  double sum = 1;
  for (const double direction : {-step, step}) {
    double ratio = 1;
    for (int i = 1; i < 10000 && ratio > 1e-17; ++i) {
      sum += ratio = std::exp(term(mode * std::exp(i * direction)) - top);
    }
  }
  return top + std::log(sum * step);
}

}  // namespace density

namespace cdf {

double noncentral_chisq(double q, double df, double ncp, Tail tail) {
  if (!(df > 0 && df < 1e5 && ncp >= 0 && ncp < 1e4)) return kNaN;
  if (q <= 0 || q == kInf) return gamma(q, df / 2, 2, tail);
  const bool lower = q < df + ncp;
  const double peak = largest_chisq_term(q, df, ncp);
  if (peak > 1e5) return kNaN;
  const double log_p = poisson_mixture(
      ncp / 2, lower ? std::fmin(peak, ncp / 2) : std::fmax(peak, ncp / 2), [=](double j) {
        return incomplete_gamma(q / 2, df / 2 + j, {lower, true});
      });
  // R's upper tail has only an absolute precision.
  if (lower == tail.lower && log_p < (lower ? -600 : ncp < 80 ? -14 : -11)) return kNaN;
  return lower ? tail.from_log_lower(log_p) : tail.from_log_upper(log_p);
}

// Lenth (1987), algorithm AS 226, from the first term that matters (Frick 1990).
double noncentral_beta(double q, double complement, double a, double b, double ncp, Series series) {
  if (!(a > 0 && b > 0 && ncp >= 0 && a + b < 1e5 && ncp < 2000)) return kNaN;
  if (q <= 0 || complement <= 0) return q > 0;
  const double mean = ncp / 2, tolerance = series == Series::kFull ? 0 : 1e-9;
  double j = std::floor(std::fmax(mean - 7 * std::sqrt(mean), 0));
  double central = incomplete_beta(q, complement, a + j, b, {});
  double drop = std::exp(log_binomial_term(a + j, b, q, complement)) * b / (a + j + b);
  double weight = std::exp(log_poisson_term(j, mean)), rest = 1 - weight, sum = weight * central;
  do {
    ++j;
    central -= drop;
    drop *= q * (a + b + j - 1) / (a + j);
    weight *= mean / j;
    rest -= weight;
    sum += weight * central;
  } while ((central - drop) * rest > tolerance && (j < mean || weight > 1e-18));
  return std::fmin(sum, 1);
}

// Lenth (1989), algorithm AS 243: a series in the odd halves and one in the whole numbers.
double noncentral_student(double q, double df, double ncp, Series series) {
  if (!(df > 0 && df <= 5000 && std::fabs(ncp) < 37.6)) return kNaN;
  if (std::isinf(q)) return q > 0;
  if (q < 0) return 1 - noncentral_student(-q, df, -ncp, series);
  const double x = q * q / (q * q + df), complement = df / (q * q + df), b = df / 2;
  const double log_power = -b * std::log1p(q * q / df), mean = ncp * ncp / 2;
  if (log_power < -690 || complement < 1e-7) return kNaN;
  const double tolerance = series == Series::kFull ? 0 : 1e-12;
  double odd = incomplete_beta(x, complement, 0.5, b, {}), even = -std::expm1(log_power);
  double odd_drop = 2 * std::sqrt(x) * std::exp(log_power - log_beta(0.5, b));
  double even_drop = b * x * std::exp(log_power);
  double odd_weight = std::exp(-mean) / 2, even_weight = std::sqrt(2 / kPi) * odd_weight * ncp;
  double rest = -std::expm1(-mean) / 2, sum = odd_weight * odd + even_weight * even, j = 0;
  do {
    ++j;
    odd -= odd_drop;
    even -= even_drop;
    odd_drop *= x * (j + b - 0.5) / (j + 0.5);
    even_drop *= x * (j + b) / (j + 1);
    odd_weight *= mean / j;
    even_weight *= mean / (j + 0.5);
    rest -= odd_weight;
    sum += odd_weight * odd + even_weight * even;
  } while (2 * rest * (odd - odd_drop) > tolerance && (j < mean || odd_weight > 1e-18));
  return std::fmin(sum + standard_normal_cdf(-ncp, {}), 1);
}

}  // namespace cdf
}  // namespace carlo
