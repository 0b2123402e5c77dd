// Control flow that depends on the point. Every path is followed in turn under its own guard, and
// where paths meet, each variable that differs becomes a choice between their values.
#include "translate/translator.h"

namespace carlo {

Path::Path(Translator& translator, Ref guard, std::uint64_t horizon)
    : all(translator.paths_), guard(guard), horizon(horizon), time(++translator.clock_) {
  all.push_back(this);
}

Path::~Path() { all.erase(std::find(all.begin(), all.end(), this)); }

bool Path::has(const Frame* frame, SEXP name) const {
  return std::any_of(saved.begin(), saved.end(), [=](const Saved& entry) {
    return entry.name == name && entry.frame.get() == frame;
  });
}

// Guards are read on every path, so the nodes that make them are never skipped.
Ref Translator::unguarded(Op op, Ref a, Ref b) {
  const Temporarily guard(builder_.guard, kAlways);
  return builder_.scalar(op, a, b);
}

// The condition is 0 or 1.
void Translator::defer_if(Ref condition) {
  const Ref term =
      builder_.guard == 1 ? condition : unguarded(Op::kGate, builder_.guard, condition);
  if (term != 0 && (deferrals_.empty() || !same(term, deferrals_.back())))
    deferrals_.push_back(term);
}

Ref Translator::condition_of(SEXP value) {
  if (!is_numbers(value) || XLENGTH(value) != 1) refuse("its condition is not one TRUE or FALSE");
  builder_.place = context_;
  const Ref condition = ref_at(value, 0);
  defer_if(builder_.scalar(Op::kIsMissing, condition));
  if (!is_slot(condition)) return std::fabs(condition) > 0;
  return is_logical(value) ? condition : builder_.scalar(Op::kGate, 1, condition);
}

Value Translator::follow(const Action& action) {
  const std::size_t outer = trail_.size();
  try {
    return action();
  } catch (const PathEnded&) {
    trail_.resize(outer);
    return {};
  }
}

Value Translator::branch(Ref condition, const Action& if_true, const Action& if_false) {
  if (!is_slot(condition)) return condition != 0 ? if_true() : if_false();
  const Ref entry_guard = builder_.guard;
  const std::size_t entry_jumps = open_jumps_;
  const Ref taken = entry_guard == 1 ? condition : unguarded(Op::kGate, entry_guard, condition);
  Path other(*this, unguarded(Op::kSubtract, entry_guard, taken), clock_ + 1);
  // An arm that only stops is R's to evaluate, and needs no mark.
  const auto follow_arm = [&](const Action& action, bool arm) {
    const Ref guard = builder_.guard;
    const std::size_t jumps = open_jumps_;
    Value value = follow(action);
    if (alive() || open_jumps_ > jumps) mark_arm(guard, arm);
    return value;
  };
  builder_.guard = taken;
  const Value first = follow_arm(if_true, true);
  resume(other);
  const Value second = follow_arm(if_false, false);
  builder_.place = ~context_;
  const Value result = join(other, first, second);
  // A path that stopped is left to R, so it makes no difference whether the guard includes it.
  if (alive() && open_jumps_ == entry_jumps) builder_.guard = entry_guard;
  return result;
}

// Takes up a path, and sets the current one aside in its place.
void Translator::resume(Path& path) {
  for (Path::Saved& entry : path.saved)
    std::swap(before_write(entry.frame, entry.name), entry.binding);
  std::swap(builder_.guard, path.guard);
}

void Translator::join(Path& path) {
  if (path.guard == 0) return;
  if (!alive()) return resume(path);
  const Ref joined = unguarded(Op::kAdd, path.guard, builder_.guard);
  builder_.guard = kAlways;
  for (const Path::Saved& entry : path.saved) {
    const std::uint64_t place = builder_.place;
    builder_.place = mix(place, reinterpret_cast<std::uintptr_t>(entry.name));
    const Binding* current = entry.frame->find(entry.name);
    write(entry.frame, entry.name,
          merge(path.guard, entry.binding, current ? *current : Binding()));
    builder_.place = place;
  }
  builder_.guard = joined;
}

Value Translator::join(Path& path, const Value& its_value, const Value& current_value) {
  Value result = path.guard == 0 ? current_value : its_value;
  if (path.guard != 0 && alive()) {
    const Temporarily guard(builder_.guard, kAlways);
    result = merge(path.guard, its_value, current_value);
  }
  join(path);
  return result;
}

Value Translator::jump(Exit& exit, Value value) {
  if (early_ && exit.horizon < early_since_) refuse("it jumps out of an argument");
  builder_.place = context_;
  exit.value = exit.path ? join(*exit.path, exit.value, value) : std::move(value);
  exit.path = std::make_unique<Path>(*this, builder_.guard, exit.horizon);
  ++exit.jumps;
  ++open_jumps_;
  builder_.guard = 0;
  return {};
}

// Joins the paths that jumped to an exit with the one that reached it in the ordinary way.
Value Translator::arrive(Exit& exit, Value value, Ref entry_guard, std::size_t entry_jumps) {
  if (exit.path) {
    builder_.place = ~context_;
    value = join(*exit.path, exit.value, value);
    open_jumps_ -= exit.jumps;
    exit = {exit.horizon};
  }
  if (alive() && open_jumps_ == entry_jumps) builder_.guard = entry_guard;
  return value;
}

Value Translator::merge(Ref test, SEXP yes, SEXP no) {
  const Value merged = merge_alike(test, yes, no);
  return static_cast<SEXP>(merged) == conflict_ ? new_conflict(test, yes, no) : merged;
}

Value Translator::merge_alike(Ref test, SEXP yes, SEXP no) {
  if (yes == no) return yes;
  if (is_conflict(yes) || is_conflict(no)) return conflict_;
  if (is_ragged(yes) && is_ragged(no)) {
    const Value parts = merge_alike(test, parts_of(yes), parts_of(no));
    return static_cast<SEXP>(parts) == conflict_ ? conflict_ : sealed(parts);
  }
  if (TYPEOF(yes) == VECSXP && TYPEOF(no) == VECSXP) {
    if (XLENGTH(yes) != XLENGTH(no) || !same_attributes(yes, no)) return conflict_;
    const Value list = Rf_shallow_duplicate(yes);
    for (R_xlen_t i = 0; i < XLENGTH(list); ++i) {
      const Value element = merge_alike(test, VECTOR_ELT(yes, i), VECTOR_ELT(no, i));
      if (static_cast<SEXP>(element) == conflict_) return conflict_;
      SET_VECTOR_ELT(list, i, element);
    }
    return list;
  }
  if (!is_numbers(yes) || !is_numbers(no)) {
    return !is_symbolic(yes) && R_compute_identical(yes, no, 16) ? Value(yes) : conflict_;
  }
  const Value like = XLENGTH(yes) == XLENGTH(no) ? unknown_.of_either(yes, no) : Value();
  if (!like) return conflict_;
  Refs merged = refs_of(yes), if_yes, if_no;
  const Refs other = refs_of(no);
  spend(merged.size() / 4);
  for (std::size_t i = 0; i < merged.size(); ++i) {
    if (same(merged[i], other[i])) continue;
    if_yes.push_back(merged[i]);
    if_no.push_back(other[i]);
  }
  const Types types = if_yes.empty() ? types_of(yes) | types_of(no) : either_type(yes, no);
  if (if_yes.empty() && like == yes && types == types_of(yes)) return yes;
  const Refs chosen = if_yes.size() == 1
                          ? Refs{builder_.choose(test, if_yes[0], if_no[0])}
                          : builder_.apply({Op::kIfElse, static_cast<std::int32_t>(if_yes.size())},
                                           {test, if_yes, if_no});
  for (std::size_t i = 0, next = 0; i < merged.size(); ++i) {
    if (!same(merged[i], other[i])) merged[i] = chosen[next++];
  }
  return make_numbers(merged, types, like);
}

Binding Translator::merge(Ref test, const Binding& yes, const Binding& no) {
  if (yes.promise && yes.promise == no.promise) return yes;
  if (!yes.exists() && !no.exists()) return {};
  const auto value_of = [this](const Binding& binding) {
    return binding.promise ? force(binding.promise) : binding.value;
  };
  const Value if_yes = value_of(yes), if_no = value_of(no);
  const Ref defined = builder_.choose(test, if_yes ? yes.defined : 0, if_no ? no.defined : 0);
  return {!if_yes  ? if_no
          : !if_no ? if_yes
                   : merge(test, if_yes, if_no),
          {},
          defined,
          yes.source == no.source ? yes.source : Binding::kEither};
}

}  // namespace carlo
