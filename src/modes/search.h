// The three uses of the search for modes. Points are the user's, one in each row.
#pragma once

#include "modes/lump.h"

namespace carlo {

struct Points {
  ConstColumns rows;
  std::size_t count;
};

// The modes with real mass that `draws` all but never visit. For each: its share of all the mass
// that is known, and then its place.
std::vector<double> missed_modes(Terrain& terrain, Points draws, Points starts, const Seed& seed,
                                 double budget);

// For each chain's point: zero, unless it is in a mode of negligible mass. Then the number of the
// chain for it to join, counted from 1.
std::vector<double> guides_for(Terrain& terrain, Points points, double budget);

// References for tempering: a mixture on the modes, and then a single lump that spreads beyond
// them.
Lumps references_for(Terrain& terrain, Points starts, const Seed& seed, double budget);

}  // namespace carlo
