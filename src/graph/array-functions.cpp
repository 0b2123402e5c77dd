#include "graph/array-functions.h"

#include <algorithm>
#include <numeric>

#include "math/linear-algebra.h"
#include "math/scalar.h"
#include "math/view.h"

namespace carlo::array {
namespace {

double repaired(const Form& form, Arguments args, unsigned broadcast, std::size_t i) {
  const double fast = element(args, broadcast, 0, i);
  if (std::isfinite(fast)) return fast;
  const Operation& exact = operation(static_cast<Op>(form.detail));
  double x[kMaxArguments] = {};
  for (std::size_t j = 0; j < exact.arity; ++j) x[j] = element(args, broadcast, j + 1, i);
  return exact.scalar(x[0], x[1], x[2], x[3]);
}

void by_column(const Form& form, double* out, const double* x, ReduceKernel kernel) {
  const std::size_t rows = form.n;
  for (std::int32_t j = 0; j < form.m; ++j) out[j] = kernel(x + j * rows, rows);
}

// R multiplies in extended precision, which gives the running product a wider range.
double extended_product(const double* x, std::size_t n) {
  return static_cast<double>(std::accumulate(x, x + n, 1.0L, std::multiplies<>()));
}

template <typename Running, typename Combine>
void cumulate(const Form& form, double* out, const double* x, Combine combine) {
  Running running = out[0] = x[0];
  for (std::int32_t i = 1; i < form.n; ++i) {
    running = combine(running, x[i]);
    out[i] = static_cast<double>(running);
  }
}

}  // namespace

void repair(const Form& form, double* out, Arguments args, unsigned broadcast) {
  if (!(broadcast & 1) && std::isfinite(kernels().sum(args[0], form.n))) {
    std::copy_n(args[0], form.n, out);
    return;
  }
  for (std::int32_t i = 0; i < form.n; ++i) out[i] = repaired(form, args, broadcast, i);
}

void sum_repaired(const Form& form, double* out, Arguments args, unsigned broadcast) {
  double total = broadcast & 1 ? kNaN : kernels().sum(args[0], form.n);
  if (!std::isfinite(total)) {
    total = 0;
    for (std::int32_t i = 0; i < form.n; ++i) total += repaired(form, args, broadcast, i);
  }
  *out = total;
}

void sum(const Form& form, double* out, Arguments args, unsigned) {
  by_column(form, out, args[0], kernels().sum);
}

void product(const Form& form, double* out, Arguments args, unsigned) {
  by_column(form, out, args[0], extended_product);
}

void smallest(const Form& form, double* out, Arguments args, unsigned) {
  by_column(form, out, args[0], kernels().smallest);
}

void largest(const Form& form, double* out, Arguments args, unsigned) {
  by_column(form, out, args[0], kernels().largest);
}

void dot(const Form& form, double* out, Arguments args, unsigned) {
  const std::size_t rows = form.n;
  for (std::int32_t j = 0; j < form.m; ++j) {
    out[j] = kernels().dot(args[0] + j * rows, args[1] + j * rows, rows);
  }
}

void sum_weighed(const Form& form, double* out, Arguments args, unsigned) {
  dot(form, out, args, 0);
  for (std::size_t j = 0, n = form.n; j < std::size_t(form.m); ++j) {
    if (!std::isnan(out[j])) continue;
    out[j] = 0;
    for (std::size_t i = j * n; i < (j + 1) * n; ++i)
      out[j] += args[0][i] == 0 ? 0 : args[0][i] * args[1][i];
  }
}

void sum_logs(const Form& form, double* out, Arguments args, unsigned) {
  const Kernels& k = kernels();
  const std::size_t n = form.n;
  *out = k.sum_logs[form.detail](args[0], n);
  if (!std::isnan(*out)) return;
  constexpr std::size_t kChunk = 256;
  double logs[kChunk];
  *out = 0;
  for (std::size_t start = 0; start < n; start += kChunk) {
    const double* x = args[0] + start;
    const std::size_t count = std::min(kChunk, n - start);
    if (form.detail == 2) {
      k.exp(logs, &x, 0, count);
      x = logs;
    }
    (form.detail > 0 ? k.log1p : k.log)(logs, &x, 0, count);
    *out += k.sum(logs, count);
  }
}

void sum_log_bernoulli(const Form& form, double* out, Arguments args, unsigned broadcast) {
  constexpr std::size_t kChunk = 1024;
  const Kernels& k = kernels();
  alignas(64) double terms[kChunk];
  *out = 0;
  for (std::size_t start = 0, n = form.n; start < n; start += kChunk) {
    const double* part[] = {args[0] + (broadcast & 1 ? 0 : start),
                            args[1] + (broadcast & 2 ? 0 : start)};
    const std::size_t count = std::min(kChunk, n - start);
    k.bernoulli(terms, part, broadcast, count);
    double total = k.sum_logs[0](terms, count);
    if (std::isnan(total)) {
      k.log_bernoulli(terms, part, broadcast, count);
      total = k.sum(terms, count);
    }
    *out += total;
  }
}

void recurrence(const Form& form, double* out, Arguments args, unsigned broadcast) {
  const double *addend = args[0], *factor = args[1];
  const std::size_t addend_step = !(broadcast & 1), factor_step = !(broadcast & 2);
  const std::size_t n = form.n;
  const auto from = [&](std::size_t i, double state) {
    for (; i < n; ++i) out[i] = state = addend[i * addend_step] + factor[i * factor_step] * state;
  };
  const double f = *factor, f2 = f * f, f4 = f2 * f2;
  if (n < 32 || factor_step || !(f4 > 1e-100 && f4 < 1)) return from(0, *args[2]);
  // With a steady decay, the state can go four steps at once, and need not wait for each.
  double state = *args[2];
  std::size_t i = 0;
  for (; i + 4 <= n; i += 4) {
    const auto a = [&](std::size_t k) { return addend[(i + k) * addend_step]; };
    const double first_pair = a(1) + f * a(0), second_pair = a(3) + f * a(2);
    out[i] = a(0) + f * state;
    out[i + 1] = first_pair + f2 * state;
    out[i + 2] = a(2) + f * out[i + 1];
    out[i + 3] = state = (second_pair + f2 * first_pair) + f4 * state;
  }
  from(i, state);
}

void matrix_product(const Form& form, double* out, Arguments args, unsigned) {
  const std::size_t rows = form.n, inner = form.k, stride = std::max(form.n, form.detail);
  if (stride > 1) {
    dense::multiply(out, {args[0], rows, inner, 1, stride}, {args[1], inner, std::size_t(form.m)});
    return;
  }
  std::fill_n(out, form.m, 0.0);
  kernels().add_dots(out, args[1], inner, inner, form.m, args[0]);
}

void lookup(const Form& form, double* out, Arguments args, unsigned) {
  for (std::int32_t i = 0; i < form.n; ++i) {
    const double position = args[0][i];
    const bool inside = position >= 1 && position < form.k + 1.0;
    out[i] = inside ? args[1][static_cast<std::size_t>(position) - 1] : na();
  }
}

void categorical(const Form& form, double* out, Arguments args, unsigned) {
  const double* weights = args[1];
  const double total = kernels().sum(weights, form.k);
  const bool valid = total > 0 && total < kInf && kernels().smallest(weights, form.k) >= 0;
  for (std::int32_t i = 0; i < form.n; ++i) {
    double rest = args[0][i] * total;
    std::int32_t chosen = 0;
    for (std::int32_t j = 0; j < form.k && rest >= 0; rest -= weights[j++]) {
      if (weights[j] > 0) chosen = j;
    }
    out[i] = valid ? chosen + 1 : na();
  }
}

void scatter(const Form& form, double* out, Arguments args, unsigned) {
  std::fill_n(out, form.k, 0.0);
  for (std::int32_t i = 0; i < form.n; ++i) {
    const double position = args[0][i];
    if (position >= 1 && position < form.k + 1.0)
      out[static_cast<std::int32_t>(position) - 1] += args[1][i];
  }
}

void cumulative_sum(const Form& form, double* out, Arguments args, unsigned) {
  cumulate<long double>(form, out, args[0], std::plus<>());
}

void cumulative_product(const Form& form, double* out, Arguments args, unsigned) {
  cumulate<long double>(form, out, args[0], std::multiplies<>());
}

void cumulative_minimum(const Form& form, double* out, Arguments args, unsigned) {
  cumulate<double>(form, out, args[0], minimum);
}

void cumulative_maximum(const Form& form, double* out, Arguments args, unsigned) {
  cumulate<double>(form, out, args[0], maximum);
}

void order(const Form& form, double* out, Arguments args, unsigned) {
  std::iota(out, out + form.n, 1.0);
  const double* x = args[0];
  std::sort(out, out + form.n, [x](double i, double j) {
    const double a = x[static_cast<std::size_t>(i) - 1], b = x[static_cast<std::size_t>(j) - 1];
    if (std::isnan(a) != std::isnan(b)) return std::isnan(b);
    return a < b || (!(b < a) && i < j);
  });
}

void cholesky(const Form& form, double* out, Arguments args, unsigned) {
  const std::size_t n = form.n;
  out[n * n] = !carlo::cholesky(out, args[0], n);
}

void cholesky_back(const Form& form, double* out, Arguments args, unsigned) {
  if (form.m == form.n) return pull_back_cholesky(out, args[0], args[1], form.n);
  std::fill_n(out, extents(form).result, kNaN);
}

void solve(const Form& form, double* out, Arguments args, unsigned) {
  const std::size_t n = form.n;
  out[n * form.m] = !carlo::solve(out, args[0], args[1], n, form.m);
}

void solve_triangular(const Form& form, double* out, Arguments args, unsigned) {
  const std::size_t n = form.n;
  out[n * form.m] = !carlo::solve_triangular(out, args[0], args[1], n, form.m, form.detail != 0);
}

void log_determinant(const Form& form, double* out, Arguments args, unsigned) {
  carlo::log_determinant(out, args[0], form.n);
}

void exponential(const Form& form, double* out, Arguments args, unsigned) {
  const std::size_t n = form.n;
  out[n * n] = !matrix_exponential(out, args[0], n);
}

void exponential_back(const Form& form, double* out, Arguments args, unsigned) {
  const std::size_t n = form.n;
  if (form.m != form.n || !pull_back_exponential(out, args[0], args[1], n))
    std::fill_n(out, n * form.m, kNaN);
}

void spectrum(const Form& form, double* out, Arguments args, unsigned) {
  const dense::Spectrum wanted = spectrum_of(form);
  out[wanted.size()] = !wanted.decompose(out, args[0]);
}

void spectrum_back(const Form& form, double* out, Arguments args, unsigned) {
  spectrum_of(form).pull_back(out, args[0], args[1], args[2]);
}

void move_apart(const Form& form, double* out, Arguments args, unsigned) {
  dense::move_apart(out, args[0], form.n, form.detail == dense::Spectrum::kSingular);
}

}  // namespace carlo::array
