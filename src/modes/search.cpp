#include "modes/search.h"

#include "modes/explorer.h"
#include "modes/survey.h"

namespace carlo {
namespace {

// A mode with less of the mass is not reported.
constexpr double kLeastShare = 1e-3;

// One after another. A point on a bound is moved just inside it, and one beyond it is left out.
[[gnu::cold]] Buffer free_points(Terrain& terrain, Points points) {
  const std::size_t d = terrain.size();
  Buffer free(points.count * d), x(terrain.target.size());
  std::size_t kept = 0;
  for (std::size_t i = 0; i < points.count; ++i) {
    for (std::size_t j = 0; j < x.size(); ++j) x[j] = points.rows(i, j);
    terrain.to_free(x.data(), &free[kept * d]);
    kept += terrain.target.contains(x.data());
  }
  if (kept == 0) throw std::invalid_argument("the points do not match the target");
  free.resize(kept * d);
  return free;
}

[[gnu::cold]] Lump survey_unscaled(Terrain& terrain, const double* u, double height, double spare) {
  Buffer guess(terrain.size());
  for (std::size_t j = 0; j < guess.size(); ++j) guess[j] = 0.1 + 0.01 * std::fabs(u[j]);
  return survey(terrain, u, height, guess.data(), spare);
}

// The log of the mass where the draws are, by Gelfand and Dey (1994). Its reciprocal is at most
// unbiased, so it is seldom much too low. `fitted` must come from other draws.
[[gnu::cold]] double visited_mass(Terrain& terrain, const Lump& fitted, const double* draws,
                                  std::size_t count) {
  double total = -kInf, used = 0;
  for (std::size_t i = 0; i < count; i += count / 200 + 1, ++used) {
    const double* u = draws + i * terrain.size();
    const double height = terrain.probe(u);
    if (height > -kInf) total = log_add(total, fitted.log_density(u) - height);
  }
  return std::log(used) - total;
}

[[gnu::cold]] bool is_cut_off(Terrain& terrain, const Lump& peak, double height,
                              const Buffer& draws) {
  const double* nearest = nullptr;
  double least = kInf;
  for (std::size_t at = 0; at < draws.size(); at += peak.size()) {
    const double distance = peak.distance(&draws[at]);
    if (!(distance >= least)) least = distance, nearest = &draws[at];
  }
  return lowest_between(terrain, peak.center.data(), nearest) < height - 2;
}

// A rough log of the mass of the mode that a typical point is in. There is no climb, since a
// funnel's peak says nothing of its mass. The slope tells how far the point is below the top.
[[gnu::cold]] double mass_around(Terrain& terrain, const double* u, double height, double spare) {
  const Lump lump = survey_unscaled(terrain, u, height, spare);
  if (terrain.ground() != Ground::kFree) return lump.log_weight;
  Buffer slopes(terrain.size());
  probe_slopes(terrain, u, lump.scale.data(), slopes.data());
  lump.whiten_slopes(slopes.data());
  const double size = static_cast<double>(slopes.size()),
               deepest = size / 2 + 2 * std::sqrt(size) + 3;
  return lump.log_weight +
         std::fmin(kernels().dot(slopes.data(), slopes.data(), slopes.size()) / 2, deepest);
}

}  // namespace

// Both masses err on the side of silence, so a poor lump cannot raise a false alarm.
[[gnu::cold]] std::vector<double> missed_modes(Terrain& terrain, Points given, Points starts,
                                               const Seed& seed, double budget) {
  const Buffer draws = free_points(terrain, given);
  const std::size_t d = terrain.size(), count = draws.size() / d, half = count / 2;
  const Lump home = lump_around(terrain, draws.data(), half);
  Explorer explorer(terrain, seed, budget, 1500 * static_cast<double>(d) + budget / 30);
  explorer.explore(home, free_points(terrain, starts));

  std::vector<double> missed;
  double visited = kNaN, total = 0;
  for (std::size_t k = 0; k < explorer.heights.size(); ++k) {
    const Lump& peak = explorer.peaks.all[k];
    std::size_t visits = 0;
    for (std::size_t i = 0; i < count && visits <= count / 10; ++i)
      visits += explorer.belongs(k, &draws[i * d]);
    if (visits > count / 10) continue;
    if (std::isnan(visited)) total = visited = visited_mass(terrain, home, &draws[half * d], half);
    if (peak.log_weight < visited + 2 * std::log(kLeastShare)) continue;
    const double mass = explorer.weigh(k), share = 1 / (1 + std::exp(visited - mass));
    if (!(share > kLeastShare &&
          static_cast<double>(visits) < share * static_cast<double>(count) / 10) ||
        !is_cut_off(terrain, peak, explorer.heights[k], draws)) {
      continue;
    }
    total = log_add(total, mass);
    missed.push_back(mass);
    terrain.place(peak.center.data());
    for (const double value : terrain.point()) missed.push_back(value);
  }
  for (std::size_t at = 0; at < missed.size(); at += terrain.target.size() + 1)
    missed[at] = std::exp(missed[at] - total);
  return missed;
}

[[gnu::cold]] std::vector<double> guides_for(Terrain& terrain, Points points, double budget) {
  const Buffer free = free_points(terrain, points);
  const std::size_t d = terrain.size(), count = free.size() / d;
  const double size = static_cast<double>(d);
  std::vector<double> guides(points.count), heights(count), masses(count);
  std::size_t best = 0;
  for (std::size_t i = 0; i < count; ++i) {
    heights[i] = terrain.probe(&free[i * d]);
    if (heights[i] == -kInf || count != points.count) return guides;
    masses[i] = mass_around(terrain, &free[i * d], heights[i], budget / static_cast<double>(count));
    if (masses[i] > masses[best]) best = i;
  }
  for (std::size_t i = 0; i < count; ++i) {
    const double gap = masses[best] - masses[i], noise = std::sqrt(size);
    // In a funnel the masses differ too, but no valley parts the chains.
    const bool lost =
        gap > 50 + 3 * size ||
        (gap > 5 + 2 * noise && lowest_between(terrain, &free[i * d], &free[best * d]) <
                                    std::fmin(heights[i], heights[best]) - 2);
    if (lost) guides[i] = -1;
  }
  for (std::size_t i = 0, next = best; i < count; ++i) {
    if (guides[i] == 0) continue;
    guides[i] = static_cast<double>(next + 1);
    do {
      next = (next + 1) % count;
    } while (guides[next] != 0);
  }
  return guides;
}

[[gnu::cold]] Lumps references_for(Terrain& terrain, Points given, const Seed& seed,
                                   double budget) {
  const Buffer starts = free_points(terrain, given);
  const std::size_t d = terrain.size();
  const double size = static_cast<double>(d);
  Lump home = survey_unscaled(terrain, starts.data(), terrain.probe(starts.data()), 0);
  Explorer explorer(terrain, seed.child(0), budget, std::fmin(budget, 50000 * size));
  explorer.climb(home.center, home);
  if (!explorer.heights.empty()) home = explorer.peaks.all[0];
  explorer.explore(home, starts);

  // A peak is kept if either guess at its mass is worth something.
  Lumps kept;
  const double total = explorer.peaks.log_total();
  std::vector<double> masses(explorer.heights.size(), -kInf);
  double best = -kInf;
  for (std::size_t k = 0; k < masses.size(); ++k)
    best = std::fmax(best, masses[k] = explorer.weigh(k));
  for (std::size_t k = 0; k < masses.size(); ++k) {
    Lump& peak = explorer.peaks.all[k];
    if (std::fmax(peak.log_weight - total, masses[k] - best) < 2 * std::log(kLeastShare)) continue;
    peak.log_weight = std::fmax(masses[k] - best, 2 * std::log(kLeastShare));
    kept.all.push_back(peak);
  }
  if (kept.all.empty()) {
    home.log_weight = 0;
    kept.all.push_back(home);
  }
  kept.refit(nullptr, 0);

  const std::size_t count = 1000 + 10 * std::min(d, Lump::kMostCorrelated);
  Stream stream(seed.child(1));
  Buffer draws(count * d);
  for (std::size_t i = 0; i < count; ++i) kept.all[i % kept.all.size()].draw(stream, &draws[i * d]);
  kept.all.push_back(lump_around(terrain, draws.data(), count));
  // About the same length of ladder in any dimension.
  kept.all.back().widen(std::fmax(1.5, std::pow(30, 1 / std::sqrt(size))));
  return kept;
}

}  // namespace carlo
