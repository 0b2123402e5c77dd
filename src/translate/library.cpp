// Calls to the functions that the registry knows. Whatever it does not declare safe steps aside.
#include "translate/translator.h"

namespace carlo {
namespace {

using Moves = Known::Moves;

// x[i] on plain numbers, the commonest call in a loop, without a round trip to R.
Value plain_element(const ArgumentList& arguments) {
  SEXP x = arguments[0].value;
  if (arguments.size() != 2 || TYPEOF(x) != REALSXP || has_attributes(x)) return {};
  SEXP index = arguments[1].value;
  if (!is_numbers(index) || has_attributes(index) || XLENGTH(index) != 1 ||
      (types_of(index) & kLogicalType) || arguments[1].name != R_NilValue) {
    return {};
  }
  const double position = ref_at(index, 0);
  if (!(position >= 1 && position <= static_cast<double>(XLENGTH(x)))) return {};
  const double element = REAL_ELT(x, static_cast<R_xlen_t>(position) - 1);
  return is_na(element) ? make_numbers(element, types_of(x)) : settle_type(Rf_ScalarReal(element));
}

// Whether the call is c(x) or x[, 1], on a long vector that has one column and no names.
bool only_drops_shape(const Known& known, const ArgumentList& arguments) {
  if (arguments.empty() || !long_term_of(arguments[0].value)) return false;
  SEXP x = arguments[0].value;
  const auto is_named = [](const Argument& argument) { return argument.name != R_NilValue; };
  if (std::any_of(arguments.begin(), arguments.end(), is_named) || Rf_isObject(x) ||
      Rf_getAttrib(x, R_NamesSymbol) != R_NilValue) {
    return false;
  }
  if (known.name == "c") return arguments.size() == 1;
  if (known.name != "[" || arguments.size() != 3 || !Rf_isMatrix(x) || Rf_ncols(x) != 1)
    return false;
  SEXP column = arguments[2].value;
  return Rf_GetRowNames(Rf_getAttrib(x, R_DimNamesSymbol)) == R_NilValue &&
         arguments[1].value == R_MissingArg && is_numbers(column) && XLENGTH(column) == 1 &&
         ref_at(column, 0) == 1;
}

// R's subscripts go by position, whatever their names. An empty one picks what TRUE does.
void tidy_subscripts(ArgumentList& arguments) {
  static SEXP const kept[] = {R_DropSymbol, Rf_install("exact")};
  for (Argument& argument : arguments) {
    if (argument.value == R_MissingArg) argument.value = Rf_ScalarLogical(TRUE);
    if (!std::count(std::begin(kept), std::end(kept), argument.name)) argument.name = R_NilValue;
  }
}

bool is_flag(SEXP x) {
  return TYPEOF(x) == LGLSXP && XLENGTH(x) == 1 && LOGICAL_ELT(x, 0) != NA_LOGICAL;
}

// R's distribution functions read any number as a flag. Elsewhere its functions differ on that.
bool takes_any_number(SEXP name) {
  static SEXP const names[] = {Rf_install("log"), Rf_install("log.p"), Rf_install("lower.tail"),
                               Rf_install("replace")};
  return std::count(std::begin(names), std::end(names), name);
}

bool is_listed(SEXP name, SEXP strings) {
  for (R_xlen_t i = 0; i < Rf_xlength(strings); ++i) {
    if (STRING_ELT(strings, i) == PRINTNAME(name)) return true;
  }
  return false;
}

bool equals_default(SEXP value, SEXP fallback) {
  if (is_numbers(value) && is_numbers(fallback) && is_logical(value) == is_logical(fallback))
    return !has_attributes(value) && RefSpan(refs_of(value)) == refs_of(fallback);
  // R may ask whether an argument is missing, where its default is NULL.
  return fallback != R_NilValue && R_compute_identical(value, fallback, 16);
}

}  // namespace

// The arguments have been forced, and have no methods to go to.
Value Translator::apply_plain(SEXP function, const Known& known, ArgumentList& arguments,
                              const FramePtr& frame) {
  builder_.place = context_;
  if (known.intrinsic) return (this->*known.intrinsic)(arguments);
  if (known.name == "[" && !arguments.empty()) {
    if (Value element = plain_element(arguments)) return element;
  }
  if (!unknown_.exist() && only_drops_shape(known, arguments))
    return rows_.changed(arguments[0].value, types_of(arguments[0].value), R_NilValue);
  if (!entries_.empty() && known.has(Known::kSubscripts) && !arguments.empty() &&
      Rf_isEnvironment(arguments[0].value) && environments_change()) {
    refuse("it reads an environment that may change from call to call");
  }
  const bool ragged = any_value(arguments, is_ragged);
  if (ragged && !known.op && !known.has(Known::kTakesRagged))
    refuse("the length of its argument depends on the point");
  if (unknown_.exist()) check_attributes_known(known, arguments, frame);
  if (known.op) {
    if (Value result = apply_operator(function, known, arguments)) return result;
  }
  if (!ragged && !known.has(Known::kAlwaysRule) && can_move(known, arguments)) {
    Value result = call_mover(function, known, arguments);
    if (known.has(Known::kReadsShape)) check_names_known(result, frame);
    return result;
  }
  // R's operators go by position, whatever the names of their arguments.
  if (known.name == "%*%" || known.name == ":") {
    for (Argument& argument : arguments) argument.name = R_NilValue;
  }
  if (known.has(Known::kDraws)) return apply_generator(known, arguments, frame);
  if (known.rule != R_NilValue) return apply_rule(known, arguments, frame);
  refuse(any_value(arguments, holds_code)
             ? "the compiler cannot follow the function that it is given"
             : "it compiles only where it does not depend on the point");
}

Value Translator::apply_rule(const Known& known, ArgumentList& arguments, const FramePtr& caller) {
  if (known.has(Known::kSubscripts)) {
    if (known.name[1] == '[' && any_value(arguments, [](SEXP x) { return x == R_MissingArg; }))
      refuse("its index is missing");
    tidy_subscripts(arguments);
    if (known.moves == Moves::kReplaced) arguments.back().name = Rf_install("value");
  }
  const FramePtr frame = enter(known.rule, arguments, caller, true);
  for (SEXP cell = closure_formals(known.rule); cell != R_NilValue; cell = CDR(cell)) {
    const Binding* given = frame->find(TAG(cell));
    if (given ? given->source != Binding::kGiven : frame->dots.empty()) continue;
    const auto refuse_it = [&](const char* why) {
      refuse(std::string("its argument `") + name_of(TAG(cell)) + "` " + why);
    };
    if (is_listed(TAG(cell), known.unhandled) &&
        !(given && equals_default(given->value, CAR(cell)))) {
      refuse_it("does not compile");
    }
    if (!given || !is_flag(CAR(cell)) || is_flag(given->value) || TYPEOF(given->value) == STRSXP)
      continue;
    if (!is_numbers(given->value) || XLENGTH(given->value) != 1 ||
        (has_attributes(given->value) && any_value(frame->dots, Rf_isObject)) ||
        !(is_logical(given->value) || takes_any_number(TAG(cell)))) {
      refuse_it("is not one TRUE or FALSE");
    }
    defer_if(builder_.scalar(Op::kIsMissing, ref_at(given->value, 0)));
  }
  return run_body(closure_body(known.rule), frame);
}

// R's library and our rules may carry unknown names along. The user's code must never see one.
void Translator::check_names_known(SEXP value, const FramePtr& receiver) const {
  if (unknown_.exist() && receiver && !receiver->library && holds_unknown_strings(value))
    refuse("the names that it reads depend on the point");
}

void Translator::check_attributes_known(const Known& known, const ArgumentList& arguments,
                                        const FramePtr& frame) const {
  if (arguments.empty()) return;
  SEXP x = arguments[0].value;
  if (known.has(Known::kReadsShape) && !frame->library && has_unknown_shape(x))
    refuse("the shape of its argument depends on the point");
  if (!known.has(Known::kSubscripts) || !Rf_isVector(x)) return;
  std::vector<SEXP> indices;
  for (std::size_t i = 1; i + (known.moves == Moves::kReplaced) < arguments.size(); ++i) {
    if (arguments[i].name != R_DropSymbol && arguments[i].name != Rf_install("exact"))
      indices.push_back(arguments[i].value);
  }
  for (std::size_t j = 0; j < indices.size(); ++j) {
    if (TYPEOF(indices[j]) != STRSXP) continue;
    const bool whole = indices.size() == 1, framed = Rf_inherits(x, "data.frame");
    const Value dimnames = Rf_getAttrib(x, R_DimNamesSymbol);
    const Value labels = whole || (framed && j == 1) ? Rf_getAttrib(x, R_NamesSymbol)
                         : framed                    ? Rf_getAttrib(x, R_RowNamesSymbol)
                         : j < static_cast<std::size_t>(Rf_length(dimnames))
                             ? VECTOR_ELT(dimnames, static_cast<R_xlen_t>(j))
                             : R_NilValue;
    // A matrix of names, or a path into a list, reads further names.
    const bool deep =
        whole && (Rf_isMatrix(indices[j]) || (known.name[1] == '[' && XLENGTH(indices[j]) > 1));
    if (holds_unknown_strings(indices[j]) || !unknown_.finds(indices[j], labels) ||
        (deep && holds_unknown_attributes(x))) {
      refuse("the names that it reads depend on the point");
    }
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

}  // namespace carlo
