// The passes that rearrange sums. Log densities are mostly sums, so these decide their speed.
#include "graph/dictionary.h"
#include "math/extended.h"
#include "passes/passes.h"

namespace carlo {
namespace {

// Shorter sums keep the order in which the user wrote them.
constexpr std::size_t kLongSum = 16;
constexpr std::uint32_t kAddedSite = 0x40000000, kSubtractedSite = 0x80000000;

Form sum_form(std::size_t terms) { return {Op::kSum, static_cast<std::int32_t>(terms)}; }

bool is_scalar_addition(const Node& node) {
  return node.size == 1 && (node.is(Op::kAdd) || node.is(Op::kSubtract));
}

// The node whose results are exactly `terms`, if nothing else reads them.
const Node* sole_source(const Graph& graph, const Usage& usage, RefSpan terms) {
  const Node* node = graph.producer_node(terms[0]);
  if (!node || node->size != terms.size()) return nullptr;
  for (std::size_t i = 0; i < terms.size(); ++i) {
    if (!same(terms[i], node->result(i)) || usage.reads[node->first + i] != 1) return nullptr;
  }
  return node;
}

bool is_full_product(const Graph& graph, const Node* node) {
  return node && node->is(Op::kMultiply) && graph.all_operands(*node).size() == 2 * node->size;
}

// Which loop each node is in. A value must not be recomputed from its operands in another one.
std::vector<std::uint32_t> regions(const Graph& graph) {
  std::vector<std::uint32_t> region(graph.nodes.size());
  std::uint32_t current = 0;
  for (std::size_t i = 0; i < region.size(); ++i) {
    region[i] = current += operation(graph.nodes[i].form.op).shape == Shape::kControl;
  }
  return region;
}

class SumGatherer {
 public:
  explicit SumGatherer(const Graph& graph)
      : graph_(graph),
        usage_(graph),
        rewriter_(graph),
        inner_(graph.nodes.size()),
        terms_(graph.nodes.size(), 1) {
    const std::vector<std::uint32_t> region = regions(graph);
    for (std::size_t i = 0; i < graph.nodes.size(); ++i) {
      if (!usage_.live[i] || !is_scalar_addition(graph.nodes[i])) continue;
      terms_[i] = 0;
      for (const Ref ref : graph.all_operands(graph.nodes[i])) {
        const std::uint32_t source = graph.producer(ref);
        const bool inner = source != Graph::kInput && is_scalar_addition(graph.nodes[source]) &&
                           usage_.reads[slot_of(ref)] == 1 && region[source] == region[i];
        if (inner) inner_[source] = true;
        terms_[i] += inner ? terms_[source] : 1;
      }
    }
  }

  Graph run() {
    for (std::size_t i = 0; i < graph_.nodes.size(); ++i) {
      if (!usage_.live[i]) continue;
      const Node& node = graph_.nodes[i];
      if (terms_[i] >= kLongSum && !inner_[i]) {
        rewriter_.define(node, 0, flatten(node));
      } else if (!to_dot(node)) {
        rewriter_.copy(node);
      }
    }
    return rewriter_.finish();
  }

 private:
  struct Term {
    Ref ref;
    bool negative;
  };

  // In `total + time[i] - start`, the times and the starts would cancel if summed apart. So each
  // large datum is joined with the few terms that come before the next.
  std::vector<Term> joined_by_turn(const std::vector<Term>& terms, Ref guard, std::uint32_t site) {
    const auto is_large = [](const Term& term) { return std::fabs(term.ref) > 1e5; };
    if (static_cast<std::size_t>(std::count_if(terms.begin(), terms.end(), is_large)) <
        kLongSum / 2)
      return terms;
    std::vector<Term> joined;
    std::uint32_t place = kLongSum;
    for (const Term& term : terms) {
      place = is_large(term) ? 0 : place + 1;
      if (place == 0 || place >= kLongSum) {
        joined.push_back(term);
        continue;
      }
      const Op op = term.negative == joined.back().negative ? Op::kAdd : Op::kSubtract;
      const std::uint32_t own_site = (site ^ place << 25) | kAddedSite | kSubtractedSite;
      joined.back().ref =
          rewriter_.to.add({op}, {joined.back().ref, term.ref}, guard, own_site).result();
    }
    return joined;
  }

  // Only the spine of the sum is opened up. A short sum on the side, such as one observation's
  // term, stays whole, so that what cancels within it still does.
  Ref flatten(const Node& root) {
    std::vector<Term> terms;
    std::vector<std::pair<const Node*, bool>> open{{&root, false}};
    while (!open.empty()) {
      const auto [node, negated] = open.back();
      open.pop_back();
      const RefSpan pair = graph_.all_operands(*node);
      const std::size_t spine = weight(pair[1]) > weight(pair[0]);
      for (std::size_t j = 0; j < 2; ++j) {
        const bool negative = negated != (j == 1 && node->is(Op::kSubtract));
        if (weight(pair[j]) >= (j == spine ? 2 : kLongSum)) {
          open.emplace_back(graph_.producer_node(pair[j]), negative);
        } else {
          terms.push_back({rewriter_.map(pair[j]), negative});
        }
      }
    }
    const Ref guard = rewriter_.map(root.guard);
    std::reverse(terms.begin(), terms.end());
    Refs added, subtracted;
    for (const Term& term : joined_by_turn(terms, guard, root.site))
      (term.negative ? subtracted : added).push_back(term.ref);
    const auto total = [&](const Refs& refs, std::uint32_t site) {
      if (refs.empty()) return 0.0;
      return rewriter_.to.add(sum_form(refs.size()), {refs}, guard, root.site | site).result();
    };
    const Ref plus = total(added, kAddedSite);
    if (subtracted.empty()) return plus;
    const Ref minus = total(subtracted, kSubtractedSite);
    const std::uint32_t site = root.site | kAddedSite | kSubtractedSite;
    return rewriter_.to.add({Op::kSubtract}, {plus, minus}, guard, site).result();
  }

  std::size_t weight(Ref ref) const {
    const std::uint32_t source = graph_.producer(ref);
    return source != Graph::kInput && inner_[source] ? terms_[source] : 1;
  }

  bool to_dot(const Node& node) {
    if (!node.is(Op::kSum) || node.form.m != 1) return false;
    const Node* source = sole_source(graph_, usage_, graph_.operand(node, 0));
    if (!is_full_product(graph_, source)) return false;
    rewriter_.define(node, 0, rewriter_.add_like(*source, {Op::kDot, node.form.n}).result());
    return true;
  }

  const Graph& graph_;
  const Usage usage_;
  Rewriter rewriter_;
  std::vector<bool> inner_;
  std::vector<std::uint32_t> terms_;
};

class SumFuser {
 public:
  explicit SumFuser(const Graph& graph) : graph_(graph), usage_(graph), rewriter_(graph) {}

  Graph run() {
    for (std::size_t i = 0; i < graph_.nodes.size(); ++i) {
      if (!usage_.live[i]) continue;
      const Node& node = graph_.nodes[i];
      if (node.is(Op::kSum) && node.form.m == 1) {
        guard_ = rewriter_.map(node.guard);
        rewriter_.define(node, 0, sum_by_source(graph_.operand(node, 0)));
      } else if (!add_weighed(node)) {
        rewriter_.copy(node);
      }
    }
    return rewriter_.finish();
  }

 private:
  // This is how an adjoint grows. No loop starts or ends between neighbors.
  bool add_weighed(const Node& node) {
    if (!node.is(Op::kAdd) || &node == graph_.nodes.data()) return false;
    const Node* source = sole_source(graph_, usage_, graph_.operand(node, 1));
    if (source != &node - 1 || !source->is(Op::kWeigh) || source->size != node.size) return false;
    const Refs weights = rewriter_.map(graph_.operand(*source, 0)),
               values = rewriter_.map(graph_.operand(*source, 1)),
               before = rewriter_.map(graph_.operand(node, 0));
    const Node& both = rewriter_.to.add({Op::kAddWeighed, node.form.n}, {weights, values, before});
    for (std::size_t i = 0; i < node.size; ++i) rewriter_.define(node, i, both.result(i));
    return true;
  }

  Ref add(const Form& form, const Operands& operands) {
    return rewriter_.to.add(form, operands, guard_).result();
  }

  Ref plain_sum(const Refs& terms) {
    return terms.size() == 1 ? terms[0] : add(sum_form(terms.size()), {terms});
  }

  // Terms that one node made are summed where they lie.
  Ref sum_by_source(RefSpan terms) {
    if (sole_source(graph_, usage_, terms) || terms.size() < kLongSum) return sum_of(terms);
    Dictionary<Refs> groups;
    Refs parts;
    Total constant;
    for (const Ref ref : terms) {
      const Node* source = graph_.producer_node(ref);
      if (!is_slot(ref)) {
        constant += ref;
      } else if (source && source->size >= kLongSum) {
        groups[graph_.producer(ref)].push_back(ref);
      } else {
        parts.push_back(rewriter_.map(ref));
      }
    }
    for (const std::uint32_t place : groups.places_by_key()) {
      Refs& group = groups.value(place);
      std::sort(group.begin(), group.end(), [](Ref a, Ref b) { return slot_of(a) < slot_of(b); });
      parts.push_back(sum_of(group));
    }
    if (constant.value() != 0 || parts.empty()) parts.push_back(constant.value());
    return plain_sum(parts);
  }

  Ref sum_of(RefSpan terms) {
    const Node* source = sole_source(graph_, usage_, terms);
    if (!source) return plain_sum(rewriter_.map(terms));
    const auto n = static_cast<std::int32_t>(terms.size());
    const auto fused = [&](const Form& form) { return rewriter_.add_like(*source, form).result(); };
    if (source->is(Op::kRepair)) {
      // This formula is exact even where it is not finite.
      const Node* formula = sole_source(graph_, usage_, graph_.operand(*source, 0));
      if (formula && formula->is(Op::kLogBernoulli) && formula->size == terms.size())
        return rewriter_.add_like(*formula, {Op::kSumLogBernoulli, n}).result();
      return fused({Op::kSumRepaired, n, 1, 1, source->form.detail});
    }
    if (is_full_product(graph_, source)) return fused({Op::kDot, n});
    if (terms.size() < kLongSum) return plain_sum(rewriter_.map(terms));
    if (source->is(Op::kWeigh) && graph_.all_operands(*source).size() == 2 * terms.size())
      return fused({Op::kSumWeighed, n});
    if (source->is(Op::kSum)) return sum_by_source(graph_.operand(*source, 0));
    if (is_log(source)) {
      const Node* inner = sole_source(graph_, usage_, graph_.operand(*source, 0));
      if (source->is(Op::kLog1p) && inner && inner->is(Op::kExp) &&
          graph_.operand(*inner, 0).size() == terms.size()) {
        return add({Op::kSumLogs, n, 1, 1, 2}, {rewriter_.map(graph_.operand(*inner, 0))});
      }
      return fused({Op::kSumLogs, n, 1, 1, source->is(Op::kLog1p)});
    }
    if ((source->is(Op::kAdd) || source->is(Op::kSubtract)) &&
        graph_.all_operands(*source).size() == 2 * terms.size()) {
      const RefSpan left = graph_.operand(*source, 0), right = graph_.operand(*source, 1);
      if (is_log(sole_source(graph_, usage_, left)) || is_log(sole_source(graph_, usage_, right))) {
        const Ref first = sum_of(left), second = sum_of(right);
        return add({source->form.op}, {first, second});
      }
    }
    return plain_sum(rewriter_.map(terms));
  }

  bool is_log(const Node* node) const {
    return node && (node->is(Op::kLog) || node->is(Op::kLog1p)) &&
           graph_.operand(*node, 0).size() == node->size;
  }

  const Graph& graph_;
  const Usage usage_;
  Rewriter rewriter_;
  Ref guard_ = kAlways;
};

}  // namespace

Graph gather_sums(const Graph& graph) { return SumGatherer(graph).run(); }
Graph fuse_sums(const Graph& graph) { return SumFuser(graph).run(); }

}  // namespace carlo
