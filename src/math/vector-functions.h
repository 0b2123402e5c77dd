// Elementary functions of one vector, accurate to 2 ulp. Each polynomial interpolates its function
// at Chebyshev nodes of the reduced range.

// log(2) in two parts; multiples of the first are exact.
constexpr double kLog2High = 0x1.62e42fee00000p-1, kLog2Low = 0x1.a39ef35793c76p-33;

#if CARLO_VECTOR_BYTES == 64
CARLO_INLINE Vector vector_exp(Vector x) {
  x = greater(splat(-746), lesser(splat(710), x));
  // One instruction looks up 2^(j / 16), which leaves a far shorter polynomial.
  static constexpr double kRoots[] = {1.0,
                                      1.0442737824274138,
                                      1.0905077326652577,
                                      1.1387886347566916,
                                      1.189207115002721,
                                      1.241857812073484,
                                      1.2968395546510096,
                                      1.3542555469368927,
                                      1.4142135623730951,
                                      1.4768261459394993,
                                      1.5422108254079407,
                                      1.6104903319492543,
                                      1.681792830507429,
                                      1.7562521603732995,
                                      1.8340080864093424,
                                      1.9152065613971474};
  const Vector rounded = x * (1 / kLog2) + kRounder / 16, k = rounded - kRounder / 16;
  const Vector r = (x - k * kLog2High) - k * kLog2Low, r2 = r * r;
  const Vector root =
      _mm512_permutex2var_pd(load(kRoots), _mm512_castpd_si512(rounded), load(kRoots + kWidth));
  const Vector rest =
      (0.5 + 0.1666666666530169 * r) +
      r2 * (0.04166666666496045 + r * (0.008333449701253456 + r * 0.0013889034348599464));
  return times_power_of_two(root + root * (r + r2 * rest), k);
}

CARLO_INLINE Vector modest_exp(Vector x) { return vector_exp(x); }
#else
#if CARLO_VECTOR_BYTES == 16 && defined(__SSE2__)
// With two lanes and no fused product, a table of 2^(j / 256) is quicker than a long polynomial.
constexpr int kRootBits = 8;
const struct Roots {
  Roots() {
    for (int j = 0; j < 1 << kRootBits; ++j) of[j] = std::exp2(j / double{1 << kRootBits});
  }
  double of[1 << kRootBits];
} roots;

CARLO_INLINE Vector exp_of_rest(Vector r, Vector rounded) {
  const __m128i bits = _mm_castpd_si128(rounded);
  const Vector root{roots.of[_mm_cvtsi128_si32(bits) & 255],
                    roots.of[_mm_extract_epi16(bits, 4) & 255]};
  const Vector r2 = r * r;
  return root + root * (r + r2 * ((0.5 + 0.16666668577 * r) + r2 * (1.0 / 24)));
}
#else
constexpr int kRootBits = 0;

CARLO_INLINE Vector exp_of_rest(Vector r, Vector) {
  const Vector r2 = r * r;
  const Vector low = (0.5000000000000001 + 0.16666666666666669 * r) +
                     (0.041666666666624136 + 0.008333333333330063 * r) * r2;
  const Vector high = (0.001388888891720967 + 0.00019841269863050506 * r) +
                      r2 * ((2.4801521302241082e-05 + 2.7557268464831627e-06 * r) +
                            r2 * (2.7620085455018414e-07 + 2.510038319586702e-08 * r));
  return 1 + (r + r2 * (low + (r2 * r2) * high));
}
#endif

// exp(x) / 2^k, where the whole number k is in the low bits of `power`.
CARLO_INLINE Vector reduced_exp(Vector x, Bits& power) {
  constexpr double kFineRounder = kRounder / (1 << kRootBits);
  const Vector rounded = x * (1 / kLog2) + kFineRounder, k = rounded - kFineRounder;
  power = as_bits(rounded) >> kRootBits;
  return exp_of_rest((x - k * kLog2High) - k * kLog2Low, rounded);
}

// For x within 700 of zero, or NaN.
CARLO_INLINE Vector modest_exp(Vector x) {
  Bits power;
  const Vector reduced = reduced_exp(x, power);
  return reduced * as_vector((power << 52) + kOneBits);
}

CARLO_INLINE Vector vector_exp(Vector x) {
  if (__builtin_expect(!any_above(vector_abs(x), 700), 1)) return modest_exp(x);
  Bits power;
  const Vector reduced = reduced_exp(greater(splat(-746), lesser(splat(710), x)), power);
  const Vector k = as_vector(((power + 2048) & 4095) | as_bits(splat(0x1p52))) - (0x1p52 + 2048);
  return times_power_of_two(reduced, k);
}
#endif

// log(x * 2^shift) for positive normal x, from the series of 2 atanh(f / (2 + f)).
CARLO_INLINE Vector log_of_normal(Vector x, Vector shift = Vector{}) {
  Vector exponent;
  const Vector f = split_exponent(x, exponent) - 1;
  const Vector s = f / (2 + f), z = s * s, z2 = z * z;
  const Vector series =
      (0.666666666666667 + 0.3999999999989945 * z) +
      z2 * ((0.28571428626001427 + 0.22222211130560726 * z) +
            z2 * ((0.18182889433757515 + 0.15331711346672997 * z) + z2 * 0.14616576421644387));
  exponent += shift;
  return exponent * kLog2High + (f - (s * (f - z * series) - exponent * kLog2Low));
}

CARLO_INLINE Vector vector_log(Vector x) {
  // One comparison finds the lanes that are not positive normal numbers: their bit patterns,
  // counted from the smallest normal, come after the largest. The shift keeps clear of NaN.
  const Vector rank = as_vector(((as_bits(x) - 0x0010000000000000) >> 3) | 0x4000000000000000);
  if (!any_above(rank, from_bits(0x4FFBFFFFFFFFFFFF))) return log_of_normal(x);
  const auto tiny = x < 0x1p-1022;
  Vector y = log_of_normal(tiny ? x * 0x1p54 : x, tiny ? splat(-54) : Vector{});
  y = x < kInf ? y : x;
  y = x == 0.0 ? splat(-kInf) : y;
  return x < 0.0 ? splat(kNaN) : y;
}

CARLO_INLINE Vector vector_log1p(Vector x) {
  const Vector u = 1 + x;
  // What the addition rounded away, over u. It only matters where 2 - u is close to 1 / u.
  const Vector lost = (x - (u - 1)) * (2 - u);
  return vector_log(u) + (vector_abs(x) < 1.0 ? lost : Vector{});
}

CARLO_INLINE Vector vector_floor(Vector x) {
  const Vector shift = as_vector((as_bits(x) & kSignBit) | as_bits(splat(0x1p52)));
  const Vector nearest = vector_abs(x) < 0x1p52 ? (x + shift) - shift : x;
  return nearest > x ? nearest - 1 : nearest;
}

// The sine and cosine of r + quarter * pi / 2, for |r| <= pi / 4.
CARLO_INLINE void reduced_sin_cos(Vector r, Bits quarter, Vector& sine, Vector& cosine) {
  const Vector z = r * r, z2 = z * z;
  const Vector odd = (-0.16666666666666666 + 0.008333333333330948 * z) +
                     z2 * ((-0.0001984126983675829 + 2.7557316102405114e-06 * z) +
                           z2 * (-2.5051131814298756e-08 + 1.5918127082718618e-10 * z));
  const Vector even = (0.04166666666666664 - 0.0013888888888880775 * z) +
                      z2 * ((2.480158729369296e-05 - 2.7557315566169264e-07 * z) +
                            z2 * (2.087588671068496e-09 - 1.1367997041100066e-11 * z));
  const Bits s = as_bits(r + r * z * odd), c = as_bits(1 + z * (z * even - 0.5));
  const Bits swap = (s ^ c) & -(quarter & 1);
  sine = as_vector(s ^ swap ^ ((quarter & 2) << 62));
  cosine = as_vector(c ^ swap ^ (((quarter + 1) & 2) << 62));
}

template <bool kSine>
CARLO_INLINE Vector vector_sin_or_cos(Vector x) {
  const Vector rounded = x * (2 / kPi) + kRounder, k = rounded - kRounder;
  const Vector r = ((x - k * 0x1.921fb544p0) - k * 0x1.0b4611a6p-34) - k * 0x1.3198a2e037073p-69;
  Vector sine, cosine;
  reduced_sin_cos(r, as_bits(rounded), sine, cosine);
  Vector y = kSine ? sine : cosine;
  constexpr double kExactReduction = 1e5;
  if (any_above(vector_abs(x), kExactReduction)) {
    for (std::size_t lane = 0; lane < kWidth; ++lane) {
      if (__builtin_fabs(x[lane]) > kExactReduction) {
        y[lane] = kSine ? __builtin_sin(x[lane]) : __builtin_cos(x[lane]);
      }
    }
  }
  return y;
}
