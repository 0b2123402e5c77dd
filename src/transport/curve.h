// The increasing functions of one variable from which maps are built. Each has a few parameters,
// and is the identity, or close to it, when they are all zero.
#pragma once

#include <cstddef>
#include <string>

namespace carlo {

struct CurvePoint {
  double value, slope;
};

// The parameters of one point lie `stride` apart.
struct Curve {
  std::size_t parameters;
  // The first so many may depend on the earlier coordinates. The others are constants.
  std::size_t conditional;
  // Those from here on are stored as logs, and given to the functions below as their exponentials.
  std::size_t first_logged;
  CurvePoint (*at)(double x, const double* p, std::size_t stride);
  double (*inverse)(double y, const double* p, std::size_t stride);
  // The derivatives of value_weight * value + log_slope_weight * log(slope): in the stored
  // parameters, written to `out`, and in x, returned.
  double (*pull_back)(double x, const double* p, std::size_t stride, double value_weight,
                      double log_slope_weight, double* out);
};

// "affine", "polynomial" or "flow".
const Curve& curve_named(const std::string& name);

// Beyond this a polynomial goes on as a straight line.
inline constexpr double kCurveReach = 7;

}  // namespace carlo
