// A constraint on one block of a point. The point holds the whole block, so some of its elements
// may follow from the others.
#pragma once

#include <cstddef>

namespace carlo {

struct Constraint {
  enum Kind { kSimplex, kOrdered, kSumToZero, kCovariance, kCorrelation };

  // A direction that stays on the constraint: one element moves, and `partner` moves `sign` times
  // as far. A function changes over distances of `scale`, which is zero if the element only
  // follows.
  struct Direction {
    std::size_t partner;
    double sign, scale;
  };

  bool is_matrix() const { return kind == kCovariance || kind == kCorrelation; }
  bool covers(std::size_t j) const { return j - offset < size; }
  bool fits(std::size_t point_size) const;
  std::size_t free_size() const;
  // These take the whole point, and count its elements from its start.
  bool holds(const double* x, std::size_t stride) const;
  Direction direction(const double* x, std::size_t j) const;

  Kind kind;
  // `rows` is the order of a matrix, or the number of simplexes that are the rows of one.
  std::size_t offset, size, rows;
};

}  // namespace carlo
