// Non-reversible parallel tempering as one kernel: Syed, Bouchard-Côté, Deligiannidis and Doucet
// (2022), "Non-reversible parallel tempering: a scalable highly parallel MCMC scheme".
//
// Two ladders meet at the target, as in Surjanovic, Syed, Bouchard-Côté and Campbell (2022),
// "Parallel tempering with a variational reference". The short one leads to a mixture on the known
// modes, which carries states between modes of any widths. The long one leads to a wide reference,
// and brings in modes that the mixture lacks.
#pragma once

#include <functional>

#include "chain/metropolis.h"
#include "modes/terrain.h"

namespace carlo {

struct TemperingOptions {
  Ground ground;
  // The same for all chains, since it fixes the coordinates.
  std::vector<double> near;
  // The target again. It gives NaN where the user's function stops or warns.
  Target lenient;
  // From references_for(). Empty on unknown ground.
  std::vector<double> lumps;
  // The user's reference, which takes the place of the wide lump. Both may be null.
  SamplerPtr sampler;
  FunctionPtr log_density;
  // Makes the kernel of one rung. It is called on the main thread.
  std::function<std::unique_ptr<Metropolis>(Metropolis::Setup)> make_step;
};

std::unique_ptr<Kernel> make_tempering(Metropolis::Setup setup, TemperingOptions options);

}  // namespace carlo
