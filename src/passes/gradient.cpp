// Reverse-mode differentiation of a graph into a larger graph, which runs on the same kernels.
//
// A loop keeps only its state at the top of each turn, on a tape. A second loop reads the tape
// backward, and for each turn computes the body again and then its adjoints.
#include "graph/pinned.h"
#include "passes/adjoints.h"
#include "passes/passes.h"

namespace carlo {
namespace {

class Differentiator {
 public:
  Differentiator(const Graph& graph, std::vector<std::size_t>* trail)
      : from_(graph),
        trail_(trail),
        usage_(graph),
        pinned_(graph),
        builder_(graph.inputs()),
        values_(graph.slots(), kAlways),
        adjoints_(graph.slots()),
        partner_(graph.nodes.size()) {
    for (std::size_t i = 0; i < graph.inputs(); ++i) values_[i] = ref_to(i);
    builder_.graph.reserve_like(graph);
    std::vector<std::size_t> open;
    for (std::size_t i = 0; i < graph.nodes.size(); ++i) {
      if (graph.nodes[i].is(Op::kLoopStart)) open.push_back(i);
      if (!graph.nodes[i].is(Op::kLoopEnd)) continue;
      partner_[partner_[i] = open.back()] = i;
      open.pop_back();
    }
  }

  Graph run() {
    const bool twice = std::any_of(from_.nodes.begin(), from_.nodes.end(),
                                   [this](const Node& node) { return has_vectors_read(node); });
    forward(0, from_.nodes.size(), !twice);
    Refs outputs = values_of(from_.outputs);
    if (twice) outputs[1] = builder_.scalar(Op::kOr, outputs[1], forward_apart(outputs[0]));
    accumulate(from_.outputs[0], {1});
    backward(0, from_.nodes.size());
    Refs& result = builder_.graph.outputs = {outputs[0]};
    result.insert(result.end(), adjoints_.begin(), adjoints_.begin() + from_.inputs());
    if (trail_) result = passed_back_;
    result.push_back(outputs[1]);
    return std::move(builder_.graph);
  }

 private:
  struct Tape {
    std::int32_t id;
    Ref turns;
  };

  Refs values_of(RefSpan old) const {
    Refs refs(old.begin(), old.end());
    for (Ref& ref : refs) ref = is_slot(ref) ? values_[slot_of(ref)] : ref;
    return refs;
  }

  void define(const Node& old, const Node& now) {
    for (std::size_t i = 0; i < old.size; ++i) values_[old.first + i] = now.result(i);
  }

  Node add_control(Op op, const Refs& state, Ref again = 0, std::int32_t speculative = 0) {
    return builder_.graph.add({op, static_cast<std::int32_t>(state.size()), speculative},
                              {state, again});
  }

  // The loops at this level write tapes if `taping`. Inner ones wait until their turn is redone.
  void forward(std::size_t first, std::size_t end, bool taping) {
    for (std::size_t i = first; i < end; ++i) {
      const Node& node = from_.nodes[i];
      if (node.is(Op::kLoopStart) && usage_.live[i]) {
        forward_loop(i, taping);
        i = partner_[i];
      } else if (usage_.live[i]) {
        if (!taping || exact_.empty() || has_moved(from_.all_operands(node)) ||
            has_moved(node.guard)) {
          std::array<Refs, kMaxArguments> x;
          for (std::size_t j = 0; j < node.arity; ++j) x[j] = values_of(from_.operand(node, j));
          define(node,
                 builder_.graph.add(node.form, {x[0], x[1], x[2], x[3]}, values_of(node.guard)[0]));
        }
        if (apart_ && has_vectors_read(node)) move_values_apart(node);
      }
    }
  }

  bool has_vectors_read(const Node& node) const {
    if (!node.is(Op::kSpectrum)) return false;
    const std::uint32_t* reads = &usage_.reads[node.first];
    return std::any_of(reads + spectrum_of(node.form).values(), reads + node.size - 1,
                       [](std::uint32_t count) { return count > 0; });
  }

  bool has_moved(RefSpan old) const {
    return std::any_of(old.begin(), old.end(), [this](Ref ref) {
      return is_slot(ref) && !same(values_[slot_of(ref)], exact_[slot_of(ref)]);
    });
  }

  void move_values_apart(const Node& node) {
    const auto n = static_cast<std::int32_t>(spectrum_of(node.form).values());
    const Form form{operation_named("move_apart"), n, 1, 1, node.form.detail};
    const Node& moved = builder_.graph.add(form, {RefSpan(&values_[node.first], n)});
    for (std::int32_t i = 0; i < n; ++i) values_[node.first + i] = moved.result(i);
  }

  // Redoes what follows from a spectrum, with its values moved apart: see math/spectrum.h. Gives 1
  // if that changes the function, as when a value crosses a threshold.
  Ref forward_apart(Ref value) {
    exact_ = values_;
    apart_ = true;
    forward(0, from_.nodes.size(), true);
    exact_.clear();
    const std::array<Refs, kMaxArguments> both{Refs{value}, values_of(from_.outputs[0])};
    return written_derivative(builder_, "gate(1, <(1 + abs(a), 100000 * abs(a - b)))", both, {})
        .factor;
  }

  void forward_loop(std::size_t index, bool taping) {
    const Node &start = from_.nodes[index], &end = from_.nodes[partner_[index]];
    Refs state = values_of(from_.operand(start, 0));
    state.push_back(0);
    const Node top = add_control(Op::kLoopStart, state);
    define(start, top);
    const auto id = static_cast<std::int32_t>(index);
    Ref turns = top.result(start.size);
    if (taping)
      turns = builder_.graph
                  .add({Op::kPush, start.form.n, 1, 1, id}, {turns, values_of(start.results())})
                  .result();
    forward(index + 1, partner_[index], false);
    state = values_of(from_.operand(end, 0));
    state.push_back(turns);
    const Node bottom =
        add_control(Op::kLoopEnd, state, values_of(from_.operand(end, 1))[0], end.form.k);
    define(end, bottom);
    tapes_[index] = {id, bottom.result(end.size)};
  }

  Refs take_adjoint(const Node& node) {
    Refs adjoint(&adjoints_[node.first], &adjoints_[node.first] + node.size);
    std::fill_n(&adjoints_[node.first], node.size, 0.0);
    return adjoint;
  }

  static bool is_zero(const Refs& refs) {
    return std::all_of(refs.begin(), refs.end(), [](Ref ref) { return ref == 0; });
  }

  bool is_continuous(Ref ref) const {
    const Node* source = from_.producer_node(ref);
    return is_slot(ref) && !(source && operation(source->form.op).logical);
  }

  void backward(std::size_t first, std::size_t end) {
    for (std::size_t i = end; i-- > first;) {
      const Node& node = from_.nodes[i];
      if (node.is(Op::kLoopEnd)) {
        i = partner_[i];
        if (usage_.live[i]) backward_loop(i);
        continue;
      }
      NodeValues values{node.form, {}, {}, take_adjoint(node)};
      if (is_zero(values.adjoint)) continue;
      values.power_of_positive = pinned_.is_power_of_positive(node);
      values.result = values_of(node.results());
      for (std::size_t j = 0; j < node.arity; ++j)
        values.operands[j] = values_of(from_.operand(node, j));
      if (pass_to_log_odds(node, values)) continue;
      for (std::size_t j = 0; j < node.arity; ++j) {
        const RefSpan operand = from_.operand(node, j);
        if (std::any_of(operand.begin(), operand.end(),
                        [this](Ref ref) { return is_continuous(ref); })) {
          const Refs terms = masked_adjoint(values, j, pinned_.mask(node, j));
          accumulate(operand, terms);
          if (trail_) follow(i, operand, terms);
        }
      }
    }
  }

  // The slope of log_bernoulli(y, p) in the log odds of p is y - p, with no division.
  bool pass_to_log_odds(const Node& node, const NodeValues& values) {
    if (!node.is(Op::kLogBernoulli) || trail_ || !pinned_.mask(node, 1).empty()) return false;
    const RefSpan chances = from_.operand(node, 1);
    const Node* source = from_.producer_node(chances[0]);
    if (!source || !source->is(Op::kLogistic) || !are_in_one_stretch(*source, node) ||
        from_.operand(*source, 0).size() != node.size || !(chances == source->results())) {
      return false;
    }
    const Refs slopes =
        apply_map(builder_, Op::kSubtract, {values.operands[0], values.operands[1]});
    const bool plain = RefSpan(values.adjoint).uniform() && !is_slot(values.adjoint[0]);
    accumulate(from_.operand(*source, 0),
               apply_map(builder_, plain ? Op::kMultiply : Op::kWeigh, {values.adjoint, slopes}));
    return true;
  }

  // Whether no loop starts or ends between two nodes.
  bool are_in_one_stretch(const Node& first, const Node& last) const {
    constexpr std::ptrdiff_t kFarthest = 64;
    return &last - &first < kFarthest && std::none_of(&first, &last, [](const Node& node) {
      return operation(node.form.op).shape == Shape::kControl;
    });
  }

  void follow(std::size_t node, RefSpan operand, const Refs& terms) {
    Refs passed;
    for (std::size_t i = 0; i < terms.size(); ++i) {
      if (is_continuous(operand[i])) passed.push_back(terms[i]);
    }
    trail_->push_back(node);
    passed_back_.push_back(builder_.sum(passed));
  }

  Refs masked_adjoint(const NodeValues& values, std::size_t j, const Refs& mask) {
    if (mask.empty()) return operand_adjoint(builder_, values, j);
    if (is_zero(mask)) return {};
    NodeValues masked = values;
    masked.adjoint = apply_map(builder_, Op::kWeigh, {mask, values.adjoint});
    return operand_adjoint(builder_, masked, j);
  }

  // The slots from before a loop that its body reads.
  std::vector<Slot> read_from_outside(std::size_t index) const {
    std::vector<Slot> slots;
    for (std::size_t i = index + 1; i <= partner_[index]; ++i) {
      for (const Ref ref : from_.all_operands(from_.nodes[i])) {
        if (usage_.live[i] && is_continuous(ref) && slot_of(ref) < from_.nodes[index].first)
          slots.push_back(slot_of(ref));
      }
    }
    std::sort(slots.begin(), slots.end());
    slots.erase(std::unique(slots.begin(), slots.end()), slots.end());
    return slots;
  }

  void backward_loop(std::size_t index) {
    const Node &start = from_.nodes[index], &end = from_.nodes[partner_[index]];
    Refs state = take_adjoint(end);
    // What the body computes the same at every turn may be read after the loop as well.
    backward(index + 1, partner_[index]);
    if (is_zero(state)) return;
    const std::vector<Slot> outside = read_from_outside(index);
    const Tape tape = tapes_[index];
    const auto extend = [&](Ref turns) {
      for (const Slot slot : outside) state.push_back(adjoints_[slot]);
      state.push_back(turns);
    };
    const auto unpack = [&](const Node& node) {
      state = node.results();
      for (std::size_t k = 0; k < outside.size(); ++k)
        adjoints_[outside[k]] = state[start.size + k];
      state.resize(start.size);
      return node.result(node.size - 1);
    };
    extend(tape.turns);
    const Ref turn = builder_.scalar(Op::kSubtract, unpack(add_control(Op::kLoopStart, state)), 1);
    define(start, builder_.graph.add({Op::kPull, start.form.n, 1, 1, tape.id}, {turn}));
    forward(index + 1, partner_[index], true);
    accumulate(from_.operand(end, 0), state);
    backward(index + 1, partner_[index]);
    state = take_adjoint(start);
    extend(turn);
    unpack(add_control(Op::kLoopEnd, state, turn));
    accumulate(from_.operand(start, 0), state);
  }

  // Leaves one term for each slot. Where they fill most of a node, the totals are laid out like it.
  void merge_repeats(std::vector<Slot>& slots, Refs& terms) {
    Dictionary<std::size_t> places;
    for (const Slot slot : slots) places[slot];
    if (places.size() == slots.size()) return;
    std::vector<Slot> distinct;
    for (const std::uint32_t place : places.places_by_key())
      distinct.push_back(static_cast<Slot>(places.key(place).first));
    const Slot low = distinct.front(), high = distinct.back();
    const bool dense = high - low < 2 * distinct.size() &&
                       from_.producer(ref_to(low)) == from_.producer(ref_to(high));
    if (dense) distinct.resize(high - low + 1);
    for (std::size_t k = 0; k < distinct.size(); ++k) {
      if (dense) distinct[k] = low + static_cast<Slot>(k);
      places[distinct[k]] = k + 1;
    }
    Refs positions;
    for (const Slot slot : slots) positions.push_back(static_cast<double>(places[slot]));
    terms = builder_.apply({Op::kScatter, static_cast<std::int32_t>(slots.size()),
                            static_cast<std::int32_t>(distinct.size())},
                           {positions, terms});
    slots = std::move(distinct);
  }

  void accumulate(RefSpan operand, const Refs& terms) {
    std::vector<Slot> slots;
    Refs added;
    // Slots in increasing order, the usual case, cannot repeat.
    bool ordered = true;
    for (std::size_t i = 0; i < terms.size(); ++i) {
      if (!is_continuous(operand[i]) || terms[i] == 0) continue;
      ordered = ordered && (slots.empty() || slot_of(operand[i]) > slots.back());
      slots.push_back(slot_of(operand[i]));
      added.push_back(terms[i]);
    }
    if (!ordered) merge_repeats(slots, added);
    Refs before;
    for (const Slot slot : slots) before.push_back(adjoints_[slot]);
    if (!is_zero(before)) added = apply_map(builder_, Op::kAdd, {before, added});
    for (std::size_t i = 0; i < slots.size(); ++i) adjoints_[slots[i]] = RefSpan(added)[i];
  }

  const Graph& from_;
  std::vector<std::size_t>* const trail_;
  Refs passed_back_;
  const Usage usage_;
  const Pinned pinned_;
  Builder builder_;
  // By slot of the old graph.
  Refs values_, adjoints_;
  // The values before any were moved apart, while forward_apart() runs.
  Refs exact_;
  bool apart_ = false;
  // For the start of a loop its end, and the reverse.
  std::vector<std::size_t> partner_;
  Dictionary<Tape> tapes_;
};

}  // namespace

Graph differentiate(const Graph& graph, std::vector<std::size_t>* trail) {
  if (graph.outputs.size() != 2)
    throw std::invalid_argument("only one number can be differentiated");
  return Differentiator(graph, trail).run();
}

}  // namespace carlo
