// A function as a list of nodes, each of which writes a fresh run of slots once.
//
// There are no branches. Both arms of an `if` are in the graph, and `ifelse` nodes pick between
// their results. A node's guard is 1 where R would have reached it, so the node may be skipped
// where the guard is 0. A loop is the nodes between a kLoopStart, whose slots hold the state at the
// top of a turn, and a kLoopEnd, which takes the next state and whether to go round again.
#pragma once

#include <stdexcept>

#include "graph/operations.h"
#include "graph/ref.h"

namespace carlo {

inline constexpr Ref kAlways = 1;
inline constexpr std::size_t kMaxNodes = 12'000'000, kMaxElements = 250'000'000;

struct GraphTooLarge : std::length_error {
  GraphTooLarge() : std::length_error("the program would be too large") {}
};

using Operands = std::array<RefSpan, kMaxArguments>;

struct Node {
  Form form;
  Slot first = 0;
  std::uint32_t size = 0, arity = 0;
  // Nodes made by one place in the source, in different turns of a loop, share a site.
  std::uint32_t site = 0;
  std::array<std::uint32_t, kMaxArguments + 1> operand_bounds{};
  Ref guard = kAlways;

  Ref result(std::size_t i = 0) const { return ref_to(first + i); }
  Refs results() const;
  bool is(Op op) const { return form.op == op; }
};

class Graph {
 public:
  static constexpr std::uint32_t kInput = UINT32_MAX;
  // The `detail` of a mark that is no longer needed.
  static constexpr std::int32_t kCompared = -1;

  explicit Graph(std::size_t inputs) : inputs_(inputs), producers_(inputs, kInput) {}

  // The operands must not be spans of this graph.
  const Node& add(const Form& form, const Operands& operands, Ref guard = kAlways,
                  std::uint32_t site = 0);
  void truncate(std::size_t nodes);
  void reserve_like(const Graph& other);

  std::size_t inputs() const { return inputs_; }
  std::size_t slots() const { return producers_.size(); }
  RefSpan operand(const Node& node, std::size_t j) const {
    return {pool_.data() + node.operand_bounds[j],
            node.operand_bounds[j + 1] - node.operand_bounds[j]};
  }
  RefSpan all_operands(const Node& node) const {
    return {pool_.data() + node.operand_bounds[0],
            node.operand_bounds[node.arity] - node.operand_bounds[0]};
  }
  // The index of the node that writes a slot; kInput for an input or a constant.
  std::uint32_t producer(Ref ref) const { return is_slot(ref) ? producers_[slot_of(ref)] : kInput; }
  const Node* producer_node(Ref ref) const {
    return producer(ref) == kInput ? nullptr : &nodes[producer(ref)];
  }

  LongVector<Node> nodes;
  // The function's values, then a number that is not zero when the point must be left to R.
  Refs outputs;

 private:
  std::size_t inputs_;
  LongVector<std::uint32_t> producers_;
  Refs pool_;
};

// Which nodes the outputs and the records depend on, and how often those nodes and the outputs read
// each slot.
struct Usage {
  explicit Usage(const Graph& graph);
  std::vector<bool> live;
  LongVector<std::uint32_t> reads;
};

// Builds a new graph from an old one, node by node.
class Rewriter {
 public:
  explicit Rewriter(const Graph& from);

  // A guard that is dead or yet to come maps to kAlways.
  Ref map(Ref old) const { return is_slot(old) ? mapped_[slot_of(old)] : old; }
  Refs map(RefSpan old) const;
  void define(const Node& old, std::size_t i, Ref now) { mapped_[old.first + i] = now; }
  // Adds `form` on the mapped operands of `old`.
  const Node& add_like(const Node& old, const Form& form);
  void copy(const Node& old);
  Graph finish();

  const Graph& from;
  Graph to;

 private:
  Refs mapped_;
  std::array<Refs, kMaxArguments> scratch_;
};

}  // namespace carlo
