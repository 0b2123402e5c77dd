#include "translate/translator.h"

namespace carlo {

Value Translator::op_solver(ArgumentList&) { refuse("solvers do not compile"); }

}  // namespace carlo
