// Shared headers come first: their inline functions must not be built for this instruction set.
#include "math/kernels.h"
#include "math/scalar.h"
#include "math/slopes.h"

#ifdef CARLO_WIDE_VECTORS
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma")
#endif

#define CARLO_VECTOR_BYTES 32
#include "math/vector-table.h"

#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif

const carlo::Kernels& carlo::avx2_kernels() {
  static constexpr Kernels table = make_kernels("avx2");
  return table;
}
#endif
