// The slots that a zero or an infinity in the data holds still, such as 0 * x, 0^x or Inf / x.
//
// They have no slope, but the chain rule through them may multiply zero by infinity, as it does for
// sqrt(0 * x). So nothing is passed back through them.
#pragma once

#include "graph/graph.h"

namespace carlo {

class Pinned {
 public:
  explicit Pinned(const Graph& graph);

  // For each result of a map, 1 if its adjoint goes on to that operand and 0 if not. Empty if all
  // may, which includes those for which it does no harm.
  Refs mask(const Node& node, std::size_t operand) const;
  // Whether the node is a power of what is 0 only by underflow, as exp(x) is. Its slope there is
  // 0, where that of sqrt(x) is infinite.
  bool is_power_of_positive(const Node& node) const;

 private:
  using Values = std::array<Ref, kMaxArguments>;

  Ref value(Ref ref) const;
  bool is_positive(RefSpan refs) const;
  bool is_positive(const Node& node) const;
  Values operands_at(const Node& node, std::size_t i) const;
  Ref result_at(const Node& node, std::size_t i) const;

  const Graph& graph_;
  // By slot: the slot itself if it moves, and otherwise what is known of its value.
  Refs values_;
  // By node.
  std::vector<bool> positive_;
};

}  // namespace carlo
