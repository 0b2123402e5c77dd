// The arguments of a call, and their matching to a function's formals.
#include "translate/translator.h"

namespace carlo {
namespace {

bool is_code(SEXP x) { return x != R_MissingArg && (TYPEOF(x) == SYMSXP || TYPEOF(x) == LANGSXP); }

}  // namespace

ArgumentList Translator::collect(SEXP arguments, const FramePtr& frame, bool lazily) {
  ArgumentList list;
  list.reserve(Rf_length(arguments));
  for (SEXP cell = arguments; cell != R_NilValue; cell = CDR(cell)) {
    SEXP expression = CAR(cell), text = frame->rule ? nullptr : expression;
    if (expression == R_DotsSymbol) {
      const ArgumentList& passed = dots(frame);
      list.insert(list.end(), passed.begin(), passed.end());
    } else if (!is_code(expression)) {
      list.push_back({expression, TAG(cell), {}, text});
    } else if (lazily) {
      list.push_back({{}, TAG(cell), new_promise(expression, frame), text});
    } else {
      list.push_back({operand(expression, frame), TAG(cell), {}, text});
    }
  }
  return list;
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
  const auto bind = [this](Binding& binding, Argument& argument) {
    if (binding.exists()) refuse("an argument is given twice");
    binding = {std::move(argument.value), std::move(argument.promise)};
    argument.name = nullptr;
  };
  for (Argument& argument : arguments) {
    if (argument.promise && argument.promise->owner.expired()) argument.promise->owner = frame;
    if (Binding* exact = frame->find(argument.name)) bind(*exact, argument);
  }
  std::vector<std::pair<Binding*, Argument*>> partial;
  for (Argument& argument : arguments) {
    for (std::size_t i = 0; i < before_dots && argument.name && argument.name != R_NilValue; ++i) {
      const std::string_view given = name_of(argument.name), formal = name_of(variables[i].first);
      if (!variables[i].second.exists() && formal.substr(0, given.size()) == given)
        partial.emplace_back(&variables[i].second, &argument);
    }
  }
  for (const auto& [binding, argument] : partial) {
    if (!argument->name) refuse("a name fits several arguments");
    bind(*binding, *argument);
  }
  std::size_t next = 0;
  for (Argument& argument : arguments) {
    for (; argument.name == R_NilValue && next < before_dots; ++next) {
      if (!variables[next].second.exists()) bind(variables[next].second, argument);
    }
    if (!argument.name) continue;
    if (!frame->has_dots) refuse("it is given an argument that it does not take");
    frame->dots.push_back(std::move(argument));
  }
}

void Translator::fill_defaults(SEXP formals, const FramePtr& frame) {
  for (SEXP cell = formals; cell != R_NilValue; cell = CDR(cell)) {
    Binding* binding = frame->find(TAG(cell));
    if (!binding || (binding->exists() && binding->value != R_MissingArg)) continue;
    *binding = is_code(CAR(cell)) ? Binding{{}, new_promise(CAR(cell), frame)} : Binding{CAR(cell)};
    if (binding->promise) binding->promise->owner = frame;
    binding->source = Binding::kDefault;
  }
}

// The arguments of a special form, matched to the formals of R's own function. It steps aside if
// it is given any but those that it `handles`, which are returned in that order, before the dots.
ArgumentList Translator::matched(const char* function, SEXP arguments, const FramePtr& frame,
                                 std::initializer_list<const char*> handles) {
  ArgumentList given = collect(arguments, frame, true), list;
  const FramePtr formals = new_frame(nullptr, nullptr);
  match_arguments(closure_formals(base_function(function)), given, formals);
  for (const char* name : handles) {
    Binding* found = formals->find(Rf_install(name));
    const Binding binding = found ? std::exchange(*found, {}) : Binding();
    list.push_back(
        {binding.exists() ? binding.value : Value(R_MissingArg), R_NilValue, binding.promise});
  }
  for (const auto& [name, binding] : formals->variables) {
    if (binding.exists())
      refuse(std::string("its argument `") + name_of(name) + "` does not compile");
  }
  list.insert(list.end(), formals->dots.begin(), formals->dots.end());
  return list;
}

// What the caller wrote for an argument, evaluated in the caller's place. Unlike force(), it may
// end the path, or give a value of no fixed shape.
Value Translator::evaluate(const Argument& argument) {
  const PromisePtr& promise = argument.promise;
  if (argument.value == R_MissingArg) refuse("an argument is missing");
  if (!promise) return argument.value;
  if (promise->value || promise.use_count() > 1) return force(promise);
  return evaluate(promise->expression, promise->frame);
}

}  // namespace carlo
