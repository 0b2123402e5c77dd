// A log density over the free coordinates, and the ways to climb it and to measure its curvature.
#pragma once

#include <functional>

#include "chain/transform.h"

namespace carlo {

struct Spot {
  // Changes in the value that are smaller than this may be rounding.
  double noise() const { return 1e-14 * (1 + std::fabs(value)); }

  Buffer free, gradient;
  double value;
};

class Surface {
 public:
  // The target's function gives its gradient too. Without the Jacobian, the peak is that of the
  // density as the user wrote it.
  Surface(Target& target, const Transform& transform, bool with_jacobian);

  std::size_t size() const { return transform_.size(); }
  // The value is -Inf where there is none.
  Spot at(const Buffer& free);
  Spot along(const Spot& from, const double* direction, double distance);
  Spot beside(const Spot& from, std::size_t coordinate, double distance);

  Buffer user_point(const Buffer& free) const;
  // The chain rule alone: from slopes in the user's point to slopes in the free one.
  Buffer free_slopes(const Buffer& free, Buffer slopes) const;
  // It points away from the bounds, and is zero in a coordinate that has none.
  Buffer jacobian_slopes(const Buffer& free) const;

  // L-BFGS, until it gains no more or has had its turn. Its first guess at the inverse Hessian is
  // the square of `root`, a lower triangle, unless that is empty. `is_done` may end it after a
  // step.
  void climb(Spot& spot, const Buffer& root, const std::function<bool()>& is_done = {});
  // Minus the Hessian, by differences of the gradient. `frozen` coordinates get the identity's
  // rows.
  Buffer curvature(const Spot& spot, const std::vector<char>& frozen);

 private:
  bool search_line(Spot& spot, const Buffer& direction, double step);

  Target& target_;
  const Transform& transform_;
  const bool with_jacobian_;
  // The last good step for a difference in each coordinate.
  Buffer spans_;
};

// root root' x, for a lower triangle `root`.
Buffer times_square(const Buffer& root, const Buffer& x);

}  // namespace carlo
