// Quantile functions of R's families, with the conventions of cdfs.h.
#pragma once

#include <cstddef>

#include "math/special.h"

namespace carlo::quantile {

// quantiles.cpp has the closed forms.
double normal(double p, double mean, double sd, Tail tail);
double cauchy(double p, double location, double scale, Tail tail);
double logistic(double p, double location, double scale, Tail tail);
double uniform(double p, double min, double max, Tail tail);
double exponential(double p, double scale, Tail tail);
double weibull(double p, double shape, double scale, Tail tail);

// quantiles-many.cpp has three of them as maps, whose last argument is the code of a Tail.
enum Family { kUniform, kNormal, kExponential };
void at_many(Family family, double* out, const double* const* args, unsigned broadcast,
             std::size_t n);

// The rest search a cdf, and give NaN wherever R's own search may end elsewhere.

// quantiles-continuous.cpp
double gamma(double p, double shape, double scale, Tail tail);
double beta(double p, double a, double b, Tail tail);
double student(double p, double df, Tail tail);
double noncentral_chisq(double p, double df, double ncp, Tail tail);
double noncentral_beta(double lower_p, double a, double b, double ncp);
double noncentral_student(double lower_p, double df, double ncp);

// quantiles-discrete.cpp
double binomial(double p, double size, double prob, Tail tail);
double poisson(double p, double mean, Tail tail);
double negative_binomial(double p, double size, double prob, Tail tail);
double negative_binomial_mean(double p, double size, double mean, Tail tail);
double hypergeometric(double lower_p, double white, double black, double drawn);

// A probability as the log of the smaller tail, which has all its digits.
struct Goal {
  Goal(double p, Tail tail);
  Tail tail() const { return {lower, true}; }
  double normal_score() const { return standard_normal_quantile(log_p, tail()); }

  bool lower;
  double log_p;
};

}  // namespace carlo::quantile
