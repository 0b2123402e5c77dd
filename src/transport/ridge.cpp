#include "transport/ridge.h"

#include "math/scalar.h"

namespace carlo {

Ridge::Ridge(const std::vector<double>& numbers) {
  if (numbers.empty()) return;
  if (numbers.size() < 10 || numbers.size() % 2 != 0)
    throw std::invalid_argument("the map is damaged");
  const double* next = numbers.data();
  for (double* own : {along, along + 1, across, across + 1, &first_knot, &spacing}) *own = *next++;
  for (; next != numbers.data() + numbers.size(); next += 2) {
    crests.push_back(next[0]);
    log_widths.push_back(next[1]);
  }
}

std::vector<double> Ridge::numbers() const {
  if (is_absent()) return {};
  std::vector<double> all{along[0], along[1], across[0], across[1], first_knot, spacing};
  for (std::size_t k = 0; k < crests.size(); ++k) {
    all.push_back(crests[k]);
    all.push_back(log_widths[k]);
  }
  return all;
}

// The slope at a knot is that of the chord between its neighbors, which is exact for a parabola.
CurvePoint Ridge::interpolate(const std::vector<double>& y, double t, bool goes_on) const {
  const std::size_t last = y.size() - 1;
  const double place = (t - first_knot) / spacing, end = static_cast<double>(last);
  if (!(place > 0 && place < end)) {
    const double slope = !goes_on ? 0 : place > 0 ? y[last] - y[last - 1] : y[1] - y[0];
    return {place > 0 ? y[last] + slope * (place - end) : y[0] + slope * place, slope / spacing};
  }
  const auto k = static_cast<std::size_t>(place);
  const double u = place - static_cast<double>(k), rise = y[k + 1] - y[k],
               left = k > 0 ? (y[k + 1] - y[k - 1]) / 2 : rise,
               right = k + 1 < last ? (y[k + 2] - y[k]) / 2 : rise,
               second = 3 * rise - 2 * left - right, third = left + right - 2 * rise;
  return {y[k] + u * (left + u * (second + u * third)),
          (left + u * (2 * second + 3 * u * third)) / spacing};
}

void Ridge::forward(double* points, std::size_t count, double* log_jacobian) {
  const double log_area = std::log(determinant());
  for (std::size_t i = 0; i < count; ++i) {
    const double t = points[i], w = points[kBatch + i];
    const CurvePoint middle = crest(t), spread = log_width(t);
    widths_[i] = std::exp(spread.value);
    flares_[i] = spread.slope;
    drifts_[i] = middle.slope + widths_[i] * w * spread.slope;
    for (std::size_t j = 0; j < 2; ++j)
      points[j * kBatch + i] = t * along[j] + (middle.value + widths_[i] * w) * across[j];
    log_jacobian[i] += log_area + spread.value;
  }
}

void Ridge::inverse(double* points, std::size_t count, double* log_jacobian) const {
  const double area = determinant(), log_area = std::log(area);
  for (std::size_t i = 0; i < count; ++i) {
    const double a = points[i], b = points[kBatch + i], t = (a * across[1] - b * across[0]) / area,
                 spread = log_width(t).value;
    points[i] = t;
    points[kBatch + i] =
        ((b * along[0] - a * along[1]) / area - crest(t).value) * std::exp(-spread);
    log_jacobian[i] -= log_area + spread;
  }
}

void Ridge::pull_back(double* derivatives, std::size_t count) const {
  for (std::size_t i = 0; i < count; ++i) {
    const double a = derivatives[i], b = derivatives[kBatch + i],
                 by_across = a * across[0] + b * across[1];
    derivatives[i] = a * along[0] + b * along[1] + by_across * drifts_[i] + flares_[i];
    derivatives[kBatch + i] = by_across * widths_[i];
  }
}

}  // namespace carlo
