#include "math/densities.h"

#include <algorithm>

#include "math/scalar.h"
#include "math/special.h"

namespace carlo::density {
namespace {

double point_mass(double x, double at) { return x == at ? kInf : -kInf; }
bool is_count(double x) { return x >= 0 && x < kInf && !is_fractional(x); }
// log(1 + (x / scale)^2).
double log1p_square(double x, double scale) {
  const double z = std::fabs(x) / scale;
  return z > 1e100 ? 2 * (std::log(std::fabs(x)) - std::log(scale)) : std::log1p(z * z);
}

// log(size / (size + x)). R also rounds that share where it needs its complement, which costs a
// large size up to ten digits, and a program has to agree with it.
double log_size_share(double x, double size) {
  const double exact = -log_add(0, std::log(x) - std::log(size)), total = size + x;
  if (size < 1e4 * x || x < 1e-10 * size) return exact;
  return exact + 0.5 * std::log(x / total / (1 - size / total));
}

}  // namespace

double normal(double x, double mean, double sd) {
  if (sd < 0) return kNaN;
  if (sd == kInf) return -kInf;
  if (std::isinf(x) && x == mean) return kNaN;
  if (sd == 0) return point_mass(x, mean);
  const double z = (x - mean) / sd;
  return -(kLogRoot2Pi + 0.5 * z * z + std::log(sd));
}

double lognormal(double x, double meanlog, double sdlog) {
  if (sdlog < 0 || (std::isinf(x) && std::log(x) == meanlog)) return kNaN;
  if (sdlog == 0) return point_mass(std::log(x), meanlog);
  if (x <= 0) return -kInf;
  const double z = (std::log(x) - meanlog) / sdlog;
  return -(kLogRoot2Pi + 0.5 * z * z + std::log(x) + std::log(sdlog));
}

double cauchy(double x, double location, double scale) {
  if (scale <= 0) return kNaN;
  return -std::log(kPi * scale * (1 + square((x - location) / scale)));
}

double logistic(double x, double location, double scale) {
  if (scale <= 0) return kNaN;
  const double z = std::fabs((x - location) / scale);
  return -z - 2 * std::log1p(std::exp(-z)) - std::log(scale);
}

double uniform(double x, double min, double max) {
  if (max <= min) return kNaN;
  return min <= x && x <= max ? -std::log(max - min) : -kInf;
}

double exponential(double x, double scale) {
  if (scale <= 0) return kNaN;
  return x < 0 ? -kInf : -x / scale - std::log(scale);
}

double gamma(double x, double shape, double scale) {
  if (shape < 0 || scale <= 0) return kNaN;
  if (x < 0) return -kInf;
  if (shape == 0) return point_mass(x, 0);
  if (x == 0) return shape < 1 ? kInf : shape > 1 ? -kInf : -std::log(scale);
  if (std::isnan(x / scale)) return -kInf;
  if (shape < 1) return log_poisson_term(shape, x / scale) + std::log(shape) - std::log(x);
  return log_poisson_term(shape - 1, x / scale) - std::log(scale);
}

double beta(double x, double a, double b) {
  if (a < 0 || b < 0) return kNaN;
  if (x < 0 || x > 1) return -kInf;
  if (a == 0 && b == 0) return x == 0 || x == 1 ? kInf : -kInf;
  if (a == kInf && b == kInf) return point_mass(x, 0.5);
  if (a == 0 || b == kInf) return point_mass(x, 0);
  if (b == 0 || a == kInf) return point_mass(x, 1);
  if (x == 0) return a > 1 ? -kInf : a < 1 ? kInf : std::log(b);
  if (x == 1) return b > 1 ? -kInf : b < 1 ? kInf : std::log(a);
  if (a <= 2 || b <= 2) return (a - 1) * std::log(x) + (b - 1) * std::log1p(-x) - log_beta(a, b);
  return std::log(a + b - 1) + log_binomial_term(a - 1, b - 1, x, 1 - x);
}

double student(double x, double df) {
  if (df <= 0) return kNaN;
  if (std::isinf(x)) return -kInf;
  if (df == kInf) return normal(x, 0, 1);
  return -0.5 * (df + 1) * log1p_square(x, std::sqrt(df)) - log_beta(df / 2, 0.5) -
         0.5 * std::log(df);
}

double fisher(double x, double df1, double df2) {
  if (df1 <= 0 || df2 <= 0) return kNaN;
  if (x < 0) return -kInf;
  if (x == 0) return df1 > 2 ? -kInf : df1 == 2 ? 0 : kInf;
  if (df1 == kInf && df2 == kInf) return point_mass(x, 1);
  if (df2 == kInf) return gamma(x, df1 / 2, 2 / df1);
  if (df1 > 1e14) return gamma(1 / x, df2 / 2, 2 / df2) - 2 * std::log(x);
  const double total = df2 + x * df1;
  return log_binomial_term(df1 / 2, df2 / 2, x * df1 / total, df2 / total) +
         std::log(df1 / 2 * (df2 / (df1 + df2))) - std::log(x);
}

double weibull(double x, double shape, double scale) {
  if (shape <= 0 || scale <= 0) return kNaN;
  if (x < 0 || x == kInf) return -kInf;
  if (x == 0 && shape < 1) return kInf;
  const double hazard = power(x / scale, shape - 1);
  return -hazard * (x / scale) + std::log(shape * hazard / scale);
}

double binomial(double x, double size, double prob) {
  if (prob < 0 || prob > 1 || size < 0 || is_fractional(size)) return kNaN;
  if (!is_count(x)) return -kInf;
  x = std::nearbyint(x);
  return log_binomial_term(x, std::nearbyint(size) - x, prob, 1 - prob);
}

double poisson(double x, double mean) {
  if (mean < 0) return kNaN;
  return is_count(x) ? log_poisson_term(std::nearbyint(x), mean) : -kInf;
}

double geometric(double x, double prob) {
  if (prob <= 0 || prob > 1) return kNaN;
  if (!is_count(x)) return -kInf;
  return std::log(prob) + log_binomial_term(0, std::nearbyint(x), prob, 1 - prob);
}

double negative_binomial(double x, double size, double prob) {
  if (prob <= 0 || prob > 1 || size < 0) return kNaN;
  if (!is_count(x)) return -kInf;
  x = std::nearbyint(x);
  size = std::min(size, std::numeric_limits<double>::max());
  if (size == 0) return x == 0 ? 0 : -kInf;
  return log_binomial_term(size, x, prob, 1 - prob) + log_size_share(x, size);
}

double negative_binomial_mean(double x, double size, double mean) {
  if (mean < 0 || size < 0) return kNaN;
  if (!is_count(x)) return -kInf;
  x = std::nearbyint(x);
  if (size == 0) return x == 0 ? 0 : mean == 0 ? kNaN : -kInf;
  if (size == kInf) return log_poisson_term(x, mean);
  return log_binomial_term(size, x, size / (size + mean), mean / (size + mean)) +
         log_size_share(x, size);
}

double hypergeometric(double x, double white, double black, double drawn) {
  if (!is_count(white) || !is_count(black) || !is_count(drawn) || drawn > white + black) {
    return kNaN;
  }
  if (!is_count(x)) return -kInf;
  for (double* count : {&x, &white, &black, &drawn}) *count = std::nearbyint(*count);
  if (drawn == 0) return x == 0 ? 0 : -kInf;
  const double total = white + black, p = drawn / total, q = (total - drawn) / total;
  return log_binomial_term(x, white - x, p, q) +
         log_binomial_term(drawn - x, black - drawn + x, p, q) -
         log_binomial_term(drawn, total - drawn, p, q);
}

}  // namespace carlo::density
