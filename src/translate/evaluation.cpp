// The walk over the syntax tree, and calls to closures.
#include "parallel/workers.h"
#include "translate/translator.h"

namespace carlo {
namespace {

constexpr std::size_t kMaxDepth = 1200, kMaxSteps = 120'000'000, kStepsPerCheck = 1 << 16;
constexpr std::size_t kHurriedSteps = 500'000;

bool is_library(SEXP environment) {
  if (environment == R_BaseNamespace || environment == R_BaseEnv) return true;
  if (!R_IsNamespaceEnv(environment)) return false;
  const std::string name = CHAR(STRING_ELT(R_NamespaceEnvSpec(environment), 0));
  return name == "stats" || name == "utils" || name == "methods" || name == "carlo";
}

}  // namespace

Translator::Translator(SEXP registry, std::size_t inputs, bool may_draw, bool hurried)
    : builder_(inputs),
      registry_(registry),
      may_draw_(may_draw),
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
    const Value result =
        follow([&] { return apply(function, list, new_frame(nullptr, R_BaseEnv)); });
    if (!result) refuse("it stops at every point");
    if (!is_numbers(usable(result))) refuse("its result is not a vector of numbers");
    return result;
  } catch (const GraphTooLarge& error) {
    refuse(error.what());
  }
}

Graph Translator::finish(SEXP result) {
  builder_.guard = kAlways;
  const Ref deferred = builder_.sum(deferrals_);
  builder_.graph.outputs = refs_of(result);
  builder_.graph.outputs.push_back(deferred);
  return std::move(builder_.graph);
}

void Translator::refuse(const std::string& reason) const { throw Refusal{reason, blamed_}; }

void Translator::spend(std::size_t steps) {
  const bool due = (steps_ + steps) / kStepsPerCheck != steps_ / kStepsPerCheck;
  steps_ += steps;
  if (!due) return;
  check_stop();
  if (hurried_ && steps_ > kHurriedSteps) refuse("the run is too short to repay its translation");
  if (steps_ > kMaxSteps) refuse("the program would be too large");
}

Value Translator::evaluate(SEXP expression, const FramePtr& frame) {
  spend(1);
  if (TYPEOF(expression) == SYMSXP) return read(expression, frame);
  return TYPEOF(expression) == LANGSXP ? evaluate_call(expression, frame) : Value(expression);
}

Value Translator::operand(SEXP expression, const FramePtr& frame) {
  return usable(evaluate(expression, frame));
}

Value Translator::usable(Value value) const {
  if (!value) throw PathEnded();
  if (static_cast<SEXP>(value) == conflict_) {
    refuse("the length or type of a value depends on the point");
  }
  return value;
}

Value Translator::evaluate_call(SEXP call, const FramePtr& frame) {
  const Temporarily depth(depth_, depth_ + 1);
  const Temporarily blame(blamed_, frame->library ? blamed_ : call);
  if (depth_ > kMaxDepth) refuse("its calls nest too deeply");
  SEXP head = CAR(call);
  const Value function = TYPEOF(head) == SYMSXP ? read(head, frame, true) : operand(head, frame);
  const Temporarily context(context_, mix(context_, reinterpret_cast<std::uintptr_t>(call)));
  const auto found = known_.find(function);
  if (found != known_.end() && found->second.special) {
    return (this->*found->second.special)(CDR(call), frame);
  }
  ArgumentList arguments = collect(CDR(call), frame, found == known_.end());
  if (found != known_.end()) return apply_known(function, found->second, arguments, frame);
  return apply(function, arguments, frame);
}

ArgumentList Translator::collect(SEXP arguments, const FramePtr& frame, bool lazily) {
  ArgumentList list;
  list.reserve(Rf_length(arguments));
  for (SEXP cell = arguments; cell != R_NilValue; cell = CDR(cell)) {
    SEXP expression = CAR(cell);
    if (expression == R_DotsSymbol) {
      const ArgumentList& passed = dots(frame);
      list.insert(list.end(), passed.begin(), passed.end());
    } else if (expression == R_MissingArg ||
               (TYPEOF(expression) != SYMSXP && TYPEOF(expression) != LANGSXP)) {
      list.push_back({expression, TAG(cell)});
    } else if (lazily) {
      list.push_back({{}, TAG(cell), new_promise(expression, frame)});
    } else {
      list.push_back({operand(expression, frame), TAG(cell)});
    }
  }
  return list;
}

Value Translator::apply(SEXP function, ArgumentList& arguments, const FramePtr& frame) {
  const auto found = known_.find(function);
  if (found == known_.end()) {
    if (TYPEOF(function) != CLOSXP) refuse("it has effects, or the compiler does not know it");
    return apply_closure(function, arguments, frame, false);
  }
  if (!found->second.special) return apply_known(function, found->second, arguments, frame);
  Value cells = R_NilValue;
  for (auto argument = arguments.rbegin(); argument != arguments.rend(); ++argument) {
    if (Rf_isLanguage(force(*argument)) && argument->value != R_NilValue) refuse("it passes code");
    cells = Rf_cons(argument->value, cells);
    SET_TAG(cells, argument->name);
  }
  return (this->*found->second.special)(cells, frame);
}

Value Translator::apply_closure(SEXP closure, ArgumentList& arguments, const FramePtr& caller,
                                bool library) {
  SEXP environment = closure_environment(closure);
  const auto maker = frames_by_token_.find(environment);
  const FramePtr frame = maker == frames_by_token_.end() ? new_frame(nullptr, environment)
                                                         : new_frame(maker->second, nullptr);
  frame->library = library || (frame->parent ? frame->parent->library : is_library(environment));
  frame->function = closure;
  frame->caller = caller;
  match_arguments(closure_formals(closure), arguments, frame);
  return run_body(closure_body(closure), frame);
}

// R's three passes: exact names, partial names before `...`, then positions.
void Translator::match_arguments(SEXP formals, ArgumentList& arguments, const FramePtr& frame) {
  auto& variables = frame->variables;
  variables.reserve(Rf_length(formals) + 4);
  std::size_t before_dots = SIZE_MAX;
  for (SEXP cell = formals; cell != R_NilValue; cell = CDR(cell)) {
    if (TAG(cell) == R_DotsSymbol) {
      before_dots = variables.size();
    } else {
      variables.emplace_back(TAG(cell), Binding());
    }
  }
  frame->has_dots = before_dots != SIZE_MAX;
  before_dots = std::min(before_dots, variables.size());
  const auto bind = [](Binding& binding, Argument& argument) {
    if (binding.exists()) return false;
    binding = {std::move(argument.value), std::move(argument.promise)};
    argument.name = nullptr;
    return true;
  };
  for (Argument& argument : arguments) {
    if (argument.promise && argument.promise->owner.expired()) argument.promise->owner = frame;
    Binding* exact = frame->find(argument.name);
    if (exact && !bind(*exact, argument)) refuse("an argument is given twice");
  }
  for (Argument& argument : arguments) {
    for (std::size_t i = 0; i < before_dots && argument.name && argument.name != R_NilValue; ++i) {
      const std::string_view given = name_of(argument.name), formal = name_of(variables[i].first);
      if (formal.substr(0, given.size()) == given) bind(variables[i].second, argument);
    }
  }
  std::size_t next = 0;
  for (Argument& argument : arguments) {
    while (argument.name == R_NilValue && next < before_dots)
      bind(variables[next++].second, argument);
    if (!argument.name) continue;
    if (!frame->has_dots) refuse("it is given an argument that it does not take");
    frame->dots.push_back(std::move(argument));
  }
  for (SEXP cell = formals; cell != R_NilValue; cell = CDR(cell)) {
    Binding* binding = frame->find(TAG(cell));
    if (!binding || (binding->exists() && binding->value != R_MissingArg)) continue;
    const bool constant =
        CAR(cell) == R_MissingArg || !(Rf_isSymbol(CAR(cell)) || TYPEOF(CAR(cell)) == LANGSXP);
    *binding = constant ? Binding{CAR(cell)} : Binding{{}, new_promise(CAR(cell), frame)};
    if (binding->promise) binding->promise->owner = frame;
    binding->defaulted = true;
  }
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
  if (closure_escaped_ || (result && holds_code(result))) {
    kept_frames_.push_back(frame);
  } else {
    frame->closed = true;
    frame->variables.clear();
    frame->dots.clear();
    if (frame->token) frames_by_token_.erase(frame->token);
  }
  return result;
}

}  // namespace carlo
