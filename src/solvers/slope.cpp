// The program for the derivatives of a solver's function, and the search for its jumps.
#include "machine/lowering.h"
#include "passes/passes.h"
#include "solvers/solver.h"

namespace carlo {
namespace {

// A test for equality holds on too small a set to matter.
bool is_stepwise(const Node& node) {
  static constexpr std::string_view kNames[] = {
      "<", "<=", "sign", "floor", "ceiling", "trunc", "round", "signif", "%%", "%/%", "order"};
  for (const std::string_view name : kNames) {
    if (operation(node.form.op).name == name) return true;
  }
  return false;
}

// The results of the steps that both vary during a solve and move with the point.
Refs moving_jumps(Graph graph, std::size_t size, std::size_t abscissae,
                  std::vector<double>& roles) {
  enum : std::uint32_t { kVaries = 1, kMoves = 2, kBoth = 3 };
  const std::size_t given = roles.size() + size - graph.inputs();
  graph.outputs.pop_back();
  const Usage usage(graph);
  LongVector<std::uint32_t> traits(graph.slots());
  for (std::size_t j = 0; j < graph.inputs(); ++j) {
    if (j < size) traits[j] = j < abscissae ? kVaries : kBoth;
    if (j >= size && roles[given + j - size] != kFixed) traits[j] = kMoves;
  }
  Refs jumps;
  bool in_loop = false;
  int depth = 0;
  for (std::size_t i = 0; i < graph.nodes.size(); ++i) {
    const Node& node = graph.nodes[i];
    depth += node.is(Op::kLoopStart) - node.is(Op::kLoopEnd);
    std::uint32_t found = node.is(Op::kLoopStart) ? kBoth : std::uint32_t{0};
    for (const Ref ref : graph.all_operands(node)) found |= is_slot(ref) ? traits[slot_of(ref)] : 0;
    if (usage.live[i] && found == kBoth && is_stepwise(node)) {
      in_loop = in_loop || depth > 0;
      for (const Ref ref : node.results()) jumps.push_back(ref);
    }
    std::fill_n(&traits[node.first], node.size, found);
  }
  graph.outputs = jumps;
  const Usage causes(graph);
  // Every input moves the state.
  bool through_state = in_loop;
  for (std::size_t j = abscissae; j < size; ++j) through_state = through_state || causes.reads[j];
  for (std::size_t j = 0; j < roles.size() && !jumps.empty(); ++j) {
    if (roles[j] != kFixed && (through_state || (j >= given && causes.reads[size + j - given])))
      roles[j] = kMovesJump;
  }
  // A step inside a loop cannot be seen from outside, so any change of place counts as one.
  return in_loop ? Refs{ref_to(0)} : jumps;
}

}  // namespace

Program slope_program(const Graph& graph, std::size_t size, std::size_t abscissae,
                      std::vector<double>& roles) {
  const std::size_t inputs = graph.inputs(), results = graph.outputs.size() - 1;
  Rewriter rewriter(graph);
  Graph& to = rewriter.to = Graph(inputs + results + 1);
  for (const Node& node : graph.nodes) rewriter.copy(node);
  const auto dot = [&](const Refs& a, const Refs& b) {
    return to.add({Op::kDot, static_cast<std::int32_t>(a.size())}, {a, b}).result();
  };
  // The derivative in the last weight is the regime.
  const Refs jumps = rewriter.map(moving_jumps(graph, size, abscissae, roles));
  Refs terms = rewriter.map(graph.outputs), weights(terms.size()), codes(jumps.size());
  const Ref deferred = terms.back();
  for (std::size_t i = 0; i < codes.size(); ++i) codes[i] = std::sqrt(static_cast<double>(i) + 1.1);
  terms.back() = jumps.empty() ? 0 : dot(jumps, codes);
  for (std::size_t i = 0; i < weights.size(); ++i) weights[i] = ref_to(inputs + i);
  to.outputs = {dot(terms, weights), deferred};

  Graph slopes = optimize(std::move(to), true);
  const Refs all = std::exchange(slopes.outputs, Refs(inputs + 2));
  for (std::size_t j = abscissae; j < inputs; ++j) {
    if (j < size || roles[roles.size() + j - inputs] != kFixed) slopes.outputs[j] = all[1 + j];
  }
  std::copy(all.end() - 2, all.end(), slopes.outputs.end() - 2);
  return lower(slopes);
}

}  // namespace carlo
