// The product goes by blocks that stay in the cache: Goto and van de Geijn (2008), "Anatomy of
// high-performance matrix multiplication".
#include "math/view.h"

#include <algorithm>
#include <cstdint>

#include "math/kernels.h"

namespace carlo::dense {
namespace {

// The rows are a multiple of every tile's.
constexpr std::size_t kBlockRows = 96, kBlockDepth = 256, kMostTileRows = 24;

// Each column is filled up to `height` with zeros.
void pack(double* to, View from, std::size_t height) {
  if (from.rows < height) std::fill_n(to, height * from.columns, 0.0);
  assign({to, from.rows, from.columns, 1, height}, from);
}

// A tile that C does not fill goes through a whole one.
void add_tile(View c, double factor, const double* a, View b) {
  const Kernels& k = kernels();
  if (c.rows == k.tile_rows && c.columns == kTileColumns)
    return k.add_tile(c.data, c.across, factor, a, b.data, b.down, b.across, b.rows);
  double whole[kMostTileRows * kTileColumns];
  std::fill_n(whole, k.tile_rows * kTileColumns, 0.0);
  k.add_tile(whole, k.tile_rows, factor, a, b.data, b.down, b.across, b.rows);
  for (std::size_t j = 0; j < c.columns; ++j) {
    for (std::size_t i = 0; i < c.rows; ++i) c(i, j) += whole[j * k.tile_rows + i];
  }
}

// The first `reach` + i columns of C's row i are wanted.
void add_block(View c, double factor, View a, View b, std::size_t reach, double* packed) {
  const Kernels& k = kernels();
  const std::size_t depth = a.columns, height = k.tile_rows;
  for (std::size_t i = 0; i < c.rows; i += height) {
    const View tile = a.part(i, 0, std::min(height, c.rows - i), depth);
    if (tile.rows == height && a.down == 1) {
      k.pack_tile(packed + i * depth, tile.data, a.across, depth);
    } else {
      pack(packed + i * depth, tile, height);
    }
  }
  alignas(64) double strip[kBlockDepth * kTileColumns];
  for (std::size_t j = 0; j < std::min(c.columns, reach + c.rows); j += kTileColumns) {
    const std::size_t width = std::min(kTileColumns, c.columns - j);
    View right = b.part(0, j, depth, width);
    if (width == kTileColumns && b.across == 1) {
      for (std::size_t row = 0; row < depth; ++row)
        __builtin_memcpy(strip + row * kTileColumns, &right(row, 0), sizeof(double[kTileColumns]));
    } else if (width < kTileColumns) {
      pack(strip, right.transposed(), kTileColumns);
    }
    if (width < kTileColumns || b.across == 1) right = {strip, depth, width, kTileColumns, 1};
    for (std::size_t i = 0; i < c.rows; i += height) {
      if (j >= reach + i + height) continue;
      add_tile(c.part(i, j, std::min(height, c.rows - i), width), factor, packed + i * depth,
               right);
    }
  }
}

}  // namespace

double* Room::data() {
  if (!many_) return few_;
  return many_.get() + -(reinterpret_cast<std::uintptr_t>(many_.get()) / sizeof(double)) % kLine;
}

// A few columns at a time use the whole of each cache line of a transposed matrix.
void assign(View to, View from) {
  constexpr std::size_t kStrip = 8;
  if (to.down != 1 && to.across == 1) {
    to = to.transposed();
    from = from.transposed();
  }
  std::size_t j = 0;
  for (; from.down != 1 && j + kStrip <= to.columns; j += kStrip) {
    for (std::size_t i = 0; i < to.rows; ++i) {
      const double* source = &from(i, j);
      double* target = &to(i, j);
#pragma GCC unroll 8
      for (std::size_t k = 0; k < kStrip; ++k) target[k * to.across] = source[k * from.across];
    }
  }
  for (; j < to.columns; ++j) {
    for (std::size_t i = 0; i < to.rows; ++i) to(i, j) = from(i, j);
  }
}

void add_product(View c, double factor, View a, View b, bool lower_only) {
  Room packed(std::min(c.rows + kMostTileRows, kBlockRows) * std::min(a.columns, kBlockDepth));
  for (std::size_t k = 0; k < a.columns; k += kBlockDepth) {
    const std::size_t depth = std::min(kBlockDepth, a.columns - k);
    for (std::size_t i = 0; i < c.rows; i += kBlockRows) {
      const std::size_t height = std::min(kBlockRows, c.rows - i);
      add_block(c.part(i, 0, height, c.columns), factor, a.part(i, k, height, depth),
                b.part(k, 0, depth, c.columns), lower_only ? i : c.columns, packed.data());
    }
  }
}

void multiply(double* c, View a, View b) {
  // Packing A is repaid only if it is used again, and does not fit the nearest cache as it is.
  if (b.columns >= 2 * kTileColumns && a.columns >= 8 && a.rows * a.columns > 2048) {
    std::fill_n(c, a.rows * b.columns, 0.0);
    return add_product({c, a.rows, b.columns}, 1, a, b);
  }
  for (std::size_t j = 0; j < b.columns; ++j)
    kernels().matrix_vector(c + j * a.rows, a.data, a.across, a.rows, a.columns, &b(0, j), b.down);
}

}  // namespace carlo::dense
