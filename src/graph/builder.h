// Adds nodes to a graph, leaving out those that are constant, trivial or already there.
#pragma once

#include "graph/dictionary.h"
#include "graph/graph.h"

namespace carlo {

class Builder {
 public:
  explicit Builder(std::size_t inputs) : graph(inputs) {}

  Refs apply(const Form& form, const Operands& operands);
  Ref scalar(Op op, Ref a, Ref b = 0, Ref c = 0) { return apply({op}, {a, b, c})[0]; }
  Ref sum(RefSpan terms);
  // ifelse(test, yes, no) for a test that is 0 or 1.
  Ref choose(Ref test, Ref yes, Ref no);
  // Drops the nodes from `count` on.
  void roll_back(std::size_t count);

  Graph graph;
  Ref guard = kAlways;
  // Tells places in the source apart. It advances with each node asked for.
  std::uint64_t place = 0;
  // How often nodes have been dropped, and the fewest that were left since this was last reset.
  std::size_t roll_backs = 0, unchanged = SIZE_MAX;

 private:
  struct Site {
    std::uint32_t id, last = Graph::kInput;
    // A site that has given different results is part of a loop, and is left to be batched.
    bool varies = false;
  };

  bool simplify(const Form& form, const Operands& operands, bool varies, Refs& result);
  bool expand_power(const Form& form, RefSpan base, double exponent, Refs& result);
  bool matches(std::uint32_t node, const Form& form, const Operands& operands) const;
  Refs reuse(std::uint32_t node);
  Ref increment_over(Ref base, Ref total) const;

  Dictionary<Site> sites_;
  Dictionary<std::uint32_t> known_;
};

// An elementwise operation, done once if every operand is a single value.
Refs apply_map(Builder& builder, Op op, const Operands& operands);

}  // namespace carlo
