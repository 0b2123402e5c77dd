// R's own L-BFGS leaves by longjmp, stops at an infinite value, and takes no preconditioner. This
// one follows Nocedal and Wright (2006), "Numerical Optimization", algorithm 7.4.
#include "posterior/surface.h"

#include "parallel/workers.h"

namespace carlo {
namespace {

double inner(const Buffer& a, const Buffer& b) {
  return kernels().dot(a.data(), b.data(), a.size());
}

void add_multiple(Buffer& to, const Buffer& x, double factor) {
  kernels().add_scaled(to.data(), x.data(), factor, to.size());
}

}  // namespace

Buffer times_square(const Buffer& root, const Buffer& x) {
  const std::size_t size = x.size();
  Buffer half(size), product(size);
  for (std::size_t k = 0; k < size; ++k) half[k] = kernels().dot(&root[k * size], x.data(), size);
  kernels().matrix_vector(product.data(), root.data(), size, size, size, half.data(), 1);
  return product;
}

[[gnu::cold]] Surface::Surface(Target& target, const Transform& transform, bool with_jacobian)
    : target_(target), transform_(transform), with_jacobian_(with_jacobian), spans_(size(), 1e-4) {
  if (!target.has_gradient() || transform.user_size() != target.size())
    throw std::invalid_argument("the start does not match the target");
}

[[gnu::cold]] Buffer Surface::user_point(const Buffer& free) const {
  Buffer x = free;
  x.resize(target_.size());
  double log_jacobian;
  transform_.to_user({x.data(), 1}, 1, &log_jacobian);
  return x;
}

[[gnu::cold]] Buffer Surface::jacobian_slopes(const Buffer& free) const {
  Buffer slopes(target_.size());
  transform_.pull_back(free.data(), slopes.data());
  slopes.resize(size());
  return slopes;
}

[[gnu::cold]] Buffer Surface::free_slopes(const Buffer& free, Buffer slopes) const {
  if (transform_.is_identity()) return slopes;
  // Near a bound these are tiny beside the Jacobian's, and would be lost in their sum.
  constexpr double kMagnified = 0x1p100;
  for (double& slope : slopes) slope *= kMagnified;
  transform_.pull_back(free.data(), slopes.data());
  slopes.resize(size());
  add_multiple(slopes, jacobian_slopes(free), -1);
  for (double& slope : slopes) slope /= kMagnified;
  return slopes;
}

[[gnu::cold]] Spot Surface::at(const Buffer& free) {
  check_stop();
  Spot spot{free, Buffer(size()), -kInf};
  Buffer x = free;
  x.resize(target_.size());
  double log_jacobian;
  transform_.to_user({x.data(), 1}, 1, &log_jacobian);
  if (log_jacobian > -kInf) spot.value = target_.log_density(x.data(), true);
  if (spot.value == -kInf) return spot;
  // A slope that is not finite, as at a cusp, counts as zero.
  const double* slopes = target_.gradient();
  kernels().finite_part(x.data(), &slopes, 0, x.size());
  spot.gradient = free_slopes(free, x);
  if (with_jacobian_) {
    spot.value += log_jacobian;
    add_multiple(spot.gradient, jacobian_slopes(free), 1);
  }
  return spot;
}

[[gnu::cold]] Spot Surface::along(const Spot& from, const double* direction, double distance) {
  Buffer free = from.free;
  for (std::size_t j = 0; j < size(); ++j) free[j] += distance * direction[j];
  return at(free);
}

[[gnu::cold]] Spot Surface::beside(const Spot& from, std::size_t coordinate, double distance) {
  Buffer free = from.free;
  free[coordinate] += distance;
  return at(free);
}

// Looks for a step that rises and flattens the slope. Once the rise is lost in rounding, the slope
// alone decides. False if the spot has not moved.
[[gnu::cold]] bool Surface::search_line(Spot& spot, const Buffer& direction, double step) {
  const Spot from = spot;
  const double slope = inner(from.gradient, direction);
  double too_short = 0, too_long = kInf;
  for (int trial = 0; trial < 60; ++trial) {
    const Spot tried = along(from, direction.data(), step);
    const double rise = tried.value - from.value, slope_there = inner(tried.gradient, direction);
    if (rise > 1e-4 * step * slope + from.noise() ||
        (rise >= -from.noise() && slope_there > -0.9 * slope)) {
      spot = tried;
      if (slope_there <= 0.9 * slope) return true;
      too_short = step;
    } else {
      too_long = step;
    }
    step = too_long == kInf ? 4 * step : too_short > 0 ? (too_short + too_long) / 2 : step / 4;
  }
  return spot.value > from.value;
}

[[gnu::cold]] void Surface::climb(Spot& spot, const Buffer& root,
                                  const std::function<bool()>& is_done) {
  constexpr std::size_t kMemory = 12, kMostSteps = 400, kMostIdle = 4;
  const auto guess = [&](const Buffer& x) { return root.empty() ? x : times_square(root, x); };
  Buffer moves[kMemory], falls[kMemory];
  double bends[kMemory], shares[kMemory], stretch = 1;
  std::size_t known = 0;
  for (std::size_t steps = 0, idle = 0; steps < kMostSteps && idle < kMostIdle; ++steps) {
    const std::size_t oldest = known - std::min(known, kMemory);
    Buffer direction = spot.gradient;
    for (std::size_t age = known; age-- > oldest;) {
      const std::size_t k = age % kMemory;
      add_multiple(direction, falls[k], -(shares[k] = inner(moves[k], direction) / bends[k]));
    }
    direction = guess(direction);
    for (double& value : direction) value *= stretch;
    for (std::size_t age = oldest; age < known; ++age) {
      const std::size_t k = age % kMemory;
      add_multiple(direction, moves[k], shares[k] - inner(falls[k], direction) / bends[k]);
    }
    // A first step may know nothing of the scale, and should not try wild points.
    double longest = 0;
    for (std::size_t j = 0; j < size(); ++j)
      longest = std::fmax(longest, std::fabs(direction[j]) / (1 + std::fabs(spot.free[j])));
    const double step = std::fmin(1, (known == 0 ? 0.5 : 4) / longest);
    for (double& value : direction) value *= step;

    const Spot before = spot;
    if (!(inner(spot.gradient, direction) > 1e-22) || !search_line(spot, direction, 1)) return;
    if (is_done && is_done()) return;
    idle = spot.value - before.value > spot.noise() ? 0 : idle + 1;
    Buffer move = spot.free, fall = before.gradient;
    add_multiple(move, before.free, -1);
    add_multiple(fall, spot.gradient, -1);
    const double bend = inner(move, fall), scale = bend / inner(fall, guess(fall));
    if (!(bend > 0 && scale > 0 && scale < kInf)) continue;
    const std::size_t k = known++ % kMemory;
    moves[k] = move;
    falls[k] = fall;
    bends[k] = bend;
    stretch = scale;
  }
}

[[gnu::cold]] Buffer Surface::curvature(const Spot& spot, const std::vector<char>& frozen) {
  // A span is this share of its coordinate's sd. R's gradients may be differences themselves.
  const double share = target_.function().calls_r() ? 5e-3 : 1e-4;
  Buffer matrix(size() * size());
  const Columns columns{matrix.data(), size()};
  for (std::size_t j = 0; j < size(); ++j) {
    const double magnitude = std::fabs(spot.free[j]);
    for (int trial = 0; trial < 12 && !frozen[j]; ++trial) {
      const double span = std::clamp(spans_[j], 1e-13 * magnitude, 0.01 * (1 + magnitude));
      const Spot below = beside(spot, j, -span), above = beside(spot, j, span);
      if (below.value == -kInf || above.value == -kInf) {
        spans_[j] = span / 16;
        continue;
      }
      for (std::size_t i = 0; i < size(); ++i)
        columns(i, j) = (below.gradient[i] - above.gradient[i]) / (above.free[j] - below.free[j]);
      spans_[j] = std::fmin(share / std::sqrt(std::fabs(columns(j, j))), 0.01 * (1 + magnitude));
      if (spans_[j] > span / 3 && spans_[j] < 3 * span) break;
    }
  }
  for (std::size_t j = 0; j < size(); ++j) {
    for (std::size_t i = 0; i <= j; ++i) {
      columns(i, j) = columns(j, i) =
          frozen[i] || frozen[j] ? i == j : (columns(i, j) + columns(j, i)) / 2;
    }
  }
  return matrix;
}

}  // namespace carlo
