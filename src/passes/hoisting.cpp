// Replaces a long sum by its expansion. Infinities do not obey the algebra, so wherever the result
// is not finite, the sum is computed again as it was written. So it is where its parts cancel.
#include <optional>

#include "passes/expansion.h"
#include "passes/passes.h"

namespace carlo {
namespace {

// Whether the last digit of an operand can change the result by a whole step.
bool is_stepwise(const Graph& graph, const Node& node) {
  static constexpr std::string_view names[]{"floor",  "ceiling", "trunc",   "round",
                                            "signif", "sign",    "%%",      "%/%",
                                            "lookup", "order",   "loop_end"};
  const Operation& row = operation(node.form.op);
  const RefSpan operands = graph.all_operands(node);
  const bool tests_finiteness =
      node.is(Op::kIsMissing) ||
      (operands.size() == 2 && (std::isinf(operands[0]) || std::isinf(operands[1])));
  return (row.logical && !tests_finiteness) || is_listed(row.name, names);
}

// The nodes that lead to such a step. A sum of whole numbers is exact as written, and may be meant
// to equal a threshold, so these are not rearranged.
std::vector<bool> must_be_exact(const Graph& graph, const Usage& usage) {
  std::vector<bool> exact(graph.nodes.size());
  for (std::size_t i = graph.nodes.size(); i-- > 0;) {
    const Node& node = graph.nodes[i];
    const bool passes_on = exact[i] && !operation(node.form.op).logical;
    if (!usage.live[i] || !(passes_on || is_stepwise(graph, node))) continue;
    for (const Ref ref : graph.all_operands(node)) {
      if (graph.producer(ref) != Graph::kInput) exact[graph.producer(ref)] = true;
    }
  }
  return exact;
}

// Whether the data among `refs` are huge, or differ only in their later digits.
bool has_offset(RefSpan refs) {
  double least = kInf, most = 0;
  for (const Ref ref : refs) {
    if (!std::isfinite(ref) || ref == 0) continue;
    least = std::min(least, std::fabs(ref));
    most = std::max(most, std::fabs(ref));
  }
  return most > 1e7 || (least < most && most - least < 1e-3 * most);
}

bool has_offset(const Graph& graph, const Node& node) {
  for (std::size_t j = 0; j < node.arity; ++j) {
    const RefSpan operand = graph.operand(node, j);
    const std::size_t rows = node.is(Op::kMatrixProduct) && j == 0 ? node.form.n : operand.size();
    for (const Ref* column = operand.begin(); column != operand.end(); column += rows) {
      if (has_offset({column, rows})) return true;
    }
  }
  return false;
}

class Hoister {
 public:
  Hoister(const Graph& graph, bool with_gradient)
      : graph_(graph), with_gradient_(with_gradient), usage_(graph), rewriter_(graph) {}

  Graph run() {
    // A loop overwrites its state, so nothing is recomputed across its ends.
    std::uint32_t stretch = 0;
    const std::vector<bool> exact = must_be_exact(graph_, usage_);
    for (std::uint32_t i = 0; i < graph_.nodes.size(); ++i) {
      const Node& node = graph_.nodes[i];
      if (operation(node.form.op).shape == Shape::kControl) stretch = i + 1;
      if (!usage_.live[i]) continue;
      if (exact[i] || !is_long_sum(node) || !hoist(node, stretch)) rewriter_.copy(node);
    }
    return rewriter_.finish();
  }

  static bool is_long_sum(const Node& node) {
    return (node.is(Op::kSum) || node.is(Op::kDot)) && node.form.m == 1 &&
           static_cast<std::size_t>(node.form.n) >= kFewestHoisted;
  }

 private:
  using Factor = Expansion::Factor;
  using NodeSet = Dictionary<const Node*>;
  // Linear forms: for each, its factors and their coefficients.
  using Forms = std::vector<std::pair<const std::vector<Factor>*, std::vector<double>>>;

  bool hoist(const Node& sum, std::uint32_t stretch) {
    Expansion::Origins origins;
    std::optional<Expansion> made(std::in_place, graph_, sum, stretch, origins);
    if (!made->worthwhile()) return false;
    made->add_wanted(origins);
    if (origins.size() > 0) made.emplace(graph_, sum, stretch, origins);
    Expansion& expansion = *made;
    // Only the short form is differentiated, so its slopes must be finite wherever the sum is.
    if (!expansion.worthwhile() || (with_gradient_ && expansion.scales_a_repair())) return false;
    std::vector<Forms> squares;
    std::size_t rows = 0;
    const std::vector<std::uint32_t> scales = expansion.squares.places_by_key();
    for (const std::uint32_t place : scales) {
      Forms& forms = squares.emplace_back();
      for (auto& [columns, group] : expansion.squares.value(place)) {
        const std::vector<double> all = group.rows();
        if (all.empty()) return false;
        for (auto row = all.begin(); row != all.end(); row += columns.size())
          forms.emplace_back(&columns, std::vector<double>(row, row + columns.size()));
      }
      // A further sum of squares costs about as much as this many rows.
      rows += forms.size() + 16;
    }
    if (2 * (rows + 16 * expansion.rest.size()) > static_cast<std::size_t>(sum.form.n) + 32)
      return false;

    guard_ = rewriter_.map(sum.guard);
    compute_factors(expansion);
    Refs values, weights;
    const auto include = [&](Ref value, Factor factor, double weight) {
      values.push_back(factor == 0 ? value : add({Op::kMultiply}, {value, factors_[factor]})[0]);
      weights.push_back(weight);
    };
    for (Factor factor = 0; factor < factors_.size(); ++factor) {
      if (expansion.is_linear[factor])
        include(factors_[factor], 0, expansion.linear[factor].value());
    }
    auto forms = squares.begin();
    for (const std::uint32_t place : scales) {
      const auto [factor, subtracted] = expansion.squares.key(place);
      include(sum_of_squares(*forms++), factor, subtracted ? -1 : 1);
    }
    for (const std::uint32_t place : expansion.rest.places_by_key()) {
      const Expansion::Rest& rest = expansion.rest.value(place);
      const Refs terms = rewriter_.map(rest.terms);
      const bool alike = RefSpan(rest.weights).uniform();
      include(alike ? add({Op::kSum, count(terms)}, {terms})[0] : dot(terms, rest.weights),
              expansion.rest.key(place).first, alike ? rest.weights[0] : 1);
    }
    const Ref quick = dot(values, weights);
    const bool checked = values.size() > 1 && may_cancel(sum, expansion);
    const Ref vouched = checked ? unless_cancelled(quick, values, weights) : quick;
    const Ref lost = rewriter_.to.add({Op::kLost}, {guard_, vouched}).result();
    const Ref written = as_written(sum, expansion, lost);
    rewriter_.define(sum, 0, add({Op::kRescue}, {lost, written, quick})[0]);
    return true;
  }

  bool may_cancel(const Node& sum, const Expansion& expansion) const {
    NodeSet sources;
    collect(&sum, expansion, NodeSet(), sources);
    for (std::size_t k = 0; k < sources.size(); ++k) {
      if (has_offset(graph_, *sources.value(k))) return true;
    }
    return expansion.subtracts_shared();
  }

  // The total of values * weights, or NaN if it has lost five digits to their signs.
  Ref unless_cancelled(Ref total, const Refs& values, Refs weights) {
    const Op abs = operation_named("abs");
    for (Ref& weight : weights) weight = 1e-5 * std::fabs(weight);
    const Ref least = dot(add({abs, count(values)}, {values}), weights);
    const Ref lost = add({Op::kLess}, {add({abs}, {total})[0], least})[0];
    return add({Op::kIfElse}, {lost, kNaN, total})[0];
  }

  static std::int32_t count(const Refs& refs) { return static_cast<std::int32_t>(refs.size()); }

  Refs add(const Form& form, const Operands& operands) {
    return rewriter_.to.add(form, operands, guard_).results();
  }

  Ref dot(const Refs& a, const Refs& b) {
    return add({a.size() == 1 ? Op::kMultiply : Op::kDot, count(a)}, {a, b})[0];
  }

  // Factors of one depth and operation are computed as one vector.
  void compute_factors(const Expansion& expansion) {
    const auto& steps = expansion.factors;
    factors_.assign(steps.size(), 1);
    std::vector<std::size_t> depths(steps.size());
    Dictionary<std::vector<Factor>> levels;
    for (Factor k = 1; k < steps.size(); ++k)
      levels[{depths[k] = depths[steps[k].earlier] + 1, static_cast<std::uint64_t>(steps[k].op)}]
          .push_back(k);
    for (const std::uint32_t level : levels.places_by_key()) {
      const std::vector<Factor>& members = levels.value(level);
      const Op op = steps[members[0]].op;
      Refs earlier, numbers, origins;
      for (const Factor k : members) {
        earlier.push_back(factors_[steps[k].earlier]);
        numbers.push_back(rewriter_.map(steps[k].number));
        origins.push_back(steps[k].origin);
      }
      if (!RefSpan(origins).uniform() || origins[0] != 0)
        numbers = add({Op::kSubtract, count(numbers)}, {numbers, origins});
      if (depths[members[0]] > 1 || op != Op::kMultiply)
        numbers = add({op, count(numbers)}, {earlier, numbers});
      for (std::size_t i = 0; i < members.size(); ++i) factors_[members[i]] = numbers[i];
    }
  }

  Ref sum_of_squares(const Forms& forms) {
    const auto rows = static_cast<std::int32_t>(forms.size());
    std::size_t width = 0;
    for (const auto& form : forms) width = std::max(width, form.second.size());
    const bool dense = forms.front().first == forms.back().first;
    Refs total, matrix, vector;
    for (std::size_t j = 0; j < width; ++j) {
      Refs coefficients, numbers;
      for (const auto& [columns, row] : forms) {
        coefficients.push_back(j < row.size() ? row[j] : 0);
        numbers.push_back(factors_[(*columns)[std::min(j, row.size() - 1)]]);
      }
      if (dense) {
        matrix.insert(matrix.end(), coefficients.begin(), coefficients.end());
        vector.push_back(numbers[0]);
        continue;
      }
      const Refs terms = RefSpan(numbers).constant()
                             ? coefficients
                             : add({Op::kMultiply, rows}, {coefficients, numbers});
      total = j == 0 ? terms : add({Op::kAdd, rows}, {total, terms});
    }
    if (dense) total = add({Op::kMatrixProduct, rows, count(vector)}, {matrix, vector});
    return dot(total, total);
  }

  // A copy of the sum and of its long nodes, under `guard`. Being a copy, it does not stop later
  // passes from fusing the nodes that the expansion reads.
  Ref as_written(const Node& sum, const Expansion& expansion, Ref guard) {
    NodeSet in_use, copied;
    for (std::size_t k = 0; k < expansion.rest.size(); ++k)
      collect(&graph_.nodes[expansion.rest.key(k).second], expansion, NodeSet(), in_use);
    collect(&sum, expansion, in_use, copied);
    Dictionary<Slot> firsts;
    for (const std::uint32_t place : copied.places_by_key()) {
      const Node* node = copied.value(place);
      std::array<Refs, kMaxArguments> x;
      for (std::size_t j = 0; j < node->arity; ++j) {
        x[j].reserve(graph_.operand(*node, j).size());
        for (const Ref ref : graph_.operand(*node, j)) {
          const Node* source = is_slot(ref) ? graph_.producer_node(ref) : nullptr;
          const Slot* copy = source ? firsts.find(source) : nullptr;
          x[j].push_back(copy ? ref_to(*copy + slot_of(ref) - source->first) : rewriter_.map(ref));
        }
      }
      firsts[node] = rewriter_.to.add(node->form, {x[0], x[1], x[2], x[3]}, guard).first;
    }
    return ref_to(firsts[&sum]);
  }

  // A node and its long ancestors, but for matrix products and their like that are `in_use` anyway.
  void collect(const Node* root, const Expansion& expansion, const NodeSet& in_use,
               NodeSet& found) const {
    for (std::vector<const Node*> open{root}; !open.empty();) {
      const Node* node = open.back();
      open.pop_back();
      const bool is_map = operation(node->form.op).shape == Shape::kMap;
      if ((!is_map && in_use.has(node)) || found.has(node)) continue;
      found[node] = node;
      for (const Ref ref : graph_.all_operands(*node)) {
        const Node* source = expansion.long_source(ref);
        if (source && (open.empty() || open.back() != source)) open.push_back(source);
      }
    }
  }

  const Graph& graph_;
  const bool with_gradient_;
  const Usage usage_;
  Rewriter rewriter_;
  Ref guard_ = kAlways;
  Refs factors_;
};

}  // namespace

Graph hoist_sums(Graph graph, bool with_gradient) {
  if (std::none_of(graph.nodes.begin(), graph.nodes.end(), Hoister::is_long_sum)) return graph;
  return Hoister(graph, with_gradient).run();
}

}  // namespace carlo
