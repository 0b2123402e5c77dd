// The functions that make, find or call other functions, or that look at their caller's frame.
#include "translate/translator.h"

namespace carlo {
namespace {

bool is_string(SEXP x) { return TYPEOF(x) == STRSXP && XLENGTH(x) == 1 && *CHAR(STRING_ELT(x, 0)); }

bool is_missing(SEXP name, Frame& frame) {
  const Binding* binding = frame.find(name);
  if (!binding) return false;
  if (binding->defaulted) return true;
  const PromisePtr& promise = binding->promise;
  return promise && Rf_isSymbol(promise->expression) &&
         is_missing(promise->expression, *promise->frame);
}

// Takes out the argument with this name, or else the first without one.
Argument take(ArgumentList& arguments, const char* name) {
  for (SEXP wanted : {Rf_install(name), R_NilValue}) {
    const auto found =
        std::find_if(arguments.begin(), arguments.end(),
                     [=](const Argument& argument) { return argument.name == wanted; });
    if (found == arguments.end()) continue;
    Argument argument{std::move(found->value), R_NilValue, std::move(found->promise)};
    arguments.erase(found);
    return argument;
  }
  return {R_NilValue};
}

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
  if (!frame->find(CAR(arguments))) refuse("it needs the name of an argument");
  return Rf_ScalarLogical(is_missing(CAR(arguments), *frame));
}

Value Translator::do_match_arg(SEXP arguments, const FramePtr& frame) {
  ArgumentList list = collect(arguments, frame, false);
  if (list.size() == 1 && frame->function) {
    for (SEXP cell = closure_formals(frame->function); cell != R_NilValue; cell = CDR(cell)) {
      if (TAG(cell) == CAR(arguments)) list.push_back({operand(CAR(cell), frame)});
    }
  }
  if (list.size() < 2) refuse("it needs the name of an argument");
  return call_r(read_outside(Rf_install("match.arg"), R_BaseEnv, true), list);
}

Value Translator::do_with(SEXP arguments, const FramePtr& frame) {
  ArgumentList list = collect(arguments, frame, true);
  Argument data = take(list, "data"), expression = take(list, "expr");
  if (TYPEOF(force(data)) != VECSXP || is_ragged(data.value))
    refuse("it needs a list or a data frame");
  if (!expression.promise) return expression.value;
  const FramePtr inner = new_frame(frame, nullptr);
  SEXP names = Rf_getAttrib(data.value, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
    if (!*CHAR(STRING_ELT(names, i))) continue;
    inner->variables.emplace_back(Rf_installTrChar(STRING_ELT(names, i)),
                                  Binding{settle_type(VECTOR_ELT(data.value, i))});
  }
  return run_body(expression.promise->expression, inner);
}

Value Translator::do_local(SEXP arguments, const FramePtr& frame) {
  if (Rf_length(arguments) != 1) refuse("only its one-argument form compiles");
  return run_body(CAR(arguments), new_frame(frame, nullptr));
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

Value Translator::do_get(SEXP arguments, const FramePtr& frame) {
  const Value name = operand(CAR(arguments), frame);
  if (Rf_length(arguments) != 1 || !is_string(name)) refuse("only its one-argument form compiles");
  return read(Rf_installTrChar(STRING_ELT(name, 0)), frame);
}

// R looks for a function's name from the caller's caller.
Value Translator::do_match_fun(SEXP arguments, const FramePtr& frame) {
  return function_named(operand(CAR(arguments), frame),
                        frame->caller.expired() ? frame : frame->caller.lock());
}

Value Translator::function_named(Value function, FramePtr frame) {
  if (is_string(function)) return read(Rf_installTrChar(STRING_ELT(function, 0)), frame, true);
  if (!Rf_isFunction(function)) refuse("it needs a function");
  return function;
}

Value Translator::do_lapply(SEXP arguments, const FramePtr& frame) {
  ArgumentList extra = collect(arguments, frame, true);
  Argument given = take(extra, "X"), named = take(extra, "FUN");
  const Value function = function_named(force(named), frame);
  ArgumentList one{{force(given)}};
  const Value elements =
      usable(apply(read_outside(Rf_install("as.list"), R_BaseEnv, true), one, frame));
  if (TYPEOF(elements) != VECSXP) refuse("it needs a vector or a list");
  const Value results = Rf_allocVector(VECSXP, XLENGTH(elements));
  Rf_setAttrib(results, R_NamesSymbol, Rf_getAttrib(elements, R_NamesSymbol));
  const Temporarily since(unrolled_since_, ++clock_);
  for (R_xlen_t i = 0; i < XLENGTH(elements); ++i) {
    ArgumentList list{{settle_type(VECTOR_ELT(elements, i))}};
    list.insert(list.end(), extra.begin(), extra.end());
    const Value result = usable(apply(function, list, frame));
    if (is_ragged(result)) refuse("the length of a value depends on the point");
    SET_VECTOR_ELT(results, i, result);
  }
  return results;
}

Value Translator::do_replicate(SEXP arguments, const FramePtr& frame) {
  ArgumentList list = collect(arguments, frame, true);
  Argument times = take(list, "n"), turn = take(list, "expr");
  const Value formals = Rf_cons(R_MissingArg, R_NilValue);
  SET_TAG(formals, R_DotsSymbol);
  const Value definition =
      Rf_list2(formals, turn.promise ? turn.promise->expression : static_cast<SEXP>(turn.value));
  ArgumentList length{times};
  const Value turns =
      usable(apply(read_outside(Rf_install("integer"), R_BaseEnv, true), length, frame));
  list.insert(list.begin(), {{turns}, {do_function(definition, frame)}});
  if (list.size() > 2) list[2].name = Rf_install("simplify");
  if (list.size() == 2) list.push_back({Rf_mkString("array"), Rf_install("simplify")});
  return apply(read_outside(Rf_install("sapply"), R_BaseEnv, true), list, frame);
}

Value Translator::do_call(SEXP arguments, const FramePtr& frame) {
  ArgumentList given = collect(arguments, frame, false), list;
  Argument what = take(given, "what"), args = take(given, "args");
  if (!given.empty() || TYPEOF(force(args)) != VECSXP || is_ragged(args.value)) {
    refuse("it needs a function and a list");
  }
  const Value cells = Rf_VectorToPairList(args.value);
  for (SEXP cell = cells; cell != R_NilValue; cell = CDR(cell)) {
    if (TYPEOF(CAR(cell)) == LANGSXP || Rf_isSymbol(CAR(cell))) refuse("it passes code");
    list.push_back({settle_type(CAR(cell)), TAG(cell)});
  }
  return apply(function_named(force(what), frame), list, frame);
}

}  // namespace carlo
