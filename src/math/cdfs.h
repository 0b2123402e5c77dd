// Distribution functions of R's families, with R's values at the edges. Callers deal with NaN
// arguments. Gamma and exponential laws take a scale, not a rate.
#pragma once

#include <cstddef>

#include "math/special.h"

namespace carlo::cdf {

// The count that a discrete law takes q for.
double whole_part(double q);

double normal(double q, double mean, double sd, Tail tail);
double lognormal(double q, double meanlog, double sdlog, Tail tail);
double cauchy(double q, double location, double scale, Tail tail);
double logistic(double q, double location, double scale, Tail tail);
double uniform(double q, double min, double max, Tail tail);
double exponential(double q, double scale, Tail tail);
double gamma(double q, double shape, double scale, Tail tail);
// The same as a map, whose last argument is the code of a Tail.
void gamma_at_many(double* out, const double* const* args, unsigned broadcast, std::size_t n);
double beta(double q, double a, double b, Tail tail);
double student(double q, double df, Tail tail);
double fisher(double q, double df1, double df2, Tail tail);
double weibull(double q, double shape, double scale, Tail tail);
double binomial(double q, double size, double prob, Tail tail);
double poisson(double q, double mean, Tail tail);
double geometric(double q, double prob, Tail tail);
double negative_binomial(double q, double size, double prob, Tail tail);
double negative_binomial_mean(double q, double size, double mean, Tail tail);
// NaN unless the counts are whole, since versions of R round them differently.
double hypergeometric(double q, double white, double black, double drawn, Tail tail);

}  // namespace carlo::cdf
