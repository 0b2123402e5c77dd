#include "math/quantiles.h"

#include "math/scalar.h"

namespace carlo::quantile {
namespace {

double located(double z, double location, double scale) {
  if (!std::isfinite(z)) return z;
  if (scale < 0) return kNaN;
  return scale == 0 ? location : location + scale * z;
}

}  // namespace

Goal::Goal(double p, Tail tail) : lower(tail.to_log_lower(p) < -kLog2) {
  log_p = lower ? tail.to_log_lower(p) : tail.to_log_upper(p);
}

double normal(double p, double mean, double sd, Tail tail) {
  return located(standard_normal_quantile(p, tail), mean, sd);
}

double cauchy(double p, double location, double scale, Tail tail) {
  const double below = tail.to_log_lower(p), above = tail.to_log_upper(p);
  if (std::isnan(below) || scale < 0) return kNaN;
  if (scale == 0) return location;
  const double nearer = tail.log ? std::exp(std::fmin(below, above)) : std::fmin(p, 1 - p);
  if (nearer == 0.5) return location;
  return location + scale * ((below < above ? -1 : 1) / tan_pi(nearer));
}

double logistic(double p, double location, double scale, Tail tail) {
  const double z = tail.log ? tail.to_log_lower(p) - tail.to_log_upper(p)
                            : std::log(tail.lower ? p / (1 - p) : (1 - p) / p);
  return located(z, location, scale);
}

double uniform(double p, double min, double max, Tail tail) {
  if (std::isnan(tail.to_log_lower(p)) || max < min) return kNaN;
  if (max == min) return min;
  return min + (max - min) * (tail.log ? std::exp(tail.to_log_lower(p)) : tail.lower ? p : 1 - p);
}

double exponential(double p, double scale, Tail tail) {
  const double hazard = -tail.to_log_upper(p);
  if (scale < 0) return kNaN;
  return hazard == 0 ? 0 : scale * hazard;
}

double weibull(double p, double shape, double scale, Tail tail) {
  if (shape <= 0 || scale <= 0) return kNaN;
  const double hazard = -tail.to_log_upper(p);
  if (hazard == 0 || !std::isfinite(hazard)) return std::fabs(hazard);
  return scale * std::pow(hazard, 1 / shape);
}

}  // namespace carlo::quantile
