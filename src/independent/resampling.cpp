#include "independent/resampling.h"

#include <cstring>
#include <numeric>

#include "independent/weighted.h"
#include "math/buffer.h"

namespace carlo {
namespace {

using Counts = std::vector<std::uint32_t, PaddedAllocator<std::uint32_t>>;

// Scores that add up to `size`. Gives the log of their old total.
double expected_counts(const double* log_scores, std::size_t count, std::size_t size,
                       Buffer& expected) {
  const Kernels& k = kernels();
  const double top = largest_of(log_scores, count);
  if (!std::isfinite(top)) throw std::invalid_argument("the scores are all zero, or not finite");
  expected.assign(log_scores, log_scores + count);
  double operand = top;
  const double* args[] = {expected.data(), &operand};
  k.subtract(expected.data(), args, 2, count);
  k.exp(expected.data(), args, 0, count);
  const double total = k.sum(expected.data(), count);
  operand = static_cast<double>(size) / total;
  k.multiply(expected.data(), args, 2, count);
  return top + std::log(total);
}

// Adds to each count the points that fall in its stretch of (0, size). `below(x)` is how many
// points lie below x, and is asked in increasing order.
template <typename Below>
void tally(const Buffer& expected, std::size_t size, std::uint32_t* counts, Below below) {
  std::size_t last = expected.size() - 1, taken = 0;
  while (last > 0 && expected[last] == 0) --last;
  double edge = 0;
  for (std::size_t i = 0; i <= last; ++i) {
    edge += expected[i];
    // Rounding must neither lose a point nor give one to a draw of zero weight.
    const std::size_t reached = i == last ? size : std::min(size, below(edge));
    counts[i] += static_cast<std::uint32_t>(reached - taken);
    taken = reached;
  }
}

// The gaps between sorted uniforms are scaled exponentials.
void tally_multinomial(const Buffer& expected, std::size_t size, std::uint32_t* counts,
                       Stream& stream) {
  Buffer points(size + 4);
  stream.exponentials(points.data(), size + 1);
  std::partial_sum(points.begin(), points.begin() + size + 1, points.begin());
  const double scale = points[size] / kernels().sum(expected.data(), expected.size());
  std::fill(points.begin() + size, points.end(), kInf);
  std::size_t next = 0;
  tally(expected, size, counts, [&](double edge) {
    edge *= scale;
    // Four at a time, since a branch on each would be mispredicted half the time.
    for (std::size_t step = 4; step == 4; next += step) {
      const double* at = &points[next];
      step = (at[0] < edge) + (at[1] < edge) + (at[2] < edge) + (at[3] < edge);
    }
    return next;
  });
}

double bernoulli_variance(double p) { return p * (1 - p); }
double fraction(double x) { return x - static_cast<double>(static_cast<std::int64_t>(x)); }

// Lists the picks. `variance(i)` is that of count i, and is asked in increasing order.
template <typename Variance>
void expand(const Counts& counts, const Buffer& expected, const Picks& picks, Resampled& result,
            Variance variance) {
  constexpr std::size_t kAhead = 4;
  const std::size_t size = picks.size;
  double total = 0;
  std::uint64_t squares = 0;
  // Writing a few too many costs less than a loop whose length cannot be predicted.
  const auto write = [size](auto* out, std::size_t at, std::size_t copies, auto value) {
    if (copies <= kAhead && at + kAhead <= size) {
      const decltype(value) ahead[kAhead] = {value, value, value, value};
      std::memcpy(out + at, ahead, sizeof ahead);
    } else {
      std::fill_n(out + at, copies, value);
    }
  };
  for (std::size_t i = 0, at = 0; i < counts.size(); ++i) {
    const std::size_t copies = counts[i];
    squares += copies * copies;
    write(picks.index, at, copies, static_cast<int>(i) + 1);
    if (picks.slack) {
      const double spread = variance(i);
      total += spread;
      write(picks.slack, at, copies, spread / expected[i]);
    }
    at += copies;
  }
  result.total_slack = total;
  result.ess = square(static_cast<double>(size)) / static_cast<double>(squares);
}

}  // namespace

Resampled resample(const double* log_scores, std::size_t count, const Picks& picks, Scheme scheme,
                   Stream& stream) {
  Buffer expected;
  const double log_total = expected_counts(log_scores, count, picks.size, expected);
  Resampled result = resample(expected, picks, scheme, stream);
  result.log_total = log_total;
  return result;
}

Resampled resample(const Buffer& expected, const Picks& picks, Scheme scheme, Stream& stream) {
  const std::size_t size = picks.size, count = expected.size();
  Resampled result;
  Counts counts(count);
  if (scheme == Scheme::kSystematic) {
    const double offset = stream.uniform();
    tally(expected, size, counts.data(), [=](double edge) {
      return static_cast<std::size_t>(static_cast<std::int64_t>(edge + offset));
    });
    expand(counts, expected, picks, result,
           [&](std::size_t i) { return bernoulli_variance(fraction(expected[i])); });
  } else if (scheme == Scheme::kStratified) {
    Buffer offsets(size + 1);
    stream.uniforms(offsets.data(), size + 1);
    tally(expected, size, counts.data(), [&](double edge) {
      const auto slice = std::min(size, static_cast<std::size_t>(static_cast<std::int64_t>(edge)));
      return slice + (offsets[slice] < fraction(edge));
    });
    double start = 0;
    expand(counts, expected, picks, result, [&](std::size_t i) {
      const double from = fraction(start), to = from + expected[i];
      start += expected[i];
      return to < 1 ? bernoulli_variance(expected[i])
                    : bernoulli_variance(from) + bernoulli_variance(fraction(to));
    });
  } else if (scheme == Scheme::kResidual) {
    Buffer rest(count);
    std::size_t left = size;
    for (std::size_t i = 0; i < count; ++i) {
      // An expected count of 0.9999999999999999 is a sure one.
      counts[i] = static_cast<std::uint32_t>(
          std::min(expected[i] * (1 + 1e-14), static_cast<double>(left)));
      left -= counts[i];
      rest[i] = std::max(expected[i] - counts[i], 0.0);
    }
    if (left > 0) tally_multinomial(rest, left, counts.data(), stream);
    expand(counts, expected, picks, result, [&](std::size_t i) { return rest[i]; });
  } else {
    tally_multinomial(expected, size, counts.data(), stream);
    expand(counts, expected, picks, result, [&](std::size_t i) { return expected[i]; });
  }
  return result;
}

Resampled resample_within(const double* log_scores, const int* stratum, std::size_t strata,
                          std::size_t count, const Picks& picks, Stream& stream) {
  const std::size_t size = picks.size;
  Resampled result;
  Buffer expected, shares(strata);
  result.log_total = expected_counts(log_scores, count, size, expected);
  std::vector<std::vector<std::uint32_t>> members(strata);
  for (std::uint32_t i = 0; i < count; ++i) {
    members.at(stratum[i] - 1).push_back(i);
    shares[stratum[i] - 1] += expected[i];
  }
  Counts sizes(strata), counts(count);
  const double offset = stream.uniform();
  tally(shares, size, sizes.data(),
        [=](double edge) { return static_cast<std::size_t>(edge + offset); });
  for (std::size_t s = 0; s < strata; ++s) {
    if (sizes[s] == 0) continue;
    Buffer scores;
    for (const std::uint32_t i : members[s]) scores.push_back(expected[i]);
    std::vector<std::uint32_t> within(scores.size());
    tally_multinomial(scores, sizes[s], within.data(), stream);
    for (std::size_t k = 0; k < within.size(); ++k) counts[members[s][k]] = within[k];
  }
  expand(counts, expected, picks, result, [&](std::size_t i) { return expected[i]; });
  return result;
}

double seen_squares(const Picks& picks, double total_slack, const double* log_weights) {
  const double top = largest_of(log_weights, picks.size);
  double total = 0, family = 0, squares = 0, fixed = 0;
  for (std::size_t i = 0; i < picks.size; ++i) {
    const double weight = log_weights[i] == top ? 1 : std::exp(log_weights[i] - top);
    family *= i > 0 && picks.index[i] == picks.index[i - 1];
    squares += weight * (2 * family + weight);
    family += weight;
    total += weight;
    fixed += weight * picks.slack[i];
  }
  return (squares - (total_slack > 0 ? fixed * fixed / total_slack : 0)) / square(total);
}

}  // namespace carlo
