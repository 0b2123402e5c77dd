// Kernels that make random variates in bulk.

CARLO_INLINE Bits rotate_left(Bits x, int by) { return (x << by) | (x >> (64 - by)); }

// xoshiro256++: Blackman and Vigna (2021), "Scrambled linear pseudorandom number generators".
void uniforms_kernel(GeneratorState& state, double* out, std::size_t n) {
  for (std::size_t lane = 0; lane < kPadding; lane += kWidth) {
    Bits words[4];
    for (int w = 0; w < 4; ++w) __builtin_memcpy(&words[w], &state.words[w][lane], sizeof(Bits));
    Bits a = words[0], b = words[1], c = words[2], d = words[3];
    for (std::size_t i = lane; i < n; i += kPadding) {
      const Bits drawn = rotate_left(a + d, 23) + a;
      // The midpoints of 2^52 equal cells, so that neither 0 nor 1 can occur.
      store(out + i, as_vector((drawn >> 12) | kOneBits) - (1 - 0x1p-53));
      const Bits ac = a ^ c, bd = b ^ d;
      c = ac ^ (b << 17);
      b ^= ac;
      a ^= bd;
      d = rotate_left(bd, 45);
    }
    const Bits next[4] = {a, b, c, d};
    for (int w = 0; w < 4; ++w) __builtin_memcpy(&state.words[w][lane], &next[w], sizeof(Bits));
  }
}

// Box and Muller's transform, which needs no branch and no table.
void normals_kernel(double* x, std::size_t n) {
  for (std::size_t block = 0; block < n; block += 2 * kPadding) {
    for (double* at = x + block; at < x + block + kPadding; at += kWidth) {
      const Vector radius = vector_sqrt(-2 * log_of_normal(load(at)));
      const Vector quarters = 4 * load(at + kPadding), rounded = quarters + kRounder;
      Vector sine, cosine;
      reduced_sin_cos((quarters - (rounded - kRounder)) * (kPi / 2), as_bits(rounded), sine,
                      cosine);
      store(at, radius * cosine);
      store(at + kPadding, radius * sine);
    }
  }
}

void exponentials_kernel(double* x, std::size_t n) {
  for (std::size_t i = 0; i < n; i += kWidth) store(x + i, -log_of_normal(load(x + i)));
}

// The test of Marsaglia and Tsang, as in random/continuous-variates.cpp. For a huge shape it would
// lose precision, so those are left to the scalar code.
CARLO_INLINE Vector vector_gamma_try(Vector z, Vector u, Vector shape) {
  const Vector d = (shape < 1.0 ? shape + 1 : shape) - 1.0 / 3;
  const Vector root = 1 + z / vector_sqrt(9 * d), v = root * root * root;
  const Vector slack = 0.5 * z * z + d * (1 - v + log_of_normal(v)) - log_of_normal(u);
  return v > 1e-300 ? (slack > 0.0 ? (d < 1e7 ? d * v : Vector{}) : Vector{}) : Vector{};
}

CARLO_INLINE Bits swap_groups(Bits x, int width, std::uint64_t low_halves) {
  return (x >> width & low_halves) | (x & low_halves) << width;
}

// Owen's scrambling flips each digit by a random function of those before it. Sums and products
// carry only upward, so a hash made of them is such a function (Laine and Karras 2011; Burley 2020,
// "Practical hash-based Owen scrambling").
void digits_kernel(double* out, const std::uint64_t* digits, const std::uint64_t* keys,
                   std::size_t n) {
  for (std::size_t i = 0; i < n; i += kWidth) {
    Bits x;
    __builtin_memcpy(&x, digits + i, sizeof x);
    if (keys) {
      x ^= x * 0x9E3779B97F4A7C16;
      x = (x + keys[0]) * (keys[1] | 1);
      x ^= x * 0xBF58476D1CE4E5BA;
      x += keys[0] >> 32 | keys[1] << 31;
      x ^= x * 0x94D049BB133111EC;
    }
    x = swap_groups(x, 1, 0x5555555555555555);
    x = swap_groups(x, 2, 0x3333333333333333);
    x = swap_groups(x, 4, 0x0F0F0F0F0F0F0F0F);
    x = swap_groups(x, 8, 0x00FF00FF00FF00FF);
    x = rotate_left(swap_groups(x, 16, 0x0000FFFF0000FFFF), 32);
    store(out + i, as_vector(x >> 12 | kOneBits) - (keys ? 1 - 0x1p-53 : 1));
  }
}

// Each round is one to one on the low bits. The last addition makes every image equally likely.
void stratify_kernel(double* u, std::uint32_t first, const Strata& strata, std::size_t n) {
  using Words = std::uint32_t __attribute__((vector_size(CARLO_VECTOR_BYTES)));
  using Half = std::int32_t __attribute__((vector_size(CARLO_VECTOR_BYTES / 2)));
  static constexpr std::uint32_t lanes[2 * kPadding] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                        8, 9, 10, 11, 12, 13, 14, 15};
  const Strata own = strata;
  const std::uint32_t all = (1U << own.digits) - 1, kept = (1U << own.kept) - 1,
                      turn = (own.digits + 1) / 2;
  const double width = 1 / static_cast<double>(kept + 1);
  Words index;
  __builtin_memcpy(&index, lanes, sizeof index);
  index += first;
  for (std::size_t i = 0; i < n; i += 2 * kWidth, index += 2 * kWidth) {
    Words x = index;
#pragma GCC unroll 3
    for (int round = 0; round < 3; ++round) {
      x = ((x + own.keys[2 * round]) * (own.keys[2 * round + 1] | 1)) & all;
      x ^= x >> turn;
    }
    x = (x + own.keys[6]) >> own.skipped & kept;
    Half halves[2];
    __builtin_memcpy(halves, &x, sizeof x);
#pragma GCC unroll 2
    for (std::size_t h = 0; h < 2; ++h) {
      double* at = u + i + h * kWidth;
      store(at, lesser((__builtin_convertvector(halves[h], Vector) + load(at)) * width,
                       splat(1 - 0x1p-53)));
    }
  }
}
