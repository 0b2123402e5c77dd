#include "math/tukey.h"

#include "math/densities.h"
#include "math/legendre.h"
#include "math/scalar.h"
#include "math/special.h"

namespace carlo::tukey {
namespace {

// The chance that the range of so many standard normals is below w, in Hartley's form.
double range_below(double w, double means) {
  constexpr double kEnd = 8;
  if (w / 2 >= kEnd) return 1;
  const int panels = w > 3 ? 2 : 3;
  const double width = (kEnd - w / 2) / panels;
  double total = std::pow(1 - 2 * standard_normal_cdf(-w / 2, {}), means);
  for (int i = 0; i < panels; ++i) {
    const auto largest_at = [&](double step) {
      const double z = w / 2 + i * width + step;
      const double others = standard_normal_cdf(z, {}) - standard_normal_cdf(z - w, {});
      return z * z > 60 ? 0 : std::exp(-z * z / 2 - kLogRoot2Pi) * std::pow(others, means - 1);
    };
    total += 2 * means * panel(kLegendre12, largest_at, width);
  }
  return std::fmin(total, 1);
}

// Lund and Lund (1983), algorithm AS 190.2. R's form of the normal quantile in it is far from
// exact, and the search does not forget its start.
double rough_quantile(double p, double means, double df) {
  const double few = df < 120 ? 1 / df : 0, r = std::sqrt(-2 * std::log(0.5 - p / 2));
  const double above =
      0.322232421088 -
      r * (1 + r * (0.342242088547 + r * (0.204231210125 + r * 0.453642210148e-4)));
  const double below =
      0.099348462606 +
      r * (0.588581570495 + r * (0.531103462366 + r * (0.10353775285 + r * 0.0038560700634)));
  const double z = r + above / below;
  const double t = z + (z + z * z * z) * few / 4;
  return t * ((0.8832 - 0.2368 * t + (1.208 * t - 1.214) * few) * std::log(means - 1) + 1.4142);
}

}  // namespace

double cdf(double q, double means, double df, double ranges) {
  if (q <= 0) return 0;
  if (df < 1 || means <= 1 || ranges <= 0) return kNaN;
  if (q == kInf) return 1;
  if (df > 25000) return std::pow(range_below(q, means), ranges);
  // The panels run over the estimate of the variance.
  const double width = df <= 100 ? 1 : df <= 800 ? 0.5 : df <= 5000 ? 0.25 : 0.125;
  double total = 0;
  for (double start = 0; start < 50 * width; start += width) {
    const auto variance_at = [&](double step) {
      const double weight = std::exp(density::gamma(start + step, df / 2, 2 / df));
      if (weight * width / 2 < std::exp(-30)) return 0.0;
      const double p = std::pow(range_below(q * std::sqrt(start + step), means), ranges);
      return p > std::exp(-30) ? weight * p : 0;
    };
    const double part = panel(kLegendre16, variance_at, width);
    // R ends at an empty panel, and its own rounding decides whether the first to be tried is one.
    if (start + width == 1 && part < 1e-11) return kNaN;
    if (start + width >= 1 && part < 1e-15) return std::fmin(total, 1);
    total += part;
  }
  return kNaN;
}

double quantile(double p, double means, double df, double ranges) {
  const auto excess = [=](double q) { return cdf(q, means, df, ranges) - p; };
  if (df < 2 || means < 2 || ranges < 1) return kNaN;
  if (p == 0 || p == 1) return p == 0 ? 0 : kInf;
  if (!(p > 1e-5 && p < 1 - 1e-5)) return kNaN;
  double earlier = rough_quantile(p, means, df), earlier_excess = excess(earlier);
  double q = earlier_excess > 0 ? maximum(earlier - 1, 0) : earlier + 1;
  // Secants that wander for longer magnify rounding.
  for (int turn = 0; turn < 15 && std::isfinite(q); ++turn) {
    const double found = excess(q);
    const double next = maximum(q - found * (q - earlier) / (found - earlier_excess), 0);
    if (std::fabs(next - q) < 1e-4) return std::fabs(found) < 1e-3 && next > 0 ? next : kNaN;
    earlier = q;
    earlier_excess = found;
    q = next;
  }
  return kNaN;
}

}  // namespace carlo::tukey
