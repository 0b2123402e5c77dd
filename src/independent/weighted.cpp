#include "independent/weighted.h"

#include <numeric>

#include "diagnostics/pareto.h"
#include "math/buffer.h"
#include "math/extended.h"
#include "parallel/blocks.h"
#include "random/sampler.h"

namespace carlo {
namespace {

constexpr std::size_t kMostWeightedParts = 64;

// Sums over draws of the weight w, and of a = w d, where d is a value less a reference value.
struct Sums {
  Wide w{}, ww{}, a{}, ad{}, wa{}, aa{}, size{}, size_squares{}, slack_w{}, slack_a{};

  void add(const Sums& x) {
    *this = {w + x.w,
             ww + x.ww,
             a + x.a,
             ad + x.ad,
             wa + x.wa,
             aa + x.aa,
             size + x.size,
             size_squares + x.size_squares,
             slack_w + x.slack_w,
             slack_a + x.slack_a};
  }
};

class Accumulator {
 public:
  Accumulator(const WeightedSample& sample, const Function* function, std::size_t outputs,
              std::size_t block, double top)
      : sample_(sample),
        function_(function ? function->clone() : nullptr),
        outputs_(outputs),
        block_(block),
        top_(top),
        weights_(block),
        products_(block),
        values_(block * outputs),
        tails(outputs + 1, Largest(tail_length(sample.count) + 1)),
        by_unit(sample.units * (outputs + 1)) {}

  // The values of the rows from `start`, with zero where the weight is.
  Columns values(std::size_t start, std::size_t count) {
    const Kernels& k = kernels();
    const double* log_weights = sample_.log_weights + start;
    double* w = weights_.data();
    // Only a whole number of vectors can be read where it lies.
    if (count % kPadding != 0) k.copy(w, log_weights, count);
    const double* args[] = {count % kPadding != 0 ? w : log_weights, &top_};
    k.subtract(w, args, 2, count);
    const bool all_count = !function_ || k.smallest(w, count) > -kInf;
    k.exp(w, &w, 0, count);
    const ConstColumns x = sample_.draws.from_row(start);
    const Columns y{values_.data(), block_};
    if (function_ && all_count) {
      function_->evaluate_many(x, count, y);
    } else if (function_) {
      evaluate_where(
          *function_, x, count, [=](std::size_t i) { return log_weights[i] > -kInf; }, y, 0);
    }
    for (std::size_t j = 0; j < outputs_; ++j) {
      if (!function_) k.copy(y.column(j), x.column(j), count);
      if (std::isfinite(k.sum(y.column(j), count))) continue;
      for (std::size_t i = 0; i < count; ++i) {
        if (log_weights[i] == -kInf) y(i, j) = 0;
        if (!std::isfinite(y(i, j))) throw BadPoint{"integrand", x.row(i, sample_.size), y(i, j)};
      }
    }
    return y;
  }

  // The last of `sums` and `tails` is for the weights alone.
  void add(std::size_t start, std::size_t count, const std::vector<double>& reference, Sums* sums) {
    const Kernels& k = kernels();
    const Columns y = values(start, count);
    const double* w = weights_.data();
    double* a = products_.data();
    Sums shared{k.sum(w, count), k.dot(w, w, count)};
    shared.slack_w = with_units(outputs_, start, count, w);
    sums[outputs_].add(shared);
    tails[outputs_].add(w, count);
    for (std::size_t j = 0; j < outputs_; ++j) {
      double* d = y.column(j);
      const double *weighted[] = {d, w}, *shifted[] = {d, &reference[j]};
      Sums block = shared;
      k.multiply(a, weighted, 0, count);
      k.abs(a, &a, 0, count);
      block.size = wide_sum(a, count);
      block.size_squares = wide_dot(a, a, count);
      tails[j].add(a, count);
      k.subtract(d, shifted, 2, count);
      k.multiply(a, weighted, 0, count);
      block.a = wide_sum(a, count);
      block.ad = wide_dot(a, d, count);
      block.wa = wide_dot(w, a, count);
      block.aa = wide_dot(a, a, count);
      block.slack_a = with_units(j, start, count, a);
      sums[j].add(block);
    }
  }

 private:
  double with_units(std::size_t j, std::size_t start, std::size_t count, const double* terms) {
    for (std::size_t i = 0; sample_.unit && i < count; ++i)
      by_unit[j * sample_.units + sample_.unit[start + i] - 1] += terms[i];
    return sample_.slack ? std::inner_product(terms, terms + count, sample_.slack + start, 0.0) : 0;
  }

  const WeightedSample& sample_;
  FunctionPtr function_;
  const std::size_t outputs_, block_;
  const double top_;
  Buffer weights_, products_, values_;

 public:
  std::vector<Largest> tails;
  Buffer by_unit;
};

// The standard error of the total of a + c w over independent units.
Wide total_error(const Sums& s, Wide c, const WeightedSample& sample) {
  const auto units = static_cast<double>(sample.unit ? sample.units : sample.count);
  const Wide total = s.a + c * s.w, fixed = s.slack_a + c * s.slack_w;
  Wide squares = s.aa + c * (2 * s.wa + c * s.ww) - total * total / units;
  const Wide least = squares / units;
  if (sample.total_slack > 0) squares += -fixed * fixed / sample.total_slack;
  if (sample.slack) squares = std::max(squares + total * total * sample.shortfall, least);
  return units > 1 ? (std::max(squares, Wide()) * units / (units - 1)).root() : kNaN;
}

double times_exp(Wide x, double power) {
  return x.digits() == 0 ? 0 : std::copysign(std::exp(x.log_size() + power), x.digits());
}

}  // namespace

double largest_of(const double* x, std::size_t count) {
  const std::size_t whole = count / kPadding * kPadding;
  return std::accumulate(x + whole, x + count, kernels().largest(x, whole), maximum);
}

WeightedEstimates estimate_weighted(const WeightedSample& sample, const Function* function,
                                    std::size_t columns, std::size_t threads) {
  const std::size_t outputs = function ? function->outputs() : columns,
                    block = block_size(std::max(outputs, sample.size));
  const std::size_t blocks = (sample.count + block - 1) / block;
  double top = -kInf;
  std::size_t heaviest = 0;
  for (std::size_t start = 0; start < sample.count; start += block) {
    const double here =
        largest_of(sample.log_weights + start, std::min(block, sample.count - start));
    if (!(here <= top)) heaviest = start;
    top = maximum(top, here);
  }
  if (!std::isfinite(top)) throw BadPoint{"weights", {}, top};
  heaviest = std::find(sample.log_weights + heaviest, sample.log_weights + sample.count, top) -
             sample.log_weights;
  const auto make = [&] {
    return std::make_unique<Accumulator>(sample, function, outputs, block, top);
  };
  // Values are measured from that of the heaviest draw, so an offset costs no precision.
  const std::vector<double> reference = make()->values(heaviest, 1).row(0, outputs);

  const std::size_t parts = std::min(blocks, kMostWeightedParts);
  std::vector<Sums> sums(parts * (outputs + 1));
  const bool alone = sample.unit || (function && function->calls_r());
  const auto workers =
      run_blocks(parts, alone ? 0 : threads, make, [&](auto& own, std::size_t part) {
        for (std::size_t b = blocks * part / parts; b < blocks * (part + 1) / parts; ++b) {
          check_stop();
          own->add(b * block, std::min(block, sample.count - b * block), reference,
                   &sums[part * (outputs + 1)]);
        }
      });

  const auto n = static_cast<double>(sample.count);
  WeightedEstimates result{};
  for (std::size_t j = 0; j <= outputs; ++j) {
    Sums s;
    for (std::size_t part = 0; part < parts; ++part) s.add(sums[part * (outputs + 1) + j]);
    Largest tail(tail_length(sample.count) + 1);
    for (const auto& own : workers) tail.add(own->tails[j]);
    const std::vector<double> largest = tail.sorted();
    const double pareto_k = ParetoTail(largest).shape, w = s.w.value();
    result.ess = w * w / s.ww.value();
    if (sample.unit) {
      const double *unit_a = &workers[0]->by_unit[j * sample.units],
                   *unit_w = &workers[0]->by_unit[outputs * sample.units];
      s.ww = kernels().dot(unit_w, unit_w, sample.units);
      s.wa = j < outputs ? wide_dot(unit_w, unit_a, sample.units) : 0;
      s.aa = j < outputs ? wide_dot(unit_a, unit_a, sample.units) : 0;
    }
    if (j == outputs) {
      result.unit_ess = w * w / s.ww.value();
      result.log_mean = top + std::log(w / n);
      result.log_mean_error = (total_error(s, 1, sample) / w).value();
      result.pareto_k = pareto_k;
      result.largest_share = 1 / w;
      break;
    }
    const Wide shift = s.a / s.w;
    result.outputs.push_back(
        {(reference[j] + shift).value(), (total_error(s, -shift, sample) / w).value(),
         std::max(s.ad / s.w - shift * shift, Wide()).root().value(),
         times_exp((s.a + reference[j] * s.w) / n, top),
         times_exp(total_error(s, reference[j], sample) / n, top),
         (s.size * s.size / s.size_squares).value(), pareto_k, (largest.back() / s.size).value()});
  }
  return result;
}

std::vector<double> weighted_quantiles(const double* x, const double* log_weights,
                                       std::size_t count,
                                       const std::vector<double>& probabilities) {
  const double top = largest_of(log_weights, count);
  std::vector<std::pair<double, double>> pairs;
  Total total;
  for (std::size_t i = 0; i < count; ++i) {
    const double weight = std::exp(log_weights[i] - top);
    if (weight > 0 && !std::isnan(x[i])) total += pairs.emplace_back(x[i], weight).second;
  }
  std::vector<double> quantiles;
  for (const double p : probabilities) {
    check_stop();
    // Selection by halving, which takes linear time.
    auto first = pairs.begin(), last = pairs.end();
    for (Total lacking{p * total.value() * (1 - 1e-14)}; last - first > 1;) {
      const auto middle = first + (last - first) / 2;
      std::nth_element(first, middle, last);
      Total after = lacking;
      for (auto pair = first; pair != middle; ++pair) after += -pair->second;
      if (after.value() <= 0) {
        last = middle;
      } else {
        lacking = after;
        first = middle;
      }
    }
    quantiles.push_back(pairs.empty() ? kNaN : first->first);
  }
  return quantiles;
}

void smooth_weights(double* log_weights, std::size_t count) {
  const std::size_t length = tail_length(count);
  if (length >= count) return;
  std::vector<std::uint32_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  const auto lighter = [=](std::uint32_t a, std::uint32_t b) {
    return std::pair(log_weights[a], a) < std::pair(log_weights[b], b);
  };
  const auto cutoff = order.end() - length - 1;
  std::nth_element(order.begin(), cutoff, order.end(), lighter);
  std::sort(cutoff, order.end(), lighter);
  const double top = log_weights[order.back()];
  std::vector<double> weights;
  for (auto at = cutoff; at != order.end(); ++at)
    weights.push_back(std::exp(log_weights[*at] - top));
  const ParetoTail tail(weights);
  for (std::size_t i = 0; i < length && std::isfinite(tail.shape); ++i) {
    const double smoothed =
        tail.quantile((static_cast<double>(i) + 0.5) / static_cast<double>(length));
    log_weights[cutoff[i + 1]] = top + std::min(std::log(smoothed), 0.0);
  }
}

}  // namespace carlo
