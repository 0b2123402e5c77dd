// The functions that make, find or call other functions, or that look at their caller's frame.
#include "translate/dispatch.h"

namespace carlo {
namespace {

bool is_string(SEXP x) { return TYPEOF(x) == STRSXP && XLENGTH(x) == 1 && *CHAR(STRING_ELT(x, 0)); }

// An argument that passes on another is missing only if that one has no default.
bool passes_nothing(const Binding& binding) {
  const PromisePtr& promise = binding.promise;
  if (!promise || !Rf_isSymbol(promise->expression)) return binding.value == R_MissingArg;
  const Binding* passed = promise->frame->find(promise->expression);
  return passed && (passed->source == Binding::kGiven || !passed->promise) &&
         passes_nothing(*passed);
}

bool is_given(const Argument& argument) { return argument.value != R_MissingArg; }

}  // namespace

Value Translator::do_function(SEXP arguments, const FramePtr& frame) {
  if (!frame->token) {
    frame->token = R_NewEnv(R_BaseEnv, FALSE, 0);
    frames_by_token_[frame->token] = frame;
  }
  const Value call = Rf_lcons(Rf_install("function"), arguments);
  return evaluate_in_r(call, frame->token);
}

Value Translator::do_quote(SEXP arguments, const FramePtr&) { return CAR(arguments); }

Value Translator::do_missing(SEXP arguments, const FramePtr& frame) {
  if (CAR(arguments) == R_DotsSymbol) return Rf_ScalarLogical(dots(frame).empty());
  const Binding* binding = frame->find(CAR(arguments));
  if (!binding) refuse("it needs the name of an argument");
  if (binding->source == Binding::kEither) refuse("its answer depends on the point");
  return Rf_ScalarLogical(binding->source == Binding::kDefault || passes_nothing(*binding));
}

Value Translator::do_match_arg(SEXP arguments, const FramePtr& frame) {
  ArgumentList list = matched("match.arg", arguments, frame, {"arg", "choices", "several.ok"});
  if (!is_given(list[1]) && frame->function) {
    for (SEXP cell = closure_formals(frame->function); cell != R_NilValue; cell = CDR(cell)) {
      if (TAG(cell) == code_of(list[0])) list[1] = {operand(CAR(cell), frame)};
    }
  }
  if (!is_given(list[1])) refuse("it needs the name of an argument");
  for (Argument& argument : list) {
    if (is_symbolic(force(argument))) refuse("its argument depends on the point");
  }
  return call_r(base_function("match.arg"), list);
}

Value Translator::do_with(SEXP arguments, const FramePtr& frame) {
  ArgumentList list = matched("with", arguments, frame, {"data", "expr"});
  ArgumentList given{{force(list[0])}};
  if (Rf_isEnvironment(list[0].value))
    return Reflection(*this, frame).evaluate(code_of(list[1]), list[0].value);
  const Value data = is_ragged(list[0].value)
                         ? usable(apply_closure(field(registry_, "columns_of"), given, frame, true))
                         : list[0].value;
  if (TYPEOF(data) != VECSXP) refuse("it needs a list or a data frame");
  const FramePtr inner = new_frame(frame, nullptr);
  SEXP names = Rf_getAttrib(data, R_NamesSymbol);
  if (holds_unknown_strings(names)) refuse("the names that it reads depend on the point");
  for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
    if (!*CHAR(STRING_ELT(names, i))) continue;
    inner->variables.emplace_back(Rf_installTrChar(STRING_ELT(names, i)),
                                  Binding{settle_type(VECTOR_ELT(data, i))});
  }
  inner->initial = inner->variables.size();
  return run_body(code_of(list[1]), inner);
}

Value Translator::do_local(SEXP arguments, const FramePtr& frame) {
  return run_body(code_of(matched("local", arguments, frame, {"expr"})[0]),
                  new_frame(frame, nullptr));
}

Value Translator::do_recall(SEXP arguments, const FramePtr& frame) {
  if (!frame->function) refuse("there is no function to call again");
  ArgumentList list = collect(arguments, frame, true);
  return apply_closure(frame->function, list, frame, false);
}

Value Translator::do_exported(SEXP arguments, const FramePtr&) {
  return evaluate_in_r(Value(Rf_lcons(R_DoubleColonSymbol, arguments)), R_BaseEnv);
}

Value Translator::do_internal(SEXP arguments, const FramePtr&) {
  return evaluate_in_r(Value(Rf_lcons(R_TripleColonSymbol, arguments)), R_BaseEnv);
}

// R looks for a function's name from the caller's caller.
Value Translator::do_match_fun(SEXP arguments, const FramePtr& frame) {
  return function_named(force(matched("match.fun", arguments, frame, {"FUN"})[0]),
                        frame->caller.expired() ? frame : frame->caller.lock());
}

Value Translator::function_named(Value function, FramePtr frame) {
  if (is_string(function)) return read(Rf_installTrChar(STRING_ELT(function, 0)), frame, true);
  if (!Rf_isFunction(function)) refuse("it needs a function");
  return function;
}

Value Translator::do_lapply(SEXP arguments, const FramePtr& frame) {
  ArgumentList given = matched("lapply", arguments, frame, {"X", "FUN"});
  const Value function = function_named(force(given[1]), frame);
  ArgumentList one{{force(given[0])}};
  const Value elements = usable(apply(base_function("as.list"), one, frame));
  if (TYPEOF(elements) != VECSXP) refuse("it needs a vector or a list");
  const Value results = Rf_allocVector(VECSXP, XLENGTH(elements));
  Rf_setAttrib(results, R_NamesSymbol, Rf_getAttrib(elements, R_NamesSymbol));
  const Temporarily since(unrolled_since_, ++clock_);
  for (R_xlen_t i = 0; i < XLENGTH(elements); ++i) {
    ArgumentList list{{settle_type(VECTOR_ELT(elements, i))}};
    list.insert(list.end(), given.begin() + 2, given.end());
    const Value result = usable(apply(function, list, frame));
    if (is_ragged(result) && !is_sealed_object(result))
      refuse("the length of a value depends on the point");
    SET_VECTOR_ELT(results, i, result);
  }
  return results;
}

Value Translator::do_replicate(SEXP arguments, const FramePtr& frame) {
  const ArgumentList given = matched("replicate", arguments, frame, {"n", "expr", "simplify"});
  const Value formals = Rf_cons(R_MissingArg, R_NilValue);
  SET_TAG(formals, R_DotsSymbol);
  const Value definition = Rf_list2(formals, code_of(given[1]));
  ArgumentList length{given[0]};
  ArgumentList list{{usable(apply(base_function("integer"), length, frame))},
                    {do_function(definition, frame)},
                    is_given(given[2]) ? given[2] : Argument{Rf_mkString("array")}};
  list[2].name = Rf_install("simplify");
  return apply(base_function("sapply"), list, frame);
}

Value Translator::do_call(SEXP arguments, const FramePtr& frame) {
  ArgumentList given = matched("do.call", arguments, frame, {"what", "args"}), list;
  if (TYPEOF(force(given[1])) != VECSXP) refuse("it needs a function and a list");
  if (holds_unknown_strings(Rf_getAttrib(given[1].value, R_NamesSymbol)))
    refuse("the names that it reads depend on the point");
  const Value cells = Rf_VectorToPairList(given[1].value);
  for (SEXP cell = cells; cell != R_NilValue; cell = CDR(cell)) {
    const bool code = !frame->rule && (TYPEOF(CAR(cell)) == LANGSXP || Rf_isSymbol(CAR(cell)));
    if (code && CAR(cell) != R_MissingArg) {
      SEXP kept = Reflection(*this, frame).keep(CAR(cell));
      list.push_back({{}, TAG(cell), new_promise(kept, frame), kept});
      continue;
    }
    list.push_back({settle_type(CAR(cell)), TAG(cell)});
    // The text of each argument is its value.
    if (!frame->rule && !is_symbolic(list.back().value)) list.back().text = R_NilValue;
  }
  const Value what = force(given[0]), function = function_named(what, frame);
  const Known* known = known_.find(function);
  SEXP call = nullptr;
  if (!frame->rule && (!known || known->has(Known::kLazy))) {
    SEXP head = is_string(what) ? Rf_installTrChar(STRING_ELT(what, 0)) : static_cast<SEXP>(what);
    call = Reflection(*this, frame).keep(Rf_lcons(head, cells));
  }
  const Temporarily calling(calling_, decltype(calling_){call, &list});
  return apply(function, list, frame);
}

Value Translator::do_force_and_call(SEXP arguments, const FramePtr& frame) {
  const Value count = operand(CAR(arguments), frame), function = operand(CADR(arguments), frame);
  if (!is_numbers(count) || XLENGTH(count) != 1 || is_symbolic(count)) refuse("it needs a count");
  ArgumentList list = collect(CDDR(arguments), frame, true);
  for (std::size_t i = 0; i < list.size() && static_cast<double>(i) < ref_at(count, 0); ++i)
    force(list[i]);
  return apply(function_named(function, frame), list, frame);
}

}  // namespace carlo
