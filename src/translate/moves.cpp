// R's own functions move slots about as if they were numbers. Where the types of the values matter,
// R is called again on stand-ins of the real types, and its result says what type ours has.
#include "translate/translator.h"

namespace carlo {
namespace {

using Moves = Known::Moves;

// The argument that R matches to the first formal, or the count of arguments if there is none.
std::size_t subject_of(const Known& known, const ArgumentList& arguments) {
  if (known.formals == R_NilValue || known.has(Known::kSubscripts)) return 0;
  const std::string_view formal = name_of(TAG(known.formals));
  std::size_t unnamed = arguments.size(), partial = unnamed;
  for (std::size_t i = arguments.size(); i-- > 0;) {
    if (arguments[i].name == R_NilValue) {
      unnamed = i;
    } else if (formal == name_of(arguments[i].name)) {
      return i;
    } else if (formal.find(name_of(arguments[i].name)) == 0) {
      partial = i;
    }
  }
  return partial < arguments.size() ? partial : unnamed;
}

// Whether a named argument says how to join the others. c() does not list its two.
bool is_option(const Known& known, SEXP name) {
  for (SEXP cell = known.formals; cell != R_NilValue; cell = CDR(cell)) {
    if (TAG(cell) == name) return true;
  }
  return known.name == "c" && (name == Rf_install("use.names") || name == Rf_install("recursive"));
}

bool may_hold_slots(const Known& known, const ArgumentList& arguments, std::size_t i) {
  switch (known.moves) {
    case Moves::kFirst:
    case Moves::kTyped:
      return i == subject_of(known, arguments);
    case Moves::kReplaced:
      return i == 0 || i + 1 == arguments.size();
    case Moves::kJoined:
      if (TAG(known.formals) != R_DotsSymbol) return i == subject_of(known, arguments);
      return !is_option(known, arguments[i].name);
    default:
      return known.moves == Moves::kHeld;
  }
}

bool is_data_frame(SEXP x) { return Rf_inherits(x, "data.frame"); }

// Whether the function may put the elements of several vectors into one.
bool may_coerce(const Known& known, const ArgumentList& arguments) {
  if (arguments.empty()) return false;
  SEXP x = arguments[0].value;
  if (known.moves == Moves::kFirst) return is_data_frame(x) && !known.has(Known::kAnyClass);
  if (known.moves == Moves::kJoined) {
    const auto is_list = [](SEXP value) { return TYPEOF(value) == VECSXP; };
    return known.name != "c" || !any_value(arguments, is_list) ||
           std::any_of(arguments.begin(), arguments.end(),
                       [&](const Argument& argument) { return is_option(known, argument.name); });
  }
  if (known.moves != Moves::kReplaced) return false;
  if (TYPEOF(x) != VECSXP) return true;
  if (known.name == "[<-") return is_data_frame(x);
  return arguments.size() != 3 || Rf_xlength(arguments[1].value) != 1;
}

bool has_several_types(SEXP x) {
  return any_leaf(x, [](SEXP leaf) { return (types_of(leaf) & (types_of(leaf) - 1)) != 0; });
}

// `moved` with the types of the `models`. Empty if they show that a number became something else.
Value with_types_of(SEXP moved, const std::vector<SEXP>& models) {
  Types types = 0;
  for (SEXP model : models) {
    const bool alike = TYPEOF(moved) == REALSXP ? is_numbers(model) : TYPEOF(model) == VECSXP;
    if (TYPEOF(moved) != REALSXP && TYPEOF(moved) != VECSXP) {
      if (!R_compute_identical(moved, model, 16)) return {};
    } else if (!alike || XLENGTH(moved) != XLENGTH(model) || !same_attributes(moved, model)) {
      return {};
    }
    types |= types_of(model);
  }
  if (TYPEOF(moved) == REALSXP) return make_numbers(refs_of(moved), types, moved);
  if (TYPEOF(moved) != VECSXP) return moved;
  const Value list = Rf_shallow_duplicate(moved);
  for (R_xlen_t i = 0; i < XLENGTH(list); ++i) {
    std::vector<SEXP> elements;
    for (SEXP model : models) elements.push_back(VECTOR_ELT(model, i));
    const Value element = with_types_of(VECTOR_ELT(moved, i), elements);
    if (!element) return {};
    SET_VECTOR_ELT(list, i, element);
  }
  return list;
}

}  // namespace

// Whether R's own function gives the right result on these arguments.
bool Translator::can_move(const Known& known, const ArgumentList& arguments) const {
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    SEXP value = arguments[i].value;
    if (may_hold_slots(known, arguments, i)) continue;
    if (is_symbolic(value) || holds_code(value)) return false;
    if (known.moves == Moves::kNone && unknown_.exist() && holds_unknown_attributes(value))
      return false;
  }
  return true;
}

Value Translator::call_mover(SEXP function, const Known& known, ArgumentList& arguments) {
  const auto call = [&](const ArgumentList& given) {
    return known.has(Known::kReadsText) ? call_as_written(function, known, given)
                                        : call_r(function, given);
  };
  if (known.moves == Moves::kNone || known.moves == Moves::kHeld) return call(arguments);
  if (known.moves == Moves::kTyped) return ask_type(function, known, arguments);
  if (may_coerce(known, arguments)) return unknown_.spread(call_coercing(call, arguments));
  Value result = call(arguments);
  const std::size_t subject = subject_of(known, arguments);
  if (known.moves != Moves::kFirst || known.has(Known::kReadsShape) || subject == arguments.size())
    return settle_type(std::move(result));
  SEXP x = arguments[subject].value;
  if ((known.name == "structure" || known.name == "attr<-") && Rf_isFactor(result) &&
      is_symbolic(x))
    refuse("it turns numbers that depend on the point into another type");
  // A part with no elements, or only the NA that R pads with, has lost the marks.
  const Types types = types_of(x);
  if (TYPEOF(x) != REALSXP || types == kDoubleType) return settle_type(std::move(result));
  return change_leaves(result, [types](SEXP leaf) {
    return TYPEOF(leaf) == REALSXP ? make_numbers(refs_of(leaf), types, leaf) : Value(leaf);
  });
}

Value Translator::call_coercing(const std::function<Value(const ArgumentList&)>& call,
                                const ArgumentList& arguments) {
  Value result;
  const auto is_framed = [](SEXP x) { return is_data_frame(x) && is_symbolic(x); };
  if (!any_value(arguments, holds_marks) && !any_value(arguments, is_framed)) {
    result = call(arguments);
    const bool kept = TYPEOF(result) == REALSXP || Rf_xlength(result) == 0 ||
                      (TYPEOF(result) == VECSXP && !is_data_frame(result));
    if (kept || !any_value(arguments, is_symbolic)) return result;
  }
  const auto call_at = [&](Types level) {
    ArgumentList given = arguments;
    for (Argument& argument : given) argument.value = stand_in(argument.value, level);
    return call(given);
  };
  std::vector<Value> models{call_at(kDoubleType)};
  if (any_value(arguments, has_several_types)) {
    for (const Types level : {kLogicalType, kIntegerType}) models.push_back(call_at(level));
  }
  result = with_types_of(result ? result : call_at(0), {models.begin(), models.end()});
  if (!result) refuse("it turns numbers that depend on the point into another type");
  return result;
}

// Plain values of each type and shape that x may have.
std::vector<Value> Translator::variants_of(SEXP x) {
  if (is_ragged(x)) {
    SEXP parts = parts_of(x);
    for (const char* name : {"values", "from", "table", "object"}) {
      if (field(parts, name) != R_NilValue) return variants_of(field(parts, name));
    }
  }
  if (!is_numbers(x)) return {x};
  std::vector<Value> variants;
  for (const Types type : kEachType) {
    if (types_of(x) & type) variants.push_back(stand_in(x, type));
  }
  if (has_unknown_shape(x) && XLENGTH(x) == 1) {
    variants.push_back(Rf_duplicate(variants[0]));
    Rf_setAttrib(variants.back(), R_DimSymbol, make_numbers(Refs{1, 1}, kIntegerType));
  }
  return variants;
}

// A question such as is.integer(x), whose answer must be the same for all that x may be.
Value Translator::ask_type(SEXP function, const Known& known, ArgumentList& arguments) {
  const std::size_t subject = subject_of(known, arguments);
  if (subject == arguments.size()) return call_r(function, arguments);
  const Value x = arguments[subject].value;
  if (!is_numbers(x) || (!is_symbolic(x) && !has_unknown_shape(x)))
    return call_r(function, arguments);
  const auto ask = [&](Value model) {
    arguments[subject].value = std::move(model);
    return call_r(function, arguments);
  };
  const std::vector<Value> variants = variants_of(x);
  const Value answer = ask(variants[0]);
  const auto differs = [&](Value model) {
    return !R_compute_identical(answer, ask(std::move(model)), 16);
  };
  if (std::any_of(variants.begin() + 1, variants.end(), differs))
    refuse("the type of its argument depends on the point");
  // A choice between a number and NA counts as a number, though R's NA is logical.
  const Refs refs = refs_of(x);
  const bool chosen = std::all_of(refs.begin(), refs.end(), [this](Ref ref) {
    const Node* node = builder_.graph.producer_node(ref);
    return is_na(ref) || (node && (node->is(Op::kIfElse) || node->is(Op::kLookup) ||
                                   operation(node->form.op).shape == Shape::kControl));
  });
  if (chosen && differs(make_numbers(Refs(refs.size(), na()), kLogicalType, x))) {
    const auto n = static_cast<std::int32_t>(refs.size());
    defer_if(builder_.apply({Op::kSmallest, n}, {builder_.apply({Op::kIsMissing, n}, {refs})})[0]);
  }
  return answer;
}

// For the functions that take names from the text of their arguments, as cbind(y) does.
Value Translator::call_as_written(SEXP function, const Known& known,
                                  const ArgumentList& arguments) {
  const bool binds = known.name == "cbind" || known.name == "rbind";
  const bool framed = any_value(arguments, is_data_frame);
  const auto matters = [&](const Argument& argument) {
    if (argument.name != R_NilValue && (known.name != "as.data.frame" && known.name != "table"))
      return false;
    if (!argument.text) return !binds || framed;
    return Rf_isSymbol(argument.text) || TYPEOF(argument.text) == LANGSXP;
  };
  if (std::none_of(arguments.begin(), arguments.end(), matters)) return call_r(function, arguments);
  const auto count = static_cast<R_xlen_t>(arguments.size());
  const Value values = Rf_allocVector(VECSXP, count), texts = Rf_allocVector(VECSXP, count),
              names = Rf_allocVector(STRSXP, count);
  for (R_xlen_t i = 0; i < count; ++i) {
    const Argument& argument = arguments[i];
    if (argument.value == R_MissingArg) refuse("an argument is empty");
    SET_VECTOR_ELT(values, i, argument.value);
    const bool hidden = !argument.text && matters(argument);
    if (hidden) unknown_.names(R_NilValue, 0);
    SET_VECTOR_ELT(texts, i,
                   hidden              ? Rf_lang1(Rf_install(kUnknownName))
                   : matters(argument) ? argument.text
                                       : R_NilValue);
    if (argument.name != R_NilValue) SET_STRING_ELT(names, i, PRINTNAME(argument.name));
  }
  return call_r(field(registry_, "call_as_written"), {{function}, {values}, {texts}, {names}});
}

Value Translator::op_join(ArgumentList& arguments) {
  const Value function = std::move(arguments[0].value);
  arguments.erase(arguments.begin());
  return call_coercing([&](const ArgumentList& given) { return call_r(function, given); },
                       arguments);
}

}  // namespace carlo
