// A recursion on a few states, such as a forward algorithm, is thousands of nodes of two or three
// elements. Calling a kernel for those, and gathering its operands, costs more than the arithmetic.
#include "passes/passes.h"

namespace carlo {
namespace {

constexpr std::size_t kFewestShortNodes = 32, kMostShortNodes = 200'000, kMostShortProducts = 16;

bool is_short(const Node& node) {
  const Form& form = node.form;
  const Operation& row = operation(form.op);
  if (node.is(Op::kMatrixProduct))
    return std::size_t{node.size} * form.k <= kMostShortProducts && form.detail == 0;
  if (node.is(Op::kSum) || node.is(Op::kDot) || node.is(Op::kSmallest) || node.is(Op::kLargest))
    return form.n <= 4 && form.m <= 4;
  const bool is_cheap = form.op >= Op::kAdd && form.op <= Op::kMaximum;
  return row.scalar && form.n > 1 && form.n <= (is_cheap || !row.vector ? 4 : 3);
}

void add_by_element(Rewriter& rewriter, const Node& node) {
  const Graph& graph = rewriter.from;
  const auto at = [&](std::size_t j, std::size_t i) {
    return j < node.arity ? rewriter.map(graph.operand(node, j)[i]) : 0.0;
  };
  const auto add = [&](Op op, Ref a, Ref b, Ref c = 0, Ref d = 0) {
    return rewriter.to.add({op}, {a, b, c, d}, rewriter.map(node.guard)).result();
  };
  const bool is_product = node.is(Op::kMatrixProduct);
  const std::size_t n = node.form.n, terms = is_product ? node.form.k : n;
  const Op join = node.is(Op::kSmallest)  ? Op::kMinimum
                  : node.is(Op::kLargest) ? Op::kMaximum
                                          : Op::kAdd;
  for (std::size_t i = 0; i < node.size; ++i) {
    if (operation(node.form.op).shape == Shape::kMap) {
      rewriter.define(node, i, add(node.form.op, at(0, i), at(1, i), at(2, i), at(3, i)));
      continue;
    }
    Ref total = 0;
    for (std::size_t k = 0; k < terms; ++k) {
      Ref term = at(0, is_product ? k * n + i % n : i * n + k);
      if (node.arity == 2)
        term = add(Op::kMultiply, term, at(1, (is_product ? i / n : i) * terms + k));
      total = k == 0 ? term : add(join, total, term);
    }
    rewriter.define(node, i, total);
  }
}

}  // namespace

Graph split_short_nodes(Graph graph) {
  const std::size_t count = std::count_if(graph.nodes.begin(), graph.nodes.end(), is_short);
  if (count < kFewestShortNodes || count > kMostShortNodes) return graph;
  const Usage usage(graph);
  Rewriter rewriter(graph);
  for (std::size_t i = 0; i < graph.nodes.size(); ++i) {
    if (!usage.live[i]) continue;
    is_short(graph.nodes[i]) ? add_by_element(rewriter, graph.nodes[i])
                             : rewriter.copy(graph.nodes[i]);
  }
  return rewriter.finish();
}

}  // namespace carlo
