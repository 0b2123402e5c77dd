// The log density of forward(X), from that of X and the Jacobian of the map.
#pragma once

#include "function/target.h"
#include "random/sampler.h"

namespace carlo {

struct ChangeOfVariables {
  FunctionPtr base, forward;
  // With no inverse, Newton's method finds one, from the pilot points whose images are nearest.
  FunctionPtr inverse;
  Bounds bounds;
  // Draws of X and their images, one after another, and the spread of each coordinate of X.
  std::vector<double> pilot, images, spread;
};

// The function's outputs are the log density and then, if `with_preimage`, the point of X.
FunctionPtr changed_density(ChangeOfVariables change, bool with_preimage);

}  // namespace carlo
