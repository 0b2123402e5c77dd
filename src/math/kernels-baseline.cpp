#include "math/kernels.h"
#include "math/scalar.h"
#include "math/slopes.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define CARLO_VECTOR_BYTES 16
#include "math/vector-table.h"

const carlo::Kernels& carlo::baseline_kernels() {
  static constexpr Kernels table = make_kernels("baseline");
  return table;
}
