#include "graph/graph.h"

namespace carlo {

Refs Node::results() const {
  Refs refs(size);
  for (std::size_t i = 0; i < size; ++i) refs[i] = result(i);
  return refs;
}

const Node& Graph::add(const Form& form, const Operands& operands, Ref guard, std::uint32_t site) {
  const Extents sizes = extents(form);
  std::size_t elements = pool_.size() + slots() + sizes.result;
  for (const RefSpan& operand : operands) elements += operand.size();
  if (nodes.size() >= kMaxNodes || elements > kMaxElements) throw GraphTooLarge();

  Node node;
  node.form = form;
  node.first = static_cast<Slot>(slots());
  node.size = static_cast<std::uint32_t>(sizes.result);
  node.arity = static_cast<std::uint32_t>(sizes.arity);
  node.site = site;
  node.guard = guard;
  node.operand_bounds[0] = static_cast<std::uint32_t>(pool_.size());
  for (std::size_t j = 0; j < sizes.arity; ++j) {
    const RefSpan operand = operands[j];
    const bool broadcast = (sizes.may_broadcast >> j & 1) && operand.size() && operand.uniform();
    if (!broadcast && operand.size() != sizes.argument[j]) {
      throw std::logic_error("an operand has the wrong size");
    }
    pool_.insert(pool_.end(), operand.begin(), broadcast ? operand.begin() + 1 : operand.end());
    node.operand_bounds[j + 1] = static_cast<std::uint32_t>(pool_.size());
  }
  producers_.resize(slots() + node.size, static_cast<std::uint32_t>(nodes.size()));
  return nodes.emplace_back(node);
}

void Graph::truncate(std::size_t count) {
  if (count == nodes.size()) return;
  pool_.resize(nodes[count].operand_bounds[0]);
  producers_.resize(nodes[count].first);
  nodes.resize(count);
}

void Graph::reserve_like(const Graph& other) {
  pool_.reserve(other.pool_.size() + other.pool_.size() / 8);
  producers_.reserve(other.slots() + other.slots() / 8);
}

Usage::Usage(const Graph& graph) : live(graph.nodes.size()), reads(graph.slots()) {
  const auto read = [&](RefSpan refs) {
    for (const Ref ref : refs) {
      if (is_slot(ref)) ++reads[slot_of(ref)];
      if (graph.producer(ref) != Graph::kInput) live[graph.producer(ref)] = true;
    }
  };
  read(graph.outputs);
  // A loop that draws or calls a routine must run, since R will. Marks alone do not keep one.
  std::vector<bool> open_loops;
  for (std::size_t i = 0; i < graph.nodes.size(); ++i) {
    const Node& node = graph.nodes[i];
    if (node.is(Op::kLoopStart)) open_loops.push_back(false);
    if (node.is(Op::kNote) || node.is(Op::kCall))
      open_loops.assign(open_loops.size(), live[i] = true);
    if (node.is(Op::kLoopEnd)) {
      if (open_loops.back()) live[i] = true;
      open_loops.pop_back();
    }
  }
  for (std::size_t i = graph.nodes.size(); i-- > 0;) {
    const Node& node = graph.nodes[i];
    if (node.is(Op::kLoopEnd)) open_loops.push_back(live[i]);
    if (node.is(Op::kLoopStart)) {
      live[i] = open_loops.back();
      open_loops.pop_back();
    }
    if (node.is(Op::kMark) && node.form.detail != Graph::kCompared)
      live[i] = open_loops.empty() || open_loops.back();
    if (live[i]) read(graph.all_operands(node));
  }
}

Rewriter::Rewriter(const Graph& old) : from(old), to(old.inputs()), mapped_(old.slots(), kAlways) {
  for (std::size_t i = 0; i < old.inputs(); ++i) mapped_[i] = ref_to(i);
  to.reserve_like(old);
}

Refs Rewriter::map(RefSpan old) const {
  Refs refs(old.size());
  for (std::size_t i = 0; i < refs.size(); ++i) refs[i] = map(old[i]);
  return refs;
}

const Node& Rewriter::add_like(const Node& old, const Form& form) {
  Operands operands;
  for (std::size_t j = 0; j < old.arity; ++j) {
    operands[j] = from.operand(old, j);
    if (operands[j].constant()) continue;
    scratch_[j].resize(operands[j].size());
    for (std::size_t i = 0; i < scratch_[j].size(); ++i) scratch_[j][i] = map(operands[j][i]);
    operands[j] = scratch_[j];
  }
  return to.add(form, operands, map(old.guard), old.site);
}

void Rewriter::copy(const Node& old) {
  const Node& node = add_like(old, old.form);
  for (std::size_t i = 0; i < old.size; ++i) define(old, i, node.result(i));
}

Graph Rewriter::finish() {
  to.outputs = map(from.outputs);
  return std::move(to);
}

}  // namespace carlo
