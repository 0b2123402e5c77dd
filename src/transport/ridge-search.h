// Follows the ridge of a target in two dimensions.
//
// Gradient descent stretches a map along a thin, curved ridge only slowly, and where it stops is a
// matter of luck. Here the plane is cut into parallel slices, and a normal is fitted to each in
// turn, starting from its neighbor's. The direction of the cuts is the one in which those normals
// hold the most mass, so it does not matter which variable leads.
#pragma once

#include "transport/map.h"

namespace carlo {

// `draws` are free points from near the target, one after another, and `factor` is the Cholesky
// factor of a guess at their covariance. If it finds a ridge, it sets the map's center, factor and
// ridge, behind which the target is close to standard normal. True if the ridge holds nearly all
// the draws.
bool standardize_by_ridge(TransportMap& map, Target& target, Space& space,
                          const std::vector<double>& draws, const std::vector<double>& factor);

}  // namespace carlo
