// The change of variables that carries a bounded parameter to the whole line: a log for one bound
// and a logit for two.
#pragma once

#include "function/target.h"
#include "math/buffer.h"

namespace carlo {

class Transform {
 public:
  // The identity.
  Transform() = default;
  // A bound that is very far from `near` is left alone. Measuring from it would cost the parameter
  // its precision, and the target still refuses what lies beyond it.
  Transform(const Bounds& bounds, const std::vector<double>& near);

  bool is_identity() const { return sides_.empty(); }
  // A point on a bound is first moved just inside it.
  void to_free(const double* x, double* u, std::size_t size) const;
  // Overwrites free points, up to kPadding of them, with the user's, and gives the log of the
  // Jacobian. That is -Inf where rounding puts a point on a bound.
  void to_user(Columns points, std::size_t count, double* log_jacobian) const;

  // Turns the gradient of a log density at the user's point into that of the free point's.
  void pull_back(const double* u, double* gradient) const;

 private:
  struct Side {
    std::size_t index;
    double lower, upper, log_width;
  };
  std::vector<Side> sides_;
};

}  // namespace carlo
