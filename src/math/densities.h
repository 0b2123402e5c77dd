// Log densities of R's families, precise for all parameters and with R's values at the edges.
// Callers deal with NaN arguments. Gamma and exponential laws take a scale, not a rate.
#pragma once

namespace carlo::density {

double normal(double x, double mean, double sd);
double lognormal(double x, double meanlog, double sdlog);
double cauchy(double x, double location, double scale);
double logistic(double x, double location, double scale);
double uniform(double x, double min, double max);
double exponential(double x, double scale);
double gamma(double x, double shape, double scale);
double beta(double x, double a, double b);
double student(double x, double df);
double fisher(double x, double df1, double df2);
double weibull(double x, double shape, double scale);
double binomial(double x, double size, double prob);
double poisson(double x, double mean);
double geometric(double x, double prob);
double negative_binomial(double x, double size, double prob);
double negative_binomial_mean(double x, double size, double mean);
double hypergeometric(double x, double white, double black, double drawn);

}  // namespace carlo::density
