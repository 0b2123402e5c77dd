#include "transport/curve.h"

#include <algorithm>
#include <stdexcept>

#include "math/scalar.h"

namespace carlo {
namespace {

// shift + scale x.
namespace line {

CurvePoint at(double x, const double* p, std::size_t stride) {
  return {p[0] + p[stride] * x, p[stride]};
}
double inverse(double y, const double* p, std::size_t stride) { return (y - p[0]) / p[stride]; }

double pull_back(double x, const double* p, std::size_t stride, double value_weight,
                 double log_slope_weight, double* out) {
  out[0] = value_weight;
  out[stride] = value_weight * p[stride] * x + log_slope_weight;
  return value_weight * p[stride];
}

}  // namespace line

// shift + scale h(x), where h(0) = 0 and the slope of h runs straight between its values at fixed
// knots: a quadratic spline with straight tails (Müller et al. 2019, "Neural importance sampling").
namespace spline {

constexpr int kKnots = 11, kMiddle = kKnots / 2;
constexpr double kSpacing = 0.8;

// From the middle, x lies `knots` whole spacings out on its `side`, and then `beyond` more.
struct Place {
  explicit Place(double x)
      : side(x < 0 ? -1 : 1),
        knots(std::fabs(x) < kMiddle * kSpacing ? static_cast<int>(std::fabs(x) / kSpacing)
                                                : kMiddle),
        beyond(std::fabs(x) / kSpacing - knots) {}
  std::size_t parameter(int k) const { return 2 + kMiddle + side * std::min(k, kMiddle); }

  int side, knots;
  double beyond;
};

[[gnu::flatten]] CurvePoint unscaled(const Place& place, const double* p, std::size_t stride) {
  const auto slope = [&](int k) { return p[place.parameter(k) * stride]; };
  double area = 0;
  for (int k = 0; k < place.knots; ++k) area += slope(k) + slope(k + 1);
  const double inner = slope(place.knots),
               here = inner + place.beyond * (slope(place.knots + 1) - inner);
  return {place.side * kSpacing / 2 * (area + place.beyond * (inner + here)), here};
}

CurvePoint at(double x, const double* p, std::size_t stride) {
  const CurvePoint h = unscaled(Place(x), p, stride);
  return {p[0] + p[stride] * h.value, p[stride] * h.slope};
}

double inverse(double y, const double* p, std::size_t stride) {
  const Place place(y - p[0]);
  const auto slope = [&](int k) { return p[place.parameter(k) * stride]; };
  double rest = std::fabs(y - p[0]) / (p[stride] * kSpacing);
  int k = 0;
  for (; k < kMiddle && rest > (slope(k) + slope(k + 1)) / 2; ++k)
    rest -= (slope(k) + slope(k + 1)) / 2;
  const double bend = k < kMiddle ? 2 * (slope(k + 1) - slope(k)) * rest : 0;
  return place.side * kSpacing *
         (k + 2 * rest / (slope(k) + std::sqrt(std::max(square(slope(k)) + bend, 0.0))));
}

[[gnu::flatten]] double pull_back(double x, const double* p, std::size_t stride,
                                  double value_weight, double log_slope_weight, double* out) {
  const Place place(x);
  const CurvePoint h = unscaled(place, p, stride);
  out[0] = value_weight;
  out[stride] = value_weight * p[stride] * h.value + log_slope_weight;
  for (int k = 0; k < kKnots; ++k) out[(2 + k) * stride] = 0;
  const auto add = [&](int k, double weight) {
    out[place.parameter(k) * stride] += weight * p[place.parameter(k) * stride];
  };
  const double by_area = value_weight * p[stride] * place.side * kSpacing / 2,
               by_slope = log_slope_weight / h.slope;
  for (int k = 0; k < place.knots; ++k) {
    add(k, by_area);
    add(k + 1, by_area);
  }
  const double t = place.beyond;
  if (place.knots == kMiddle) {
    add(kMiddle, 2 * by_area * t + by_slope);
    return value_weight * p[stride] * h.slope;
  }
  add(place.knots, by_area * t * (2 - t) + by_slope * (1 - t));
  add(place.knots + 1, by_area * t * t + by_slope * t);
  const double rise =
      p[place.parameter(place.knots + 1) * stride] - p[place.parameter(place.knots) * stride];
  return value_weight * p[stride] * h.slope + by_slope * rise * place.side / kSpacing;
}

}  // namespace spline

// shift + the integral from 0 of a sum of squares: a quadratic's, a line's and a small constant's.
namespace polynomial {

struct Squares {
  Squares(const double* p, std::size_t stride)
      : a0(0.9 + p[stride]),
        a1(p[2 * stride] / 2),
        a2(p[3 * stride] / 8),
        b0(0.4 + p[4 * stride]),
        b1(p[5 * stride] / 2) {}

  double a(double t) const { return a0 + t * (a1 + t * a2); }
  double b(double t) const { return b0 + t * b1; }
  double slope(double t) const { return 1e-4 + square(a(t)) + square(b(t)); }

  double a0, a1, a2, b0, b1;
};

// Calls add(t, weight) for the three points of Gauss's rule on (0, x), which is exact here, and
// for the straight part beyond.
template <typename Add>
void integrate(double x, Add add) {
  constexpr double kOffset = 0.38729833462074170;
  const double inside = std::clamp(x, -kCurveReach, kCurveReach);
  add(inside * (0.5 - kOffset), inside * 5 / 18);
  add(inside * 0.5, inside * 8 / 18);
  add(inside * (0.5 + kOffset), inside * 5 / 18);
  add(inside, x - inside);
}

CurvePoint at(double x, const double* p, std::size_t stride) {
  const Squares s(p, stride);
  double value = p[0];
  integrate(x, [&](double t, double weight) { value += weight * s.slope(t); });
  return {value, s.slope(std::clamp(x, -kCurveReach, kCurveReach))};
}

// Newton's method, kept within a bracket.
double inverse(double y, const double* p, std::size_t stride) {
  const double edge = y < p[0] ? -kCurveReach : kCurveReach;
  const CurvePoint end = at(edge, p, stride);
  if (!((y - end.value) * edge < 0)) return edge + (y - end.value) / end.slope;
  double low = std::min(edge, 0.0), high = std::max(edge, 0.0), x = 0;
  for (int turn = 0; turn < 100; ++turn) {
    const CurvePoint here = at(x, p, stride);
    const double next = x + (y - here.value) / here.slope;
    if (std::fabs(next - x) < 1e-14) return next;
    (here.value < y ? low : high) = x;
    x = next > low && next < high ? next : (low + high) / 2;
  }
  return x;
}

double pull_back(double x, const double* p, std::size_t stride, double value_weight,
                 double log_slope_weight, double* out) {
  const Squares s(p, stride);
  double sums[5] = {};
  const auto add = [&](double t, double weight) {
    const double by_a = 2 * weight * s.a(t), by_b = 2 * weight * s.b(t),
                 terms[] = {by_a, by_a * t / 2, by_a * t * t / 8, by_b, by_b * t / 2};
    for (int k = 0; k < 5; ++k) sums[k] += terms[k];
  };
  const double t = std::clamp(x, -kCurveReach, kCurveReach), slope = s.slope(t);
  integrate(x, [&](double node, double weight) { add(node, weight * value_weight); });
  add(t, log_slope_weight / slope);
  out[0] = value_weight;
  for (int k = 0; k < 5; ++k) out[(k + 1) * stride] = sums[k];
  const double bend = t == x ? 2 * s.a(t) * (s.a1 + 2 * t * s.a2) + 2 * s.b(t) * s.b1 : 0;
  return value_weight * slope + log_slope_weight * bend / slope;
}

}  // namespace polynomial

constexpr Curve kLine{2, 1, 1, line::at, line::inverse, line::pull_back};
constexpr Curve kSpline{2 + spline::kKnots, 2 + spline::kKnots, 1,
                        spline::at,         spline::inverse,    spline::pull_back};
constexpr Curve kPolynomial{6, 3, 6, polynomial::at, polynomial::inverse, polynomial::pull_back};

}  // namespace

const Curve& curve_named(const std::string& name) {
  if (name != "affine" && name != "polynomial" && name != "flow")
    throw std::invalid_argument("unknown map " + name);
  return name == "affine" ? kLine : name == "flow" ? kSpline : kPolynomial;
}

}  // namespace carlo
