// S3 and S4 dispatch, settled once from the classes of the arguments.
#include "translate/translator.h"

namespace carlo {

// Whether the body is UseMethod(), with nothing before it that could change an argument.
bool is_s3_generic(SEXP closure) {
  static SEXP const use_method = Rf_install("UseMethod");
  SEXP body = closure_body(closure);
  if (TYPEOF(body) == LANGSXP && CAR(body) == R_BraceSymbol && Rf_length(body) == 2)
    body = CADR(body);
  return TYPEOF(body) == LANGSXP && CAR(body) == use_method && Rf_length(body) == 2 &&
         Rf_isString(CADR(body));
}

// The method for x, or NULL. R looks where the generic was called, then among registered methods.
Value Translator::s3_method(const std::string& generic, SEXP home, SEXP x, const FramePtr& caller,
                            bool& registered) {
  const Value classes = call_r(base_function(".class2"), {{x}});
  for (R_xlen_t i = 0; i <= XLENGTH(classes); ++i) {
    const char* suffix = i < XLENGTH(classes) ? CHAR(STRING_ELT(classes, i)) : "default";
    SEXP name = Rf_install((generic + "." + suffix).c_str());
    for (Frame* frame = caller.get(); frame; frame = frame->parent.get()) {
      if (frame->find(name) && frame->find(name)->exists()) return read(name, caller, true);
    }
    const Value found =
        call_r(field(registry_, "find_s3_method"), {{name}, {caller->outside}, {home}});
    if (found == R_NilValue) continue;
    registered = Rf_isFunction(found);
    return registered ? found : read(name, caller, true);
  }
  return R_NilValue;
}

Value Translator::apply_s3(SEXP generic, ArgumentList& arguments, const FramePtr& caller) {
  SEXP body = closure_body(generic), formals = closure_formals(generic);
  if (CAR(body) == R_BraceSymbol) body = CADR(body);
  ArgumentList copy = arguments;
  const FramePtr frame = new_frame(nullptr, nullptr);
  match_arguments(formals, copy, frame);
  const Binding* first = frame->find(TAG(formals));
  if (!caller || !first || !first->exists() || first->value == R_MissingArg)
    refuse("it does not dispatch on its first argument");
  Value method;
  bool registered = false;
  for (const Value& x : variants_of(first->promise ? force(first->promise) : first->value)) {
    const Value found = s3_method(CHAR(STRING_ELT(CADR(body), 0)), closure_environment(generic), x,
                                  caller, registered);
    if (method && found != method) refuse("the class of its argument depends on the point");
    method = found;
  }
  if (method == R_NilValue) refuse("it has no method for its argument");
  // A replay cannot reach a generator through a table of methods.
  const Temporarily may_draw(may_draw_, may_draw_ && !registered);
  return apply(method, arguments, caller);
}

Value Translator::apply_s4(SEXP generic, ArgumentList& arguments, const FramePtr& caller) {
  std::vector<std::vector<Value>> variants;
  std::size_t most = 1;
  for (Argument& argument : arguments) {
    variants.push_back(variants_of(force(argument)));
    if (variants.back().size() > 1 && most > 1 &&
        Rf_length(Value(Rf_getAttrib(generic, Rf_install("signature")))) > 1)
      refuse("the classes of its arguments depend on the point");
    most = std::max(most, variants.back().size());
  }
  Value method;
  for (std::size_t k = 0; k < most; ++k) {
    ArgumentList models;
    for (std::size_t i = 0; i < arguments.size(); ++i) {
      const bool empty = arguments[i].value == R_MissingArg;
      if (empty) refuse("an argument is empty");
      models.push_back({variants[i][std::min(k, variants[i].size() - 1)], arguments[i].name});
    }
    const Value found = call_r(field(registry_, "find_s4_method"),
                               {{generic}, {call_r(base_function("list"), models)}});
    if (found == R_NilValue) refuse("the compiler cannot tell its method");
    if (method && !R_compute_identical(found, method, 16))
      refuse("the classes of its arguments depend on the point");
    method = found;
  }
  // R's own function, which a package has only made generic, draws as it always does.
  const Temporarily may_draw(may_draw_, may_draw_ && known_.count(method));
  return apply(method, arguments, caller);
}

Value Translator::apply_outermost(SEXP function, ArgumentList& arguments) {
  return apply(function, arguments, new_frame(nullptr, R_BaseEnv));
}

Value Translator::apply_known(SEXP function, const Known& known, ArgumentList& arguments,
                              const FramePtr& frame) {
  for (Argument& argument : arguments) force(argument);
  if (!known.intrinsic) check_classes(known, arguments, frame);
  return apply_plain(function, known, arguments, frame);
}

Value Translator::apply_unlisted(SEXP function, ArgumentList& arguments, const FramePtr& frame) {
  if (Rf_isS4(function) && Rf_getAttrib(function, Rf_install("signature")) != R_NilValue)
    return apply_s4(function, arguments, frame);
  if (is_s3_generic(function)) return apply_s3(function, arguments, frame);
  static SEXP const vectorized = Rf_install("vectorize.args");
  if (has_variable(closure_environment(function), vectorized)) {
    const Value plain = call_r(field(registry_, "devectorized"), {{function}});
    // Its arguments may be needed in another order than R needs them.
    const Temporarily may_draw(may_draw_, false);
    if (plain != R_NilValue) return apply_closure(plain, arguments, frame, true);
  }
  return apply_closure(function, arguments, frame, false);
}

// A method of the user's might do anything.
void Translator::check_classes(const Known& known, const ArgumentList& arguments,
                               const FramePtr& frame) {
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    SEXP value = arguments[i].value;
    if (Rf_isEnvironment(value) && known.moves != Known::Moves::kHeld) {
      SEXP key = arguments.back().value;
      if ((known.name != "$" && known.name != "[[") || !Rf_isString(key) || XLENGTH(key) != 1)
        refuse("it works on an environment");
      SEXP name = Rf_installTrChar(STRING_ELT(key, 0));
      if (has_variable(value, name) && R_BindingIsActive(name, value))
        refuse("it reads an active binding");
    }
    if (!Rf_isObject(value) || known.moves == Known::Moves::kHeld) continue;
    SEXP classes = Rf_getAttrib(value, R_ClassSymbol), name = Rf_install(known.name.c_str());
    Value& accepted = accepted_classes_[{STRING_ELT(classes, 0), name}];
    if (accepted) continue;
    const Value verdict = call_r(
        field(registry_, "accepts_class"),
        {{value}, {name}, {Rf_ScalarLogical(known.has(Known::kAnyClass))}, {frame->outside}});
    if (!Rf_asLogical(verdict))
      refuse(std::string("it is given an object of class `") + CHAR(STRING_ELT(classes, 0)) + "`");
    accepted = classes;
  }
}

Value Translator::do_slot(SEXP arguments, const FramePtr& frame) {
  const Value object = operand(CAR(arguments), frame);
  if (!Rf_isS4(object)) refuse("it needs an S4 object");
  return call_r(base_function("@"),
                {{object},
                 {Rf_isSymbol(CADR(arguments)) ? Rf_ScalarString(PRINTNAME(CADR(arguments)))
                                               : CADR(arguments)}});
}

// library() and require() do nothing for a package that is attached.
Value Translator::attached(const char* function, SEXP arguments, const FramePtr& frame) {
  const ArgumentList list =
      matched(function, arguments, frame, {"package", "quietly", "warn.conflicts"});
  SEXP package = list[0].promise ? list[0].promise->expression : static_cast<SEXP>(list[0].value);
  if (package == R_MissingArg ||
      !Rf_asLogical(call_r(field(registry_, "is_attached"), {{package}})))
    refuse("the package is not attached");
  return Rf_ScalarLogical(TRUE);
}

Value Translator::do_require(SEXP arguments, const FramePtr& frame) {
  return attached("require", arguments, frame);
}

// Its value, the list of attached packages, is not to be had.
Value Translator::do_library(SEXP arguments, const FramePtr& frame) {
  attached("library", arguments, frame);
  return conflict_;
}

}  // namespace carlo
