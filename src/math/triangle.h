// Triangular systems. These and the factorizations halve their columns again and again, which puts
// nearly all of the work into products of blocks.
#pragma once

#include "math/view.h"

namespace carlo::dense {

// This many columns are done one at a time.
inline constexpr std::size_t kNarrow = 16;
// A multiple of the width of a tile.
constexpr std::size_t first_half(std::size_t columns) { return (columns / 2 + 7) / 8 * 8; }

// One triangle T of a square, whose rows or columns are contiguous. The other is never read.
struct Triangle {
  Triangle transposed() const { return {square.transposed(), !upper, unit_diagonal}; }
  // Overwrite x with the inverse of T times x. X is stored by columns.
  void divide(double* x) const;
  void divide_columns(View x) const;
  // Overwrites X with X times the inverse of T.
  void divide_rows(View x) const;

  View square;
  bool upper, unit_diagonal = false;
};

}  // namespace carlo::dense
