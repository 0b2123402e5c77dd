// Calls to the functions that the registry knows.
#include <map>

#include "translate/translator.h"

namespace carlo {
namespace {

using Moves = Known::Moves;

// The argument that a function such as rep() or matrix() takes its elements from.
std::size_t subject_of(const ArgumentList& arguments) {
  static SEXP const names[] = {Rf_install("x"), Rf_install("data"), Rf_install("object"),
                               R_NilValue};
  for (SEXP name : names) {
    for (std::size_t i = 0; i < arguments.size(); ++i) {
      if (arguments[i].name == name) return i;
    }
  }
  return 0;
}

bool may_hold_slots(Moves moves, const ArgumentList& arguments, std::size_t i) {
  if (moves == Moves::kFirst) return i == subject_of(arguments);
  if (moves == Moves::kReplaced) return i == 0 || i + 1 == arguments.size();
  return moves != Moves::kNone;
}

// x[i] on plain numbers, the commonest call in a loop, without a round trip to R.
Value plain_element(const ArgumentList& arguments) {
  SEXP x = arguments[0].value;
  if (arguments.size() != 2 || TYPEOF(x) != REALSXP || has_attributes(x)) return {};
  SEXP index = arguments[1].value;
  if (!is_numbers(index) || has_attributes(index) || XLENGTH(index) != 1 || is_logical(index))
    return {};
  const double position = ref_at(index, 0);
  if (!(position >= 1 && position <= static_cast<double>(XLENGTH(x)))) return {};
  return settle_type(Rf_ScalarReal(REAL_ELT(x, static_cast<R_xlen_t>(position) - 1)));
}

}  // namespace

void Translator::read_registry(SEXP registry) {
  using T = Translator;
  static const std::map<std::string, Special> specials = {{"{", &T::do_block},
                                                          {"(", &T::do_first},
                                                          {"suppressWarnings", &T::do_first},
                                                          {"suppressMessages", &T::do_first},
                                                          {"if", &T::do_if},
                                                          {"&&", &T::do_and},
                                                          {"||", &T::do_or},
                                                          {"switch", &T::do_switch},
                                                          {"return", &T::do_return},
                                                          {"stop", &T::do_stop},
                                                          {"warning", &T::do_stop},
                                                          {"try", &T::do_try},
                                                          {"tryCatch", &T::do_try_catch},
                                                          {"function", &T::do_function},
                                                          {"quote", &T::do_quote},
                                                          {"missing", &T::do_missing},
                                                          {"match.arg", &T::do_match_arg},
                                                          {"with", &T::do_with},
                                                          {"local", &T::do_local},
                                                          {"Recall", &T::do_recall},
                                                          {"::", &T::do_exported},
                                                          {":::", &T::do_internal},
                                                          {"get", &T::do_get},
                                                          {"match.fun", &T::do_match_fun},
                                                          {"lapply", &T::do_lapply},
                                                          {"replicate", &T::do_replicate},
                                                          {"do.call", &T::do_call},
                                                          {"for", &T::do_for},
                                                          {"while", &T::do_while},
                                                          {"repeat", &T::do_repeat},
                                                          {"break", &T::do_break},
                                                          {"next", &T::do_next},
                                                          {"<-", &T::do_assign},
                                                          {"=", &T::do_assign},
                                                          {"<<-", &T::do_super_assign},
                                                          {"$", &T::do_dollar}};
  static const std::map<std::string, Intrinsic> intrinsics = {
      {"op_map", &T::op_map},           {"op_formula", &T::op_formula},
      {"op_density", &T::op_density},   {"op_array", &T::op_array},
      {"op_native", &T::op_native},     {"op_retype", &T::op_retype},
      {"op_is_known", &T::op_is_known}, {"op_is_logical", &T::op_is_logical},
      {"op_defer_if", &T::op_defer_if}, {"op_refuse", &T::op_refuse}};
  static const std::map<std::string, Moves> moves = {{"", Moves::kNone},
                                                     {"first", Moves::kFirst},
                                                     {"joined", Moves::kJoined},
                                                     {"replaced", Moves::kReplaced},
                                                     {"held", Moves::kHeld}};

  SEXP table = field(registry, "functions");
  SEXP functions = field(table, "fun"), names = field(table, "name"), kinds = field(table, "moves");
  SEXP ops = field(table, "op"), rules = field(table, "rule"), always = field(table, "always_rule");
  SEXP any_class = field(table, "any_class");
  for (R_xlen_t i = 0; i < XLENGTH(functions); ++i) {
    Known& known = known_[VECTOR_ELT(functions, i)];
    known.name = CHAR(STRING_ELT(names, i));
    if (const auto found = specials.find(known.name); found != specials.end())
      known.special = found->second;
    if (const auto found = intrinsics.find(known.name); found != intrinsics.end())
      known.intrinsic = found->second;
    known.moves = moves.at(CHAR(STRING_ELT(kinds, i)));
    if (const char* op = CHAR(STRING_ELT(ops, i)); *op) known.op = operation_named(op);
    known.rule = VECTOR_ELT(rules, i);
    known.always_rule = LOGICAL_ELT(always, i);
    known.any_class = LOGICAL_ELT(any_class, i);
  }
}

Value Translator::apply_known(SEXP function, const Known& known, ArgumentList& arguments,
                              const FramePtr& frame) {
  for (Argument& argument : arguments) force(argument);
  builder_.place = context_;
  if (known.intrinsic) return (this->*known.intrinsic)(arguments);
  if (known.name == "[" && !arguments.empty()) {
    if (Value element = plain_element(arguments)) return element;
  }
  check_classes(known, arguments, frame);
  if (known.op) {
    if (Value result = apply_operator(function, known, arguments)) return result;
  }
  if (!known.always_rule && can_move(known, arguments))
    return call_mover(function, known, arguments);
  if (known.rule == R_NilValue) {
    const bool code = std::any_of(arguments.begin(), arguments.end(), [](const Argument& argument) {
      return holds_code(argument.value);
    });
    refuse(code ? "the compiler cannot follow the function that it is given"
                : "it compiles only where it does not depend on the point");
  }
  for (Argument& argument : arguments) {
    // A rule cannot hold an empty index, and TRUE picks the same elements.
    if (argument.value == R_MissingArg && known.name[0] == '[')
      argument.value = Rf_ScalarLogical(TRUE);
  }
  return apply_closure(known.rule, arguments, frame, true);
}

// Whether R's own function gives the right result on these arguments.
bool Translator::can_move(const Known& known, const ArgumentList& arguments) const {
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    SEXP value = arguments[i].value;
    if (is_ragged(value)) return false;
    if (may_hold_slots(known.moves, arguments, i)) continue;
    if (is_symbolic(value) || holds_code(value)) return false;
  }
  return true;
}

// A method of the user's might do anything.
void Translator::check_classes(const Known& known, const ArgumentList& arguments,
                               const FramePtr& frame) {
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    SEXP value = arguments[i].value;
    if (Rf_isEnvironment(value) && known.moves != Moves::kHeld) {
      SEXP key = arguments.back().value;
      if ((known.name != "$" && known.name != "[[") || !Rf_isString(key) || XLENGTH(key) != 1)
        refuse("it works on an environment");
      SEXP name = Rf_installTrChar(STRING_ELT(key, 0));
      if (has_variable(value, name) && R_BindingIsActive(name, value))
        refuse("it reads an active binding");
    }
    if (!Rf_isObject(value) || is_ragged(value) || known.moves == Moves::kHeld) continue;
    SEXP classes = Rf_getAttrib(value, R_ClassSymbol), name = Rf_install(known.name.c_str());
    Value& accepted = accepted_classes_[{STRING_ELT(classes, 0), name}];
    if (accepted) continue;
    const Value verdict =
        call_r(field(registry_, "accepts_class"),
               {{value}, {name}, {Rf_ScalarLogical(known.any_class)}, {frame->outside}});
    if (!Rf_asLogical(verdict))
      refuse(std::string("it is given an object of class `") + CHAR(STRING_ELT(classes, 0)) + "`");
    accepted = classes;
  }
}

Value Translator::call_r(SEXP function, const ArgumentList& arguments) {
  Value call = R_NilValue;
  for (auto argument = arguments.rbegin(); argument != arguments.rend(); ++argument) {
    SEXP value = argument->value;
    const bool code = TYPEOF(value) == LANGSXP || (Rf_isSymbol(value) && value != R_MissingArg);
    call = Rf_cons(code ? Rf_lang2(Rf_install("quote"), value) : value, call);
    SET_TAG(call, argument->name);
  }
  call = Rf_lcons(function, call);
  Value result = evaluate_in_r(call, R_BaseEnv);
  // The call's references would make its arguments look shared.
  for (SEXP cell = CDR(call); cell != R_NilValue; cell = CDR(cell)) SETCAR(cell, R_NilValue);
  spend(4 + (Rf_isVector(result) && !ALTREP(result) && !MAYBE_SHARED(result) ? XLENGTH(result) / 16
                                                                             : 0));
  return result;
}

Value Translator::call_mover(SEXP function, const Known& known, ArgumentList& arguments) {
  std::vector<Value*> parts;
  const bool joins = known.moves == Moves::kJoined ||
                     (known.moves == Moves::kReplaced && TYPEOF(arguments[0].value) != VECSXP &&
                      TYPEOF(arguments.back().value) != VECSXP && known.name != "$<-");
  for (std::size_t i = 0; joins && i < arguments.size(); ++i) {
    static SEXP const options[] = {Rf_install("use.names"), Rf_install("recursive"),
                                   Rf_install("deparse.level"), Rf_install("higher")};
    const bool option = std::count(std::begin(options), std::end(options), arguments[i].name);
    if (!option && may_hold_slots(known.moves, arguments, i)) parts.push_back(&arguments[i].value);
  }
  agree_on_type(parts);
  Value result = call_r(function, arguments);
  const bool kept =
      TYPEOF(result) == REALSXP || TYPEOF(result) == VECSXP || Rf_xlength(result) == 0;
  if (!kept && std::any_of(parts.begin(), parts.end(),
                           [](const Value* part) { return is_symbolic(*part); })) {
    refuse("it turns numbers that depend on the point into another type");
  }
  return known.moves == Moves::kNone ? std::move(result) : settle_type(std::move(result));
}

}  // namespace carlo
