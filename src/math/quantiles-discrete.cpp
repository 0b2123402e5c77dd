#include "math/cdfs.h"
#include "math/quantiles.h"
#include "math/scalar.h"

namespace carlo::quantile {
namespace {

struct CountLaw {
  double (*cdf)(double k, const double* parameters, Tail tail);
  double parameters[3];
  double mean, variance, least = 0, most = kInf;
};

// The least count whose cdf reaches p. R forgives a small shortfall, by a margin that differs
// between its versions, so there is no answer within `doubt` of a step of the cdf.
double first_reaching(double p, Tail tail, const CountLaw& law, double doubt = 1e-13) {
  const Goal goal(p, tail);
  if (!(law.variance > 0 && law.mean + std::sqrt(law.variance) < 1e9) ||
      std::isnan(goal.log_p + law.cdf(-1, law.parameters, {}))) {
    return kNaN;
  }
  if (goal.log_p == -kInf) return goal.lower ? law.least : law.most;
  if (goal.log_p < -690) return kNaN;
  const bool keeps_digits = goal.lower && tail.lower && doubt <= 1e-13;
  const double margin = 1e-10 + (keeps_digits ? 0 : doubt / std::exp(goal.log_p));
  double short_of = -1, reached = kInf, stride = 1;
  double k = std::floor(maximum(law.mean + std::sqrt(law.variance) * goal.normal_score(), 0));
  // Strides double until they pass the answer, and then the bracket halves.
  for (; reached - short_of > 1; stride *= 2) {
    const double excess = law.cdf(k, law.parameters, goal.tail()) - goal.log_p;
    if (!(std::fabs(std::expm1(excess)) > margin) || k > 1e12) return kNaN;
    const bool enough = (excess > 0) == goal.lower;
    (enough ? reached : short_of) = k;
    k += enough ? -stride : stride;
    if (k <= short_of || k >= reached) k = std::floor((short_of + reached) / 2);
  }
  return reached;
}

}  // namespace

double binomial(double p, double size, double prob, Tail tail) {
  // R 4.2 is wrong for many trials that nearly all succeed.
  if (size != std::floor(size) || (size > 4000 && prob > 0.98)) return kNaN;
  if (size == 0 && prob >= 0 && prob <= 1) return std::isnan(tail.to_log_lower(p)) ? kNaN : 0;
  const auto cdf = [](double k, const double* x, Tail t) {
    return cdf::binomial(k, x[0], x[1], t);
  };
  return first_reaching(p, tail,
                        {cdf, {size, prob}, size * prob, size * prob * (1 - prob), 0, size});
}

double poisson(double p, double mean, Tail tail) {
  if (mean == 0) return std::isnan(tail.to_log_lower(p)) ? kNaN : 0;
  const auto cdf = [](double k, const double* x, Tail t) { return cdf::poisson(k, x[0], t); };
  return first_reaching(p, tail, {cdf, {mean}, mean, mean});
}

double negative_binomial(double p, double size, double prob, Tail tail) {
  const auto cdf = [](double k, const double* x, Tail t) {
    return cdf::negative_binomial(k, x[0], x[1], t);
  };
  const double mean = size * (1 - prob) / prob;
  return first_reaching(p, tail, {cdf, {size, prob}, mean, mean / prob});
}

double negative_binomial_mean(double p, double size, double mean, Tail tail) {
  // Before 4.2, R rounds the mean to a probability, which a huge size takes to 1.
  if (size > 1e5 * mean && size < kInf) return kNaN;
  const auto cdf = [](double k, const double* x, Tail t) {
    return cdf::negative_binomial_mean(k, x[0], x[1], t);
  };
  return first_reaching(p, tail, {cdf, {size, mean}, mean, mean + mean * mean / size});
}

double hypergeometric(double lower_p, double white, double black, double drawn) {
  const auto cdf = [](double k, const double* x, Tail t) {
    return cdf::hypergeometric(k, x[0], x[1], x[2], t);
  };
  const double total = white + black + 1, mean = drawn * white / total;
  const CountLaw law{cdf,
                     {white, black, drawn},
                     mean,
                     1 + mean * black / total * (1 - drawn / total),
                     maximum(drawn - black, 0),
                     minimum(drawn, white)};
  // R adds up the masses from the bottom, with an error that grows with the urn.
  return first_reaching(lower_p, {}, law, 1e-12 + 1e-14 * total);
}

}  // namespace carlo::quantile
