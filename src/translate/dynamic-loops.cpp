// A loop that runs in the program. Its body is traced again and again: each time, the elements that
// it changed join the state that the loop carries, until a trace changes nothing else.
#include "translate/translator.h"

namespace carlo {

struct Carried {
  FramePtr frame;
  SEXP name;
  // The variable's type and shape, then its numbers on entry with `defined` last.
  Value shape;
  Refs initial;
  std::vector<bool> changes;
};

namespace {

// Chains of assignments reach one more variable with each trace.
constexpr int kMostTraces = 200, kTracesByElement = 3;

Refs leaves_of(const Binding& binding) {
  Refs leaves;
  append_leaves(binding.value, leaves);
  leaves.push_back(binding.defined);
  return leaves;
}

bool same_form(SEXP a, SEXP b) {
  if (is_ragged(a) && is_ragged(b)) return same_form(parts_of(a), parts_of(b));
  if (!Rf_isVector(a) || !Rf_isVector(b)) return true;
  if (types_of(a) != types_of(b) || !same_attributes(a, b)) return false;
  for (R_xlen_t i = 0; TYPEOF(a) == VECSXP && i < std::min(XLENGTH(a), XLENGTH(b)); ++i) {
    if (!same_form(VECTOR_ELT(a, i), VECTOR_ELT(b, i))) return false;
  }
  return true;
}

}  // namespace

struct Translator::LoopState {
  std::vector<Carried> carried;
  int traces = 0;
  // False when the only way out is `return`.
  bool ends = true;
};

// `turn` traces one turn and says whether another follows. On a refusal nothing has changed.
void Translator::dynamic_loop(const FramePtr& frame, const std::function<Ref()>& turn) {
  SEXP returned = Rf_install("*returned*"), result = Rf_install("*result*");
  write(frame, returned, {Rf_ScalarLogical(FALSE)});
  make_waiting_calls();
  LoopState state;
  while (!trace_loop(frame, turn, state)) {
    if (++state.traces == kMostTraces) refuse("its variables do not settle");
  }
  builder_.place = mix(context_, 3);
  const Ref leaving = ref_at(frame->find(returned)->value, 0);
  write(frame, returned, {Rf_ScalarLogical(FALSE)});
  if (leaving == 0) return;
  if (!state.ends) {
    leave_function(frame, frame->find(result)->value);
    return;
  }
  branch(
      leaving, [&] { return leave_function(frame, frame->find(result)->value); },
      [] { return Value(R_NilValue); });
}

bool Translator::trace_loop(const FramePtr& frame, const std::function<Ref()>& turn,
                            LoopState& loop_state) {
  const std::vector<Carried>& carried = loop_state.carried;
  const Ref entry_guard = builder_.guard;
  const std::size_t entry_nodes = builder_.graph.nodes.size(), entry_jumps = open_jumps_;
  const Refs entry_deferrals = deferrals_;
  std::vector<PromisePtr> forced;
  Path before(*this, entry_guard, clock_ + 1);
  const auto undo = [&] {
    resume(before);
    builder_.guard = entry_guard;
    builder_.roll_back(entry_nodes);
    intervals_.clear();
    deferrals_ = entry_deferrals;
    open_jumps_ = entry_jumps;
    for (const PromisePtr& promise : forced) promise->value = {};
  };
  // Writes the variables from a node that has the whole state, after two flags.
  const auto take_state = [&](const Node& node) {
    std::size_t next = 2;
    for (const Carried& variable : carried) {
      Refs leaves = variable.initial;
      for (std::size_t i = 0; i < leaves.size(); ++i) {
        if (variable.changes[i]) leaves[i] = node.result(next++);
      }
      const Ref* at = leaves.data();
      write(variable.frame, variable.name, {with_leaves(variable.shape, at), {}, leaves.back()});
    }
  };
  const auto add_state = [&](Op op, Refs state, const auto& leaves_of_variable) {
    for (const Carried& variable : carried) {
      const Refs leaves = leaves_of_variable(variable);
      for (std::size_t i = 0; i < leaves.size(); ++i) {
        if (variable.changes[i]) state.push_back(leaves[i]);
      }
    }
    const Form form{op, static_cast<std::int32_t>(state.size()), early_ != nullptr};
    const Node node = builder_.graph.add(form, {state, state[0]});
    take_state(node);
    return node;
  };
  // A point that is left to R must not keep the loop going.
  const auto unless_deferred = [&](Ref flag, Ref deferred) {
    return deferred == 0
               ? flag
               : builder_.scalar(Op::kGate, builder_.scalar(Op::kEqual, deferred, 0), flag);
  };

  bool settled = false;
  std::swap(forced, forced_in_loop_);
  try {
    Loop loop{{before.horizon}, {before.horizon}, frame->loop, true};
    const Temporarily current(frame->loop, &loop);
    const Temporarily since(dynamic_since_, before.time);
    builder_.place = mix(context_, 4);
    builder_.guard = kAlways;
    const Ref deferred_before = builder_.sum(deferrals_);
    const Node start =
        add_state(Op::kLoopStart, {unless_deferred(entry_guard, deferred_before), deferred_before},
                  [](const Carried& variable) { return variable.initial; });
    const Ref running = start.result(0);
    Path idle(*this, builder_.scalar(Op::kSubtract, 1, running), before.horizon);
    deferrals_ = {start.result(1)};
    builder_.guard = running;
    const Ref more = turn();

    builder_.place = mix(context_, 5);
    const Ref again = alive() ? unguarded(Op::kGate, builder_.guard, more) : 0;
    loop_state.ends = (alive() && more != 1) || loop.on_break.jumps > loop.returns;
    arrive(loop.on_break, R_NilValue, running, entry_jumps);
    builder_.place = mix(context_, 6);
    join(idle);
    builder_.guard = kAlways;
    settled = forced_in_loop_.empty() && !widen(loop_state, before);
    if (settled) {
      const Ref deferred = builder_.sum(deferrals_);
      const Node end = add_state(
          Op::kLoopEnd, {unless_deferred(again, deferred), deferred},
          [](const Carried& variable) { return leaves_of(*variable.frame->find(variable.name)); });
      deferrals_ = {deferrals_.size() > 1 ? end.result(1) : deferred_before};
      builder_.guard = entry_guard;
    }
  } catch (const Refusal&) {
    std::swap(forced, forced_in_loop_);
    undo();
    throw;
  }
  std::swap(forced, forced_in_loop_);
  if (settled) return true;
  undo();
  // What the loop found it needed of older arguments is computed once, before it.
  for (const PromisePtr& promise : forced) force(promise);
  return false;
}

// Adds what the last trace changed to the state. True if there was anything to add.
bool Translator::widen(LoopState& state, const Path& before) {
  std::vector<Carried>& carried = state.carried;
  const bool by_element = state.traces < kTracesByElement;
  bool widened = false;
  for (const Path::Saved& entry : before.saved) {
    Binding now = *entry.frame->find(entry.name);
    if (!now.value) continue;
    // What a conflict remembers holds for one turn only.
    if (is_conflict(now.value)) now.value = conflict_;
    const Refs leaves = leaves_of(now);
    auto variable = std::find_if(carried.begin(), carried.end(), [&](const Carried& other) {
      return other.frame == entry.frame && other.name == entry.name;
    });
    const bool conflicts = static_cast<SEXP>(now.value) == conflict_;
    if (variable == carried.end() ||
        (conflicts && static_cast<SEXP>(variable->shape) != conflict_)) {
      if (variable == carried.end()) variable = carried.insert(variable, Carried{});
      const Binding& old = entry.binding;
      const Value old_value = old.promise ? old.promise->value : old.value;
      Refs initial =
          old_value && !conflicts ? leaves_of({old_value, {}, old.defined}) : Refs(leaves.size());
      *variable = {entry.frame, entry.name, now.value, std::move(initial),
                   std::vector<bool>(leaves.size())};
      widened = true;
    }
    if (!same_form(variable->shape, now.value)) {
      variable->shape = now.value;
      widened = true;
    }
    for (std::size_t i = 0; i < leaves.size(); ++i) {
      if (variable->changes[i] || same(leaves[i], variable->initial[i])) continue;
      variable->changes[i] = widened = true;
      if (!by_element && i + 1 < leaves.size())
        std::fill_n(variable->changes.begin(), leaves.size() - 1, true);
    }
  }
  return widened;
}

}  // namespace carlo
