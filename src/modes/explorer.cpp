// The time goes into the target, so most of this is marked cold, which makes it quick to build.
#include "modes/explorer.h"

#include <utility>

#include "modes/survey.h"
#include "posterior/surface.h"

namespace carlo {
namespace {

constexpr std::size_t kMostPeaks = 200;
// A peak this far below the best, in log mass, is not worth more evaluations.
constexpr double kSlightPeak = 12;
// How far a log or a logit may be moved. Beyond that, models tend to break or to crawl.
constexpr double kCompressedReach = 12;

// The height and its gradient in a lump's standard coordinates, where a like peak is round.
class Framed final : public Function {
 public:
  Framed(Terrain& terrain, const Lump& frame)
      : Function(frame.size(), frame.size() + 1), terrain_(terrain), frame_(frame), u_(inputs()) {}

  std::unique_ptr<Function> clone() const override { return nullptr; }
  bool calls_r() const override { return terrain_.target.function().calls_r(); }
  void evaluate(const double* z, double* y) override {
    frame_.color(z, u_.data());
    y[0] = probe_slopes(terrain_, u_.data(), frame_.scale.data(), y + 1);
    if (y[0] > -kInf) frame_.whiten_slopes(y + 1);
  }

 private:
  Terrain& terrain_;
  const Lump& frame_;
  Buffer u_;
};

}  // namespace

Explorer::Explorer(Terrain& terrain, const Seed& seed, double budget, double patience)
    : terrain_(terrain), stream_(seed), budget_(budget), patience_(patience) {}

[[gnu::cold]] double Explorer::best_weight() const {
  double best = -kInf;
  for (const Lump& peak : peaks.all) best = std::fmax(best, peak.log_weight);
  return best;
}

[[gnu::cold]] bool Explorer::is_known(const double* u, double height) const {
  for (std::size_t k = 0; k < heights.size(); ++k) {
    const double fall = heights[k] - height, core = 1 + static_cast<double>(terrain_.size()) / 2;
    if (fall > -0.1 && fall < core && peaks.all[k].distance(u) < core) return true;
  }
  return false;
}

[[gnu::cold]] double Explorer::climb_smoothly(Buffer& u, const Lump& frame) {
  Target target(std::unique_ptr<Function>(new Framed(terrain_, frame)), terrain_.bounds());
  const Transform identity(target.bounds(), std::vector<double>(u.size()));
  Surface surface(target, identity, false);
  const double* z = frame.whiten(u.data());
  Spot spot = surface.at(Buffer(z, z + u.size()));
  double before = spot.value;
  int idle = 0;
  const auto is_done = [&] {
    frame.color(spot.free.data(), u.data());
    idle = spot.value - std::exchange(before, spot.value) > 1e-3 ? 0 : idle + 1;
    return idle > 3 || is_known(u.data(), spot.value) || spent() > budget_;
  };
  if (!is_done()) surface.climb(spot, {}, is_done);
  return spot.value;
}

[[gnu::cold]] double Explorer::climb_lattice(Buffer& u) {
  double height = terrain_.probe(u.data());
  for (double before = -kInf; height > before && spent() < budget_;) {
    before = height;
    for (std::size_t k = 0, first = stream_.below(u.size()); k < 2 * u.size(); ++k) {
      double& moved = u[(first + k / 2) % u.size()];
      for (double step = k % 2 ? -1 : 1; std::fabs(step) < 1e6; step *= 2) {
        moved += step;
        const double tried = terrain_.probe(u.data());
        if (!(tried > height)) {
          moved -= step;
          break;
        }
        height = tried;
      }
    }
  }
  return height;
}

[[gnu::cold]] void Explorer::climb(Buffer u, const Lump& frame) {
  const bool whole = terrain_.ground() == Ground::kLattice;
  // A symmetric start may sit on a saddle.
  for (std::size_t j = 0; j < u.size() && !whole; ++j)
    u[j] += 1e-3 * frame.scale[j] * stream_.normal();
  if (terrain_.probe(u.data()) == -kInf) return;
  const double height = whole ? climb_lattice(u) : climb_smoothly(u, frame);
  if (height > -kInf && !is_known(u.data(), height) && spent() < budget_)
    add_peak(u, height, frame);
}

[[gnu::cold]] void Explorer::add_peak(const Buffer& u, double height, const Lump& frame) {
  const double best = best_weight(), size = static_cast<double>(u.size());
  // To matter, it would have to be a hundred times as wide as the frame in every direction.
  if (height + frame.log_volume() + 5 * size < best - 2 * kSlightPeak) return;
  if (!heights.empty()) {
    // A climb that stalls on a ridge or a plateau has found nothing.
    const std::size_t near = peaks.owner(u.data());
    if (height < heights[near] + 0.5 &&
        lowest_between(terrain_, u.data(), peaks.all[near].center.data()) >
            std::fmin(height, heights[near]) - 0.3) {
      return;
    }
  }
  const Lump peak = survey(terrain_, u.data(), height, frame.scale.data(), (budget_ - spent()) / 2);
  // Deep in a funnel every draw rounds to the peak itself, and its mass would seem huge.
  for (std::size_t j = 0; j < u.size(); ++j) {
    if (peak.scale[j] < 1e-13 * std::fabs(u[j])) return;
  }
  if (peak.log_weight > best - kSlightPeak) last_find_ = spent();
  if (heights.size() < kMostPeaks) {
    peaks.all.push_back(peak);
    return heights.push_back(height);
  }
  std::size_t least = 0;
  for (std::size_t k = 0; k < kMostPeaks; ++k) {
    if (peaks.all[k].log_weight < peaks.all[least].log_weight) least = k;
  }
  if (peak.log_weight < peaks.all[least].log_weight) return;
  peaks.all[least] = peak;
  heights[least] = height;
}

[[gnu::cold]] void Explorer::tame(Buffer& u, const Lump& anchor) const {
  for (std::size_t j = 0; j < u.size(); ++j) {
    if (terrain_.is_compressed(j)) {
      const double reach = kCompressedReach + 3 * anchor.scale[j];
      u[j] = std::clamp(u[j], anchor.center[j] - reach, anchor.center[j] + reach);
    } else if (terrain_.ground() == Ground::kLattice) {
      u[j] = std::fmin(std::fmax(std::round(u[j]), std::ceil(terrain_.bounds().lower[j])),
                       std::floor(terrain_.bounds().upper[j]));
    }
  }
}

[[gnu::cold]] Buffer Explorer::dispersed(std::size_t turn, const Lump& anchor) {
  const std::size_t d = anchor.size(), one = stream_.below(d);
  Buffer u = anchor.center, z(d);
  const double heat = between(2, 300), spread = between(0.3, 3);
  switch (turn % 5) {
    case 0:  // Signs that the model cannot tell: a mirror image, in the middle of any two bounds.
      for (std::size_t j = 0; j < d; ++j) {
        const double ends = terrain_.bounds().lower[j] + terrain_.bounds().upper[j];
        if (turn == 0 || j == one || stream_.uniform() < spread / 3)
          u[j] = (std::isfinite(ends) ? ends : 0) - u[j];
      }
      break;
    case 1:  // The anchor, tempered.
      for (double& value : z) value = heat * stream_.normal();
      anchor.color(z.data(), u.data());
      break;
    case 2:  // Labels that the model cannot tell.
      std::swap(u[one], u[(one + 1 + (spread < 1 ? 0 : stream_.below(d))) % d]);
      break;
    case 3:  // Anywhere of the same magnitude.
      for (double& value : u) value = spread * (1 + std::fabs(value)) * stream_.normal();
      break;
    default:  // A few variables far away.
      for (std::size_t j = 0; j < d; ++j) {
        if (j == one || stream_.below(d) == 0)
          u[j] += 5 * heat * anchor.scale[j] * stream_.normal();
      }
  }
  tame(u, anchor);
  return u;
}

// A narrow peak beside a wide one draws few climbs, but it stands out among points that are equally
// far from the anchor.
[[gnu::cold]] Buffer Explorer::highest_on_shell(const Lump& anchor) {
  const std::size_t d = anchor.size();
  const double radius = std::sqrt(static_cast<double>(d)) * between(2, between(10, 300));
  Buffer z(d), u(d), best = anchor.center;
  double highest = -kInf;
  for (std::size_t i = 0; i < 30 * d && spent() < budget_; ++i) {
    stream_.normals(z.data(), d);
    const double stretch = radius / std::sqrt(kernels().dot(z.data(), z.data(), d));
    for (double& value : z) value *= stretch;
    anchor.color(z.data(), u.data());
    tame(u, anchor);
    const double height = terrain_.probe(u.data());
    if (height > highest) highest = height, best = u;
  }
  return best;
}

// It also shows as a bump on a line that passes by. The lines that matter most in many dimensions
// go through the origin, along the diagonal, through a start, and along the axes.
[[gnu::cold]] void Explorer::scan(std::size_t turn, const Lump& anchor, const Buffer& starts) {
  constexpr double kRatio = 1.08;
  const std::size_t d = anchor.size(), axis = stream_.below(d);
  const double* start = &starts[stream_.below(starts.size() / d) * d];
  Buffer way(d), u(d), last(d);
  for (std::size_t j = 0; j < d; ++j) {
    const std::size_t kind = turn % 8;
    way[j] = kind == 0   ? anchor.center[j]
             : kind == 1 ? 1
             : kind == 2 ? start[j] - anchor.center[j]
                         : anchor.scale[j] * (j == axis);
    u[j] = anchor.center[j] + way[j];
  }
  const double unit = 1 / std::sqrt(anchor.distance(u.data()));
  if (!(unit > 0 && unit < kInf)) return;
  for (const double sign : {-1.0, 1.0}) {
    double before = kInf;
    bool rising = false;
    for (double far = between(1, kRatio); far < (d > 2 ? 1e3 : 1e4) && spent() < budget_;
         far *= kRatio) {
      for (std::size_t j = 0; j < d; ++j) u[j] = anchor.center[j] + sign * far * unit * way[j];
      tame(u, anchor);
      if (u == last) continue;
      const double height = terrain_.probe(u.data());
      if (rising && height < before) climb(last, anchor);
      rising = height > before;
      before = height;
      last = u;
    }
    if (rising) climb(last, anchor);
  }
}

[[gnu::cold]] void Explorer::explore(const Lump& home, const Buffer& starts) {
  const std::size_t d = home.size(), count = starts.size() / d;
  // The shares of the evaluations. In one dimension a line goes everywhere.
  const double for_lines = d == 1 ? 0.6 : 0.15, for_shells = d == 1 ? 0 : 0.5;
  double on_lines = 0, on_shells = 0;
  for (std::size_t turn = 0, scans = 0, climbs = 0, given = 0;
       spent() < std::fmin(budget_, std::fmax(patience_, 3 * last_find_)); ++turn) {
    const std::size_t pick = stream_.below(heights.size() + 1);
    const bool away = turn > 8 && pick < heights.size() &&
                      peaks.all[pick].log_weight > best_weight() - kSlightPeak;
    // A copy, since the peaks may move.
    const Lump anchor = away ? peaks.all[pick] : home;
    const double before = spent();
    if (turn > 1 && (scans < 3 || on_lines < for_lines * before)) {
      scan(scans++, anchor, starts);
      on_lines += spent() - before + 1;
    } else if (turn > 20 && on_shells < for_shells * before) {
      climb(highest_on_shell(anchor), anchor);
      on_shells += spent() - before;
    } else if (given < count && (given <= climbs || given < 4)) {
      climb(Buffer(&starts[given * d], &starts[given * d] + d), anchor);
      ++given;
    } else {
      climb(dispersed(climbs++, anchor), anchor);
    }
  }
}

bool Explorer::belongs(std::size_t peak, const double* u) const {
  return peaks.all[peak].distance(u) < 12 + 3 * static_cast<double>(terrain_.size()) &&
         peaks.owner(u) == peak;
}

[[gnu::cold]] double Explorer::weigh(std::size_t peak) {
  constexpr int kDraws = 200;
  Buffer u(terrain_.size());
  double total = -kInf;
  for (int i = 0; i < kDraws; ++i) {
    peaks.all[peak].draw(stream_, u.data());
    if (belongs(peak, u.data()))
      total = log_add(total, terrain_.probe(u.data()) - peaks.all[peak].log_density(u.data()));
  }
  return total - std::log(kDraws);
}

}  // namespace carlo
