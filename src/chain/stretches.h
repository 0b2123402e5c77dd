// The directions in which a metric corrects more than the scales, and what they cost.
//
// Work is counted in rough nanoseconds and never timed, so that a seed fixes the draws.
#pragma once

#include "math/buffer.h"

namespace carlo {

// Up to here any fit is cheap, and so is any number of directions.
inline constexpr std::size_t kFewDimensions = 50;

struct Effort {
  void add_spectrum(std::size_t order) { products += 40.0 * order * order * order; }
  double cost(double gradient_cost) const { return gradients * gradient_cost + 0.05 * products; }

  double gradients = 0, products = 0;
};

double leapfrog_cost(double gradient_cost, std::size_t size, std::size_t rank);
// That of find_stretches().
Effort expected_effort(std::size_t size, std::size_t count, std::size_t most_rank);

struct Stretches {
  // A factor for all directions, and then a further one for each of these padded columns.
  double common = 1;
  Buffer factors, directions;
  Effort effort;
};

// From centered and scaled draws and their gradients, one after another. `spans_all` says that
// enough of them differ to span every direction.
Stretches find_stretches(Buffer x, Buffer g, std::size_t size, std::size_t most_rank,
                         bool spans_all, double gradient_cost);

}  // namespace carlo
