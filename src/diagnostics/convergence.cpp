#include "diagnostics/convergence.h"

#include <algorithm>

#include "diagnostics/autocovariance.h"
#include "math/scalar.h"

namespace carlo {
namespace {

double mean(const double* x, std::size_t n) { return kernels().sum(x, n) / static_cast<double>(n); }

void subtract(double* x, std::size_t n, double shift) {
  for (std::size_t i = 0; i < n; ++i) x[i] -= shift;
}

bool varies(const Chains& chains) {
  const Kernels& k = kernels();
  const std::size_t n = chains.values.size();
  const double range = k.largest(chains.values.data(), n) - k.smallest(chains.values.data(), n);
  return range > 0 && range < kInf;
}

// Takes each chain's mean from it, and gives the variance of those means.
double center(Chains& chains) {
  Buffer means(chains.count());
  for (std::size_t c = 0; c < means.size(); ++c) {
    double* chain = &chains.values[c * chains.length];
    means[c] = chain[0];  // exact for a chain that is stuck
    subtract(chain, chains.length, means[c]);
    const double rest = mean(chain, chains.length);
    subtract(chain, chains.length, rest);
    means[c] += rest;
  }
  subtract(means.data(), means.size(), mean(means.data(), means.size()));
  const double squares = kernels().dot(means.data(), means.data(), means.size());
  return means.size() > 1 ? squares / static_cast<double>(means.size() - 1) : 0;
}

struct Correlation {
  // 1 + 2 * the sum of the autocorrelations, and how many lags that sum has.
  double time;
  std::size_t lags;
  // The first autocorrelation if it is clearly negative and the time is short, or else 0.
  double antithetic;
  // The time was raised to the least that is believed.
  bool capped;
};

Correlation integrated_correlation(Chains& chains) {
  const auto n = static_cast<double>(chains.length);
  const double between = center(chains);
  Autocovariance covariance(chains.values, chains.length);
  const double within = covariance(0) * n / (n - 1), total = covariance(0) + between;
  const auto rho = [&](std::size_t lag) {
    return lag == 0 ? 1 : 1 - (within - covariance(lag)) / total;
  };
  double sum = 0, smallest_pair = kInf;
  std::size_t lag = 0;
  for (; lag + 5 < chains.length && rho(lag) + rho(lag + 1) > 0; lag += 2) {
    sum += smallest_pair = std::min(smallest_pair, rho(lag) + rho(lag + 1));
  }
  // The next even lag improves the estimate for an antithetic chain.
  const double last = rho(lag) > 0 || rho(lag) + rho(lag + 1) >= 0 ? rho(lag) : 0;
  const double time = lag == 0 ? 2 : 2 * sum - 1 + last;
  const auto size = static_cast<double>(chains.values.size());
  const double least = 1 / std::log10(size);
  const bool antithetic = (time < 0.5 || lag == 0) && rho(1) < -3 / std::sqrt(size);
  return {std::max(time, least), lag, antithetic ? std::max(rho(1), -1.0) : 0, time < least};
}

// The mean square about the mean of all chains.
double mean_square(const Chains& chains) {
  Chains all{chains.values, chains.values.size()};
  center(all);
  return kernels().dot(all.values.data(), all.values.data(), all.length) /
         static_cast<double>(all.length);
}

// The autocorrelations of an antithetic chain nearly cancel, which leaves their sum mostly noise.
// Those of x[t] - rho x[t - 1] do not, and its mean is 1 - rho times that of x (prewhitening:
// Andrews and Monahan 1992).
Precision precision_by_whitening(const Chains& chains, double rho) {
  Chains white{{}, chains.length - 1};
  for (std::size_t i = 1; i < chains.values.size(); ++i) {
    if (i % chains.length) white.values.push_back(chains.values[i] - rho * chains.values[i - 1]);
  }
  Precision found{kInf, static_cast<double>(white.values.size() - 1)};
  if (varies(white)) found = precision_by_autocorrelation(white, false);
  // The ends of a chain have nothing to cancel against.
  const double ends = -2 * rho / static_cast<double>(chains.values.size() * chains.length);
  found.ess = square(1 - rho) / (mean_square(white) / mean_square(chains) / found.ess + ends);
  return found;
}

}  // namespace

Chains split(const Chains& chains) {
  if (chains.length < 2) return chains;
  Chains halves{{}, chains.length / 2};
  halves.values.reserve(chains.values.size());
  for (auto chain = chains.values.begin(); chain != chains.values.end(); chain += chains.length) {
    halves.values.insert(halves.values.end(), chain, chain + halves.length);
    halves.values.insert(halves.values.end(), chain + (chains.length - halves.length),
                         chain + chains.length);
  }
  return halves;
}

Precision effective_size(Chains chains) {
  if (chains.length < 3 || !varies(chains)) return {kNaN, kNaN};
  const Correlation found = integrated_correlation(chains);
  return {static_cast<double>(chains.values.size()) / found.time, kNaN, found.capped};
}

double scale_reduction(const Chains& given) {
  if (given.length < 2 || given.count() < 2 || !varies(given)) return kNaN;
  Chains chains = given;
  const auto n = static_cast<double>(chains.length);
  const double between = center(chains);
  const double* x = chains.values.data();
  const double within =
      kernels().dot(x, x, chains.values.size()) / (static_cast<double>(chains.count()) * (n - 1));
  return std::sqrt(between / within + (n - 1) / n);
}

// An estimate from a lag window of width w varies like a chi-square with N / w degrees of freedom,
// and measuring from the sample mean shrinks it by about the share w / N. Geyer's sum over lags -L
// to L tapers, so it counts as three quarters of that width.
Precision precision_by_autocorrelation(const Chains& given, bool may_whiten) {
  if (given.length < 3 || !varies(given)) return {kNaN, kNaN};
  Chains chains = given;
  const auto size = static_cast<double>(chains.values.size());
  const Correlation found = integrated_correlation(chains);
  if (may_whiten && found.antithetic < 0) return precision_by_whitening(given, found.antithetic);
  const double df = std::max(size / (1.5 * static_cast<double>(found.lags) + 1), 1.0);
  return {size / found.time * df / (df + 1), df, found.capped};
}

// Batches of the usual sqrt(n) draws are too short for a slow chain, so they are made ten times the
// correlation time if that is longer, as far as leaves five of them.
Precision precision_by_batches(const Chains& chains) {
  const auto size = static_cast<double>(chains.values.size());
  const double time = size / effective_size(chains).ess;
  if (std::isnan(time)) return {kNaN, kNaN};
  const auto length = static_cast<double>(chains.length);
  const double wanted = std::min({std::max(std::sqrt(length), 10 * time), size / 5, length});
  const auto per_chain = static_cast<std::size_t>(length / std::max(wanted, 1.0));
  const std::size_t batch = chains.length / per_chain;
  Chains all{chains.values, chains.values.size()}, means{{}, per_chain * chains.count()};
  center(all);
  for (std::size_t start = 0; start < all.length; start += chains.length) {
    for (std::size_t b = 0; b < per_chain; ++b)
      means.values.push_back(mean(&all.values[start + b * batch], batch));
  }
  center(means);
  const auto variance = [](const Chains& x) {
    return kernels().dot(x.values.data(), x.values.data(), x.length) /
           static_cast<double>(x.length - 1);
  };
  return {size * variance(all) / (static_cast<double>(batch) * variance(means)),
          static_cast<double>(means.length - 1)};
}

}  // namespace carlo
