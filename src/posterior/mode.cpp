// The search goes in rounds. Each climbs, and then measures the curvature, which judges the climb
// and preconditions the next one. A peak is believed only once the density has been seen to fall
// around it, since a gradient vanishes on ridges, saddles and asymptotes too.
//
// The time goes into the target and the kernels, so this is marked cold, which makes it quick to
// build.
#include "posterior/mode.h"

#include <string_view>

#include "math/linear-algebra.h"
#include "posterior/surface.h"

namespace carlo {
namespace {

// The lower root of a matrix's inverse. Empty unless the matrix is positive definite.
[[gnu::cold]] Buffer inverse_root(Buffer matrix, std::size_t size) {
  // Reversing an array reverses its rows and its columns, and so swaps the two triangles.
  std::reverse(matrix.begin(), matrix.end());
  Buffer upper(size * size), root(size * size);
  if (!cholesky(upper.data(), matrix.data(), size)) return {};
  for (std::size_t j = 0; j < size; ++j) root[j * size + j] = 1;
  solve_triangular(root.data(), upper.data(), root.data(), size, size, false);
  std::reverse(root.begin(), root.end());
  return root;
}

class PeakSearch {
 public:
  PeakSearch(Surface& on, const Buffer& start)
      : surface(on), spot(on.at(start)), frozen(on.size()), size_(on.size()) {}

  const char* run();
  double variance(std::size_t j) const {
    double total = 0;
    for (std::size_t k = 0; k <= j; ++k) total += square(root[k * size_ + j]);
    return total;
  }

  Surface& surface;
  Spot spot;
  Buffer root;
  // The coordinates that have run into a bound.
  std::vector<char> frozen;
  std::size_t blamed = 0;

 private:
  double tolerance() const { return 1e-8 + 100 * spot.noise(); }
  bool freeze_at_bounds();
  bool measure();
  const char* inspect();

  const std::size_t size_;
  // The greatest variance of a coordinate over its variance given the others.
  double inflation_ = 0;
};

// The surface levels off toward a bound, so only its values tell whether the peak is there. False
// if they lead to a higher spot.
[[gnu::cold]] bool PeakSearch::freeze_at_bounds() {
  const Buffer inward = surface.jacobian_slopes(spot.free);
  std::vector<char> level(size_);
  bool any_held = false;
  for (std::size_t j = 0; j < size_; ++j) {
    if (inward[j] == 0 || std::fabs(spot.gradient[j]) > 1e-3) continue;
    const double step = 2 * sign(inward[j]), outer = surface.beside(spot, j, -step).value;
    const bool meets_rounding = outer == -kInf && std::fabs(spot.free[j]) > 8;
    if (outer < spot.value - tolerance() && !meets_rounding) continue;
    // At a pole the gradient may have overflowed, and so count as zero.
    if (surface.beside(spot, j, step).value < spot.value - 0.05) continue;
    level[j] = true;
    for (int k = 1; k < 400; ++k) {
      const Spot inner = surface.beside(spot, j, k * step);
      if (inner.value > spot.value + tolerance()) {
        spot = inner;
        return false;
      }
      if (inner.value >= spot.value - tolerance()) continue;
      any_held = any_held || inner.value > -kInf;
      break;
    }
  }
  // One coordinate at its bound may leave others without effect, as in a simplex.
  frozen = any_held ? level : std::vector<char>(size_);
  return true;
}

// Sets `root`. False if the curvature is not a peak's, and had to be damped.
[[gnu::cold]] bool PeakSearch::measure() {
  const Buffer curvature = surface.curvature(spot, frozen);
  Buffer damped = curvature;
  double damping = 0;
  while ((root = inverse_root(damped, size_)).empty()) {
    damping = damping == 0 ? 1e-9 : 100 * damping;
    if (damping > 1e12) return false;
    for (std::size_t j = 0; j < damped.size(); j += size_ + 1)
      damped[j] = curvature[j] + damping * (curvature[j] == 0 ? 1 : std::fabs(curvature[j]));
  }
  inflation_ = 0;
  for (std::size_t j = 0; j < size_; ++j) {
    const double own = curvature[j * size_ + j], inflation = own > 0 ? variance(j) * own : kInf;
    if (inflation > inflation_) {
      inflation_ = inflation;
      blamed = j;
    }
  }
  return damping == 0;
}

// Compares the falls a short way out with a normal's. Null if a higher spot turns up.
[[gnu::cold]] const char* PeakSearch::inspect() {
  constexpr double kReach = 0.1, kExpected = kReach * kReach;
  // Newton's step points along an asymptote, which the other directions may all miss.
  Buffer newton = times_square(root, spot.gradient);
  const double length = std::sqrt(kernels().dot(newton.data(), spot.gradient.data(), size_));
  const char* verdict = "found";
  if (length > 0 && std::find(frozen.begin(), frozen.end(), 1) == frozen.end() &&
      std::fabs(surface.along(spot, newton.data(), kReach / length).value - spot.value) <
          tolerance()) {
    return "flat";
  }
  for (std::size_t k = 0; k < size_; ++k) {
    if (frozen[k]) continue;
    double falls = 0;
    for (const double distance : {-kReach, kReach}) {
      const Spot probe = surface.along(spot, &root[k * size_], distance);
      if (probe.value > spot.value + tolerance()) {
        spot = probe;
        return nullptr;
      }
      if (probe.value > spot.value - tolerance()) {
        blamed = k;
        return "flat";
      }
      falls += spot.value - probe.value;
    }
    // A straight line soon leaves a ridge that curves.
    if (falls > 1e3 * kExpected && inflation_ > 1e5) return "flat";
    if (falls > 4 * kExpected || falls < kExpected / 2) {
      blamed = k;
      verdict = "misshapen";
    }
  }
  return verdict;
}

[[gnu::cold]] const char* PeakSearch::run() {
  constexpr int kMostRounds = 30, kMostNudges = 2;
  for (int round = 0, nudges = 0; round < kMostRounds; ++round) {
    const double before = spot.value;
    surface.climb(spot, root);
    if (!freeze_at_bounds()) {
      root.clear();
      continue;
    }
    const bool stuck = round > 0 && spot.value - before < tolerance();
    if (measure()) {
      const Buffer newton = times_square(root, spot.gradient);
      const double gain = kernels().dot(newton.data(), spot.gradient.data(), size_);
      if (gain < (stuck ? 1e-4 : 1e-16)) {
        if (const char* verdict = inspect()) return verdict;
      } else if (stuck) {
        return "stalled";
      }
    } else if (stuck) {
      // A symmetric start may sit on a saddle, or in a trough.
      Buffer aside(size_);
      for (std::size_t j = 0; j < size_; ++j)
        aside[j] = std::cos(2.4 * static_cast<double>(j) + nudges) * (1 + std::fabs(spot.free[j]));
      const Spot nudged = surface.along(spot, aside.data(), 0.01);
      if (nudged.value == -kInf) return "stalled";
      if (nudges++ == kMostNudges) return "flat";
      spot = nudged;
      root.clear();
    }
  }
  return "stalled";
}

// Flags the user's variables that follow a free coordinate.
[[gnu::cold]] void flag_followers(const Surface& surface, Buffer free, std::size_t j,
                                  std::vector<double>& flags) {
  free[j] = 0;
  const Buffer before = surface.user_point(free);
  free[j] = 1;
  const Buffer after = surface.user_point(free);
  for (std::size_t i = 0; i < flags.size(); ++i) flags[i] += before[i] != after[i];
}

// A search that fails far from its start has been running after something.
[[gnu::cold]] const char* failure_of(PeakSearch& search, const Buffer& start, const char* verdict) {
  const Buffer inward = search.surface.jacobian_slopes(search.spot.free);
  double farthest = 1;
  for (std::size_t j = 0; j < start.size(); ++j) {
    const double travel = search.spot.free[j] - start[j];
    const double far = std::fabs(travel) / (inward[j] != 0 ? 15 : 1e8 * (1 + std::fabs(start[j])));
    if (search.frozen[j] || !(far > farthest)) continue;
    farthest = far;
    search.blamed = j;
    verdict = travel * inward[j] < 0 ? "pole" : "rising";
  }
  return verdict;
}

// On a log or logit scale, a normal this wide says nothing of a density that ends close by.
[[gnu::cold]] bool is_near_a_bound(const PeakSearch& search) {
  constexpr double kWidestVariance = 2;
  const std::size_t size = search.surface.size();
  const Buffer inward = search.surface.jacobian_slopes(Buffer(size, 1));
  for (std::size_t j = 0; j < size; ++j) {
    if (search.frozen[j] || (inward[j] != 0 && search.variance(j) > kWidestVariance)) return true;
  }
  return false;
}

[[gnu::cold]] Buffer user_root(const PeakSearch& search, std::size_t user_size) {
  const std::size_t size = search.surface.size();
  Buffer root(size * user_size);
  for (std::size_t i = 0; i < user_size; ++i) {
    Buffer unit(user_size);
    unit[i] = 1;
    const Buffer slopes = search.surface.free_slopes(search.spot.free, unit);
    for (std::size_t j = 0; j < size; ++j) {
      for (std::size_t k = 0; slopes[j] != 0 && !search.frozen[j] && k <= j; ++k)
        root[i * size + k] += slopes[j] * search.root[k * size + j];
    }
  }
  return root;
}

bool has_peak(std::string_view verdict) { return verdict == "found" || verdict == "misshapen"; }

}  // namespace

[[gnu::cold]] Mode find_mode(Target& target, const std::vector<double>& start) {
  const Transform transform(target.bounds(), start);
  Buffer first(transform.size());
  transform.to_free(start.data(), first.data());
  Surface plain(target, transform, false), repelled(target, transform, true);
  PeakSearch search(plain, first), bulk(repelled, first);
  if (search.spot.value == -kInf) throw BadPoint{"start", start, -kInf};
  // The Jacobian is a barrier, which keeps the first steps from the level ground near a bound. But
  // it may also push a density with a heavy tail out to infinity.
  if (!transform.is_identity()) {
    repelled.climb(bulk.spot, {});
    const Spot drawn_in = plain.at(bulk.spot.free);
    if (drawn_in.value > search.spot.value) search.spot = drawn_in;
  }
  const char* verdict = search.run();
  if (!has_peak(verdict)) verdict = failure_of(search, first, verdict);

  Mode mode{verdict, plain.user_point(search.spot.free), search.spot.value};
  mode.blamed = mode.on_bound = std::vector<double>(start.size());
  flag_followers(plain, first, search.blamed, mode.blamed);
  if (!has_peak(verdict)) return mode;
  for (std::size_t j = 0; j < first.size(); ++j) {
    if (search.frozen[j]) flag_followers(plain, first, j, mode.on_bound);
  }
  mode.root = user_root(search, start.size());
  const PeakSearch& drawn_from = is_near_a_bound(search) && has_peak(bulk.run()) ? bulk : search;
  mode.center = drawn_from.spot.free;
  mode.factor = drawn_from.root;
  return mode;
}

}  // namespace carlo
