// Where a call goes: to a method, to a rule for objects and environments, or to the function
// itself.
#include "translate/dispatch.h"

namespace carlo {
namespace {

using Moves = Known::Moves;

bool is_s4(SEXP x) { return (Rf_isS4(x) && !Rf_isFunction(x)) || is_sealed_object(x); }

// The ordinary rules know nothing of these.
bool is_foreign(SEXP x) { return is_s4(x) || TYPEOF(x) == ENVSXP; }

bool is_complex(SEXP x) { return TYPEOF(x) == CPLXSXP; }

// Whether a call only puts its last argument into a list.
bool stores(const Known& known, const ArgumentList& arguments) {
  return known.moves == Moves::kReplaced && known.name != "[<-" && arguments.size() == 3 &&
         TYPEOF(arguments[0].value) == VECSXP && !Rf_inherits(arguments[0].value, "data.frame") &&
         Rf_xlength(arguments[1].value) == 1 && !is_symbolic(arguments[1].value);
}

}  // namespace

bool is_sealed_object(SEXP x) { return is_ragged(x) && field(parts_of(x), "object") != R_NilValue; }

// Whether the body ends with UseMethod().
bool is_s3_generic(SEXP closure) {
  static SEXP const use_method = Rf_install("UseMethod");
  SEXP last = closure_body(closure);
  if (TYPEOF(last) == LANGSXP && CAR(last) == R_BraceSymbol) {
    for (SEXP cell = CDR(last); cell != R_NilValue; cell = CDR(cell)) last = CAR(cell);
  }
  return TYPEOF(last) == LANGSXP && CAR(last) == use_method;
}

Value Dispatcher::ask(const char* helper, const ArgumentList& arguments) {
  return t_.call_r(field(t_.registry_, helper), arguments);
}

Value Dispatcher::run_rule(const char* helper, ArgumentList arguments) {
  return t_.apply_closure(field(t_.registry_, helper), arguments, frame_, true);
}

Value Dispatcher::list_of(ArgumentList arguments, SEXP for_empty) {
  for (Argument& argument : arguments) {
    if (t_.force(argument) == R_MissingArg) argument.value = for_empty;
  }
  return t_.call_r(t_.base_function("list"), arguments);
}

// As r_call() in R/compile-function.R writes it: the point is in the call, and data have names.
Value Dispatcher::outermost(SEXP function, ArgumentList& arguments) {
  const Value call = Rf_lang1(Rf_install(".function"));
  t_.kept_code_.push_back(call);
  SEXP last = call;
  int count = 0;
  for (Argument& argument : arguments) {
    SEXP code = argument.value;
    if (!is_symbolic(code)) {
      code = Rf_install((".data" + std::to_string(++count)).c_str());
      frame_->variables.emplace_back(code, Binding{argument.value});
      argument.promise = t_.new_promise(code, frame_);
      argument.promise->value = argument.value;
    }
    last = SETCDR(last, Rf_cons(code, R_NilValue));
    SET_TAG(last, argument.name);
  }
  t_.kept_frames_.push_back(frame_);
  const Temporarily calling(t_.calling_, decltype(t_.calling_){call, &arguments});
  return t_.apply(function, arguments, frame_);
}

Value Dispatcher::known(SEXP function, const Known& known, ArgumentList& arguments) {
  if (known.reflect) return (Reflection(t_, frame_).*known.reflect)(arguments);
  if (known.redirect) return (this->*known.redirect)(arguments);
  if (known.has(Known::kLazy)) return lazy_rule(known, arguments);
  for (Argument& argument : arguments) t_.force(argument);
  if (known.intrinsic) return t_.apply_plain(function, known, arguments, frame_);
  if (known.moves != Moves::kHeld && any_value(arguments, Rf_isObject))
    return by_s3(function, known, arguments);
  return plainly(function, known, arguments);
}

// No S3 method applies.
Value Dispatcher::plainly(SEXP function, const Known& known, ArgumentList& arguments) {
  if (any_value(arguments, is_foreign) ||
      (any_value(arguments, is_complex) && any_value(arguments, is_symbolic))) {
    const auto is_selection = [](SEXP x) { return is_ragged(x) && !is_sealed_object(x); };
    if ((known.moves == Moves::kHeld || stores(known, arguments)) &&
        !any_value(arguments, is_selection)) {
      return t_.call_r(function, arguments);
    }
    if (known.has(Known::kAsksKind) && is_foreign(arguments[0].value)) {
      arguments[0].value = t_.variants_of(arguments[0].value)[0];
      if (!any_value(arguments, is_symbolic)) return t_.call_r(function, arguments);
      t_.refuse("it compiles only where it does not depend on the point");
    }
    bool found = false;
    if (Rf_isPrimitive(function) && any_value(arguments, is_s4)) {
      const Value result = by_s4(function, arguments, found);
      if (found) return result;
    }
    return by_rule(Value(Rf_mkString(known.name.c_str())), function, arguments);
  }
  Value result = t_.apply_plain(function, known, arguments, frame_);
  return result && known.has(Known::kReadsShape) ? unboxed(result) : result;
}

Value Dispatcher::by_rule(SEXP name, SEXP function, ArgumentList& arguments) {
  // An empty subscript picks what TRUE does.
  return run_rule("foreign_call",
                  {{name}, {function}, {list_of(arguments, Value(Rf_ScalarLogical(TRUE)))}});
}

// NULL where R's own methods are all that x has. See class_route().
Value Dispatcher::route(SEXP x, SEXP function, const Known& known) {
  if (!Rf_isObject(x) || Rf_isS4(x)) return R_NilValue;
  std::string key = known.name;
  SEXP classes = Rf_getAttrib(x, R_ClassSymbol);
  for (R_xlen_t i = 0; i < XLENGTH(classes); ++i) (key += ' ') += CHAR(STRING_ELT(classes, i));
  const DictionaryKeys::Key place{frame_->outside, Rf_install(key.c_str())};
  if (const Value* found = t_.accepted_classes_.find(place)) return *found;
  const Value name = Rf_mkString(known.name.c_str());
  return t_.accepted_classes_[place] =
             ask("class_route", {{classes}, {name}, {function}, {frame_->outside}});
}

Value Dispatcher::by_s3(SEXP function, const Known& known, ArgumentList& arguments) {
  Dispatch dispatch{function, {}, frame_};
  Method method;
  bool routed = false, on_data = true;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const Value way = route(arguments[i].value, function, known);
    if (way == R_NilValue) continue;
    routed = true;
    const double operands = Rf_asReal(field(way, "operands"));
    if (operands == 1 && i > 0 && arguments[0].name != R_NilValue)
      t_.refuse("its object is not its first argument");
    if (static_cast<double>(i) >= operands) continue;
    // A package's method is as pure as the function that it is for.
    on_data = on_data && Rf_asLogical(field(way, "trusted"));
    dispatch.names = field(way, "generics");
    const Method found = s3_method(dispatch, field(way, "classes"), false);
    if (!found.function) continue;
    if (method.function && method.function != found.function)
      t_.refuse("its arguments have different methods");
    if (!method.function) method = found;
  }
  if (!routed) return plainly(function, known, arguments);
  if (!method.function) return without_methods(function, known, arguments);
  if (on_data && method.registered && !any_value(arguments, is_symbolic) &&
      !any_value(arguments, holds_code) && !known.has(Known::kReadsText)) {
    return t_.call_r(function, arguments);
  }
  dispatch.arguments = arguments;
  const bool summary = XLENGTH(dispatch.names) == 2 && *CHAR(STRING_ELT(dispatch.names, 1)) == 'S';
  SEXP na_rm = Rf_install("na.rm");
  if (summary && arguments.back().name != na_rm)
    dispatch.arguments.push_back({Rf_ScalarLogical(FALSE), na_rm});
  return call_method(std::move(dispatch), method, nullptr);
}

// What R does with objects once no method is left. A class is masked meanwhile, or the calls in our
// rules would find its methods.
Value Dispatcher::without_methods(SEXP function, const Known& known, ArgumentList& arguments) {
  ArgumentList masked = arguments;
  bool masks = false;
  for (std::size_t i = 0; i < (stores(known, arguments) ? 1 : arguments.size()); ++i) {
    const Value way = route(arguments[i].value, function, known);
    if (way == R_NilValue) continue;
    if (Rf_asLogical(field(way, "by_source"))) return from_source(function, arguments);
    SEXP mask = field(way, "mask");
    if (mask == R_NilValue || Rf_isEnvironment(arguments[i].value)) continue;
    masked[i].value = Rf_shallow_duplicate(arguments[i].value);
    Rf_setAttrib(masked[i].value, R_ClassSymbol, mask);
    masks = true;
  }
  const Value result = plainly(function, known, masked);
  return masks && result ? ask("unmasked", {{result}}) : result;
}

Value Dispatcher::lazy_rule(const Known& known, ArgumentList& arguments) {
  const FramePtr frame = t_.enter(known.rule, arguments, frame_, true);
  for (R_xlen_t i = 0; i < Rf_xlength(known.unhandled); ++i) {
    SEXP name = Rf_installTrChar(STRING_ELT(known.unhandled, i));
    if (frame->find(name) ? frame->find(name)->source == Binding::kGiven : !frame->dots.empty())
      t_.refuse(std::string("its argument `") + name_of(name) + "` does not compile");
  }
  return t_.run_body(closure_body(known.rule), frame);
}

// Empty if the function has no role, or none for these arguments. See library_role().
Value Dispatcher::by_role(SEXP closure, ArgumentList& arguments) {
  SEXP body = closure_body(closure);
  const std::string_view package = package_of(closure_environment(closure));
  const bool native = TYPEOF(body) == LANGSXP && CAR(body) == Rf_install(".Call");
  if ((package.empty() || package == "carlo") && !native) return {};
  Value& cached = t_.accepted_classes_[{closure, R_NilValue}];
  if (!cached) cached = Rf_cons(Value(ask("library_role", {{closure}})), closure);
  SEXP role = CAR(cached);
  if (role == R_NilValue) return {};
  if (Rf_isFunction(role)) return t_.apply_closure(role, arguments, frame_, true);
  // A model's function evaluates some of its arguments among the variables of its formula.
  ArgumentList given = arguments, quoted;
  const auto is_late = [](SEXP name) {
    return name == Rf_install("subset") || name == Rf_install("weights") ||
           name == Rf_install("offset");
  };
  bool model = false;
  for (Argument& argument : given)
    model = (!is_late(argument.name) && Rf_inherits(t_.force(argument), "formula")) || model;
  for (auto argument = given.begin(); model && argument != given.end();) {
    if (is_late(argument->name)) quoted.push_back({code_of(*argument), argument->name});
    argument = is_late(argument->name) ? given.erase(argument) : argument + 1;
  }
  if (any_value(given, [](SEXP x) { return x == R_MissingArg; })) return {};
  const Value found = run_rule("on_data", {{closure},
                                           {role},
                                           {list_of(given, R_NilValue)},
                                           {list_of(quoted, R_NilValue)},
                                           {Reflection(t_, frame_).token(frame_)}});
  return found && found != R_NilValue ? VECTOR_ELT(found, 0) : nullptr;
}

Value Dispatcher::unlisted(SEXP closure, ArgumentList& arguments) {
  if (Rf_isS4(closure) && Rf_getAttrib(closure, Rf_install("signature")) != R_NilValue) {
    bool found = false;
    const Value result = by_s4(closure, arguments, found);
    if (!found) t_.refuse("the compiler cannot tell its method");
    return result;
  }
  if (Value result = by_role(closure, arguments)) return result;
  if (!t_.alive()) return {};
  static SEXP const vectorized = Rf_install("vectorize.args");
  if (has_variable(closure_environment(closure), vectorized)) {
    const Value plain = ask("devectorized", {{closure}});
    // Its arguments may be needed in another order than R needs them.
    const Temporarily may_draw(t_.may_draw_, false);
    if (plain != R_NilValue) return t_.apply_closure(plain, arguments, frame_, true);
  }
  return from_source(closure, arguments);
}

Value Dispatcher::from_source(SEXP closure, ArgumentList& arguments) {
  if (TYPEOF(closure) != CLOSXP) t_.refuse("the compiler cannot tell its method");
  if (!is_s3_generic(closure)) return t_.apply_closure(closure, arguments, frame_, false);
  const auto dispatch = std::make_shared<Dispatch>(Dispatch{closure, arguments, frame_});
  const FramePtr frame = t_.enter(closure, arguments, frame_, false);
  frame->dispatch = dispatch;
  return t_.run_body(closure_body(closure), frame);
}

Value Translator::apply_outermost(SEXP function, ArgumentList& arguments) {
  const FramePtr frame = new_frame(nullptr, R_GlobalEnv);
  return Dispatcher(*this, frame).outermost(function, arguments);
}

Value Translator::apply_known(SEXP function, const Known& known, ArgumentList& arguments,
                              const FramePtr& frame) {
  return Dispatcher(*this, frame).known(function, known, arguments);
}

Value Translator::apply_unlisted(SEXP closure, ArgumentList& arguments, const FramePtr& frame) {
  return Dispatcher(*this, frame).unlisted(closure, arguments);
}

Value Translator::do_slot(SEXP arguments, const FramePtr& frame) {
  SEXP name = CADR(arguments);
  ArgumentList list{{operand(CAR(arguments), frame)},
                    {Rf_isSymbol(name) ? Rf_ScalarString(PRINTNAME(name)) : name}};
  return apply_closure(field(registry_, "slot_of"), list, frame, true);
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
