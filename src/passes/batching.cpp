// The translator unrolls a loop over observations. This pass rolls it up again as vector nodes:
// a site that does not depend on itself can do all its turns at once (loop distribution; Allen and
// Kennedy 1987, "Automatic translation of FORTRAN programs to vector form").
#include "graph/dictionary.h"
#include "math/components.h"
#include "passes/passes.h"

namespace carlo {
namespace {

using Indices = std::vector<std::uint32_t>;

constexpr std::size_t kFewestTurns = 4;
// Nodes this long already fill the vector units, and joining them would only spill the cache.
constexpr std::size_t kLongNode = 64;

class Batcher {
 public:
  explicit Batcher(const Graph& graph)
      : graph_(graph), usage_(graph), rewriter_(graph), group_of_(graph.nodes.size()) {}

  Graph run() {
    std::uint32_t start = 0;
    for (std::uint32_t i = 0; i < graph_.nodes.size(); ++i) {
      if (!usage_.live[i] || operation(node(i).form.op).shape != Shape::kControl) continue;
      schedule(start, i);
      rewriter_.copy(node(i));
      start = i + 1;
    }
    schedule(start, static_cast<std::uint32_t>(graph_.nodes.size()));
    return rewriter_.finish();
  }

 private:
  const Node& node(std::uint32_t index) const { return graph_.nodes[index]; }

  // Orders the nodes of one stretch without loops.
  void schedule(std::uint32_t start, std::uint32_t end) {
    Dictionary<std::uint32_t> site_groups;
    Adjacency members, needs;
    for (std::uint32_t i = start; i < end; ++i) {
      if (!usage_.live[i]) continue;
      auto group = static_cast<std::uint32_t>(members.size());
      if (node(i).size < kLongNode) {
        const std::uint32_t shared = site_groups.get(node(i).site, group);
        if (shared == group || node(members[shared][0]).is(node(i).form.op)) group = shared;
      }
      members.resize(std::max<std::size_t>(members.size(), group + 1));
      needs.resize(members.size());
      members[group].push_back(i);
      group_of_[i] = group;
      for (const Ref ref : graph_.all_operands(node(i))) {
        const std::uint32_t source = graph_.producer(ref);
        if (source == Graph::kInput || source < start) continue;
        Indices& list = needs[group];
        const auto recent = list.end() - std::min<std::ptrdiff_t>(list.size(), 8);
        if (std::find(recent, list.end(), group_of_[source]) == list.end()) {
          list.push_back(group_of_[source]);
        }
      }
    }
    for (const Indices& component : strong_components(needs)) {
      const std::uint32_t group = component[0];
      if (component.size() == 1 && !std::count(needs[group].begin(), needs[group].end(), group)) {
        add_independent(members[group]);
        continue;
      }
      Indices cycle;
      for (const std::uint32_t part : component) {
        cycle.insert(cycle.end(), members[part].begin(), members[part].end());
      }
      std::sort(cycle.begin(), cycle.end());
      const std::size_t done = add_recurrence(cycle, component.size());
      for (std::size_t i = done; i < cycle.size(); ++i) rewriter_.copy(node(cycle[i]));
    }
  }

  void add_independent(const Indices& turns) {
    if (turns.size() >= kFewestTurns && add_batch(turns)) return;
    for (const std::uint32_t index : turns) rewriter_.copy(node(index));
  }

  // Operand j of every turn, end to end.
  Refs joined(const Indices& turns, std::size_t j) const {
    Refs refs;
    for (const std::uint32_t index : turns) {
      const RefSpan operand = graph_.operand(node(index), j);
      const std::size_t size = extents(node(index).form).argument[j];
      for (std::size_t i = 0; i < size; ++i) refs.push_back(rewriter_.map(operand[i]));
    }
    return refs;
  }

  bool shared_operand(const Indices& turns, std::size_t j) const {
    return std::all_of(turns.begin(), turns.end(), [&](std::uint32_t index) {
      return graph_.operand(node(index), j) == graph_.operand(node(turns[0]), j);
    });
  }

  bool add_batch(const Indices& turns) {
    const Node& head = node(turns[0]);
    const Shape shape = operation(head.form.op).shape;
    Form form = head.form;
    std::int32_t results = 0;
    Ref guard = head.guard;
    for (const std::uint32_t index : turns) {
      const Form& other = node(index).form;
      if (other.detail != form.detail || (shape == Shape::kColumns && other.n != form.n))
        return false;
      results += static_cast<std::int32_t>(node(index).size);
      if (!same(node(index).guard, guard)) guard = kAlways;
    }
    std::array<Refs, kMaxArguments> operands;
    const bool all_dots = head.is(Op::kDot) && static_cast<std::size_t>(results) == turns.size();
    if (all_dots && (shared_operand(turns, 0) || shared_operand(turns, 1))) {
      const std::size_t shared = shared_operand(turns, 1);
      const Refs rows = joined(turns, 1 - shared);
      for (std::int32_t k = 0; k < form.n; ++k) {
        for (std::size_t i = k; i < rows.size(); i += form.n) operands[0].push_back(rows[i]);
      }
      operands[1] = rewriter_.map(graph_.operand(head, shared));
      form = {Op::kMatrixProduct, results, form.n, 1};
    } else if (shape == Shape::kLookup && shared_operand(turns, 1)) {
      operands = {joined(turns, 0), rewriter_.map(graph_.operand(head, 1))};
      form.n = results;
    } else if (shape == Shape::kMap || (shape == Shape::kColumns && form.n < 64)) {
      for (std::size_t j = 0; j < head.arity; ++j) operands[j] = joined(turns, j);
      (shape == Shape::kMap ? form.n : form.m) = results;
    } else {
      return false;
    }
    const Node& batch = rewriter_.to.add(form, {operands[0], operands[1], operands[2], operands[3]},
                                         rewriter_.map(guard));
    std::size_t next = 0;
    for (const std::uint32_t index : turns) {
      for (std::size_t i = 0; i < node(index).size; ++i) {
        rewriter_.define(node(index), i, batch.result(next++));
      }
    }
    return true;
  }

  // Which operand of each step in a turn carries the state, if the cycle is a single chain of
  // additions and multiplications whose other operands come from outside it.
  Indices state_positions(const Indices& cycle, std::size_t period) const {
    Indices positions(period);
    for (std::size_t j = 0; j < period; ++j) {
      const Node& step = node(cycle[period + j]);
      if (!step.is(Op::kAdd) && !step.is(Op::kSubtract) && !step.is(Op::kMultiply)) return {};
      positions[j] = graph_.producer(graph_.operand(step, 0)[0]) != cycle[period + j - 1];
    }
    for (std::size_t i = 0; i < cycle.size(); ++i) {
      const Node& step = node(cycle[i]);
      if (step.size != 1 || !step.is(node(cycle[i % period]).form.op)) return {};
      const RefSpan pair = graph_.all_operands(step);
      const std::uint32_t state = positions[i % period];
      if (i > 0 && graph_.producer(pair[state]) != cycle[i - 1]) return {};
      if (std::binary_search(cycle.begin(), cycle.end(), graph_.producer(pair[1 - state])))
        return {};
    }
    return positions;
  }

  // Runs state = addend + factor * state as one node. Returns how many nodes that covers.
  std::size_t add_recurrence(const Indices& cycle, std::size_t period) {
    const std::size_t count = cycle.size() / period;
    if (count < 2 * kFewestTurns) return 0;
    const Indices positions = state_positions(cycle, period);
    if (positions.empty()) return 0;
    const auto n = static_cast<std::int32_t>(count);
    const auto combine = [&](Op op, const Refs& a, const Refs& b) {
      const bool uniform = RefSpan(a).uniform() && RefSpan(b).uniform();
      if (uniform) return Refs{rewriter_.to.add({op}, {a[0], b[0]}).result()};
      return rewriter_.to.add({op, n}, {a, b}).results();
    };
    Adjacency steps(period);
    for (std::size_t i = 0; i < count * period; ++i) steps[i % period].push_back(cycle[i]);
    Refs addend, factor;  // empty while they are still 0 and 1
    for (std::size_t j = 0; j < period; ++j) {
      const Op op = node(cycle[j]).form.op;
      const Refs other = joined(steps[j], 1 - positions[j]);
      if (op == Op::kMultiply) {
        factor = factor.empty() ? other : combine(op, factor, other);
        if (!addend.empty()) addend = combine(op, addend, other);
      } else if (op == Op::kSubtract && positions[j] == 0) {
        addend = combine(op, addend.empty() ? Refs{0} : addend, other);
      } else {
        addend = addend.empty() ? other : combine(op, other, addend);
        if (op == Op::kSubtract) factor = combine(op, {0}, factor.empty() ? Refs{1} : factor);
      }
    }
    if (addend.empty()) addend = {0};
    if (factor.empty()) factor = {1};
    const Ref start = rewriter_.map(graph_.operand(node(cycle[0]), positions[0])[0]);
    const Refs states = rewriter_.to.add({Op::kRecurrence, n}, {addend, factor, start}).results();
    for (std::size_t t = 0; t < count; ++t) rewriter_.define(node(steps.back()[t]), 0, states[t]);
    // The steps within a turn follow from the states, should anything read them.
    for (std::size_t j = 0; j + 1 < period; ++j) add_independent(steps[j]);
    return count * period;
  }

  const Graph& graph_;
  const Usage usage_;
  Rewriter rewriter_;
  Indices group_of_;
};

}  // namespace

Graph batch_loops(const Graph& graph) { return Batcher(graph).run(); }

}  // namespace carlo
