#include "math/cdfs.h"

#include <utility>

#include "math/densities.h"
#include "math/incomplete.h"
#include "math/scalar.h"

namespace carlo::cdf {
namespace {

double step_at(double q, double at, Tail tail) { return q < at ? tail.at_bottom() : tail.at_top(); }
double scaled(double p, Tail tail) { return tail.log ? std::log(p) : p; }

}  // namespace

double whole_part(double q) { return q < 0 ? -1 : std::floor(q + 1e-7); }

double normal(double q, double mean, double sd, Tail tail) {
  if (sd < 0 || (std::isinf(q) && q == mean)) return kNaN;
  const double z = (q - mean) / sd;
  return std::isfinite(z) ? standard_normal_cdf(z, tail) : step_at(q, mean, tail);
}

double lognormal(double q, double meanlog, double sdlog, Tail tail) {
  if (sdlog < 0) return kNaN;
  return q > 0 ? normal(std::log(q), meanlog, sdlog, tail) : tail.at_bottom();
}

double cauchy(double q, double location, double scale, Tail tail) {
  if (scale <= 0) return kNaN;
  const double z = (tail.lower ? q - location : location - q) / scale;
  const double beyond = std::atan2(1, std::fabs(z)) / kPi;
  if (z <= 0) return scaled(beyond, tail);
  return tail.log ? std::log1p(-beyond) : 1 - beyond;
}

double logistic(double q, double location, double scale, Tail tail) {
  if (scale <= 0) return kNaN;
  const double z = (tail.lower ? q - location : location - q) / scale;
  return tail.log ? -log1p_exp(-z) : carlo::logistic(z);
}

double uniform(double q, double min, double max, Tail tail) {
  if (max < min || std::isinf(min) || std::isinf(max)) return kNaN;
  if (q >= max || q <= min) return step_at(q, max, tail);
  return scaled((tail.lower ? q - min : max - q) / (max - min), tail);
}

double exponential(double q, double scale, Tail tail) {
  if (scale < 0) return kNaN;
  return q <= 0 ? tail.at_bottom() : tail.from_log_upper(-q / scale);
}

double gamma(double q, double shape, double scale, Tail tail) {
  if (shape < 0 || scale <= 0 || std::isnan(q / scale)) return kNaN;
  return incomplete_gamma(q / scale, shape, tail);
}

double beta(double q, double a, double b, Tail tail) {
  if (a < 0 || b < 0) return kNaN;
  if (q <= 0 || q >= 1) return step_at(q, 1, tail);
  if (a == 0 && b == 0) return scaled(0.5, tail);
  if (a == kInf && b == kInf) return step_at(q, 0.5, tail);
  if (a == 0 || b == kInf) return tail.at_top();
  if (b == 0 || a == kInf) return tail.at_bottom();
  return incomplete_beta(q, 1 - q, a, b, tail);
}

double student(double q, double df, Tail tail) {
  if (df <= 0) return kNaN;
  if (std::isinf(q)) return step_at(q, 0, tail);
  const double ratio = q / df * q;
  if (df > 1e30 && ratio < 1e-17) return standard_normal_cdf(q, tail);
  const double log_both_tails =
      ratio > 1e100
          ? -df * (std::log(std::fabs(q)) - 0.5 * std::log(df)) - log_beta(df / 2, 0.5) -
                std::log(df / 2)
          : incomplete_beta(1 / (1 + ratio), ratio / (1 + ratio), df / 2, 0.5, {true, true});
  return (q < 0 ? tail : tail.flipped()).from_log_lower(log_both_tails - kLog2);
}

double fisher(double q, double df1, double df2, Tail tail) {
  if (df1 <= 0 || df2 <= 0) return kNaN;
  if (q <= 0 || q == kInf) return step_at(q, 1, tail);
  if (df1 == kInf && df2 == kInf) return q == 1 ? scaled(0.5, tail) : step_at(q, 1, tail);
  if (df2 == kInf) return incomplete_gamma(q * df1 / 2, df1 / 2, tail);
  if (df1 == kInf) return incomplete_gamma(df2 / q / 2, df2 / 2, tail.flipped());
  const double total = df2 + df1 * q;
  return incomplete_beta(df1 * q / total, df2 / total, df1 / 2, df2 / 2, tail);
}

double weibull(double q, double shape, double scale, Tail tail) {
  if (shape <= 0 || scale <= 0) return kNaN;
  return q <= 0 ? tail.at_bottom() : tail.from_log_upper(-std::pow(q / scale, shape));
}

double binomial(double q, double size, double prob, Tail tail) {
  if (size < 0 || size == kInf || is_fractional(size) || prob < 0 || prob > 1) return kNaN;
  size = std::nearbyint(size);
  const double k = whole_part(q);
  if (q < 0 || k >= size) return step_at(q, 0, tail);
  return incomplete_beta(prob, 1 - prob, k + 1, size - k, tail.flipped());
}

double poisson(double q, double mean, Tail tail) {
  if (mean < 0) return kNaN;
  if (q < 0 || q == kInf) return step_at(q, 0, tail);
  return incomplete_gamma(mean, whole_part(q) + 1, tail.flipped());
}

double geometric(double q, double prob, Tail tail) {
  if (prob <= 0 || prob > 1) return kNaN;
  return q < 0 ? tail.at_bottom() : tail.from_log_upper(std::log1p(-prob) * (whole_part(q) + 1));
}

double negative_binomial(double q, double size, double prob, Tail tail) {
  if (size < 0 || size == kInf || prob <= 0 || prob > 1) return kNaN;
  if (q < 0 || q == kInf || size == 0) return step_at(q, 0, tail);
  return incomplete_beta(prob, 1 - prob, size, whole_part(q) + 1, tail);
}

double negative_binomial_mean(double q, double size, double mean, Tail tail) {
  if (size < 0 || mean < 0 || mean == kInf) return kNaN;
  if (q < 0 || q == kInf || size == 0) return step_at(q, 0, tail);
  if (size == kInf) return poisson(q, mean, tail);
  return incomplete_beta(size / (size + mean), mean / (size + mean), size, whole_part(q) + 1, tail);
}

double hypergeometric(double q, double white, double black, double drawn, Tail tail) {
  for (const double count : {white, black, drawn, white + black - drawn}) {
    if (!(count >= 0 && count < 1e10 && count == std::floor(count))) return kNaN;
  }
  double k = std::floor(q + 1e-7);
  if (k < 0 || k < drawn - black) return tail.at_bottom();
  if (k >= white || k >= drawn) return tail.at_top();
  if (k * (white + black) > drawn * white) {
    k = drawn - k - 1;
    std::swap(white, black);
    tail = tail.flipped();
  }
  // Below the mean the masses only fall.
  double sum = 1, term = 1;
  for (double j = k; term > 1e-17 * sum; --j)
    sum += term *= j * (black - drawn + j) / ((drawn - j + 1) * (white - j + 1));
  return tail.from_log_lower(density::hypergeometric(k, white, black, drawn) + std::log(sum));
}

}  // namespace carlo::cdf
