// Quantile functions from tables.
#pragma once

#include <functional>

#include "function/target.h"
#include "random/sampler.h"

namespace carlo {

// Piece i covers the probabilities up to ends[i]. A table of atoms has one number for each piece.
// Otherwise each piece is a polynomial in Newton's form: its nodes, then its coefficients.
struct QuantileTable {
  static constexpr std::size_t kDegree = 5, kPieceSize = 2 * kDegree + 1;
  std::vector<double> ends, pieces;
  // The largest |F(quantile(u)) - u| met in the checks, beyond what rounding x must cause.
  double error = 0;
};

// Finds the piece in constant expected time with a guide table (Chen and Asau 1974).
FunctionPtr table_function(QuantileTable table);
// Applies each function to coordinates of its own.
FunctionPtr stacked_function(std::vector<FunctionPtr> parts);
FunctionPtr composed_function(FunctionPtr inner, FunctionPtr outer);
// A log density that is -Inf outside its bounds, for use within another function.
FunctionPtr bounded_function(FunctionPtr log_density, Bounds bounds);
// mean + sd z, with z from formula 26.2.23 of Abramowitz and Stegun (1964).
FunctionPtr approximate_normal_quantile(double mean, double sd);

// The generalized inverse of a distribution function on [lower, upper].
QuantileTable invert_cdf(const std::function<double(double)>& cdf, double lower, double upper);
// The same for a log density known up to a constant, whose log this finds.
QuantileTable invert_density(Function& log_density, double lower, double upper,
                             double& log_constant);
double log_integral(Function& log_density, double lower, double upper);

}  // namespace carlo
