// Boost serves parameters of ordinary size. Beyond them its series lose digits, run for seconds or
// stop unfinished, and it has no log scale, so the rest is done here.
#include "math/incomplete.h"

#include "math/boost-policy.h"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>

#include "math/legendre.h"
#include "math/scalar.h"

namespace carlo {
namespace {

// Below this a tail probability is recomputed on the log scale.
constexpr double kNearUnderflow = 1e-200;
constexpr double kLargeShape = 2e4, kLargeTotal = 2e6;

// b0 + a1 / (b1 + a2 / ...) by Lentz's method, or NaN if it is slow to converge. `term(k)` gives ak
// and bk.
template <typename Term>
double continued_fraction(double b0, Term term) {
  double value = b0, c = b0, d = 0;
  for (double k = 1; k < 300; ++k) {
    const auto [a, b] = term(k);
    d = 1 / (b + a * d);
    c = b + a / c;
    value *= c * d;
    if (std::fabs(c * d - 1) < 5e-16) return value;
  }
  return kNaN;
}

// DLMF 8.7.1 below the mode and 8.9.2 above it. Far from the mode both are quick.
double log_far_gamma_tail(double x, double shape, bool lower) {
  if (lower) {
    double sum = 1, term = 1;
    for (double k = 1; term > 1e-17 * sum; ++k) sum += term *= x / (shape + k);
    return log_poisson_term(shape, x) + std::log(sum);
  }
  const double fraction = continued_fraction(1 + (1 - shape) / x, [=](double k) {
    return std::pair(k * ((shape - k) / x) / x, 1 + (2 * k + 1 - shape) / x);
  });
  return log_poisson_term(shape, x) + std::log(shape) - std::log(x) - std::log(fraction);
}

// The tail on x's side of a large shape, by Temme's uniform expansion (DLMF 8.12).
double log_near_gamma_tail(double x, double shape) {
  const double half_square = deviance(shape, x, shape - x), z = std::sqrt(2 * half_square);
  const double side = x < shape ? -1 : 1, root = std::sqrt(shape);
  const double eta = side * z / root, mu = (x - shape) / shape;
  double c0, c1;
  if (std::fabs(eta) < 0.02) {
    c0 = -1.0 / 3 + eta * (1.0 / 12 + eta * (-2.0 / 135 + eta * (1.0 / 864 + eta / 2835)));
    c1 = -1.0 / 540 + eta * (-1.0 / 288 + eta / 378);
  } else {
    c0 = 1 / mu - 1 / eta;
    c1 = 1 / (eta * eta * eta) - (1 + mu * (1 + mu / 12)) / (mu * mu * mu);
  }
  const double c2 = 25.0 / 6048 - eta * 139 / 51840;
  return std::log(mills_ratio(z) + side * (c0 + (c1 + c2 / shape) / shape) / root) - half_square -
         kLogRoot2Pi;
}

double log1p_less_x(double x) { return -deviance(1, 1 + x, -x); }

// The lower tail of a beta law at x = 1 - y. On the logit scale its density is proportional to
// x^a y^b, and is log-concave.
struct BetaTail {
  double x, y, a, b;
  // The slope of that log density, which is positive below the mean.
  double slope = a * y - b * x;

  BetaTail flipped() const { return {y, x, b, a}; }
  double log_density() const {
    const double small = std::min(a, b);
    return log_binomial_term(a, b, x, y) + std::log(small) - std::log1p(small / std::max(a, b));
  }

  // The log density a distance t further down, less that at x.
  double fall(double t) const {
    const double n = a + b, share = std::min(x, y), shift = x < y ? -t : t;
    const double growth = std::expm1(shift), change = share * growth;
    if (t < 0.5) return -slope * t - n * (log1p_less_x(change) - share * log1p_less_x(growth));
    if (x < y) return -a * t - n * std::log1p(change);
    return change < 1 ? b * t - n * std::log1p(change)
                      : -a * t - n * std::log(y + x * std::exp(-t));
  }

  // The tail over the density, in panels that follow the slope and the curvature.
  double by_quadrature() const {
    double sum = 0;
    for (double t = 0;;) {
      const double shrunk = x * std::exp(-t), rest = y / (y + shrunk);
      const double expected = (a + b) * (shrunk / (y + shrunk)), height = std::exp(fall(t));
      const double steepness = slope - (a + b) * x * rest * std::expm1(-t);
      // From here on the density is an exponential.
      if (!(expected > 1e-17)) return sum + height / a;
      if (!(height > 1e-17 * sum * steepness)) return sum;
      const double width =
          1 / std::max({0.5, std::fabs(steepness) / 10, std::sqrt(expected * rest) / 4});
      sum += panel(
          kLegendre16, [&](double step) { return std::exp(fall(t + step)); }, width);
      t += width;
    }
  }

  // The same, by the even part of DLMF 8.17.22. NaN near the mean of large shapes.
  double by_fraction() const {
    if (slope < 0 || (std::min(a, b) > kLargeShape && slope < 3 * std::sqrt(std::min(a, b))))
      return kNaN;
    const double unit = slope + 1;
    const double fraction = continued_fraction(a / (a + 1), [&](double m) {
      const double below = a + (2 * m - 1), part = m * ((b - m) * x / below) / unit;
      return std::pair((a + (m - 1)) / below * ((a + b + (m - 1)) * x / unit) * part,
                       m / unit + part + (a + m) / (below + 2) * (1 + m * (1 + y) / unit));
    });
    return 1 / fraction / unit;
  }

  double log_probability() const {
    const double ratio = by_fraction();
    return log_density() + std::log(ratio > 0 && ratio < kInf ? ratio : by_quadrature());
  }
};

// Turns `probability(lower)` into the requested tail, keeping its log precise at both ends.
template <typename Probability, typename FarTail>
double precise_tail(Tail tail, Probability probability, FarTail log_far_tail) {
  const double p = probability(tail.lower);
  if (p < kNearUnderflow) return tail.log ? log_far_tail(p) : std::exp(log_far_tail(p));
  if (!tail.log) return p;
  return p > 0.9 ? std::log1p(-probability(!tail.lower)) : std::log(p);
}

}  // namespace

double incomplete_gamma(double x, double shape, Tail tail) {
  if (x <= 0) return tail.at_bottom();
  if (x == kInf || shape == 0) return tail.at_top();
  if (shape == kInf) return tail.at_bottom();
  const bool far = shape > 100 && std::fabs(x - shape) > 0.5 * shape;
  if (far || shape > kLargeShape) {
    const double log_p =
        far ? log_far_gamma_tail(x, shape, x < shape) : log_near_gamma_tail(x, shape);
    return x < shape ? tail.from_log_lower(log_p) : tail.from_log_upper(log_p);
  }
  return precise_tail(
      tail,
      [=](bool lower) {
        return lower ? boost::math::gamma_p(shape, x) : boost::math::gamma_q(shape, x);
      },
      [=](double p) {
        // Close to 0, an upper tail is this small only because the shape is.
        return tail.lower || x > 2 ? log_far_gamma_tail(x, shape, tail.lower) : std::log(p);
      });
}

double incomplete_beta(double x, double complement, double a, double b, Tail tail) {
  if (x <= 0) return tail.at_bottom();
  if (complement <= 0) return tail.at_top();
  if (std::isnan(x + complement)) return kNaN;
  if (x > complement) return incomplete_beta(complement, x, b, a, tail.flipped());
  const BetaTail below{x, complement, a, b};
  const auto log_tail = [&](bool lower) {
    return std::min((lower ? below : below.flipped()).log_probability(), 0.0);
  };
  if (a + b > kLargeTotal || std::min(a, b) < 1e-10) {
    // The smaller tail gives the other precisely. It is seldom the one that holds the mean.
    bool lower = below.slope >= 0;
    double log_p = log_tail(lower);
    if (log_p > -0.1) log_p = log_tail(lower = !lower);
    return lower ? tail.from_log_lower(log_p) : tail.from_log_upper(log_p);
  }
  return precise_tail(
      tail,
      [=](bool lower) {
        // Boost takes this one from 1 - x, which has lost the digits of a small x.
        if (!lower && a == 0.5 && b == 0.5) return 1 - std::asin(std::sqrt(x)) * (2 / kPi);
        return lower ? boost::math::ibeta(a, b, x) : boost::math::ibetac(a, b, x);
      },
      [&](double) { return log_tail(tail.lower); });
}

}  // namespace carlo
