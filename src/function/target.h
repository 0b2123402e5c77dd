// A log density with its bounds and constraints, and the rules that every sampler applies to its
// values.
#pragma once

#include "function/constraint.h"
#include "function/function.h"
#include "math/buffer.h"
#include "math/scalar.h"

namespace carlo {

// Something went wrong at a point. R has the words for each code: see R/checks-conditions.R.
struct BadPoint {
  const char* code;
  std::vector<double> point;
  double value = kNaN;
};

struct Bounds {
  bool contain(const double* x, std::size_t stride = 1) const {
    std::size_t j = stride == 1 ? lower.size() / (2 * kPadding) * (2 * kPadding) : 0;
    if (j > 0 && !kernels().is_within(x, lower.data(), upper.data(), j)) return false;
    for (; j < lower.size(); ++j) {
      const double value = x[j * stride];
      if (!(value >= lower[j] && value <= upper[j] && std::isfinite(value))) return false;
    }
    return constraints.empty() || meet_constraints(x, stride);
  }
  bool meet_constraints(const double* x, std::size_t stride) const;
  // The columns must have the kernels' padding.
  bool contain_all(ConstColumns x, std::size_t count) const;

  std::vector<double> lower, upper;
  // In the order of their blocks.
  std::vector<Constraint> constraints{};
};

// Calls the function only on the rows inside the bounds. The other results are `fill`.
void evaluate_inside(Function& function, const Bounds& bounds, ConstColumns x, std::size_t count,
                     Columns y, double fill);

class Target {
 public:
  Target(std::unique_ptr<Function> function, Bounds bounds)
      : function_(std::move(function)),
        bounds_(std::move(bounds)),
        results_(function_->outputs()),
        nan_example(bounds_.lower.size()) {
    if (function_->inputs() != size() || bounds_.upper.size() != size() ||
        (results_.size() != 1 && !has_gradient())) {
      throw std::invalid_argument("the bounds do not match the target");
    }
  }
  Target(const Target& other) : Target(other.function_->clone(), other.bounds_) {}
  Target(Target&&) = default;

  std::size_t size() const { return bounds_.lower.size(); }
  const Bounds& bounds() const { return bounds_; }
  Function& function() { return *function_; }
  const Function& function() const { return *function_; }

  bool contains(const double* x) const { return bounds_.contain(x); }

  // -Inf outside the bounds, where the function is not called. NaN is counted, and is -Inf too.
  //
  // Warm-up tries wild points, at which a sound model may fail to factor a matrix. When
  // `exploring`, a point at which a compiled function would stop is -Inf as well.
  double log_density(const double* x, bool exploring = false) {
    if (!contains(x)) return -kInf;
    try {
      if (!exploring) {
        function_->evaluate(x, results_.data());
      } else if (!function_->attempt(x, results_.data())) {
        return -kInf;
      }
      return checked(results_[0], x);
    } catch (...) {
      failed_at.assign(x, x + size());
      throw;
    }
  }
  // At the last point, if the function gives its gradient after its value.
  const double* gradient() const { return results_.data() + 1; }
  bool has_gradient() const { return results_.size() == size() + 1; }

  // The same for many points. The columns and `out` must have the kernels' padding.
  void log_densities(ConstColumns x, std::size_t count, double* out);

 private:
  double checked(double value, const double* x) {
    if (value < kInf) return value;
    if (value == kInf) throw BadPoint{"infinite", {x, x + size()}, value};
    if (nans++ == 0) nan_example.assign(x, x + size());
    return -kInf;
  }

  std::unique_ptr<Function> function_;
  Bounds bounds_;
  Buffer results_;

 public:
  std::uint64_t nans = 0;
  std::vector<double> nan_example, failed_at;
};

}  // namespace carlo
