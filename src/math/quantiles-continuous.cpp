// One search serves every law: Boost's inverses are slow to build, and have no log scale.
#include <algorithm>

#include "math/densities.h"
#include "math/incomplete.h"
#include "math/noncentral.h"
#include "math/quantiles.h"
#include "math/scalar.h"

namespace carlo::quantile {
namespace {

// A law on the positive numbers, with up to three parameters.
struct PositiveLaw {
  double (*cdf)(double x, double a, double b, double c, Tail tail);
  // The log density of log(x), which need not keep all its digits.
  double (*density)(double x, double a, double b, double c);
  double a, b = 0, c = 0;
  // The slope of that density, where it is known, turns Newton's method into Halley's.
  double (*slope)(double x, double a, double b) = nullptr;
};

// Newton's method in log(x), in which the log of each tail of a central law is concave. A bracket
// and a limit on the step guard it for the others.
double solve_for(const Goal& goal, const PositiveLaw& law, double x) {
  if (goal.log_p == -kInf) return goal.lower ? 0 : kInf;
  // R's own searches lose their way farther out.
  if (!(goal.log_p > -700)) return kNaN;
  double low = 0, high = kInf, reach = 2;
  for (int turn = 0; turn < 100 && x > 1e-290 && x < 1e290; ++turn) {
    const double log_p = law.cdf(x, law.a, law.b, law.c, goal.tail());
    const double excess = goal.lower ? log_p - goal.log_p : goal.log_p - log_p;
    if (std::isnan(excess)) return kNaN;
    (excess > 0 ? high : low) = x;
    const double rate = std::exp(law.density(x, law.a, law.b, law.c) - log_p);
    double step = -excess / rate, near = 1e-7;
    if (law.slope) {
      const double bend = step * (law.slope(x, law.a, law.b) - (goal.lower ? rate : -rate)) / 2;
      if (std::fabs(bend) < 0.5) step /= 1 + bend;
      if (std::fabs(bend) < 1e-5) near = 1e-5;
    }
    if (std::fabs(excess) < 1e-3 && std::fabs(step) < (std::fabs(excess) < near ? near : 1e-15))
      return x + x * std::expm1(step);
    // Far out, a series that was cut short says nothing of the distance.
    if (!(std::fabs(step) < reach) || (!law.slope && std::fabs(excess) > 10)) {
      step = excess > 0 ? -reach : reach;
      reach *= 2;
    }
    x *= std::exp(step);
    if (!(x > low && x < high)) x = std::sqrt(low) * std::sqrt(high);
  }
  return kNaN;
}

// Wilson and Hilferty's cube, unless the first term of the lower tail's series says more.
double rough_gamma(const Goal& goal, double shape) {
  const double root = 1 - 1 / (9 * shape) + goal.normal_score() / (3 * std::sqrt(shape));
  const double log_lower = goal.tail().to_log_lower(goal.log_p);
  return std::max(shape * root * root * root, std::exp((log_lower + log_gamma(shape + 1)) / shape));
}

// Abramowitz and Stegun 26.5.22, or else the first term of the series of the nearer end.
double rough_odds(const Goal& goal, double a, double b) {
  const double z = -goal.normal_score();
  if (a > 1 && b > 1 && std::fabs(z) < 6) {
    const double u = 1 / (2 * a - 1), v = 1 / (2 * b - 1), h = 2 / (u + v), l = (z * z - 3) / 6;
    return a / b * std::exp(2 * ((v - u) * (l + 5.0 / 6 - 2 / (3 * h)) - z * std::sqrt(h + l) / h));
  }
  const double near = goal.lower ? a : b;
  const double share = std::exp((goal.log_p + std::log(near) + log_beta(a, b)) / near);
  return goal.lower ? std::min(share, a / b) : std::max(1 / share, a / b);
}

// R warns where no double near 1 has the right probability.
double share_of(double odds) { return odds == kInf ? 1 : odds < 1e12 ? odds / (1 + odds) : kNaN; }

bool is_usual_shape(double x) { return x >= 1e-3 && x <= 1e8; }

bool is_beyond(const Goal& goal, double log_p) { return goal.log_p < log_p && goal.log_p > -kInf; }

// A cdf that has only an absolute precision cannot place a quantile farther out.
constexpr double kAbsoluteReach = -11;

double log_tail_from(double lower_p, Tail tail) {
  return std::log(maximum(tail.lower ? lower_p : 1 - lower_p, 0));
}

}  // namespace

double gamma(double p, double shape, double scale, Tail tail) {
  if (!is_usual_shape(shape) || !(scale > 0 && scale < kInf)) return kNaN;
  const Goal goal(p, tail);
  // R polishes its answer in the tail that it is given.
  if (goal.lower != tail.lower && is_beyond(goal, -23)) return kNaN;
  const PositiveLaw law{
      [](double x, double a, double, double, Tail t) { return incomplete_gamma(x, a, t); },
      [](double x, double a, double, double constant) { return a * std::log(x) - x - constant; },
      shape,
      0,
      log_gamma(shape),
      [](double x, double a, double) { return a - x; }};
  return scale * solve_for(goal, law, rough_gamma(goal, shape));
}

double beta(double p, double a, double b, Tail tail) {
  if (!is_usual_shape(a) || !is_usual_shape(b)) return kNaN;
  const Goal goal(p, tail);
  if (a + b > 1000 && is_beyond(goal, -200)) return kNaN;
  const PositiveLaw law{
      [](double odds, double a, double b, double, Tail t) {
        return incomplete_beta(odds / (1 + odds), 1 / (1 + odds), a, b, t);
      },
      [](double odds, double a, double b, double constant) {
        return -a * std::log1p(1 / odds) - b * std::log1p(odds) - constant;
      },
      a,
      b,
      log_beta(a, b),
      [](double odds, double a, double b) { return (a - b * odds) / (1 + odds); }};
  return share_of(solve_for(goal, law, rough_odds(goal, a, b)));
}

double student(double p, double df, Tail tail) {
  if (df > 1e20) return standard_normal_quantile(p, tail);
  if (!(df >= 0.1)) return kNaN;
  const Goal one_side(p, tail), goal(minimum(one_side.log_p + kLog2, 0), {false, true});
  if (is_beyond(one_side, df < 1 ? kAbsoluteReach : -300)) return kNaN;
  // The law of the absolute value.
  const PositiveLaw law{
      [](double x, double df, double, double, Tail t) {
        return incomplete_beta(x * x / (df + x * x), df / (df + x * x), 0.5, df / 2, t);
      },
      [](double x, double df, double, double constant) {
        return std::log(2 * x) - (df + 1) / 2 * std::log1p(x * x / df) + constant;
      },
      df,
      0,
      density::student(0, df),
      [](double x, double df, double) { return df * (1 - x * x) / (df + x * x); }};
  // Two terms of Fisher's expansion.
  const double z = std::fabs(one_side.normal_score()), w = z * z;
  const double rough = z * (1 + (w + 1) / (4 * df) + (w * (5 * w + 16) + 3) / (96 * df * df));
  const double size = solve_for(goal, law, rough);
  return one_side.lower ? -size : size;
}

double noncentral_chisq(double p, double df, double ncp, Tail tail) {
  const Goal goal(p, tail);
  if (!is_usual_shape(df) || !(ncp >= 0 && ncp < kInf)) return kNaN;
  if (!(goal.lower && tail.lower) && is_beyond(goal, kAbsoluteReach)) return kNaN;
  const PositiveLaw law{[](double x, double df, double ncp, double, Tail t) {
                          return cdf::noncentral_chisq(x, df, ncp, t);
                        },
                        [](double x, double df, double ncp, double) {
                          return density::noncentral_chisq(x, df, ncp) + std::log(x);
                        },
                        df, ncp};
  // Patnaik's gamma law has the same mean and variance.
  const double scale = 2 * (df + 2 * ncp) / (df + ncp);
  return solve_for(goal, law, scale * rough_gamma(goal, (df + ncp) / scale));
}

double noncentral_beta(double lower_p, double a, double b, double ncp) {
  const Goal goal(lower_p, {});
  if (!is_usual_shape(a) || !is_usual_shape(b) || !(ncp >= 0 && ncp < kInf)) return kNaN;
  if (is_beyond(goal, kAbsoluteReach)) return kNaN;
  const PositiveLaw law{[](double odds, double a, double b, double ncp, Tail t) {
                          const double x = odds / (1 + odds), rest = 1 / (1 + odds);
                          return log_tail_from(
                              cdf::noncentral_beta(x, rest, a, b, ncp, cdf::Series::kCutAsInR), t);
                        },
                        [](double odds, double a, double b, double ncp) {
                          const double x = odds / (1 + odds);
                          return density::noncentral_beta(x, a, b, ncp) + std::log(x / (1 + odds));
                        },
                        a, b, ncp};
  return share_of(solve_for(goal, law, rough_odds(goal, a + ncp / 2, b)));
}

double noncentral_student(double lower_p, double df, double ncp) {
  Goal goal(lower_p, {});
  if (!(df >= 0.1 && std::isfinite(ncp)) || is_beyond(goal, kAbsoluteReach)) return kNaN;
  if (goal.log_p == -kInf) return goal.lower ? -kInf : kInf;
  // The quantile has the sign of this, its limit for a large df.
  const double rough = ncp + goal.normal_score(), side = rough < 0 ? -1 : 1;
  if (rough < 0) goal.lower = !goal.lower;
  const PositiveLaw law{[](double x, double df, double ncp, double, Tail t) {
                          return log_tail_from(
                              cdf::noncentral_student(x, df, ncp, cdf::Series::kCutAsInR), t);
                        },
                        [](double x, double df, double ncp, double) {
                          return density::noncentral_student(x, df, ncp) + std::log(x);
                        },
                        df, side * ncp};
  const double found = side * solve_for(goal, law, side * rough);
  // R's search doubles this bound until it is past, and warns if the cdf there is all but 1.
  double bound = std::max(ncp, 1.0);
  while (bound < found) bound *= 2;
  return cdf::noncentral_student(bound, df, ncp, cdf::Series::kFull) < 1 - 2e-10 ? found : kNaN;
}

}  // namespace carlo::quantile
