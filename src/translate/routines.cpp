// Nodes that call a routine: see graph/routine.h.
#include "translate/translator.h"

namespace carlo {

// There must be at least one input and one output.
Refs Translator::call_routine(RoutineCall routine, RefSpan inputs, std::size_t outputs) {
  const Form form{Op::kCall, static_cast<std::int32_t>(inputs.size()), 1,
                  static_cast<std::int32_t>(outputs), static_cast<std::int32_t>(routines_.size())};
  routines_.push_back(std::move(routine));
  return builder_.apply(form, {builder_.guard, inputs});
}

}  // namespace carlo
