#include "modes/survey.h"

namespace carlo {
namespace {

double probe_beside(Terrain& terrain, Buffer& u, std::size_t j, double by) {
  const double kept = u[j];
  u[j] += by;
  const double height = terrain.probe(u.data());
  u[j] = kept;
  return height;
}

// The sd of a normal that falls as fast, at about one sd. Beside a wall the open side decides.
[[gnu::cold]] double width_along(Terrain& terrain, Buffer& u, double height, std::size_t j,
                                 double span) {
  const bool whole = terrain.ground() == Ground::kLattice;
  double too_near = 0, too_far = kInf;
  for (int trial = 0; trial < 30 && too_far > 1.5 * too_near; ++trial) {
    if (whole) span = std::fmax(1, std::round(span));
    const double below = probe_beside(terrain, u, j, -span),
                 above = probe_beside(terrain, u, j, span);
    const double fall = std::fmin(below, above) > -kInf
                            ? height - (below + above) / 2
                            : std::fabs(height - std::fmax(below, above));
    const double width = span / std::sqrt(2 * fall);
    if (fall > 0.15 && (fall < 2.5 || (whole && span == 1))) return width;
    (fall > 1 ? too_far : too_near) = span;
    span = too_near > 0 && too_far < kInf ? std::sqrt(too_near * too_far)
           : fall > 1                     ? std::fmax(width, span / 30)
                                          : std::fmin(width, span * 8);
  }
  return span / 2;
}

// The Hessian, scaled to a unit diagonal. Short spans are needed to tell how narrow a ridge is.
[[gnu::cold]] Buffer relative_curvature(Terrain& terrain, Buffer& u, double height,
                                        const Buffer& widths) {
  constexpr double kSpan = 0.02;
  const std::size_t d = u.size();
  Buffer bends(d * d), sides(2 * d), own(d);
  for (std::size_t j = 0; j < d; ++j) {
    const double kept = u[j];
    for (const double sign : {-1.0, 1.0}) {
      u[j] = kept + sign * kSpan * widths[j];
      if (terrain.sloped) {
        terrain.probe(u.data(), own.data());
        for (std::size_t i = 0; i <= j; ++i) bends[j * d + i] -= sign * own[i] * widths[i];
        continue;
      }
      const double side = sides[2 * j + (sign > 0)] = terrain.probe(u.data());
      bends[j * d + j] += height - side;
      for (std::size_t i = 0; i < j; ++i) {
        const double both = probe_beside(terrain, u, i, sign * kSpan * widths[i]);
        bends[j * d + i] -= (both - side - sides[2 * i + (sign > 0)] + height) / 2;
      }
    }
    u[j] = kept;
  }
  for (std::size_t j = 0; j < d; ++j) {
    own[j] = std::sqrt(bends[j * d + j]);
    for (std::size_t i = 0; i <= j; ++i) bends[j * d + i] /= own[i] * own[j];
  }
  return bends;
}

}  // namespace

[[gnu::cold]] Lump survey(Terrain& terrain, const double* at, double height, const double* guess,
                          double spare) {
  const std::size_t d = terrain.size();
  Buffer u(at, at + d), widths(d);
  for (std::size_t j = 0; j < d; ++j) widths[j] = width_along(terrain, u, height, j, guess[j]);
  Lump lump(terrain, at, widths.data());
  const auto cost = static_cast<double>(d * (terrain.sloped ? 10 : d + 1));
  if (lump.may_correlate() && cost <= spare)
    lump.correlate(relative_curvature(terrain, u, height, lump.scale));
  lump.log_weight =
      height + (terrain.ground() == Ground::kLattice ? -lump.log_density(at) : lump.log_volume());
  return lump;
}

double probe_slopes(Terrain& terrain, const double* at, const double* scale, double* gradient) {
  if (terrain.sloped) return terrain.probe(at, gradient);
  const double height = terrain.probe(at);
  Buffer u(at, at + terrain.size());
  for (std::size_t j = 0; j < u.size() && height > -kInf; ++j) {
    const double span = 1e-5 * scale[j] + 1e-11 * std::fabs(u[j]);
    const double rise = probe_beside(terrain, u, j, span) - height;
    gradient[j] = rise > -kInf ? rise / span : 0;
  }
  return height;
}

[[gnu::cold]] double lowest_between(Terrain& terrain, const double* from, const double* to) {
  Buffer u(terrain.size());
  double lowest = kInf;
  for (const double share : {0.1, 0.3, 0.5, 0.7, 0.9}) {
    for (std::size_t j = 0; j < u.size(); ++j) {
      u[j] = from[j] + share * (to[j] - from[j]);
      if (terrain.ground() == Ground::kLattice) u[j] = std::round(u[j]);
    }
    lowest = std::fmin(lowest, terrain.probe(u.data()));
  }
  return lowest;
}

}  // namespace carlo
