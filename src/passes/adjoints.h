// The reverse step of one node: from the derivative of the log density in its results, to that in
// its operands.
//
// The graph holds both arms of every branch, and the one not taken may be NaN. Its adjoint is zero,
// so every product here is one in which zero wins.
#pragma once

#include "passes/formula.h"

namespace carlo {

struct NodeValues {
  Form form;
  std::array<Refs, kMaxArguments> operands;
  Refs result, adjoint;
  // See Pinned::is_power_of_positive().
  bool power_of_positive = false;
};

// One term for each element of the operand; their sum if it is broadcast; none if all are zero.
Refs operand_adjoint(Builder& builder, const NodeValues& node, std::size_t argument);

}  // namespace carlo
