// A sum over many rows of data, done in blocks that stay in the cache. Its gradient comes from the
// same pass, so the data are read once, and where they lie.
#pragma once

#include <optional>

#include "machine/program.h"
#include "math/indexing.h"

namespace carlo {

// What gives each row one number.
struct RowSource {
  // How many of the routine's inputs it takes: the table of a lookup, the coefficients that
  // multiply a matrix, or none for plain data.
  std::size_t size;
  // Stored by columns. Null for a lookup.
  const double* data;
  std::optional<Indexing> positions;
};

// The routine's inputs are the numbers that all rows share, and then those of each source.
//
// A block's program takes the shared numbers, and a column for each source, all padded. It gives
// the block's sum. With a gradient it also gives the slope in each shared number, and the start of
// a column of slopes for each source that has inputs.
struct RowProblem {
  std::size_t blocks() const { return (rows + block - 1) / block; }
  std::size_t rows_in(std::size_t index) const { return std::min(block, rows - index * block); }
  bool has_gradient() const { return whole.outputs.size() > 1; }

  std::size_t rows, block, shared;
  std::vector<RowSource> sources;
  // The last block may be shorter.
  Program whole, last;
};

// Throws std::invalid_argument if the programs do not fit the sources.
std::unique_ptr<Routine> make_row_sum(std::shared_ptr<const RowProblem> problem);

}  // namespace carlo
