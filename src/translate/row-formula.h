// The terms that one sum over rows needs, as graphs for a block of rows.
#pragma once

#include "translate/rows.h"

namespace carlo {

class RowFormula {
 public:
  RowFormula(const std::vector<RowTerm>& all, std::size_t root, std::size_t rows);

  // Each comes after its operands.
  const std::vector<std::size_t>& terms() const { return terms_; }
  std::size_t numbers_per_row() const;
  // Whether a 0 or a 1 in some row holds a slope still: see graph/pinned.h.
  bool has_pinned_slopes() const;
  // Categorical data repeat their rows. If many do, each is kept once, with a count.
  void merge_equal_rows();

  Refs inputs() const;
  RoutineCall routine() const;

 private:
  // A column of the data or of the positions.
  struct Column {
    double operator[](std::size_t row) const { return numbers ? numbers[row] : positions[row]; }
    const double* numbers;
    const int* positions;
  };

  std::vector<Column> columns() const;
  std::vector<std::size_t> telling_rows() const;
  // `sources` has each source's elements.
  void add_sum(Builder& builder, const std::vector<Refs>& sources, std::size_t count) const;
  Graph block_graph(std::size_t count) const;

  const std::vector<RowTerm>& all_;
  std::size_t rows_;
  std::vector<std::size_t> terms_;
  // The numbers that depend on the point, and the terms that have rows of their own, in order.
  Refs shared_;
  std::vector<RowTerm> sources_;
  // Whether the last source is the count of each row.
  bool counted_ = false;
};

}  // namespace carlo
