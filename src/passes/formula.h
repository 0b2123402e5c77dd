// Evaluates the derivatives that the table of operations writes as text, into nodes of a graph.
#pragma once

#include "graph/builder.h"

namespace carlo {

// factor * values. Keeping one number apart from a vector saves a pass over the vector, and lets a
// sum be taken before the multiplication. A single value stands for any number of copies.
struct Scaled {
  Refs values;
  Ref factor = 1;
};

// A derivative, which is still to be divided by `divisor` if there is one. No values when it is
// zero.
struct Partial : Scaled {
  Refs divisor{};
};

// One derivative in the table's notation, with the formula that it calls s.
Partial written_derivative(Builder& builder, std::string_view text,
                           const std::array<Refs, kMaxArguments>& operands, const Refs& result,
                           std::string_view shared = {});
// The derivative of a map in one argument.
Partial partial_derivative(Builder& builder, Op op, std::size_t argument,
                           const std::array<Refs, kMaxArguments>& operands, const Refs& result);

}  // namespace carlo
