#include "translate/dispatch.h"

namespace carlo {
namespace {

SEXP box_label() { return Rf_install("carlo_boxed"); }

Value name_or_blank(SEXP name) { return name == R_NilValue ? R_BlankString : PRINTNAME(name); }

}  // namespace

SEXP code_of(const Argument& argument) {
  return argument.promise ? argument.promise->expression : static_cast<SEXP>(argument.value);
}

SEXP Reflection::token(const FramePtr& frame) {
  for (Frame* outer = frame.get(); outer; outer = outer->parent.get()) outer->exposed = true;
  if (!frame->token) {
    frame->token = R_NewEnv(R_BaseEnv, FALSE, 0);
    t_.frames_by_token_[frame->token] = frame;
  }
  return frame->token;
}

// Code that a loop builds at every turn must be one place in the source, or it is not batched.
SEXP Reflection::keep(Value code) {
  std::vector<Value>& kept = t_.kept_code_;
  // To identical(), all slots are one NaN.
  for (std::size_t i = is_symbolic(code) ? 0 : kept.size(); i > 0 && i + 16 > kept.size(); --i) {
    if (R_compute_identical(kept[i - 1], code, 1 | 2 | 16)) return kept[i - 1];
  }
  kept.push_back(std::move(code));
  return kept.back();
}

Value Reflection::parent_frame(ArgumentList& arguments) {
  const double steps = arguments.empty() ? 1 : Rf_asReal(t_.force(arguments[0]));
  if (!(steps >= 1)) t_.refuse("it needs a fixed count");
  FramePtr frame = frame_;
  for (double step = 1; step <= steps; ++step) {
    if (!frame->call || frame->caller.expired()) t_.refuse("the compiler cannot tell its caller");
    frame = frame->caller.lock();
  }
  return token(frame);
}

Value Reflection::substituted(SEXP code, Frame& frame) {
  if (Rf_isSymbol(code)) {
    const Binding* binding = frame.find(code);
    if (!binding || !binding->exists()) return code;
    if (binding->promise) return binding->promise->expression;
    if (binding->defined != 1 || binding->source == Binding::kEither || is_ragged(binding->value) ||
        (frame.function && !frame.call)) {
      t_.refuse("the compiler cannot tell how its argument was written");
    }
    return t_.usable(binding->value);
  }
  if (TYPEOF(code) != LANGSXP) return code;
  const Value head = Rf_cons(R_NilValue, R_NilValue);
  SEXP last = head;
  const auto append = [&](SEXP part, SEXP name) {
    last = SETCDR(last, last == head ? Rf_lcons(part, R_NilValue) : Rf_cons(part, R_NilValue));
    SET_TAG(last, name);
  };
  for (SEXP cell = code; cell != R_NilValue; cell = CDR(cell)) {
    if (CAR(cell) != R_DotsSymbol || !frame.has_dots) {
      append(substituted(CAR(cell), frame), TAG(cell));
    } else {
      if (cell == code) t_.refuse("it calls `...`");
      for (const Argument& passed : frame.dots) append(code_of(passed), passed.name);
    }
  }
  SHALLOW_DUPLICATE_ATTRIB(CDR(head), code);
  return CDR(head);
}

Value Reflection::substitute(ArgumentList& arguments) {
  if (arguments.empty() || arguments.size() > 2 || arguments[0].name == Rf_install("env"))
    t_.refuse("it needs an expression, and then an environment");
  SEXP code = code_of(arguments[0]);
  const Value where = arguments.size() == 2 ? t_.force(arguments[1]) : Value();
  if (const FramePtr frame = where ? t_.frame_with_token(where) : frame_)
    return substituted(code, *frame);
  if (any_leaf(where, is_ragged) || holds_unknown_attributes(where))
    t_.refuse("the length or the names of a value depend on the point");
  return evaluate_in_r(Value(Rf_lang3(t_.base_function("substitute"), code, where)), R_BaseEnv);
}

Value Reflection::formula(ArgumentList& arguments) {
  if (t_.calling_.second != &arguments || !t_.calling_.first) t_.refuse("it is not written out");
  if (Rf_isObject(t_.calling_.first)) return t_.calling_.first;
  const Value result = Rf_shallow_duplicate(t_.calling_.first);
  Rf_setAttrib(result, R_ClassSymbol, Value(Rf_mkString("formula")));
  Rf_setAttrib(result, Rf_install(".Environment"), token(frame_));
  return result;
}

// NULL for one of R's own environments.
Value Reflection::op_scope(ArgumentList& arguments) {
  const FramePtr frame = t_.frame_with_token(t_.force(arguments[0]));
  if (!frame) return R_NilValue;
  const auto count = static_cast<R_xlen_t>(frame->variables.size());
  const Value names = Rf_allocVector(STRSXP, count), defined = Rf_allocVector(LGLSXP, count);
  for (R_xlen_t i = 0; i < count; ++i) {
    const auto& [name, binding] = frame->variables[i];
    SET_STRING_ELT(names, i, PRINTNAME(name));
    LOGICAL(defined)[i] = !binding.exists() ? FALSE : binding.defined == 1 ? TRUE : NA_LOGICAL;
  }
  const Value dots = Rf_allocVector(STRSXP, static_cast<R_xlen_t>(frame->dots.size()));
  for (R_xlen_t i = 0; i < XLENGTH(dots); ++i)
    SET_STRING_ELT(dots, i, name_or_blank(frame->dots[i].name));
  const char* labels[] = {"names", "defined", "initial", "parent", "call", "fun", "dots", ""};
  const Value scope = Rf_mkNamed(VECSXP, labels);
  SET_VECTOR_ELT(scope, 0, names);
  SET_VECTOR_ELT(scope, 1, defined);
  SET_VECTOR_ELT(scope, 2, Rf_ScalarReal(static_cast<double>(frame->initial)));
  SET_VECTOR_ELT(scope, 3, frame->parent ? token(frame->parent) : frame->outside);
  if (frame->call) SET_VECTOR_ELT(scope, 4, frame->call);
  if (frame->function) SET_VECTOR_ELT(scope, 5, frame->function);
  if (frame->has_dots) SET_VECTOR_ELT(scope, 6, dots);
  return scope;
}

// From a list of variables, and an enclosure.
Value Reflection::op_new_scope(ArgumentList& arguments) {
  SEXP data = t_.force(arguments[0]), enclosure = t_.force(arguments[1]);
  if (!Rf_isNewList(data) || !Rf_isEnvironment(enclosure)) t_.refuse("it needs an environment");
  const FramePtr parent = t_.frame_with_token(enclosure);
  const FramePtr frame = t_.new_frame(parent, parent ? nullptr : keep(enclosure));
  SEXP names = Rf_getAttrib(data, R_NamesSymbol);
  if (holds_unknown_strings(names)) t_.refuse("the names that it reads depend on the point");
  for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
    SEXP name = *CHAR(STRING_ELT(names, i)) ? Rf_installTrChar(STRING_ELT(names, i)) : nullptr;
    if (name && !frame->find(name))
      frame->variables.emplace_back(name, Binding{settle_type(VECTOR_ELT(data, i))});
  }
  frame->initial = frame->variables.size();
  t_.kept_frames_.push_back(frame);
  return token(frame);
}

// `return` ends the evaluation, and not the function whose frame it is in.
Value Reflection::evaluate(SEXP given, SEXP environment) {
  FramePtr frame = t_.frame_with_token(environment);
  const bool outside = !frame;
  if (outside) frame = t_.new_frame(nullptr, keep(environment));
  if (TYPEOF(given) != LANGSXP) return t_.evaluate(given, frame);
  SEXP code = keep(given);
  const Ref entry_guard = t_.builder_.guard;
  const std::size_t entry_jumps = t_.open_jumps_;
  Exit on_return{t_.clock_ + 1};
  const Temporarily target(frame->on_return, &on_return);
  const Temporarily loop(frame->loop, nullptr);
  Value result = t_.follow([&] { return t_.evaluate(code, frame); });
  result = t_.arrive(on_return, std::move(result), entry_guard, entry_jumps);
  if (outside && !frame->variables.empty()) t_.refuse("it changes a variable outside the function");
  return result;
}

Value Reflection::op_eval(ArgumentList& arguments) {
  if (!Rf_isEnvironment(t_.force(arguments[1]))) t_.refuse("it needs an environment");
  return evaluate(t_.force(arguments[0]), arguments[1].value);
}

// Without a value, it removes the variable.
Value Reflection::op_assign(ArgumentList& arguments) {
  const FramePtr frame = t_.frame_with_token(t_.force(arguments[0]));
  if (!frame) t_.refuse("it changes a variable outside the function");
  if (!Rf_isSymbol(t_.force(arguments[1]))) t_.refuse("it needs a name");
  const Value value = arguments.size() > 2 ? t_.force(arguments[2]) : Value();
  if (!value && t_.dynamic_since_) t_.refuse("it is in a loop whose course depends on the point");
  t_.closure_escaped_ = t_.closure_escaped_ || (value && holds_code(value));
  t_.write(frame, arguments[1].value, {value});
  return R_NilValue;
}

// Two boxes are never identical, so a choice between paths makes the attribute unknown.
Value Reflection::op_box(ArgumentList& arguments) {
  const Value value = t_.force(arguments[0]);
  t_.closure_escaped_ = t_.closure_escaped_ || holds_code(value);
  if (!is_symbolic(value)) return value;
  if (t_.dynamic_since_) t_.refuse("it is in a loop whose course depends on the point");
  const Value box = R_NewEnv(R_EmptyEnv, FALSE, 0);
  Rf_defineVar(box_label(), value, box);
  return box;
}

Value unboxed(SEXP x) {
  const auto is_box = [](SEXP leaf) {
    return TYPEOF(leaf) == ENVSXP && has_variable(leaf, box_label());
  };
  if (!any_leaf(x, is_box)) return x;
  return change_leaves(x, [&](SEXP leaf) -> Value {
    return is_box(leaf) ? evaluate_in_r(box_label(), leaf) : leaf;
  });
}

}  // namespace carlo
