// What a few evaluations tell of the ground around a point.
#pragma once

#include "modes/lump.h"

namespace carlo {

// A lump at `u` with the terrain's curvature there, whose weight is Laplace's guess at the mass.
// `guess` has a first width for each coordinate. Correlations are measured only if they take at
// most `spare` evaluations.
Lump survey(Terrain& terrain, const double* u, double height, const double* guess, double spare);

// The height and its gradient, by differences of a small part of `scale` unless the target has its
// own.
double probe_slopes(Terrain& terrain, const double* u, const double* scale, double* gradient);

// The lowest height that a few probes find between two points.
double lowest_between(Terrain& terrain, const double* from, const double* to);

}  // namespace carlo
