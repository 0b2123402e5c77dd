// Special functions of one vector. Each polynomial interpolates its function at Chebyshev nodes.

// The even and odd terms run side by side, which halves the wait for each product.
template <std::size_t kTerms>
CARLO_INLINE Vector polynomial(const double (&coefficients)[kTerms], Vector x) {
  static_assert(kTerms % 2 == 0);
  const Vector x2 = x * x;
  Vector even = splat(coefficients[kTerms - 2]), odd = splat(coefficients[kTerms - 1]);
#pragma GCC unroll 16
  for (std::size_t k = kTerms - 2; k > 0; k -= 2) {
    even = even * x2 + coefficients[k - 2];
    odd = odd * x2 + coefficients[k - 1];
  }
  return even + odd * x;
}

// The rare lanes that are not positive and of ordinary size go to the scalar function.
CARLO_INLINE Vector with_odd_lanes(Vector x, Vector y, double (*scalar)(double)) {
  if (!any_above(x > 1e-290 ? (x < 1e290 ? Vector{} : splat(1)) : splat(1), 0)) return y;
  for (std::size_t lane = 0; lane < kWidth; ++lane) {
    if (!(x[lane] > 1e-290 && x[lane] < 1e290)) y[lane] = scalar(x[lane]);
  }
  return y;
}

CARLO_INLINE Vector vector_log_gamma(Vector x) {
  // lgamma(2 + t) / t for |t| <= 1/2, and Stirling's series.
  static constexpr double kNearTwo[] = {
      0.42278433509846713,    0.3224670334241132,      -0.06735230105319563,
      0.02058080842778338,    -0.007385551028935545,   0.002890510330865901,
      -0.0011927539009983087, 0.0005096695196526673,   -0.00022315497746292723,
      9.945761692157133e-05,  -4.4923727564247656e-05, 2.050601970174762e-05,
      -9.45628851510172e-06,  4.3828545383846665e-06,  -1.9743106888421067e-06,
      9.242852225162277e-07,  -5.811277768921246e-07,  2.7475390051909663e-07};
  static constexpr double kStirling[] = {1.0 / 12,   -1.0 / 360,      1.0 / 1260, -1.0 / 1680,
                                         1.0 / 1188, -691.0 / 360360, 1.0 / 156,  -3617.0 / 122400};
  const Vector t = x - ((x + kRounder) - kRounder), whole = x - t;
  Vector product = whole == 0.0 ? x * (x + 1) : whole == 1.0 ? x : splat(1);
  for (double k = 2; k < 8; ++k) product *= whole > k ? t + k : splat(1);
  const Vector logs = log_of_normal(whole > 8.0 ? x : product), inverse = 1 / x;
  const Vector small = t * polynomial(kNearTwo, t) + (whole < 2.0 ? -logs : logs);
  const Vector large =
      (x - 0.5) * logs - x + kLogRoot2Pi + inverse * polynomial(kStirling, inverse * inverse);
  return with_odd_lanes(x, whole > 8.0 ? large : small, log_gamma);
}

// The asymptotic series, nine steps up if x is small.
CARLO_INLINE Vector vector_digamma(Vector x) {
  static constexpr double kSeries[] = {1.0 / 12,  -1.0 / 120,     1.0 / 252, -1.0 / 240,
                                       1.0 / 132, -691.0 / 32760, 1.0 / 12,  -3617.0 / 8160};
  const Vector low = x < 9.0 ? x : splat(1), high = x < 9.0 ? x + 9 : x;
  Vector top = splat(1), bottom = low;
  for (double k = 1; k < 9; ++k) {
    top = top * (low + k) + bottom;
    bottom *= low + k;
  }
  const Vector inverse = 1 / high, w = inverse * inverse;
  const Vector y = log_of_normal(high) - 0.5 * inverse - w * polynomial(kSeries, w);
  return with_odd_lanes(x, x < 9.0 ? y - top / bottom : y, digamma);
}

CARLO_INLINE Vector vector_log_rising(Vector a, Vector b, Vector less) {
  return vector_log_gamma(a + b) - less;
}

CARLO_INLINE Vector vector_digamma_step(Vector a, Vector b, Vector at_sum, Vector at_a) {
  if (!any_above(a, slope::kLargeStep)) return at_sum - at_a;
  const Vector u = 1 / a, v = 1 / (a + b);
  const Vector series = vector_log1p(b * u) + b * v * u * (0.5 + (u + v) / 12);
  return a > slope::kLargeStep ? series : at_sum - at_a;
}

// P(Z > z) exp(z^2 / 2), for finite z >= 0.
CARLO_INLINE Vector scaled_normal_tail(Vector z) {
  static constexpr double kTail[] = {
      0.769193049750063,      -0.6653825028900568,     0.49530561596998063,
      -0.31353315667128584,   0.16502036617018967,     -0.06911863870695671,
      0.02079506680331947,    -0.002993376760347635,   -0.0007978694284287862,
      0.0005448989774454366,  -5.9375585163440916e-05, -4.976236467507681e-05,
      1.6680843519640492e-05, 3.979457180792049e-06,   -2.768861633372941e-06,
      -3.337060350835977e-07, 4.334561019475754e-07,   3.87533092243584e-08,
      -6.740161179772032e-08, -7.068045653980906e-09,  9.268659037027118e-09,
      1.322102962781694e-09,  -7.842796363635921e-10,  -1.4191921893580604e-10};
  const Vector inverse = 1 / (z + 5);
  return inverse * polynomial(kTail, (z - 5) * inverse);
}

// The square of the leading half of z's digits is exact, so the exponential loses none.
CARLO_INLINE Vector half_square_exp(Vector z) {
  const Vector high = as_vector(as_bits(z) & 0xFFFFFFFFF8000000);
  const Vector rest = 0.5 * (z - high) * (z + high);
  return vector_exp(-0.5 * high * high) * (1 - rest * (1 - rest * (0.5 - rest * (1.0 / 6))));
}

CARLO_INLINE Vector vector_normal_cdf(Vector x, Vector least) {
  const Vector z = vector_abs(x) > 40.0 ? splat(40) : vector_abs(x);
  const Vector tail = scaled_normal_tail(z) * half_square_exp(z);
  return x < least ? Vector{} : x == 0.0 ? splat(0.5) : x < 0.0 ? tail : 1 - tail;
}

CARLO_INLINE Vector vector_log_normal_cdf(Vector x) {
  const Vector z = vector_abs(x) > 1e200 ? splat(1e200) : vector_abs(x);
  const Vector scaled = scaled_normal_tail(z);
  const Vector tail = scaled * half_square_exp(z > 40.0 ? splat(40) : z), share = 1 - tail;
  const Vector logs = log_of_normal(x < 0.0 ? scaled : share);
  // On the right, the second term is what the subtraction from 1 rounded away.
  return logs + (x < 0.0 ? -0.5 * z * z : ((1 - share) - tail) * (1 + tail));
}

CARLO_INLINE Vector vector_log_normal_cdf_slope(Vector x, Vector y) {
  const Vector near = vector_exp(-0.5 * x * x - kLogRoot2Pi - y);
  if (!any_above(-x, 36)) return near;
  const Vector w = 1 / (x * x);
  return x < -36.0 ? -x / (1 - w * (1 - 3 * w * (1 - 5 * w * (1 - 7 * w * (1 - 9 * w))))) : near;
}

// Quantiles are NaN where they leave a point to the scalar function.

CARLO_INLINE Vector vector_uniform_quantile(Vector p, Vector location, Vector scale) {
  return p * (1 - p) > 0.0 ? location + scale * p : splat(kNaN);
}

CARLO_INLINE Vector vector_exponential_quantile(Vector p, Vector, Vector scale) {
  return p * (1 - p) > 0.0 ? scale * -vector_log1p(-p) : splat(kNaN);
}

// Abramowitz and Stegun's 26.2.23 has three digits, and one step of the inverse's series the rest.
CARLO_INLINE Vector vector_normal_quantile(Vector p, Vector location, Vector scale) {
  constexpr double kRoot2Pi = 2.5066282746310002;
  const Vector nearer = lesser(p, 1 - p), logs = log_of_normal(greater(nearer, splat(1e-17)));
  const Vector t = vector_sqrt(-2 * logs);
  const Vector z = t - (2.515517 + t * (0.802853 + t * 0.010328)) /
                           (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
  const Vector z2 = z * z, d = kRoot2Pi * (scaled_normal_tail(z) - nearer * modest_exp(0.5 * z2));
  const Vector far =
      z +
      d * (1 + d * (0.5 * z + d * ((2 * z2 + 1) * (1.0 / 6) + d * z * (6 * z2 + 7) * (1.0 / 24))));
  const Vector q = kRoot2Pi * (p - 0.5), q2 = q * q;
  const Vector near =
      q + q * q2 * (1.0 / 6 + q2 * (7.0 / 120 + q2 * (127.0 / 5040 + q2 * (4369.0 / 362880))));
  const Vector score = nearer > 0.48 ? near : p < 0.5 ? -far : far;
  return nearer > 1e-17 ? location + scale * score : splat(kNaN);
}
