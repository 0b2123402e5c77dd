// A fixed map that bends the plane along a target's ridge:
//   (t, w) -> t along + (crest(t) + width(t) w) across.
// The crest and the log of the width are cubic between evenly spaced knots. Beyond those the crest
// is straight and the width is constant.
#pragma once

#include "transport/layer.h"

namespace carlo {

struct Ridge {
  // In the order of numbers(). None give a ridge that is absent.
  explicit Ridge(const std::vector<double>& numbers = {});
  std::vector<double> numbers() const;
  bool is_absent() const { return crests.empty(); }

  double knot(std::size_t k) const { return first_knot + static_cast<double>(k) * spacing; }
  CurvePoint crest(double t) const { return interpolate(crests, t, true); }
  CurvePoint log_width(double t) const { return interpolate(log_widths, t, false); }
  double determinant() const { return along[0] * across[1] - along[1] * across[0]; }

  // As in Layer. The determinant must be positive.
  void forward(double* points, std::size_t count, double* log_jacobian);
  void inverse(double* points, std::size_t count, double* log_jacobian) const;
  void pull_back(double* derivatives, std::size_t count) const;

  double along[2] = {1, 0}, across[2] = {0, 1}, first_knot = 0, spacing = 1;
  std::vector<double> crests, log_widths;

 private:
  CurvePoint interpolate(const std::vector<double>& knots, double t, bool goes_on) const;

  // At the last points: the width, and the slopes in t of the place across and of the log width.
  double widths_[kBatch] = {}, drifts_[kBatch] = {}, flares_[kBatch] = {};
};

}  // namespace carlo
