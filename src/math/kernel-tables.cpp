// The kernels of every instruction set, in one unit so that <immintrin.h> is read once.
//
// Shared headers come first: their inline functions must not be built for a wider set. The kernels
// have internal linkage, so the linker cannot swap one set's copy for another's.
#include "math/kernels.h"
#include "math/scalar.h"
#include "math/slopes.h"

#ifdef CARLO_AVX2
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace carlo {
namespace {

namespace baseline {
#define CARLO_VECTOR_BYTES 16
#include "math/vector-table.h"
#undef CARLO_VECTOR_BYTES
}  // namespace baseline

#ifdef CARLO_AVX2
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma")
#endif

namespace avx2 {
#define CARLO_VECTOR_BYTES 32
#include "math/vector-table.h"
#undef CARLO_VECTOR_BYTES
}  // namespace avx2

#ifdef __clang__
#pragma clang attribute pop
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,fma"))), apply_to = function)
#else
#pragma GCC pop_options
#pragma GCC push_options
#pragma GCC target("avx512f,avx512dq,fma")
#endif

#ifdef CARLO_AVX512
namespace avx512 {
#define CARLO_VECTOR_BYTES 64
#include "math/vector-table.h"
#undef CARLO_VECTOR_BYTES
}  // namespace avx512
#endif

#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif
#endif

}  // namespace

const Kernels& baseline_kernels() {
  static constexpr Kernels table = baseline::make_kernels("baseline");
  return table;
}

#ifdef CARLO_AVX2
const Kernels& avx2_kernels() {
  static constexpr Kernels table = avx2::make_kernels("avx2");
  return table;
}
#endif

#ifdef CARLO_AVX512
const Kernels& avx512_kernels() {
  static constexpr Kernels table = avx512::make_kernels("avx512");
  return table;
}
#endif

}  // namespace carlo
