// Kernels for products of matrices, and for the factorizations that are built on them.

template <std::size_t kVectors>
CARLO_INLINE void multiply_rows(double* out, const double* a, std::size_t a_stride,
                                std::size_t columns, const double* x, std::size_t x_stride) {
  Vector sums[kVectors] = {};
  for (std::size_t j = 0; j < columns; ++j, a += a_stride, x += x_stride) {
    const Vector factor = splat(*x);
#pragma GCC unroll 8
    for (std::size_t v = 0; v < kVectors; ++v) sums[v] += load(a + v * kWidth) * factor;
  }
#pragma GCC unroll 8
  for (std::size_t v = 0; v < kVectors; ++v) store(out + v * kWidth, sums[v]);
}

// Each row adds its terms in one order, so its rounding does not depend on where it lies. A chain
// that is paused and resumed relies on that.
void matrix_vector_kernel(double* out, const double* a, std::size_t a_stride, std::size_t rows,
                          std::size_t columns, const double* x, std::size_t x_stride) {
  std::size_t i = 0;
  for (; i + 7 * kWidth < rows; i += 8 * kWidth)
    multiply_rows<8>(out + i, a + i, a_stride, columns, x, x_stride);
  for (; i + 3 * kWidth < rows; i += 4 * kWidth)
    multiply_rows<4>(out + i, a + i, a_stride, columns, x, x_stride);
  for (; i + kWidth < rows; i += 2 * kWidth)
    multiply_rows<2>(out + i, a + i, a_stride, columns, x, x_stride);
  if (i < rows) multiply_rows<1>(out + i, a + i, a_stride, columns, x, x_stride);
}

// Four columns at a time share the loads of y, and keep four additions under way.
void add_dots_kernel(double* totals, const double* a, std::size_t a_stride, std::size_t rows,
                     std::size_t columns, const double* y) {
  const std::size_t whole = rows - rows % kWidth;
  for (std::size_t j = 0; j < columns; j += 4) {
    const double* column[4];
    Vector sums[4] = {};
    for (std::size_t v = 0; v < 4; ++v) column[v] = a + (j + v < columns ? j + v : j) * a_stride;
    for (std::size_t i = 0; i < whole; i += kWidth) {
      const Vector factor = load(y + i);
#pragma GCC unroll 4
      for (std::size_t v = 0; v < 4; ++v) sums[v] += load(column[v] + i) * factor;
    }
#pragma GCC unroll 4
    for (std::size_t v = 0; v < 4; ++v) {
      double total = lane_sum(sums[v]);
      for (std::size_t i = whole; i < rows; ++i) total += column[v][i] * y[i];
      if (j + v < columns) totals[j + v] += total;
    }
  }
}

template <std::size_t kVectors>
CARLO_INLINE void eliminate_rows(double* to, const double* x, const double* a, std::size_t a_stride,
                                 std::size_t columns, const double* l, std::size_t l_stride,
                                 double scale) {
  Vector rest[kVectors];
#pragma GCC unroll 8
  for (std::size_t v = 0; v < kVectors; ++v) rest[v] = load(x + v * kWidth);
  for (std::size_t j = 0; j < columns; ++j, a += a_stride, l += l_stride) {
    const Vector factor = splat(*l);
#pragma GCC unroll 8
    for (std::size_t v = 0; v < kVectors; ++v) rest[v] -= load(a + v * kWidth) * factor;
  }
#pragma GCC unroll 8
  for (std::size_t v = 0; v < kVectors; ++v) store(to + v * kWidth, rest[v] * scale);
}

void eliminate_kernel(double* x, const double* a, std::size_t a_stride, std::size_t rows,
                      std::size_t columns, const double* l, std::size_t l_stride, double scale) {
  if (rows < kWidth) {
    for (std::size_t i = 0; i < rows; ++i) {
      double rest = x[i];
      for (std::size_t j = 0; j < columns; ++j) rest -= a[j * a_stride + i] * l[j * l_stride];
      x[i] = rest * scale;
    }
    return;
  }
  // The last vector may overlap the one before, so it is read first and written last.
  const std::size_t end = rows - kWidth;
  double last[kWidth];
  eliminate_rows<1>(last, x + end, a + end, a_stride, columns, l, l_stride, scale);
  std::size_t i = 0;
  for (; i + 5 * kWidth < end; i += 6 * kWidth)
    eliminate_rows<6>(x + i, x + i, a + i, a_stride, columns, l, l_stride, scale);
  for (; i < end; i += kWidth)
    eliminate_rows<1>(x + i, x + i, a + i, a_stride, columns, l, l_stride, scale);
  store(x + end, load(last));
}

// Twelve sums, three vectors of A and one of B fill sixteen registers.
constexpr std::size_t kTileVectors = 3, kTileRows = kTileVectors * kWidth;

void pack_tile_kernel(double* to, const double* from, std::size_t stride, std::size_t depth) {
  for (std::size_t k = 0; k < depth; ++k, to += kTileRows, from += stride) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i < kTileRows; i += kWidth) store(to + i, load(from + i));
  }
}

void add_tile_kernel(double* c, std::size_t c_stride, double factor, const double* a,
                     const double* b, std::size_t b_down, std::size_t b_across, std::size_t depth) {
  Vector sums[kTileColumns][kTileVectors] = {};
  for (std::size_t j = 0; j < kTileColumns; ++j) {
    __builtin_prefetch(c + j * c_stride);
    __builtin_prefetch(c + j * c_stride + kTileRows - 1);
  }
#pragma GCC unroll 2
  for (std::size_t k = 0; k < depth; ++k, a += kTileRows, b += b_down) {
#pragma GCC unroll 4
    for (std::size_t j = 0; j < kTileColumns; ++j) {
      const Vector element = splat(b[j * b_across]);
#pragma GCC unroll 4
      for (std::size_t v = 0; v < kTileVectors; ++v) sums[j][v] += load(a + v * kWidth) * element;
    }
  }
#pragma GCC unroll 4
  for (std::size_t j = 0; j < kTileColumns; ++j, c += c_stride) {
#pragma GCC unroll 4
    for (std::size_t v = 0; v < kTileVectors; ++v)
      store(c + v * kWidth, load(c + v * kWidth) + factor * sums[j][v]);
  }
}
