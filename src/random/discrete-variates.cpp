// Counts. Each draw takes a bounded expected time, whatever the parameters.
#include "math/densities.h"
#include "math/scalar.h"
#include "math/special.h"
#include "random/variates.h"

namespace carlo::variate {
namespace {

// Below this mean, walking up from zero is quicker than rejection.
constexpr double kSmallMean = 10;

bool is_count(double x) { return x >= 0 && x < 0x1p53 && x == std::floor(x); }

// Inversion from zero. `ratio(k)` is P(k + 1) / P(k).
template <typename Ratio>
double walk_up(Stream& stream, double at_zero, Ratio ratio) {
  for (;;) {
    double u = stream.uniform(), mass = at_zero;
    for (double k = 0; mass > 0; mass *= ratio(k++)) {
      if (u <= mass) return k;
      u -= mass;
    }
  }
}

// Inversion for many draws with the same parameters, by a table of the cdf and a guide to it (Chen
// and Asau 1974). False if they are too few to repay the table.
template <typename Ratio>
bool by_table(Stream& stream, double* out, std::size_t n, double mean, double sd, double most,
              Ratio ratio) {
  // Beyond this lies far less than the spacing of the uniforms.
  const double reach = 10 * sd + 25, first = std::floor(std::fmax(0, mean - reach));
  const double length = std::fmin(most, std::floor(mean + reach)) - first + 1;
  if (!(sd > 0 && 2 * length < static_cast<double>(n))) return false;
  const auto size = static_cast<std::size_t>(length), middle = std::size_t(mean - first);
  std::vector<double> cdf(size, 1);
  for (std::size_t i = middle; i + 1 < size; ++i) cdf[i + 1] = cdf[i] * ratio(first + i);
  for (std::size_t i = middle; i-- > 0;) cdf[i] = cdf[i + 1] / ratio(first + i);
  for (std::size_t i = 1; i < size; ++i) cdf[i] += cdf[i - 1];
  const std::size_t cells = std::size_t{1} << std::ilogb(std::fmin(8 * length, n / 2.0));
  const double unit = static_cast<double>(cells) / cdf.back();
  for (double& value : cdf) value *= unit;
  cdf.back() = kInf;
  std::vector<std::uint32_t> guide(cells);
  for (std::uint32_t cell = 0, i = 0; cell < cells; guide[cell++] = i) {
    while (cdf[i] < cell) ++i;
  }
  stream.uniforms(out, n);
  for (std::size_t k = 0; k < n; ++k) {
    const double u = out[k] * static_cast<double>(cells);
    std::uint32_t i = guide[static_cast<std::uint32_t>(u)];
    while (cdf[i] < u) ++i;
    out[k] = first + i;
  }
  return true;
}

// For a modest count, the plain formula loses no digit that a rejection test needs.
double poisson_log_mass(double k, double mean) {
  constexpr std::size_t kTabled = 512;
  static const auto log_factorials = [] {
    std::array<double, kTabled> table{};
    for (std::size_t i = 2; i < kTabled; ++i) table[i] = log_gamma(i + 1.0);
    return table;
  }();
  if (k >= kTabled) return log_poisson_term(k, mean);
  return k * std::log(mean) - mean - log_factorials[static_cast<std::size_t>(k)];
}

// The hat of Hörmann (1993), "The transformed rejection method for generating Poisson random
// variables" and "The generation of binomial random variates".
struct Hat {
  double a, b, center, squeeze, height;
};

// `is_below(height, k)` compares a height with the mass at k, in the hat's units.
template <typename IsBelow>
double transformed_rejection(Stream& stream, const Hat& hat, double most, IsBelow is_below) {
  for (;;) {
    const double u = stream.uniform() - 0.5, v = stream.uniform(), edge = 0.5 - std::fabs(u);
    const double k = std::floor((2 * hat.a / edge + hat.b) * u + hat.center);
    if (k < 0 || k > most) continue;
    if (edge >= 0.07 && v <= hat.squeeze) return k;
    if (is_below(v * hat.height / (hat.a / square(edge) + hat.b), k)) return k;
  }
}

// Devroye (1987), "A simple generator for discrete log-concave distributions".
double one_hypergeometric(Stream& stream, double white, double black, double drawn) {
  if (!is_count(white) || !is_count(black) || !is_count(drawn) || drawn > white + black)
    return kNaN;
  const double mode = std::floor((drawn + 1) * (white + 1) / (white + black + 2));
  const double log_peak = density::hypergeometric(mode, white, black, drawn);
  const double peak = std::exp(log_peak), flat = 1 + peak / 2;
  for (;;) {
    const bool in_flat = stream.uniform() * (1 + flat) <= flat;
    const double y = in_flat ? flat * stream.uniform() : flat + stream.exponential();
    const double k = mode + (stream.uniform() < 0.5 ? -1 : 1) * std::round(y / peak);
    const double log_ratio = density::hypergeometric(k, white, black, drawn) - log_peak;
    if (std::fmin(0, flat - y) - stream.exponential() <= log_ratio) return k;
  }
}

}  // namespace

double one_poisson(Stream& stream, double mean) {
  if (!(mean >= 0 && mean < kInf)) return kNaN;
  if (mean < kSmallMean)
    return walk_up(stream, std::exp(-mean), [=](double k) { return mean / (k + 1); });
  if (mean > 0x1p53) return mean + std::sqrt(mean) * stream.normal();
  const double b = 0.931 + 2.53 * std::sqrt(mean);
  const Hat hat{-0.059 + 0.02483 * b, b, mean + 0.43, 0.9277 - 3.6224 / (b - 2),
                1.1239 + 1.1328 / (b - 3.4)};
  return transformed_rejection(stream, hat, kInf, [=](double height, double k) {
    return std::log(height) <= poisson_log_mass(k, mean);
  });
}

double one_binomial(Stream& stream, double size, double prob) {
  if (!(size >= 0 && size < kInf && size == std::floor(size) && prob >= 0 && prob <= 1))
    return kNaN;
  if (size == 1) return stream.uniform() < prob;
  if (prob > 0.5) return size - one_binomial(stream, size, 1 - prob);
  const double q = 1 - prob;
  if (size * prob < kSmallMean) {
    return walk_up(stream, std::exp(size * std::log1p(-prob)),
                   [=, odds = prob / q](double k) { return odds * (size - k) / (k + 1); });
  }
  const double sd = std::sqrt(size * prob * q), b = 1.15 + 2.53 * sd,
               mode = std::floor((size + 1) * prob);
  const Hat hat{-0.0873 + 0.0248 * b + 0.01 * prob, b, size * prob + 0.5, 0.92 - 4.2 / b,
                (2.83 + 5.1 / b) * sd};
  return transformed_rejection(stream, hat, size, [=](double height, double k) {
    constexpr double kNear = 64;
    if (std::fabs(k - mode) > kNear) {
      return std::log(height) <= log_binomial_term(k, size - k, prob, q) -
                                     log_binomial_term(mode, size - mode, prob, q);
    }
    // The ratio of the masses, as two products whose factors are scaled to be near 1.
    const double unit = 1 / mode, odds = prob / q * unit;
    double upper = 1, lower = 1;
    for (double j = minimum(k, mode); j < maximum(k, mode); ++j) {
      upper *= odds * (size - j);
      lower *= unit * (j + 1);
    }
    return k > mode ? height * lower <= upper : height * upper <= lower;
  });
}

void binomial(Stream& stream, double* out, const double* const* values, unsigned broadcast,
              std::size_t n) {
  const Operand size = parameter(values, broadcast, 0), prob = parameter(values, broadcast, 1);
  if (size.shared && prob.shared && is_count(size[0]) && size[0] > 1) {
    const double trials = size[0], p = prob[0], odds = p / (1 - p);
    const auto ratio = [=](double k) { return odds * (trials - k) / (k + 1); };
    if (by_table(stream, out, n, trials * p, std::sqrt(trials * p * (1 - p)), trials, ratio))
      return;
  }
  for (std::size_t i = 0; i < n; ++i) out[i] = one_binomial(stream, size[i], prob[i]);
}

void poisson(Stream& stream, double* out, const double* const* values, unsigned broadcast,
             std::size_t n) {
  const Operand mean = parameter(values, broadcast, 0);
  const auto ratio = [&](double k) { return mean[0] / (k + 1); };
  if (mean.shared && by_table(stream, out, n, mean[0], std::sqrt(mean[0]), kInf, ratio)) return;
  for (std::size_t i = 0; i < n; ++i) out[i] = one_poisson(stream, mean[i]);
}

void geometric(Stream& stream, double* out, const double* const* values, unsigned broadcast,
               std::size_t n) {
  const Operand prob = parameter(values, broadcast, 0);
  double rate = 0;
  for (std::size_t i = 0; i < n; ++i) {
    if (i == 0 || !prob.shared) rate = prob[i] > 0 ? -std::log1p(-prob[i]) : kNaN;
    out[i] = std::floor(stream.exponential() / rate);
  }
}

// The second parameter is the odds of a failure, (1 - prob) / prob, which is also mu / size.
void negative_binomial(Stream& stream, double* out, const double* const* values, unsigned broadcast,
                       std::size_t n) {
  const Operand size = parameter(values, broadcast, 0), odds = parameter(values, broadcast, 1);
  for (std::size_t i = 0; i < n; ++i) {
    out[i] = size[i] == 0 ? 0 : one_poisson(stream, odds[i] * standard_gamma(stream, size[i]));
  }
}

void hypergeometric(Stream& stream, double* out, const double* const* values, unsigned broadcast,
                    std::size_t n) {
  for (std::size_t i = 0; i < n; ++i) {
    const auto count = [&](std::size_t j) {
      return std::nearbyint(parameter(values, broadcast, j)[i]);
    };
    out[i] = one_hypergeometric(stream, count(0), count(1), count(2));
  }
}

}  // namespace carlo::variate
