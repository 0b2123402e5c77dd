#include "diagnostics/summary.h"

#include <algorithm>

#include "math/special.h"
#include "parallel/workers.h"

namespace carlo {

// A Metropolis chain repeats itself, so runs of equal draws are sorted in place of the draws.
struct Summarizer::Run {
  double value;
  std::uint32_t start, length;
};

namespace {

// R's default, type 7, from sorted runs.
template <typename Runs>
double quantile(const Runs& runs, std::size_t size, double probability) {
  const double index = 1 + static_cast<double>(size - 1) * probability;
  const auto below = static_cast<std::size_t>(index);
  auto run = runs.begin();
  std::size_t seen = run->length;
  while (seen < below) seen += (++run)->length;
  const double low = run->value, share = index - static_cast<double>(below);
  const double high = share > 0 && seen == below ? (run + 1)->value : low;
  return high == low ? low : (1 - share) * low + share * high;
}

Precision tail_ess(const Chains& halves, double cut) {
  Chains below = halves;
  for (double& x : below.values) x = x <= cut;
  return effective_size(std::move(below));
}

// Divides by a power of two, so that squares neither overflow nor underflow, and gives that power.
double rescale(Buffer& values) {
  const Kernels& k = kernels();
  const double size =
      std::max(k.largest(values.data(), values.size()), -k.smallest(values.data(), values.size()));
  if (!(size > 0 && size < kInf) || (size > 1e-50 && size < 1e50)) return 1;
  const double unit = std::ldexp(1.0, std::ilogb(size));
  for (double& x : values) x /= unit;
  return unit;
}

void add_moments(Summary& summary, Chains draws, MeanMethod method) {
  const std::size_t size = draws.values.size();
  const auto n = static_cast<double>(size);
  const double unit = rescale(draws.values);
  double* x = draws.values.data();
  double mean = 0;
  // Centering on a draw first makes the mean of a constant exact.
  for (const bool first : {true, false}) {
    const double shift = first ? (std::isfinite(x[0]) ? x[0] : 0) : kernels().sum(x, size) / n;
    mean += shift;
    for (std::size_t i = 0; i < size; ++i) x[i] -= shift;
  }
  summary.mean = unit * mean;
  summary.sd = unit * std::sqrt(kernels().dot(x, x, size) / (n - 1));
  const Precision precision = method == MeanMethod::kAutocorrelation
                                  ? precision_by_autocorrelation(draws)
                              : method == MeanMethod::kBatches ? precision_by_batches(draws)
                              : summary.sd > 0                 ? Precision{n, n - 1}
                                                               : Precision{kNaN, kNaN};
  summary.ess = precision.ess;
  summary.df = precision.df;
  summary.ess_capped = precision.capped;
  summary.mcse = summary.sd / std::sqrt(precision.ess);
  if (!std::isfinite(mean)) return;
  summary.shape = shape_of_draws(draws, summary.sd / unit, precision.ess);
  summary.shape.range *= unit;
}

}  // namespace

Summarizer::Summarizer(SummaryRequest request, std::size_t length, std::size_t chains)
    : request_(std::move(request)) {
  if (!request_.ess_bulk && !request_.rhat) return;
  const std::size_t size = (length < 2 ? length : length / 2 * 2) * chains;
  scores_.resize(2 * size + 1);
  for (std::size_t twice = 2; twice <= size + 1; ++twice) {
    const double p = (static_cast<double>(twice) / 2 - 0.375) / (static_cast<double>(size) + 0.25);
    scores_[twice] = standard_normal_quantile(p, {});
    scores_[2 * size + 2 - twice] = -scores_[twice];
    if (twice % (1 << 20) == 0) check_stop();
  }
}

// A radix sort on the upper half of each number's bits, then comparisons among the few that tie.
Summarizer::Runs Summarizer::sorted_runs(const Buffer& values) {
  Runs runs;
  for (std::uint32_t i = 0; i < values.size(); ++i) {
    if (i == 0 || values[i] != values[i - 1]) runs.push_back({values[i], i, 0});
    ++runs.back().length;
  }
  const auto by_value = [](const Run& a, const Run& b) { return a.value < b.value; };
  const auto key = [](const Run& run) {
    const std::uint64_t bits = to_bits(run.value);
    return (bits >> 63 ? ~bits : bits | 1ULL << 63) >> 31;
  };
  constexpr int kDigit = 11;
  Runs spare(runs.size());
  for (int shift = 0; shift < 3 * kDigit; shift += kDigit) {
    const auto digit = [&](const Run& run) { return key(run) >> shift & ((1 << kDigit) - 1); };
    std::uint32_t next[(1 << kDigit) + 1] = {};
    for (const Run& run : runs) ++next[digit(run) + 1];
    for (int k = 0; k < 1 << kDigit; ++k) next[k + 1] += next[k];
    for (const Run& run : runs) spare[next[digit(run)]++] = run;
    runs.swap(spare);
    if (runs.size() > 1000000) check_stop();
  }
  for (auto first = runs.begin(), last = first; first != runs.end(); first = last) {
    while (last != runs.end() && key(*last) == key(*first)) ++last;
    if (last - first > 1) std::sort(first, last, by_value);
  }
  return runs;
}

Chains Summarizer::normal_scores(const Runs& runs, std::size_t length) const {
  Chains scored{Buffer(scores_.size() / 2), length};
  std::size_t below = 0;
  for (auto first = runs.begin(), last = first; first != runs.end(); first = last) {
    std::size_t tied = 0;
    for (; last != runs.end() && last->value == first->value; ++last) tied += last->length;
    for (auto run = first; run != last; ++run) {
      std::fill_n(&scored.values[run->start], run->length, scores_[2 * below + tied + 1]);
    }
    below += tied;
  }
  return scored;
}

Summary Summarizer::operator()(Chains draws) const {
  Summary summary;
  summary.quantiles.assign(request_.probabilities.size(), kNaN);
  const std::size_t size = draws.values.size();
  if (size == 0) return summary;
  const bool ranks = request_.ess_bulk || request_.ess_tail || request_.rhat;
  const double top = kernels().largest(draws.values.data(), size);
  if ((ranks || !summary.quantiles.empty()) && !std::isnan(top)) {
    Runs runs = sorted_runs(draws.values);
    for (std::size_t k = 0; k < summary.quantiles.size(); ++k) {
      summary.quantiles[k] = quantile(runs, size, request_.probabilities[k]);
    }
    if (ranks && std::isfinite(top) && std::isfinite(runs[0].value)) {
      const Chains halves = split(draws);
      if (request_.ess_tail) {
        const Precision low = tail_ess(halves, quantile(runs, size, 0.05)),
                        high = tail_ess(halves, quantile(runs, size, 0.95));
        summary.ess_tail = minimum(low.ess, high.ess);
        summary.tail_capped = low.capped && high.capped;
      }
      const double median = quantile(runs, size, 0.5);
      if (halves.values.size() != size) runs = sorted_runs(halves.values);
      if (request_.ess_bulk || request_.rhat) {
        Chains scored = normal_scores(runs, halves.length);
        if (request_.rhat) summary.rhat = scale_reduction(scored);
        if (request_.ess_bulk) {
          const Precision bulk = effective_size(std::move(scored));
          summary.ess_bulk = bulk.ess;
          summary.bulk_capped = bulk.capped;
        }
      }
      if (request_.rhat) {
        // Distances from the median are two sorted lists, which merge.
        const auto middle = std::partition_point(
            runs.begin(), runs.end(), [=](const Run& run) { return run.value < median; });
        for (Run& run : runs) run.value = std::fabs(run.value - median);
        std::reverse(runs.begin(), middle);
        std::inplace_merge(runs.begin(), middle, runs.end(),
                           [](const Run& a, const Run& b) { return a.value < b.value; });
        // Two values at equal distance have no spread to compare, and the first figure stands.
        summary.rhat = std::fmax(summary.rhat, scale_reduction(normal_scores(runs, halves.length)));
      }
    }
  }
  if (request_.mean != MeanMethod::kNone) add_moments(summary, std::move(draws), request_.mean);
  return summary;
}

}  // namespace carlo
