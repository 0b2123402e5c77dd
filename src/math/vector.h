// A vector of doubles as wide as CARLO_VECTOR_BYTES, and the few operations that differ between
// instruction sets. This and the vector-*.h files have no guards: kernel-tables.cpp reads them
// once for each instruction set, through vector-table.h, into a namespace of its own.
//
// These are hand-written because R packages cannot rely on a vector math library being present.

#define CARLO_INLINE inline __attribute__((always_inline))

using Vector = double __attribute__((vector_size(CARLO_VECTOR_BYTES)));
using Bits = std::uint64_t __attribute__((vector_size(CARLO_VECTOR_BYTES)));
constexpr std::size_t kWidth = CARLO_VECTOR_BYTES / sizeof(double);
constexpr std::uint64_t kSignBit = 0x8000000000000000, kOneBits = 0x3FF0000000000000;
// Adding this rounds a small number to an integer, which lands in the low bits.
constexpr double kRounder = 0x1.8p52;

CARLO_INLINE Vector splat(double x) { return x - Vector{}; }
CARLO_INLINE Bits as_bits(Vector x) { return reinterpret_cast<Bits>(x); }
CARLO_INLINE Vector as_vector(Bits x) { return reinterpret_cast<Vector>(x); }
CARLO_INLINE Vector vector_abs(Vector x) { return as_vector(as_bits(x) & ~kSignBit); }
CARLO_INLINE Vector vector_na() { return as_vector(Bits{} + kNaBits); }

CARLO_INLINE Vector load(const double* from) {
  Vector x;
  __builtin_memcpy(&x, from, sizeof x);
  return x;
}

CARLO_INLINE void store(double* to, Vector x) { __builtin_memcpy(to, &x, sizeof x); }

// The first `count` elements, with `fill` in the other lanes.
CARLO_INLINE Vector keep_first(Vector x, std::size_t count, double fill) {
  static constexpr double lanes[kPadding] = {0, 1, 2, 3, 4, 5, 6, 7};
  return load(lanes) < static_cast<double>(count) ? x : splat(fill);
}

CARLO_INLINE Vector load_first(const double* from, std::size_t count, double fill) {
  return keep_first(load(from), count, fill);
}

CARLO_INLINE double lane_sum(Vector x) {
#if CARLO_VECTOR_BYTES == 64
  return ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]));
#elif CARLO_VECTOR_BYTES == 32
  return (x[0] + x[2]) + (x[1] + x[3]);
#else
  return x[0] + x[1];
#endif
}

CARLO_INLINE Vector vector_sqrt(Vector x) {
#if CARLO_VECTOR_BYTES == 64
  return _mm512_maskz_sqrt_pd(0xFF, x);
#elif CARLO_VECTOR_BYTES == 32
  return _mm256_sqrt_pd(x);
#elif defined(__SSE2__)
  return _mm_sqrt_pd(x);
#elif defined(__aarch64__)
  return vsqrtq_f64(x);
#else
  return Vector{__builtin_sqrt(x[0]), __builtin_sqrt(x[1])};
#endif
}

// A bit for each lane in which x is above y. NaN is not.
CARLO_INLINE unsigned lanes_above(Vector x, Vector y) {
#if CARLO_VECTOR_BYTES == 64
  return _mm512_cmp_pd_mask(x, y, _CMP_GT_OQ);
#elif CARLO_VECTOR_BYTES == 32
  return _mm256_movemask_pd(_mm256_cmp_pd(x, y, _CMP_GT_OQ));
#elif defined(__SSE2__)
  return _mm_movemask_pd(_mm_cmpgt_pd(x, y));
#else
  return (x[0] > y[0]) | (x[1] > y[1]) << 1;
#endif
}

CARLO_INLINE bool any_above(Vector x, double limit) {
#ifdef __aarch64__
  return vmaxvq_u32(vreinterpretq_u32_u64(vcgtq_f64(x, splat(limit)))) != 0;
#else
  return lanes_above(x, splat(limit)) != 0;
#endif
}

// These give b if either is NaN. GCC does not find the one instruction by itself.
CARLO_INLINE Vector lesser(Vector a, Vector b) {
#if CARLO_VECTOR_BYTES == 64
  return _mm512_maskz_min_pd(0xFF, a, b);
#elif CARLO_VECTOR_BYTES == 32
  return _mm256_min_pd(a, b);
#elif defined(__SSE2__)
  return _mm_min_pd(a, b);
#else
  return a < b ? a : b;
#endif
}

CARLO_INLINE Vector greater(Vector a, Vector b) {
#if CARLO_VECTOR_BYTES == 64
  return _mm512_maskz_max_pd(0xFF, a, b);
#elif CARLO_VECTOR_BYTES == 32
  return _mm256_max_pd(a, b);
#elif defined(__SSE2__)
  return _mm_max_pd(a, b);
#else
  return a > b ? a : b;
#endif
}

// x * 2^k for whole k within 1100 of zero, with gradual underflow. AVX-512 rounds any k down.
CARLO_INLINE Vector times_power_of_two(Vector x, Vector k) {
#if CARLO_VECTOR_BYTES == 64
  return _mm512_maskz_scalef_pd(0xFF, x, k);
#else
  const Vector half = k * 0.5 + kRounder, rest = k - (half - kRounder) + kRounder;
  return x * as_vector((as_bits(half) << 52) + kOneBits) *
         as_vector((as_bits(rest) << 52) + kOneBits);
#endif
}

// A positive normal number as mantissa * 2^exponent, the mantissa in [sqrt(1/2), sqrt(2)).
CARLO_INLINE Vector split_exponent(Vector x, Vector& exponent) {
  constexpr std::uint64_t kRootHalfBits = 0x3FE6A09E667F3BCD, kMantissa = 0x000FFFFFFFFFFFFF;
  const Bits shifted = as_bits(x) + (kOneBits - kRootHalfBits);
  exponent = as_vector((shifted >> 52) | as_bits(splat(0x1p52))) - (0x1p52 + 1023);
  return as_vector((shifted & kMantissa) + kRootHalfBits);
}
