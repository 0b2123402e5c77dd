#include "chain/transform.h"

#include <algorithm>

namespace carlo {

Transform::Transform(const Bounds& bounds, const std::vector<double>& near) {
  for (std::size_t j = 0; j < near.size(); ++j) {
    const double reach = 1e7 * (1 + std::fabs(near[j]));
    const double lower = near[j] - bounds.lower[j] < reach ? bounds.lower[j] : -kInf;
    const double upper = bounds.upper[j] - near[j] < reach ? bounds.upper[j] : kInf;
    if (lower > -kInf || upper < kInf) sides_.push_back({j, lower, upper, std::log(upper - lower)});
  }
}

void Transform::to_free(const double* x, double* u, std::size_t size) const {
  std::copy_n(x, size, u);
  for (const auto& [j, lower, upper, log_width] : sides_) {
    const double nudge = 1e-3 * std::min(upper - lower, std::max(1.0, 1e-9 * std::fabs(x[j])));
    const auto log_gap = [=](double gap) {
      return gap == kInf ? 0 : std::log(gap > 0 ? gap : nudge);
    };
    u[j] = log_gap(x[j] - lower) - log_gap(upper - x[j]);
  }
}

void Transform::to_user(Columns points, std::size_t count, double* log_jacobian) const {
  std::fill_n(log_jacobian, count, 0.0);
  for (const auto& [j, lower, upper, log_width] : sides_) {
    double* x = points.column(j);
    const bool both = lower > -kInf && upper < kInf;
    double power[kPadding] = {}, gap[kPadding], log_total[kPadding];
    for (std::size_t i = 0; i < count; ++i)
      power[i] = both ? -std::fabs(x[i]) : lower > -kInf ? x[i] : -x[i];
    if (count == 1) {
      gap[0] = std::exp(power[0]);
      if (both) log_total[0] = std::log(1 + gap[0]);
    } else {
      const double *powers = power, *gaps = gap;
      kernels().exp(gap, &powers, 0, count);
      if (both) kernels().log1p(log_total, &gaps, 0, count);
    }
    for (std::size_t i = 0; i < count; ++i) {
      // Measuring from the nearer bound keeps the precision at both.
      const double distance = both ? (upper - lower) * (gap[i] / (1 + gap[i])) : gap[i];
      x[i] = (both ? x[i] < 0 : lower > -kInf) ? lower + distance : upper - distance;
      log_jacobian[i] += x[i] > lower && x[i] < upper
                             ? power[i] + (both ? log_width - 2 * log_total[i] : 0)
                             : -kInf;
    }
  }
}

void Transform::pull_back(const double* u, double* gradient) const {
  for (const auto& [j, lower, upper, log_width] : sides_) {
    if (log_width < kInf) {
      const double gap = std::exp(-std::fabs(u[j]));
      gradient[j] = gradient[j] * (upper - lower) * gap / square(1 + gap) -
                    std::copysign((1 - gap) / (1 + gap), u[j]);
    } else {
      const double side = lower > -kInf ? 1 : -1;
      gradient[j] = gradient[j] * std::exp(side * u[j]) + side;
    }
  }
}

}  // namespace carlo
