// Kernels that combine the elements of a vector.

// Four running results hide the latency of the addition and lose less to rounding than one.
template <Vector (*f)(Vector, Vector)>
CARLO_INLINE Vector fold(const double* x, std::size_t n, double identity) {
  Vector a = splat(identity), b = a, c = a, d = a;
  std::size_t i = 0;
  for (; i + 4 * kWidth <= n; i += 4 * kWidth) {
    a = f(a, load(x + i));
    b = f(b, load(x + i + kWidth));
    c = f(c, load(x + i + 2 * kWidth));
    d = f(d, load(x + i + 3 * kWidth));
  }
  for (; i + kWidth <= n; i += kWidth) a = f(a, load(x + i));
  if (i < n) b = f(b, load_first(x + i, n - i, identity));
  return f(f(a, b), f(c, d));
}

double sum_kernel(const double* x, std::size_t n) { return lane_sum(fold<vector_add>(x, n, 0)); }

template <Vector (*f)(Vector, Vector), int kSign>
double extreme_kernel(const double* x, std::size_t n) {
  const Vector lanes = fold<f>(x, n, kSign * kInf);
  Vector best = lanes;
  for (std::size_t lane = 1; lane < kWidth; ++lane) best = f(best, splat(lanes[lane]));
  return best[0];
}

double dot_kernel(const double* x, const double* y, std::size_t n) {
  Vector a{}, b{}, c{}, d{};
  std::size_t i = 0;
  for (; i + 4 * kWidth <= n; i += 4 * kWidth) {
    a += load(x + i) * load(y + i);
    b += load(x + i + kWidth) * load(y + i + kWidth);
    c += load(x + i + 2 * kWidth) * load(y + i + 2 * kWidth);
    d += load(x + i + 3 * kWidth) * load(y + i + 3 * kWidth);
  }
  for (; i + kWidth <= n; i += kWidth) a += load(x + i) * load(y + i);
  if (i < n) b += load_first(x + i, n - i, 0) * load_first(y + i, n - i, 0);
  return lane_sum((a + b) + (c + d));
}

CARLO_INLINE Vector itself(Vector x) { return x; }
CARLO_INLINE Vector one_plus(Vector x) { return 1 + x; }

// Each factor adds an absolute error of an ulp of 1, which must be small beside the total.
CARLO_INLINE double if_precise(double total, std::size_t n) {
  return __builtin_fabs(total) > 0.01 * static_cast<double>(n) ? total : kNaN;
}

// One log of a running product in place of a log per element. The product's exponent is moved
// aside after every four factors, which cannot overflow while each is within 2^250 of 1.
template <Vector (*factor_of)(Vector)>
double sum_logs_kernel(const double* x, std::size_t n) {
  Vector product = splat(1), exponents{}, low = product, high = product, missing{};
  for (std::size_t i = 0; i < n;) {
    Vector group = splat(1);
    if (i + 4 * kWidth <= n) {
      const Vector a = factor_of(load(x + i)), b = factor_of(load(x + i + kWidth)),
                   c = factor_of(load(x + i + 2 * kWidth)), d = factor_of(load(x + i + 3 * kWidth));
      low = lesser(low, lesser(lesser(a, b), lesser(c, d)));
      high = greater(high, greater(greater(a, b), greater(c, d)));
      group = (a * b) * (c * d);
      i += 4 * kWidth;
    } else {
      for (; i < n; i += kWidth) {
        const Vector a = keep_first(factor_of(load(x + i)), n - i, 1);
        low = lesser(low, a);
        high = greater(high, a);
        group *= a;
      }
    }
    missing += group - group;  // NaN does not survive the comparisons above, nor the split below
    Vector exponent;
    product = split_exponent(product * group, exponent);
    exponents += exponent;
  }
  if (any_above(vector_is_missing(missing), 0)) return kNaN;
  if (any_above(high, 0x1p250) || any_above(-low, -0x1p-250)) return kNaN;
  return if_precise(lane_sum(log_of_normal(product, exponents)), n);
}

// The same for log1p(exp(x)), where no factor is small.
double sum_log1p_exp_kernel(const double* x, std::size_t n) {
  constexpr double kLowest = -100, kHighest = 170;
  Vector product = splat(1), exponents{}, high{}, missing{};
  for (std::size_t i = 0; i < n;) {
    Vector group = splat(1);
    if (i + 4 * kWidth <= n) {
#pragma GCC unroll 4
      for (int k = 0; k < 4; ++k, i += kWidth) {
        const Vector a = greater(splat(kLowest), load(x + i));
        high = greater(high, a);
        group += group * modest_exp(a);
      }
    } else {
      for (; i < n; i += kWidth) {
        const Vector a = greater(splat(kLowest), load_first(x + i, n - i, kLowest));
        high = greater(high, a);
        group += group * modest_exp(a);
      }
    }
    missing += group;
    Vector exponent;
    product = split_exponent(product * group, exponent);
    exponents += exponent;
  }
  if (any_above(vector_is_missing(missing), 0) || any_above(high, kHighest)) return kNaN;
  return if_precise(lane_sum(log_of_normal(product, exponents)), n);
}

void add_scaled_kernel(double* y, const double* x, double factor, std::size_t n) {
  for (std::size_t i = 0; i < n; i += kWidth) store(y + i, load(y + i) + factor * load(x + i));
}
