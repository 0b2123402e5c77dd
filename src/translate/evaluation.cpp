// The walk over the syntax tree, and calls to closures.
#include "parallel/workers.h"
#include "translate/translator.h"

namespace carlo {
namespace {

constexpr std::size_t kMaxDepth = 1200, kMaxSteps = 120'000'000, kStepsPerCheck = 1 << 16;
constexpr std::size_t kHurriedSteps = 500'000;

// Such a body was written by a tool, as by Rcpp::cppFunction().
bool is_native_call(SEXP body) {
  static SEXP const heads[] = {Rf_install(".Call"), Rf_install(".External")};
  if (TYPEOF(body) != LANGSXP) return false;
  if (CAR(body) == R_BraceSymbol && Rf_length(body) == 2) return is_native_call(CADR(body));
  return std::count(std::begin(heads), std::end(heads), CAR(body)) > 0;
}

}  // namespace

Translator::Translator(SEXP registry, std::size_t inputs, bool may_draw, bool hurried)
    : builder_(inputs),
      registry_(registry),
      may_draw_(may_draw),
      random_(may_draw),
      hurried_(hurried),
      conflict_(Rf_allocVector(RAWSXP, 0)) {
  read_registry(registry);
}

// Frames and their promises point at each other.
Translator::~Translator() {
  for (const FramePtr& frame : kept_frames_) {
    frame->variables.clear();
    frame->dots.clear();
  }
}

Value Translator::translate(SEXP function, SEXP arguments) {
  SEXP names = Rf_getAttrib(arguments, R_NamesSymbol);
  ArgumentList list;
  for (R_xlen_t i = 0; i < XLENGTH(arguments); ++i) {
    const bool named = names != R_NilValue && *CHAR(STRING_ELT(names, i));
    list.push_back(
        {VECTOR_ELT(arguments, i), named ? Rf_installTrChar(STRING_ELT(names, i)) : R_NilValue});
  }
  try {
    const Value result = follow([&] { return usable(apply_outermost(function, list)); });
    if (!result) refuse("it stops at every point");
    make_waiting_calls();
    if (!is_numbers(result)) refuse("its result is not a vector of numbers");
    return result;
  } catch (const GraphTooLarge& error) {
    refuse_whole(error.what());
  }
}

Graph Translator::finish(SEXP result) {
  rows_.prefer_hoisting();
  spend(0);
  builder_.guard = kAlways;
  const Ref deferred = builder_.sum(deferrals_);
  builder_.graph.outputs = refs_of(result);
  builder_.graph.outputs.push_back(deferred);
  if (drew_in_vain_) check_draws_unused();
  if (!stateful_.empty()) check_state_unused();
  return std::move(builder_.graph);
}

void Translator::refuse(const std::string& reason) const { throw Refusal{reason, blamed_}; }

void Translator::refuse_whole(const std::string& reason) const {
  throw Refusal{reason, blamed_, true};
}

void Translator::refuse_variable(SEXP name) const {
  throw Refusal{std::string("the length or type of `") + name_of(name) + "` depends on the point",
                blamed_,
                false,
                {},
                name};
}

double Translator::effort() const { return static_cast<double>(steps_) / kMaxSteps; }

void Translator::spend(std::size_t steps) {
  if (rows_.alarm()) throw ElementsNeeded();
  const bool due = (steps_ + steps) / kStepsPerCheck != steps_ / kStepsPerCheck;
  steps_ += steps;
  if (!due) return;
  check_stop();
  if (hurried_ && steps_ > kHurriedSteps)
    refuse_whole("the run is too short to repay its translation");
  if (steps_ > kMaxSteps) refuse_whole("the program would be too large");
}

Value Translator::evaluate(SEXP expression, const FramePtr& frame) {
  spend(1);
  if (TYPEOF(expression) == SYMSXP) return read(expression, frame);
  if (TYPEOF(expression) != LANGSXP) return expression;
  if (frame->library || frame->foreign) return evaluate_call(expression, frame);
  calls_.resize(builder_.graph.nodes.size(), blamed_);
  const Temporarily blame(blamed_, expression);
  const std::size_t outer = trail_.size();
  trail_.emplace_back(expression);
  SEXP entry = entry_for(expression);
  Value result = entry ? hand_over(entry, frame) : evaluate_call(expression, frame);
  trail_.resize(outer);
  if (looks_for_constants_) note_constancy(expression, entry ? nullptr : static_cast<SEXP>(result));
  calls_.resize(builder_.graph.nodes.size(), expression);
  return result;
}

Value Translator::operand(SEXP expression, const FramePtr& frame) {
  return usable(evaluate(expression, frame));
}

Value Translator::usable(Value value) {
  if (!value) throw PathEnded();
  while (is_conflict(value)) value = resolve(value);
  return value;
}

Value Translator::evaluate_call(SEXP call, const FramePtr& frame) {
  const Temporarily depth(depth_, depth_ + 1);
  if (depth_ > kMaxDepth) refuse_whole("its calls nest too deeply");
  SEXP head = CAR(call);
  const Value function = TYPEOF(head) == SYMSXP ? read(head, frame, true) : operand(head, frame);
  const Temporarily context(context_, mix(context_, reinterpret_cast<std::uintptr_t>(call)));
  const Known* known = known_.find(function);
  if (known && known->special) {
    called_ = known;
    return (this->*known->special)(CDR(call), frame);
  }
  const bool lazily = !known || known->has(Known::kLazy);
  ArgumentList arguments = collect(CDR(call), frame, lazily);
  const Temporarily calling(calling_, decltype(calling_){call, &arguments});
  if (known) return apply_known(function, *known, arguments, frame);
  return apply(function, arguments, frame);
}

Value Translator::apply(SEXP function, ArgumentList& arguments, const FramePtr& frame) {
  const Known* known = known_.find(function);
  if (!known) {
    if (TYPEOF(function) != CLOSXP) refuse("the compiler does not know it");
    return apply_unlisted(function, arguments, frame);
  }
  if (!known->special || known->rule != R_NilValue)
    return apply_known(function, *known, arguments, frame);
  Value cells = R_NilValue;
  for (auto argument = arguments.rbegin(); argument != arguments.rend(); ++argument) {
    if (Rf_isLanguage(force(*argument)) && argument->value != R_NilValue) refuse("it passes code");
    cells = Rf_cons(argument->value, cells);
    SET_TAG(cells, argument->name);
  }
  called_ = known;
  return (this->*known->special)(cells, frame);
}

Value Translator::apply_closure(SEXP closure, ArgumentList& arguments, const FramePtr& caller,
                                bool rule) {
  const FramePtr frame = enter(closure, arguments, caller, rule);
  const Value result = run_body(closure_body(closure), frame);
  if (result && frame->library) check_names_known(result, caller);
  return result;
}

FramePtr Translator::frame_with_token(SEXP environment) const {
  const FramePtr* found = frames_by_token_.find(environment);
  return found ? *found : nullptr;
}

FramePtr Translator::enter(SEXP closure, ArgumentList& arguments, const FramePtr& caller,
                           bool rule) {
  SEXP environment = closure_environment(closure);
  const FramePtr maker = frame_with_token(environment);
  const FramePtr frame = new_frame(maker, maker ? nullptr : environment);
  if (!frame->parent) {
    const std::string_view package = package_of(environment);
    frame->rule = package == "carlo";
    frame->library = frame->rule || package == "base" || package == "stats" || package == "utils" ||
                     package == "methods";
    if (!frame->library && !rule) {
      const std::string_view top = package_of(Rf_topenv(R_NilValue, environment));
      frame->foreign = own_package_ && ((!top.empty() && top != *own_package_) ||
                                        is_native_call(closure_body(closure)));
      if (!own_package_) own_package_ = top;
    }
  }
  frame->rule = frame->rule || rule;
  frame->library = frame->library || rule;
  frame->function = closure;
  frame->caller = caller;
  if (calling_.second == &arguments) frame->call = calling_.first;
  match_arguments(closure_formals(closure), arguments, frame);
  fill_defaults(closure_formals(closure), frame);
  return frame;
}

Value Translator::run_body(SEXP body, const FramePtr& frame) {
  const Ref entry_guard = builder_.guard;
  const std::size_t entry_jumps = open_jumps_;
  Value result;
  try {
    Exit on_return{frame->time};
    const Temporarily target(frame->on_return, &on_return);
    result = follow([&] { return evaluate(body, frame); });
    result = arrive(on_return, std::move(result), entry_guard, entry_jumps);
  } catch (...) {
    kept_frames_.push_back(frame);
    throw;
  }
  if (closure_escaped_ || frame->exposed || (result && holds_code(result))) {
    kept_frames_.push_back(frame);
  } else {
    frame->closed = true;
    frame->variables.clear();
    frame->dots.clear();
    if (frame->token) frames_by_token_[frame->token] = nullptr;
  }
  return result;
}

}  // namespace carlo
