// Solvers, to and from the descriptions that a saved program holds.
#include "r-bridge.h"

#include "translate/translator.h"

namespace carlo {

Value solver_to_r(const RoutineCall& call, bool) { return call.description; }

std::unique_ptr<Routine> solver_from_r(SEXP) {
  throw std::invalid_argument("the saved program is damaged");
}

}  // namespace carlo
