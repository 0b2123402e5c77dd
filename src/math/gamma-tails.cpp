// The gamma cdf at many points. Those of ordinary size are sorted by the expansion that suits them,
// and go through the vector kernels. Any other goes to the scalar function.
#include "math/cdfs.h"
#include "math/kernels.h"
#include "math/scalar.h"

namespace carlo::cdf {
namespace {

constexpr std::size_t kGammaChunk = 256;

// The points that one expansion serves.
struct Regime {
  void add(std::size_t place, double point, double its_shape, bool belongs) {
    places[count] = place;
    x[count] = point;
    shape[count] = its_shape;
    count += belongs;
  }

  // Writes the tail that the expansion gives, or the other. Leaves NaN where it is not precise.
  void finish(double* out, bool from_below, Tail tail, bool one_shape) {
    if (count == 0) return;
    const Kernels& k = kernels();
    const std::size_t whole = (count + 2 * kPadding - 1) / (2 * kPadding) * (2 * kPadding);
    std::fill(x + count, x + whole, x[0]);
    std::fill(shape + count, shape + whole, shape[0]);
    alignas(64) double ratio[kGammaChunk], logs[kGammaChunk], constant[kGammaChunk];
    const auto map = [this](MapKernel kernel, double* to, const double* from) {
      kernel(to, &from, 0, count);
    };
    k.gamma_ratios[from_below](ratio, x, shape, whole);
    const double* shapes = shape;
    k.log_gamma(constant, &shapes, 0, one_shape ? 1 : count);
    map(k.log, logs, x);
    for (std::size_t i = 0; i < count; ++i)
      logs[i] = shape[i] * logs[i] - x[i] - constant[one_shape ? 0 : i];
    const double* parts[] = {ratio, shape};
    if (from_below) k.divide(ratio, parts, 0, count);
    if (tail.log && tail.lower == from_below) {
      map(k.log, ratio, ratio);
      for (std::size_t i = 0; i < count; ++i) {
        const double value = logs[i] + ratio[i];
        out[places[i]] = value < -kLeastOtherTail ? value : kNaN;
      }
      return;
    }
    map(k.exp, logs, logs);
    for (std::size_t i = 0; i < count; ++i) {
      const double near = logs[i] * ratio[i];
      ratio[i] = near < 1 - kLeastOtherTail && near > 1e-280 ? -near : kNaN;
    }
    if (tail.log) map(k.log1p, ratio, ratio);
    const double sign = tail.lower == from_below ? -1 : 1, shift = tail.log || sign < 0 ? 0 : 1;
    for (std::size_t i = 0; i < count; ++i) out[places[i]] = shift + sign * ratio[i];
  }

  // Subtracting from 1 would lose too many digits of a tail below this.
  static constexpr double kLeastOtherTail = 0.005;
  alignas(64) double x[kGammaChunk + 1], shape[kGammaChunk + 1];
  std::size_t places[kGammaChunk + 1], count = 0;
};

}  // namespace

void gamma_at_many(double* out, const double* const* args, unsigned broadcast, std::size_t n) {
  const auto at = [&](std::size_t j, std::size_t i) { return args[j][broadcast >> j & 1 ? 0 : i]; };
  const double code = *args[3];
  for (std::size_t first = 0; first < n; first += kGammaChunk) {
    const std::size_t end = std::min(n, first + kGammaChunk);
    Regime below, above;
    for (std::size_t i = first; i < end; ++i) {
      const double x = at(0, i) / at(2, i), shape = at(1, i);
      const bool ordinary =
          shape > 0.02 && shape < 50 && x > 1e-100 && x < 1e3 && at(2, i) > 0 && at(3, i) == code;
      const bool is_below = x < shape + (shape < 0.5 ? 1.5 : 2.5);
      below.add(i, x, shape, ordinary & is_below);
      above.add(i, x, shape, ordinary & !is_below);
      out[i] = kNaN;
    }
    if (below.count + above.count > 0) {
      below.finish(out, true, Tail::decode(code), broadcast & 2);
      above.finish(out, false, Tail::decode(code), broadcast & 2);
    }
    for (std::size_t i = first; i < end; ++i) {
      if (!std::isnan(out[i])) continue;
      const double q = at(0, i), shape = at(1, i), scale = at(2, i), tail = at(3, i);
      const bool missing = std::isunordered(q, shape) || std::isunordered(scale, tail);
      out[i] = missing ? q + shape + scale + tail : gamma(q, shape, scale, Tail::decode(tail));
    }
  }
}

}  // namespace carlo::cdf
