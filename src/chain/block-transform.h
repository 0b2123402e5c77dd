// The change of variables that carries free coordinates onto a constrained block.
//
// Each Jacobian is that of the elements whose density the user writes: all but the last of a
// simplex or a sum to zero, and the lower triangle of a matrix.
#pragma once

#include <vector>

#include "function/constraint.h"

namespace carlo {

class BlockTransform {
 public:
  // The bounds of the block's elements. Only an ordered block heeds them.
  BlockTransform(const Constraint& constraint, const double* lower, const double* upper);

  // `x` has the block's elements and `u` its free coordinates. No two arguments overlap.
  void to_free(const double* x, double* u);
  // Gives the log of the Jacobian. That is -Inf where rounding puts the block on an edge.
  double to_user(const double* u, double* x);
  // From the gradient of a log density in the elements, that of the free point's log density.
  void pull_back(const double* u, const double* gradient, double* free_gradient);

  Constraint constraint;

 private:
  double to_simplex(const double* u, double* x);
  double to_ordered(const double* u, double* x);
  double to_factor(const double* u);
  void pull_back_ordered(const double* u, const double* gradient, double* free_gradient);
  void pull_back_matrix(const double* u, const double* gradient, double* free_gradient);

  // The elements of a vector, or of one row.
  std::size_t length_;
  // Each upper bound is the least of those from it on.
  std::vector<double> lower_, upper_;
  // What the way forward leaves for the way back.
  std::vector<double> values_, shares_, slopes_;
};

}  // namespace carlo
