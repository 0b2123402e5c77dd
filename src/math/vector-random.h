// Kernels that make random variates in bulk.
#pragma once

#include "math/vector-functions.h"

namespace carlo {
namespace {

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

}  // namespace
}  // namespace carlo
