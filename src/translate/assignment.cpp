// Assignment to a variable or to a part of one.
#include "translate/translator.h"

namespace carlo {
namespace {

// A branch copies a shorter vector before it assigns to an element.
constexpr R_xlen_t kLongVector = 256;

SEXP as_symbol(SEXP x) {
  return TYPEOF(x) == STRSXP && XLENGTH(x) == 1 ? Rf_installTrChar(STRING_ELT(x, 0)) : x;
}

SEXP root_of(SEXP target) {
  while (TYPEOF(target) == LANGSXP) target = CADR(target);
  return as_symbol(target);
}

Value as_string(SEXP name) { return Rf_isSymbol(name) ? Rf_ScalarString(PRINTNAME(name)) : name; }

// The zero-based positions that constant, in-range indices pick from a plain vector or array.
std::optional<std::vector<R_xlen_t>> plain_positions(SEXP x, const ArgumentList& indices) {
  const std::size_t count = indices.size();
  SEXP dim = Rf_getAttrib(x, R_DimSymbol);
  if (Rf_isObject(x) || count == 0 ||
      (count > 1 && count != static_cast<std::size_t>(Rf_length(dim)))) {
    return {};
  }
  std::vector<R_xlen_t> positions{0};
  R_xlen_t stride = 1;
  for (std::size_t j = 0; j < count; ++j) {
    SEXP index = indices[j].value;
    const R_xlen_t extent = count == 1 ? XLENGTH(x) : INTEGER(dim)[j];
    const bool all = index == R_MissingArg;
    if (indices[j].name != R_NilValue) return {};
    if (!all && (!is_numbers(index) || (types_of(index) & kLogicalType) || Rf_isArray(index)))
      return {};
    std::vector<R_xlen_t> longer;
    for (R_xlen_t i = 0; i < (all ? extent : XLENGTH(index)); ++i) {
      const double position = all ? static_cast<double>(i + 1) : ref_at(index, i);
      if (!(position >= 1 && position <= static_cast<double>(extent))) return {};
      for (const R_xlen_t at : positions)
        longer.push_back(at + (static_cast<R_xlen_t>(position) - 1) * stride);
    }
    positions = std::move(longer);
    stride *= extent;
  }
  return positions;
}

}  // namespace

Value Translator::do_assign(SEXP arguments, const FramePtr& frame) {
  return assign(CAR(arguments), evaluate(CADR(arguments), frame), frame, false);
}

Value Translator::do_super_assign(SEXP arguments, const FramePtr& frame) {
  return assign(CAR(arguments), evaluate(CADR(arguments), frame), frame, true);
}

Value Translator::do_dollar(SEXP arguments, const FramePtr& frame) {
  ArgumentList list{{operand(CAR(arguments), frame)}, {as_string(CADR(arguments))}};
  SEXP dollar = read_outside(R_DollarSymbol, R_BaseEnv, true);
  return apply_known(dollar, known_[dollar], list, frame);
}

Value Translator::assign(SEXP target, Value value, const FramePtr& frame, bool enclosing) {
  if (!value) return {};
  SEXP name = root_of(target);
  if (!Rf_isSymbol(name)) refuse("it does not assign to a variable");
  FramePtr home = frame;
  if (enclosing) {
    const auto has_it = [name](Frame& f) { return f.find(name) && f.find(name)->exists(); };
    for (home = frame->parent; home && !has_it(*home);) home = home->parent;
    if (!home) refuse("it changes a variable outside the function");
    if (home->find(name)->defined != 1) refuse("the variable that it changes depends on the point");
    closure_escaped_ = closure_escaped_ || holds_code(value);
  }
  if (TYPEOF(target) != LANGSXP) {
    write(home, name, {value});
    return value;
  }
  // R needs the variable before its indices, which shows if both draw.
  if (const Binding* found = home->find(name); found && found->promise) read(name, home);
  ArgumentList indices = index_arguments(target, frame);
  if (!assign_in_place(target, indices, usable(value), frame, home)) {
    update(CADR(target), frame, home,
           [&](Value whole) { return replace(target, std::move(whole), indices, value, frame); });
  }
  return value;
}

ArgumentList Translator::index_arguments(SEXP call, const FramePtr& frame) {
  if (!Rf_isSymbol(CAR(call))) refuse("its replacement function is not a plain name");
  if (CAR(call) == R_DollarSymbol || CAR(call) == Rf_install("@"))
    return {{as_string(CADDR(call))}};
  ArgumentList indices = collect(CDDR(call), frame, false);
  for (Argument& index : indices) force(index);
  return indices;
}

Value Translator::replace(SEXP call, Value whole, ArgumentList indices, Value part,
                          const FramePtr& frame) {
  SEXP name = Rf_install((std::string(name_of(CAR(call))) + "<-").c_str());
  indices.insert(indices.begin(), {std::move(whole)});
  indices.push_back({std::move(part), Rf_install("value")});
  return usable(apply(read(name, frame, true), indices, frame));
}

// Replaces what `target` refers to by change(its value), from the inside out as R does.
void Translator::update(SEXP target, const FramePtr& frame, const FramePtr& home,
                        const std::function<Value(Value)>& change) {
  if (TYPEOF(target) != LANGSXP) {
    Value changed = change(read(as_symbol(target), home));
    return write(home, as_symbol(target), {std::move(changed)});
  }
  const Temporarily context(context_, mix(context_, 1));
  const ArgumentList indices = index_arguments(target, frame);
  update(CADR(target), frame, home, [&](Value whole) {
    ArgumentList list = indices;
    list.insert(list.begin(), {whole});
    Value part = change(usable(apply(read(CAR(target), frame, true), list, frame)));
    return replace(target, std::move(whole), indices, std::move(part), frame);
  });
}

// Filling a vector in a loop must not copy it at every turn.
bool Translator::assign_in_place(SEXP target, ArgumentList& indices, SEXP value,
                                 const FramePtr& frame, const FramePtr& home) {
  SEXP name = CADR(target);
  const bool single = CAR(target) == R_Bracket2Symbol;
  if (!single && CAR(target) != R_BracketSymbol) return false;
  static SEXP const setters[] = {Rf_install("[<-"), Rf_install("[[<-")};
  const Binding* found = home->find(name);
  if (!found || !found->value || found->defined != 1 ||
      !known_.has(read(setters[single], frame, true))) {
    return false;
  }
  SEXP whole = found->value;
  const auto positions = Rf_isVector(whole) ? plain_positions(whole, indices) : std::nullopt;
  const bool blank = any_value(indices, [](SEXP index) { return index == R_MissingArg; });
  if (!positions || (single && (blank || positions->size() != 1))) return false;
  const bool list = TYPEOF(whole) == VECSXP && single && value != R_NilValue && !is_ragged(value);
  const Types types = types_of(whole);
  if (!list) {
    if (TYPEOF(whole) != REALSXP || !is_numbers(value) || Rf_isObject(value)) return false;
    if (XLENGTH(value) != 1 && static_cast<std::size_t>(XLENGTH(value)) != positions->size())
      return false;
    if (promoted(types, types_of(value)) & ~types) return false;
    for (R_xlen_t i = 0; i < XLENGTH(value); ++i) {
      if (!can_hold(types, ref_at(value, i))) return false;
    }
  }
  // Within a branch of an unrolled loop, each element chooses for itself between old and new.
  const bool chooses = !list && unrolled_since_ > 0 && dynamic_since_ == 0 &&
                       XLENGTH(whole) > kLongVector && is_symbolic(value) &&
                       std::any_of(paths_.begin(), paths_.end(), [&](const Path* path) {
                         return path->time > unrolled_since_ && home->time < path->horizon &&
                                !path->has(home.get(), name);
                       });
  Binding& binding = before_write(home, name, chooses ? unrolled_since_ : UINT64_MAX);
  if (MAYBE_SHARED(whole) || ALTREP(whole)) {
    spend(XLENGTH(whole) / 16);
    const Value original = whole;
    binding.value =
        list ? Value(Rf_shallow_duplicate(whole)) : Value(Rf_allocVector(REALSXP, XLENGTH(whole)));
    if (!list) {
      std::copy_n(REAL_RO(original), XLENGTH(original), REAL(binding.value));
      SHALLOW_DUPLICATE_ATTRIB(binding.value, original);
    }
  }
  binding.source = Binding::kGiven;
  if (list) {
    SET_VECTOR_ELT(binding.value, positions->front(), value);
    return true;
  }
  const Ref guard = builder_.guard;
  const Temporarily always(builder_.guard, kAlways);
  for (std::size_t i = 0; i < positions->size(); ++i) {
    const R_xlen_t at = (*positions)[i];
    const Ref given = ref_at(value, XLENGTH(value) == 1 ? 0 : static_cast<R_xlen_t>(i));
    builder_.place = context_;
    REAL(binding.value)
    [at] =
        stored(chooses ? builder_.choose(guard, given, ref_at(binding.value, at)) : given, types);
  }
  return true;
}

}  // namespace carlo
