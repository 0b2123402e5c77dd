#include <algorithm>

#include "math/scalar.h"
#include "random/variates.h"

namespace carlo::variate {
namespace {

constexpr std::size_t kChunk = 256;
// Below this many draws, scalar code is quicker than setting up the kernels.
constexpr std::size_t kFew = 8;

void apply(MapKernel kernel, double* x, std::size_t n, Operand other = {nullptr, false}) {
  const double* args[] = {x, other.values};
  kernel(x, args, other.shared ? 2 : 0, n);
}

// x = location + scale * x, as R defines it for odd parameters.
void locate(double* x, std::size_t n, Operand location, Operand scale) {
  if (scale.shared && scale[0] > 0 && scale[0] < kInf && n >= kFew) {
    if (scale[0] != 1) apply(kernels().multiply, x, n, scale);
    if (!location.shared || location[0] != 0) apply(kernels().add, x, n, location);
    return;
  }
  for (std::size_t i = 0; i < n; ++i) {
    x[i] = scale[i] >= 0 && scale[i] < kInf ? location[i] + scale[i] * x[i] : kNaN;
  }
}

constexpr double kZero = 0;
constexpr Operand kOrigin{&kZero, true};

// Gamma draws for shapes raised to at least 1. The kernel makes one try at each.
void raised_gammas(Stream& stream, double* out, Operand shape, std::size_t n) {
  const auto raised = [&](std::size_t i) { return shape[i] < 1 ? shape[i] + 1 : shape[i]; };
  if (n >= kFew) {
    double u[kChunk];
    stream.normals(out, n);
    stream.uniforms(u, padded(n));
    const double* args[] = {out, u, shape.values};
    kernels().gamma_try(out, args, shape.shared ? 4 : 0, n);
  }
  for (std::size_t i = 0; i < n; ++i) {
    if (n < kFew || !(out[i] > 0)) out[i] = standard_gamma(stream, raised(i));
  }
}

// A shape below 1 takes a factor U^(1 / shape). This gives its log, or false if none is needed.
bool log_shrinkage(Stream& stream, double* out, Operand shape, std::size_t n) {
  const std::size_t distinct = shape.shared ? 1 : n;
  if (std::none_of(shape.values, shape.values + distinct, [](double a) { return a < 1; }))
    return false;
  stream.exponentials(out, n);
  for (std::size_t i = 0; i < n; ++i)
    out[i] = shape[i] >= 1 ? 0 : shape[i] >= 0 ? -out[i] / shape[i] : kNaN;
  std::fill(out + n, out + padded(n), 0.0);
  return true;
}

// Calls fill(out, start, count) on stretches short enough for buffers on the stack.
template <typename Fill>
void in_chunks(double* out, std::size_t n, Fill fill) {
  for (std::size_t start = 0; start < n; start += kChunk)
    fill(out + start, start, std::min(kChunk, n - start));
}

void standard_gammas(Stream& stream, double* x, Operand shape, std::size_t n) {
  raised_gammas(stream, x, shape, n);
  double factor[kChunk];
  if (!log_shrinkage(stream, factor, shape, n)) return;
  apply(kernels().exp, factor, n);
  apply(kernels().multiply, x, n, {factor, false});
}

// With shapes of zero or infinity all the mass is at 0, 1/2 or 1.
double limiting_beta(Stream& stream, double a, double b) {
  if (!(a >= 0 && b >= 0)) return kNaN;
  if (a == kInf) return b == kInf ? 0.5 : 1;
  return stream.uniform() < (a + b == 0 ? 0.5 : a / (a + b));
}

// A chi-square over its degrees of freedom.
void mean_squares(Stream& stream, double* x, Operand df, std::size_t n) {
  double half[kChunk];
  for (std::size_t i = 0; i < (df.shared ? 1 : padded(n)); ++i) half[i] = i < n ? df[i] / 2 : 1;
  const Operand shape{half, df.shared};
  standard_gammas(stream, x, shape, n);
  for (std::size_t i = 0; i < n; ++i) x[i] = shape[i] == kInf ? 1 : x[i] / shape[i];
}

}  // namespace

// Marsaglia and Tsang (2000), "A simple method for generating gamma variables".
double standard_gamma(Stream& stream, double shape) {
  if (!(shape > 0 && shape < kInf)) return shape >= 0 ? shape : kNaN;
  if (shape < 1) return standard_gamma(stream, shape + 1) * std::exp(-stream.exponential() / shape);
  const double d = shape - 1.0 / 3, c = 1 / std::sqrt(9 * d);
  for (;;) {
    const double z = stream.normal(), t = c * z, u = stream.uniform();
    if (t <= -1) continue;
    const double excess = t * (3 + t * (3 + t));
    if (u < 1 - 0.0331 * square(z * z) ||
        std::log(u) < 0.5 * z * z + d * (3 * std::log1p(t) - excess)) {
      return d * square(1 + t) * (1 + t);
    }
  }
}

void uniform(Stream& stream, double* out, const double* const* p, unsigned broadcast,
             std::size_t n) {
  stream.uniforms(out, n);
  const Operand min = parameter(p, broadcast, 0), max = parameter(p, broadcast, 1);
  double width = max[0] - min[0];
  if (min.shared && max.shared) return locate(out, n, min, {&width, true});
  for (std::size_t i = 0; i < n; ++i) {
    width = max[i] - min[i];
    locate(out + i, 1, min.from(i), {&width, true});
  }
}

void normal(Stream& stream, double* out, const double* const* p, unsigned broadcast,
            std::size_t n) {
  stream.normals(out, n);
  locate(out, n, parameter(p, broadcast, 0), parameter(p, broadcast, 1));
}

void lognormal(Stream& stream, double* out, const double* const* p, unsigned broadcast,
               std::size_t n) {
  normal(stream, out, p, broadcast, n);
  if (n == 1) {
    *out = std::exp(*out);
  } else {
    apply(kernels().exp, out, n);
  }
}

void exponential(Stream& stream, double* out, const double* const* p, unsigned broadcast,
                 std::size_t n) {
  stream.exponentials(out, n);
  locate(out, n, kOrigin, parameter(p, broadcast, 0));
}

void gamma(Stream& stream, double* out, const double* const* p, unsigned broadcast, std::size_t n) {
  const Operand shape = parameter(p, broadcast, 0);
  if (n == 1) {
    *out = standard_gamma(stream, shape[0]);
  } else {
    in_chunks(out, n, [&](double* x, std::size_t start, std::size_t count) {
      standard_gammas(stream, x, shape.from(start), count);
    });
  }
  locate(out, n, kOrigin, parameter(p, broadcast, 1));
}

// The factors for small shapes are combined as logs, since either alone may underflow.
void beta(Stream& stream, double* out, const double* const* p, unsigned broadcast, std::size_t n) {
  in_chunks(out, n, [&](double* x, std::size_t start, std::size_t count) {
    const Operand a = parameter(p, broadcast, 0).from(start),
                  b = parameter(p, broadcast, 1).from(start);
    double y[kChunk], log_x[kChunk], log_y[kChunk];
    raised_gammas(stream, x, a, count);
    raised_gammas(stream, y, b, count);
    const bool small_a = log_shrinkage(stream, log_x, a, count),
               small_b = log_shrinkage(stream, log_y, b, count);
    std::fill(y + count, y + padded(count), 1.0);
    if (small_a || small_b) {
      if (!small_b) std::fill_n(log_y, padded(count), 0.0);
      if (small_a) apply(kernels().subtract, log_y, count, {log_x, false});
      apply(kernels().exp, log_y, count);
      apply(kernels().multiply, y, count, {log_y, false});
    }
    if (count == 1) {
      *x /= *x + *y;
    } else {
      apply(kernels().add, y, count, {x, false});
      apply(kernels().divide, x, count, {y, false});
    }
    if (count > 1 && !std::isnan(kernels().sum(x, count))) return;
    for (std::size_t i = 0; i < count; ++i) {
      if (std::isnan(x[i])) x[i] = limiting_beta(stream, a[i], b[i]);
    }
  });
}

void student(Stream& stream, double* out, const double* const* p, unsigned broadcast,
             std::size_t n) {
  in_chunks(out, n, [&](double* x, std::size_t start, std::size_t count) {
    double spread[kChunk] = {};
    mean_squares(stream, spread, parameter(p, broadcast, 0).from(start), count);
    apply(kernels().sqrt, spread, count);
    stream.normals(x, count);
    for (std::size_t i = 0; i < count; ++i) x[i] /= spread[i];
  });
}

void fisher(Stream& stream, double* out, const double* const* p, unsigned broadcast,
            std::size_t n) {
  in_chunks(out, n, [&](double* x, std::size_t start, std::size_t count) {
    double top[kChunk] = {}, bottom[kChunk] = {};
    mean_squares(stream, top, parameter(p, broadcast, 0).from(start), count);
    mean_squares(stream, bottom, parameter(p, broadcast, 1).from(start), count);
    for (std::size_t i = 0; i < count; ++i) x[i] = top[i] / bottom[i];
  });
}

void cauchy(Stream& stream, double* out, const double* const* p, unsigned broadcast,
            std::size_t n) {
  stream.normals(out, n);
  for (std::size_t i = 0; i < n; ++i) out[i] /= stream.normal();
  locate(out, n, parameter(p, broadcast, 0), parameter(p, broadcast, 1));
}

void logistic(Stream& stream, double* out, const double* const* p, unsigned broadcast,
              std::size_t n) {
  stream.uniforms(out, n);
  for (std::size_t i = 0; i < n; ++i) out[i] /= 1 - out[i];
  if (n == 1) {
    *out = std::log(*out);
  } else {
    apply(kernels().log, out, n);
  }
  locate(out, n, parameter(p, broadcast, 0), parameter(p, broadcast, 1));
}

void weibull(Stream& stream, double* out, const double* const* p, unsigned broadcast,
             std::size_t n) {
  const Operand shape = parameter(p, broadcast, 0);
  stream.exponentials(out, n);
  if (n == 1) {
    *out = std::pow(*out, 1 / shape[0]);
  } else {
    apply(kernels().log, out, n);
    apply(kernels().divide, out, n, shape);
    apply(kernels().exp, out, n);
  }
  for (std::size_t i = 0; i < n; ++i) {
    if (!(shape[i] > 0 && shape[i] < kInf)) out[i] = kNaN;
  }
  locate(out, n, kOrigin, parameter(p, broadcast, 1));
}

}  // namespace carlo::variate
