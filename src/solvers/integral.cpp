// integrate(). The function gets the very vectors that R would give it: 21 points of a finite
// interval, or 15 of an infinite one, which x = (1 - t) / t maps to (0, 1].
#include <cfloat>

#include "solvers/quadrature.h"
#include "solvers/solver.h"

namespace carlo {
namespace {

// A node stands for itself and its negative. It has a weight in Kronrod's rule, and one in Gauss's.
struct KronrodNode {
  double x, fine, coarse;
};

constexpr KronrodNode kNodes21[] = {
    {0, 0.149445554002916906, 0},
    {0.973906528517171720, 0.0325581623079647275, 0.0666713443086881376},
    {0.865063366688984511, 0.0750396748109199528, 0.149451349150580593},
    {0.679409568299024406, 0.109387158802297642, 0.219086362515982044},
    {0.433395394129247191, 0.134709217311473326, 0.269266719309996355},
    {0.148874338981631211, 0.147739104901338491, 0.295524224714752870},
    {0.995657163025808081, 0.0116946388673718743, 0},
    {0.930157491355708226, 0.0547558965743519960, 0},
    {0.780817726586416897, 0.0931254545836976055, 0},
    {0.562757134668604683, 0.123491976262065851, 0},
    {0.294392862701460198, 0.142775938577060081, 0}};

constexpr KronrodNode kNodes15[] = {
    {0, 0.209482141084727828, 0.417959183673469388},
    {0.991455371120812639, 0.0229353220105292250, 0},
    {0.949107912342758525, 0.0630920926299785533, 0.129484966168869693},
    {0.864864423359769073, 0.104790010322250184, 0},
    {0.741531185599394440, 0.140653259715525919, 0.279705391489276668},
    {0.586087235467691130, 0.169004726639267903, 0},
    {0.405845151377397167, 0.190350578064785410, 0.381830050505118945},
    {0.207784955007898468, 0.204432940075298892, 0}};

constexpr std::size_t kFiniteNodes = 21, kInfiniteNodes = 15;

// The inputs are the limits.
class Integrator final : public Solver, PanelRule {
 public:
  using Solver::Solver;
  std::unique_ptr<Routine> clone() const override { return make_integrator(problem_); }
  double cost() const override { return 5 * (100 + problem_->value.cost()); }

  enum Output { kValue, kError, kPanels, kOutputs };

 private:
  bool is_finite() const { return problem_->size == kFiniteNodes; }
  int passes() const { return lower_ == -kInf && upper_ == kInf ? 2 : 1; }
  const KronrodNode& node(std::size_t i) const {
    return (is_finite() ? kNodes21 : kNodes15)[(i + 1) / 2];
  }

  // The second pass over the whole line takes its negative half.
  void place_nodes(const Panel& panel, int pass) {
    const double center = (panel.from + panel.to) / 2, half = (panel.to - panel.from) / 2;
    const double origin = lower_ > -kInf ? lower_ : upper_ < kInf ? upper_ : 0;
    const double direction = upper_ < kInf || pass == 1 ? -1 : 1;
    for (std::size_t i = 0; i < problem_->size; ++i) {
      const double t = center + (i % 2 ? -half : half) * node(i).x;
      at_[i] = is_finite() ? t : origin + direction * (1 - t) / t;
      shrink_[i] = is_finite() ? 1 : 1 / t;
    }
  }

  bool estimate(Panel& panel) override {
    if (component_) return estimate_slope(panel);
    if (!estimate_value(panel)) return false;
    if (!precisely_ || panel.from == ends_.from || panel.to == ends_.to) return true;
    // A jump may hide beyond the outermost node. A slightly wider panel has nodes at these ends.
    const double outermost = (is_finite() ? kNodes21[6] : kNodes15[1]).x;
    const double margin = (panel.to - panel.from) / 2 * (1 / outermost - 1);
    Panel wider{panel.from - margin, panel.to + margin};
    if (estimate_value(wider)) panel.error = std::max(panel.error, wider.error);
    return true;
  }

  bool estimate_value(Panel& panel) {
    const std::size_t n = problem_->size;
    double f[kFiniteNodes] = {}, found[kFiniteNodes];
    for (int pass = 0; pass < passes(); ++pass) {
      place_nodes(panel, pass);
      if (!call(found)) return false;
      for (std::size_t i = 0; i < n; ++i) f[i] += found[i] * shrink_[i] * shrink_[i];
    }
    double fine = 0, coarse = 0, size = 0, deviation = 0;
    for (std::size_t i = 0; i < n; ++i) {
      fine += node(i).fine * f[i];
      coarse += node(i).coarse * f[i];
      size += node(i).fine * std::fabs(f[i]);
    }
    for (std::size_t i = 0; i < n; ++i) deviation += node(i).fine * std::fabs(f[i] - fine / 2);
    const double half = (panel.to - panel.from) / 2;
    panel.value = fine * half;
    panel.size = size * std::fabs(half);
    panel.deviation = deviation * std::fabs(half);
    panel.error = std::fabs((fine - coarse) * half);
    if (panel.deviation != 0) {
      const double share = 200 * panel.error / panel.deviation;
      panel.error = panel.deviation * std::min(1.0, share * std::sqrt(share));
    }
    if (panel.size > DBL_MIN / (50 * DBL_EPSILON))
      panel.error = std::max(panel.error, 50 * DBL_EPSILON * panel.size);
    return std::isfinite(panel.size);
  }

  // The panel's ends, then both rules' integrals of each derivative. They are kept for the others.
  const double* slopes_over(const Panel& panel) {
    const std::size_t n = problem_->size, count = problem_->captured(), stride = 2 + 2 * count;
    for (std::size_t at = 0; at < known_.size(); at += stride) {
      if (known_[at] == panel.from && known_[at + 1] == panel.to) return &known_[at + 2];
    }
    known_.resize(known_.size() + stride);
    double* row = &known_[known_.size() - stride];
    *row++ = panel.from;
    *row++ = panel.to;
    for (int pass = 0; pass < 2 * passes(); ++pass) {
      const int coarse = pass % 2;
      if (!coarse) place_nodes(panel, pass / 2);
      for (std::size_t i = 0; i < n; ++i) {
        weights()[i] = (coarse ? node(i).coarse : node(i).fine) * (panel.to - panel.from) / 2 *
                       shrink_[i] * shrink_[i];
      }
      const double* slopes = call_back() + n;
      for (std::size_t j = 0; j < count; ++j) row[2 * j + coarse] += slopes[j];
    }
    return row;
  }

  bool estimate_slope(Panel& panel) {
    const double* both = slopes_over(panel) + 2 * *component_;
    panel = {panel.from, panel.to, both[0], std::fabs(both[0] - both[1]), std::fabs(both[0]), -1};
    return std::isfinite(panel.error);
  }

  bool solve(const double* x, double* y, bool precisely) override {
    lower_ = x[0];
    upper_ = x[1];
    const bool bounded = std::isfinite(lower_) && std::isfinite(upper_);
    if (is_finite() ? !bounded : bounded || !(lower_ < upper_)) return false;
    component_.reset();
    precisely_ = precisely;
    ends_ = bounded ? Panel{lower_, upper_} : Panel{0, 1};
    const auto area_to = [&](const Accuracy& accuracy) {
      return adaptive_area(*this, ends_.from, ends_.to, accuracy, panels_);
    };
    // Extrapolation takes a jump for one at a simple fraction nearby, but a pole needs it.
    Area area = precisely ? area_to({0, 1e-12, 300, false})
                          : area_to({problem_->absolute_tolerance[0],
                                     problem_->relative_tolerance[0], problem_->most_work});
    if (precisely && !(area.error <= 1e-9 * std::fabs(area.value))) area = area_to({0, 1e-12, 300});
    y[kValue] = area.value;
    y[kError] = area.error;
    y[kPanels] = static_cast<double>(panels_.size());
    return area.converged || (precisely && std::isfinite(area.value));
  }

  // The function just inside a limit. NaN if it has a pole there.
  double at_limit(double limit, double other) {
    const double width = std::isfinite(other) ? std::fabs(other - limit) : 1;
    double values[kFiniteNodes];
    for (const double inward : {0.0, 1e-14 * (width + std::fabs(limit))}) {
      std::fill_n(at_, problem_->size, limit + std::copysign(inward, other - limit));
      if (!call(values) || !std::isfinite(values[0])) return kNaN;
    }
    return values[0];
  }

  // A derivative starts from the value's panels, and divides those that are too coarse for it.
  double integral_of_slope(double least_scale) {
    double scale = 0, total = 0;
    for (Panel panel : panels_) {
      if (!estimate_slope(panel)) return kNaN;
      scale += panel.size;
    }
    const double tolerance = std::clamp(problem_->relative_tolerance[0], 1e-11, 1e-6);
    const Accuracy accuracy{tolerance * std::max(scale, least_scale), 0, 100};
    for (const Panel& panel : panels_)
      total += adaptive_area(*this, panel.from, panel.to, accuracy, finer_).value;
    return total;
  }

  bool derive(const double* x, const double* y, const double* adjoint, double* out) override {
    const std::vector<double>& roles = problem_->roles;
    for (const int j : {0, 1}) {
      if (roles[j] == kFixed || !std::isfinite(x[j])) continue;
      out[j] = (j == 0 ? -1 : 1) * adjoint[kValue] * at_limit(x[j], x[1 - j]);
      if (std::isnan(out[j])) return false;
    }
    known_.clear();
    for (std::size_t j = 2; j < inputs; ++j) {
      if (roles[j] == kFixed) continue;
      component_ = j - 2;
      out[j] =
          adjoint[kValue] * integral_of_slope(1e-3 * std::fabs(y[kValue]) / (1 + std::fabs(x[j])));
    }
    return true;
  }

  double lower_ = 0, upper_ = 0, shrink_[kFiniteNodes] = {};
  bool precisely_ = false;
  Panel ends_{0, 0};
  std::vector<Panel> panels_, finer_;
  // The captured input whose derivative is being integrated, if any.
  std::optional<std::size_t> component_;
  Buffer known_;
};

}  // namespace

std::unique_ptr<Routine> make_integrator(std::shared_ptr<const Problem> problem) {
  require_of_problem((problem->size == kFiniteNodes || problem->size == kInfiniteNodes) &&
                     problem->value.outputs.size() == problem->size && problem->given() == 2 &&
                     problem->outputs == Integrator::kOutputs);
  return std::unique_ptr<Routine>(new Integrator(std::move(problem)));
}

}  // namespace carlo
