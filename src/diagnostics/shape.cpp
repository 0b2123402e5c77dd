#include "diagnostics/shape.h"

#include <algorithm>

namespace carlo {
namespace {

// Fitting a tail costs more than all the rest, and a heavy one has a greater kurtosis than this.
constexpr double kLeastHeavyKurtosis = 4;

// Both ends, in increasing order, and in sds outward from the mean.
struct Ends {
  Ends(Extremes& extremes, double mean, double sd)
      : high(extremes.high.sorted()), low(extremes.low.sorted()), range(high.back() + low.back()) {
    for (double& x : high) x = x / sd - mean / sd;
    for (double& x : low) x = x / sd + mean / sd;
  }

  std::vector<double> high, low;
  double range;
};

// The squares of the `count` outermost values, beyond the one before them.
double outer_squares(const std::vector<double>& end, std::size_t count) {
  const std::size_t first = end.size() - std::min(count + 1, end.size());
  double total = 0;
  for (std::size_t i = first; i < end.size(); ++i) total += square(end[i] - end[first]);
  return total;
}

double outer_pareto_k(const std::vector<double>& end, std::size_t count) {
  auto cutoff = end.end() - std::min(count + 1, end.size());
  // Discrete values tie with the cutoff, and only those beyond it have a shape.
  const auto beyond = std::upper_bound(cutoff, end.end(), *cutoff + 1e-9);
  if (end.end() - beyond >= 20) cutoff = beyond - 1;
  return ParetoTail({cutoff, end.end()}).shape;
}

void fit_tail(SampleShape& shape, const Ends& ends, std::size_t tail) {
  const bool upper = outer_squares(ends.high, tail) >= outer_squares(ends.low, tail);
  const std::vector<double>& end = upper ? ends.high : ends.low;
  shape.pareto_k = outer_pareto_k(end, tail);
  shape.broad_k = outer_pareto_k(end, end.size());
}

void add_powers(SampleShape& shape, const double* x, std::size_t n, double scale, double count) {
  double cubes = 0, fourths = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const double z = x[i] * scale;
    cubes += z * z * z;
    fourths += square(z * z);
  }
  shape.skewness += cubes / count;
  shape.kurtosis += fourths / count;
}

// The middle of a sample adds little to its third and fourth moments.
SampleShape moments_of_ends(const Ends& ends, double count) {
  SampleShape shape{ends.range, 0, 0};
  add_powers(shape, ends.high.data(), ends.high.size(), 1, count);
  add_powers(shape, ends.low.data(), ends.low.size(), -1, count);
  return shape;
}

// Slight for a skewness that may be noise, and then its sign.
double clear_sign(double skewness) {
  return std::copysign(std::min(square(skewness), 1.0), skewness);
}

// The sample whose interval fails has missed its long tail, so it shows too little skewness. If it
// is a slow chain, it has also missed its longest excursions, and overrates its ESS. The terms for
// both are set by simulation.
double lean_of_mean(double skewness, double ess, double time) {
  return (1.5 * skewness + std::log(time) * clear_sign(skewness)) / std::sqrt(ess);
}

}  // namespace

Extremes::Extremes(std::size_t count, std::size_t tail, std::size_t most)
    : tail(tail),
      high(std::max<std::size_t>(std::min({count / 2, 4 * tail, most}), 1)),
      low(high) {}

void Extremes::add(const double* x, std::size_t n, double* scratch) {
  high.add(x, n);
  const double flip = -1, *args[] = {x, &flip};
  kernels().multiply(scratch, args, 2, n);
  low.add(scratch, n);
}

SampleShape shape_of_draws(const Chains& draws, double sd, double ess) {
  const double* x = draws.values.data();
  const std::size_t size = draws.values.size();
  const auto count = static_cast<double>(size);
  const double range = kernels().largest(x, size) - kernels().smallest(x, size);
  if (!(sd > 0 && ess > 0)) return {range};
  SampleShape shape{range, 0, 0};
  add_powers(shape, x, size, 1 / sd, count);
  const double time = std::max(count / ess, 1.0);
  shape.lean = lean_of_mean(shape.skewness, count / time, time);
  if (shape.kurtosis < kLeastHeavyKurtosis) return shape;

  Chains clipped{Buffer(size), draws.length};
  Extremes extremes(size, tail_length(size, time), size);
  extremes.add(x, size, clipped.values.data());
  const Ends ends(extremes, 0, sd);
  fit_tail(shape, ends, extremes.tail);
  if (time < 2) return shape;
  const std::size_t cutoff = ends.high.size() - std::min(extremes.tail, ends.high.size());
  for (std::size_t i = 0; i < size; ++i)
    clipped.values[i] = std::min(std::max(x[i] / sd, -ends.low[cutoff]), ends.high[cutoff]);
  shape.tail_delay = precision_by_autocorrelation(clipped).ess / ess;
  // A long tail that is entered so slowly has a part that the chain has yet to reach.
  const double unreached =
      std::fmax(shape.broad_k - 0.1, 0) * std::fmax(1 - 1 / shape.tail_delay, 0);
  shape.lean += 4 * unreached * clear_sign(shape.skewness);
  return shape;
}

SampleShape shape_of_stream(Extremes& extremes, const StreamMoments& moments) {
  const Ends ends(extremes, moments.mean, moments.sd);
  if (!(moments.sd > 0 && moments.sd < kInf)) return {ends.range};
  SampleShape shape = moments_of_ends(ends, moments.count);
  if (shape.kurtosis >= kLeastHeavyKurtosis) fit_tail(shape, ends, extremes.tail);
  shape.lean = lean_of_mean(shape.skewness, moments.terms, 1);
  return shape;
}

// A set has about one point in the cell at a singularity. Where that point rules the set's error,
// its mean is as skewed as the Pareto tail, which all the points show far better than a few means.
SampleShape shape_of_point_sets(Extremes& extremes, const StreamMoments& moments,
                                const std::vector<double>& set_means, double error) {
  const Ends ends(extremes, moments.mean, moments.sd);
  if (!(moments.sd > 0 && moments.sd < kInf)) return {ends.range};
  SampleShape shape = moments_of_ends(ends, moments.count);
  fit_tail(shape, ends, extremes.tail);
  if (!(error > 0)) return shape;
  const auto sets = static_cast<double>(set_means.size());
  for (const double x : set_means) {
    const double z = (x - moments.mean) / (error * sets);
    shape.lean += z * z * z;
  }
  if (!(shape.pareto_k > -0.5)) return shape;
  // The skewness of a Pareto tail is infinite from k = 1/3.
  const double k = std::min(shape.pareto_k, 0.25);
  const double pareto_skewness = 2 * (1 + k) * std::sqrt(1 - 2 * k) / (1 - 3 * k);
  const double up = outer_squares(ends.high, set_means.size()),
               down = outer_squares(ends.low, set_means.size());
  const double share =
      (up - down) / std::max(up + down, square(moments.count * error / moments.sd));
  const double expected = share * pareto_skewness / std::sqrt(sets);
  if (std::fabs(expected) > std::fabs(shape.lean)) shape.lean = expected;
  return shape;
}

}  // namespace carlo
