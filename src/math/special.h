// Special functions with R's conventions at the edges. All are safe on any thread, which R's own
// (they may warn) and std::lgamma (it writes a global) are not.
#pragma once

namespace carlo {

// Which tail of a distribution a probability describes, and on which scale.
struct Tail {
  bool lower = true;
  bool log = false;

  // Programs carry a tail as one number.
  static Tail decode(double code) { return {code == 1 || code == 3, code >= 2}; }
  Tail flipped() const { return {!lower, log}; }
  // The probability at the bottom and at the top of the support.
  double at_bottom() const;
  double at_top() const { return flipped().at_bottom(); }
  // This tail, from the log of the lower or the upper one, and back.
  double from_log_lower(double log_p) const;
  double from_log_upper(double log_p) const { return flipped().from_log_lower(log_p); }
  double to_log_lower(double p) const;
  double to_log_upper(double p) const { return flipped().to_log_lower(p); }
};

double log_gamma(double x);
double gamma_function(double x);
double digamma(double x);
double trigamma(double x);
// NaN where R would warn, or take its far side by a formula that differs between versions.
double polygamma(double x, double order);
double log_beta(double a, double b);
double log_choose(double n, double k);
double choose(double n, double k);

// The log Poisson and binomial mass functions extended to real counts, by the saddle-point form of
// Loader (2000), "Fast and accurate computation of binomial probabilities".
double log_poisson_term(double x, double mean);
double log_binomial_term(double successes, double failures, double p, double q);
// x log(x / mean) + mean - x. Takes x - mean as well, which the caller may know more precisely.
double deviance(double x, double mean, double gap);
// log(x!) less Stirling's approximation to it.
double stirling_error(double x);

double standard_normal_cdf(double z, Tail tail);
double standard_normal_quantile(double p, Tail tail);
// P(Z > z) over the density at z, for z >= 0.
double mills_ratio(double z);

}  // namespace carlo
