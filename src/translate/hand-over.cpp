// What cannot be translated goes to R: a call as a node of its own, a path as the points that take
// it. R/compile-plan.R picks the calls, from the refusals of earlier attempts.
#include "translate/staging.h"

namespace carlo {
namespace {

// Each has a stage of its own, and is tried at every probe.
constexpr std::size_t kMostRoutines = 5000;

SEXP conflict_tag() {
  static SEXP const tag = Rf_install("carlo_conflict");
  return tag;
}

bool is_result_of(SEXP expression, SEXP code) {
  if (code == expression) return true;
  if (TYPEOF(code) != LANGSXP) return false;
  if (CAR(code) == R_BraceSymbol && CDR(code) != R_NilValue)
    return is_result_of(expression, CAR(Rf_lastElt(code)));
  return CAR(code) == Rf_install("if") &&
         (is_result_of(expression, CADDR(code)) || is_result_of(expression, CADDDR(code)));
}

}  // namespace

void Translator::follow_plan(SEXP plan, std::unique_ptr<Probes> probes) {
  plan_ = plan;
  probes_ = std::move(probes);
  SEXP entries = field(plan, "entries");
  for (R_xlen_t k = 0; k < Rf_xlength(entries); ++k) entries_.push_back(VECTOR_ELT(entries, k));
}

SEXP Translator::entry_for(SEXP call) const {
  for (SEXP entry : entries_) {
    if (VECTOR_ELT(entry, 0) == call) return entry;
  }
  return nullptr;
}

bool Translator::is_planned(const char* list, SEXP x) const {
  SEXP all = entries_.empty() ? R_NilValue : field(plan_, list);
  for (R_xlen_t k = 0; k < Rf_xlength(all); ++k) {
    if (VECTOR_ELT(all, k) == x) return true;
  }
  return false;
}

Value Translator::ask(const char* helper, const ArgumentList& arguments) {
  return call_r(read_outside(Rf_install(helper), field(plan_, "helpers"), true), arguments);
}

void Translator::leave_to_r(SEXP call) {
  if (std::find(left_to_r_.begin(), left_to_r_.end(), call) == left_to_r_.end())
    left_to_r_.emplace_back(call);
}

// The sum of the deferrals so far is kept, since a loop asks for it at every turn.
Ref Translator::undeferred(Ref guard) {
  const Temporarily always(builder_.guard, kAlways);
  const Temporarily place(builder_.place, mix(context_, 11));
  auto& [count, last, total, era] = deferred_so_far_;
  if (era != builder_.roll_backs || count > deferrals_.size() ||
      (count > 0 && !same(last, deferrals_[count - 1]))) {
    deferred_so_far_ = {0, 0, 0, builder_.roll_backs};
  }
  if (count < deferrals_.size()) {
    Refs terms(deferrals_.begin() + static_cast<std::ptrdiff_t>(count), deferrals_.end());
    terms.push_back(total);
    deferred_so_far_ = {deferrals_.size(), deferrals_.back(), builder_.sum(terms), era};
  }
  return builder_.scalar(Op::kGate, builder_.scalar(Op::kEqual, total, 0), guard);
}

std::vector<std::size_t> Translator::probes_on_path() {
  const Ref guard = undeferred(builder_.guard);
  probes_->catch_up(builder_);
  return probes_->reaching(guard);
}

Value Translator::hand_over(SEXP entry, const FramePtr& frame) {
  if (SEXP name = field(entry, "stand_in"); name != R_NilValue) return read(name, frame);
  SEXP call = field(entry, "call"), facts = field(entry, "facts");
  const auto is_set = [](SEXP list, const char* name) {
    return Rf_asLogical(field(list, name)) == TRUE;
  };
  if (early_ && !is_planned("late", early_->expression))
    throw Refusal{"an argument is needed on some paths only", blamed_, false, early_->expression};
  if (routines_.size() >= kMostRoutines) refuse_whole("it would call R too often");
  if (forbids_calls_) refuse("a solver cannot call R");
  const auto give_up_path = [&] {
    leave_to_r(call);
    return do_stop(R_NilValue, frame);
  };
  const std::vector<std::size_t> probes = probes_on_path();
  if (probes.empty()) return give_up_path();
  const std::size_t depth = trail_.size();
  try {
    const bool is_tail = frame->function && closure_body(frame->function) == field(entry, "ends");
    if (is_set(facts, "reflects") || is_set(facts, "jumps") ||
        (is_set(facts, "returns") && !is_tail))
      refuse("it cannot be separated from its function");
    Staging staging(*this, field(entry, "code"), facts, frame);
    if (is_set(entry, "by_arguments")) staging.compile_arguments();
    const Value value = staging.hand_over(!is_result_of(call, discarded_) &&
                                          !is_result_of(field(entry, "last"), discarded_));
    leave_to_r(call);
    return value;
  } catch (const Refusal& refusal) {
    // It is cheaper to lose a side path than to leave the code around it to R.
    if (refusal.is_final || refusal.variable || trail_.size() > depth || probes[0] == 0 ||
        random_ || is_set(entry, "by_arguments")) {
      throw;
    }
    return give_up_path();
  }
}

// A call that gives nothing waits for as long as it can. If the point is left to R after all, its
// effects then happen only once.
Refs Translator::call_excerpt(SEXP description, const Refs& inputs, std::size_t numbers) {
  const Form form{Op::kCall, static_cast<std::int32_t>(inputs.size()), 1,
                  static_cast<std::int32_t>(numbers + 1),
                  static_cast<std::int32_t>(routines_.size())};
  routines_.push_back({description, {}});
  waiting_.push_back({form, builder_.guard, inputs});
  return numbers > 0 || dynamic_since_ > 0 ? make_waiting_calls() : Refs();
}

// Gives the numbers from the last one.
Refs Translator::make_waiting_calls() {
  Refs results;
  for (const WaitingCall& call : std::exchange(waiting_, {})) {
    const Ref guard = undeferred(call.guard);
    const Temporarily always(builder_.guard, kAlways);
    builder_.place = mix(context_, 12);
    results = builder_.apply(call.form, {guard, call.inputs});
    deferrals_.push_back(results[0]);
    results.erase(results.begin());
  }
  return results;
}

// What depends on earlier calls could not be compared with R, nor be handed to it halfway.
void Translator::check_state_unused() const {
  const Usage usage(builder_.graph);
  for (const Node& node : builder_.graph.nodes) {
    if (!node.is(Op::kCall)) continue;
    const auto results = usage.reads.begin() + node.first;
    if (std::count(results + 1, results + node.size, 0U) + 1 == node.size) continue;
    for (const auto& [routine, call] : stateful_) {
      if (routine == static_cast<std::size_t>(node.form.detail))
        throw Refusal{"it reads a variable that changes from call to call", call, true};
    }
  }
}

// Stands for a value whose type or length depends on the path taken. It remembers the two paths'
// values, in case it is ever used.
Value Translator::new_conflict(Ref test, SEXP yes, SEXP no) {
  if (!probes_) return conflict_;
  const Value parts = Rf_list4(Value(Rf_ScalarReal(test)), yes, no, blamed_);
  return R_MakeExternalPtr(nullptr, conflict_tag(), parts);
}

bool Translator::is_conflict(SEXP x) const {
  return x == conflict_ || (TYPEOF(x) == EXTPTRSXP && R_ExternalPtrTag(x) == conflict_tag());
}

// Keeps the value of the path that the start takes, and leaves the other path's points to R.
Value Translator::resolve(SEXP conflict) {
  if (conflict == conflict_ || !probes_)
    refuse("the length or type of a value depends on the point");
  SEXP parts = R_ExternalPtrProtected(conflict);
  const Ref test = REAL(CAR(parts))[0];
  const std::vector<std::size_t> probes = probes_on_path();
  const bool yes = probes.empty() ? Rf_xlength(CADR(parts)) > Rf_xlength(CADDR(parts))
                                  : probes_->value(test, probes[0]) != 0;
  const Temporarily place(builder_.place, mix(context_, 13));
  defer_if(yes ? unguarded(Op::kSubtract, 1, test) : test);
  leave_to_r(CADDDR(parts));
  return yes ? CADR(parts) : CADDR(parts);
}

// Whether every point on the current path is on the path with this guard.
bool Translator::is_within(Ref outer) const {
  constexpr int kDeepest = 64;
  Ref guard = builder_.guard;
  for (int depth = 0; depth < kDeepest && !same(guard, outer); ++depth) {
    const Node* node = builder_.graph.producer_node(guard);
    if (!node || !(node->is(Op::kGate) || node->is(Op::kSubtract))) break;
    guard = builder_.graph.operand(*node, 0)[0];
  }
  return same(guard, outer) || outer == kAlways;
}

// An argument that calls R cannot be evaluated ahead of its time. So it is evaluated on each path
// that needs it and has not yet done so.
Value Translator::force_late(const PromisePtr& promise) {
  const auto afresh = [&] { return operand(promise->expression, promise->frame); };
  const bool from_before_loop = promise->time < dynamic_since_;
  if (!promise->value) {
    if (from_before_loop) forced_in_loop_.push_back(promise);
    promise->known_where = builder_.guard;
    return promise->value = afresh();
  }
  if (is_within(promise->known_where)) return promise->value;
  if (from_before_loop) {
    defer_if(unguarded(Op::kSubtract, 1, promise->known_where));
    return promise->value;
  }
  const Ref guard = builder_.guard;
  promise->value = usable(branch(
      promise->known_where, [&] { return promise->value; }, afresh));
  promise->known_where = unguarded(Op::kMaximum, promise->known_where, guard);
  return promise->value;
}

}  // namespace carlo
