// Shared headers come first: their inline functions must not be built for this instruction set.
#include "math/kernels.h"
#include "math/scalar.h"
#include "math/slopes.h"

#ifdef CARLO_WIDE_VECTORS
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,fma"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx512f,avx512dq,fma")
#endif

#define CARLO_VECTOR_BYTES 64
#include "math/vector-table.h"

#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif

const carlo::Kernels& carlo::avx512_kernels() {
  static constexpr Kernels table = make_kernels("avx512");
  return table;
}
#endif
