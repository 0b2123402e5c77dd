// Parts of derivatives whose textbook forms cancel, or are 0 times infinity.
#pragma once

#include "math/special.h"

namespace carlo::slope {

// digamma(a + b) - digamma(a), given both terms. They serve while a is small.
inline constexpr double kLargeStep = 1000;
double digamma_step(double a, double b, double at_sum, double at_a);
// Of y = x^exponent in log(x), or in x if that is 0.
double power(double x, double exponent, double y);
// Of y = choose(n, k) in n, and of its log.
double choose(double n, double k, double y);
double log_choose(double n, double k);
// Of y = log(pnorm(z)).
double log_normal_cdf(double z, double y);
// Of the value y of a cdf, from the log density. Far in a tail those two logs cancel, and the slope
// of the log density, `far`, takes their place.
double cdf(double log_density, double y, Tail tail, double far);
// Of a cdf in its cumulative hazard.
double hazard(double cumulative, Tail tail);

}  // namespace carlo::slope
