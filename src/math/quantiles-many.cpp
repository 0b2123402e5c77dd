// The quantile functions that strata and point sets pass the most uniforms through. The kernels
// take a plain lower tail with one set of ordinary parameters, and the scalar function any other
// point.
#include "math/kernels.h"
#include "math/quantiles.h"
#include "math/scalar.h"

namespace carlo::quantile {

void at_many(Family family, double* out, const double* const* args, unsigned broadcast,
             std::size_t n) {
  const Kernels& k = kernels();
  const std::size_t last = family == kExponential ? 2 : 3;
  const auto at = [&](std::size_t j, std::size_t i) { return args[j][broadcast >> j & 1 ? 0 : i]; };
  const double location = family == kExponential ? 0 : *args[1];
  const double scale = *args[last - 1] - (family == kUniform ? location : 0);
  const unsigned parameters = (2U << last) - 2;
  const bool ordinary = (n == 1 || (broadcast & (parameters | 1)) == parameters) &&
                        *args[last] == 1 && std::isfinite(location) && scale > 0 && scale < kInf;
  if (ordinary) {
    const double* all[] = {args[0], &location, &scale};
    k.quantiles[family](out, all, 6, n);
    if (!std::isnan(k.sum(out, n))) return;
  }
  for (std::size_t i = 0; i < n; ++i) {
    if (ordinary && !std::isnan(out[i])) continue;
    const double p = at(0, i), a = at(1, i), b = at(last - 1, i), code = at(last, i);
    const Tail tail = Tail::decode(code);
    out[i] = std::isunordered(p, a) || std::isunordered(b, code) ? p + a + b + code
             : family == kUniform                                ? uniform(p, a, b, tail)
             : family == kNormal                                 ? normal(p, a, b, tail)
                                                                 : exponential(p, a, tail);
  }
}

}  // namespace carlo::quantile
