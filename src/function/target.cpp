#include "function/target.h"

#include "math/kernels.h"

namespace carlo {

bool Bounds::meet_constraints(const double* x, std::size_t stride) const {
  for (const Constraint& constraint : constraints) {
    if (!constraint.holds(x, stride)) return false;
  }
  return true;
}

bool Bounds::contain_all(ConstColumns x, std::size_t count) const {
  const Kernels& k = kernels();
  for (std::size_t j = 0; j < lower.size(); ++j) {
    if (!std::isfinite(k.sum(x.column(j), count)) ||
        (lower[j] > -kInf && k.smallest(x.column(j), count) < lower[j]) ||
        (upper[j] < kInf && k.largest(x.column(j), count) > upper[j])) {
      return false;
    }
  }
  for (std::size_t i = 0; i < count && !constraints.empty(); ++i) {
    if (!meet_constraints(&x(i, 0), x.stride)) return false;
  }
  return true;
}

void evaluate_inside(Function& function, const Bounds& bounds, ConstColumns x, std::size_t count,
                     Columns y, double fill) {
  if (bounds.contain_all(x, count)) return function.evaluate_many(x, count, y);
  evaluate_where(
      function, x, count, [&](std::size_t i) { return bounds.contain(&x(i, 0), x.stride); }, y,
      fill);
}

void Target::log_densities(ConstColumns x, std::size_t count, double* out) {
  evaluate_inside(*function_, bounds_, x, count, {out, count}, -kInf);
  if (kernels().largest(out, count) < kInf) return;
  for (std::size_t i = 0; i < count; ++i) {
    if (!(out[i] < kInf)) out[i] = checked(out[i], x.row(i, size()).data());
  }
}

}  // namespace carlo
