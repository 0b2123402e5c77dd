// The change of variables between free coordinates, which fill all of R^d, and the user's points: a
// log for one bound, a logit for two, and a BlockTransform for each constraint. An object belongs
// to one thread.
#pragma once

#include <string>

#include "chain/block-transform.h"
#include "function/target.h"
#include "math/buffer.h"

namespace carlo {

class Transform {
 public:
  // A bound that is very far from `near` is left alone. Measuring from it would cost the parameter
  // its precision, and the target still refuses what lies beyond it. With `constraints_only`, so
  // are all the bounds outside the constrained blocks.
  Transform(const Bounds& bounds, const std::vector<double>& near, bool constraints_only = false);

  std::size_t size() const { return places_.size(); }
  // More than size() if constraints tie some elements to others.
  std::size_t user_size() const { return user_size_; }
  bool is_identity() const { return sides_.empty() && blocks_.empty(); }

  // A point on a bound is first moved just inside it.
  void to_free(const double* x, double* u) const;
  // Overwrites free points, up to kPadding of them, with the user's, for which there must be room.
  // Gives the log of the Jacobian. That is -Inf where rounding puts a point on a bound.
  void to_user(Columns points, std::size_t count, double* log_jacobian) const;
  // Overwrites the gradient of a log density at the user's point with that of the free point's.
  void pull_back(const double* u, double* gradient) const;

 private:
  struct Side {
    std::size_t index, free_index;
    double lower, upper, log_width;

    bool has_both() const { return lower > -kInf && upper < kInf; }
    double power(double u) const { return has_both() ? -std::fabs(u) : lower > -kInf ? u : -u; }
    // Overwrites u with the user's number, and gives the log of the Jacobian.
    double place(double& u, double gap, double log_total) const;
  };
  struct Block {
    std::size_t free_offset;
    BlockTransform transform;
  };

  double fill_blocks(Columns point) const;
  // The exponential of each side's power, which is in `powers_`.
  const double* gaps_at(const double* u, bool by_free_index, std::size_t stride) const;

  std::size_t user_size_;
  // Where in the user's point each free coordinate goes.
  std::vector<std::size_t> places_;
  std::vector<Side> sides_;
  mutable std::vector<Block> blocks_;
  mutable std::vector<double> free_, user_;
  mutable Buffer powers_, gaps_, log_totals_;
};

// The use is "to_user" or "to_free", for the point and then the log of to_user()'s Jacobian; or
// "pull_back", which takes a free point and then the user's gradient.
std::unique_ptr<Function> transform_function(const Bounds& bounds, const std::vector<double>& near,
                                             const std::string& use);

}  // namespace carlo
