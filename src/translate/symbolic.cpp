#include "translate/symbolic.h"

#include <climits>

#include "translate/long-vector.h"

namespace carlo {
namespace {

// The low bits of a mark are the Types. A marked constant keeps its value, as one of R's integers,
// where a slot number would be.
constexpr std::uint64_t kTypeMarks = 7, kConstantMark = 8;

Ref unmarked(double x) {
  if (!is_slot(x)) return x;
  if (!(to_bits(x) & kConstantMark)) return ref_to(slot_of(x));
  const auto value = static_cast<std::int32_t>(slot_of(x));
  return value == INT_MIN ? na() : value;
}

int as_integer(Ref constant) {
  return std::fabs(constant) <= INT_MAX ? static_cast<int>(constant) : INT_MIN;
}

bool is_marked(SEXP x) { return TYPEOF(x) == REALSXP && types_of(x) != kDoubleType; }

bool is_all_missing(SEXP x) {
  return TYPEOF(x) == LGLSXP && std::all_of(LOGICAL_RO(x), LOGICAL_RO(x) + XLENGTH(x),
                                            [](int value) { return value == NA_LOGICAL; });
}

SEXP seal() {
  static SEXP const tag = Rf_install("carlo_ragged");
  return tag;
}

}  // namespace

bool is_numbers(SEXP x) {
  return TYPEOF(x) == REALSXP || TYPEOF(x) == LGLSXP || (TYPEOF(x) == INTSXP && !Rf_isFactor(x));
}

Types types_of(SEXP x) {
  if (TYPEOF(x) != REALSXP) {
    return TYPEOF(x) == LGLSXP ? kLogicalType : is_numbers(x) ? kIntegerType : 0;
  }
  if (const auto found = long_term_of(x)) return found->is_logical ? kLogicalType : kDoubleType;
  // R pads with plain NA, which says nothing of the type.
  for (R_xlen_t i = 0; i < XLENGTH(x); ++i) {
    const double element = REAL_ELT(x, i);
    if (is_na(element)) continue;
    const auto marks = static_cast<Types>(is_slot(element) ? to_bits(element) & kTypeMarks : 0);
    return marks ? marks : kDoubleType;
  }
  return kDoubleType;
}

Types promoted(Types a, Types b) {
  Types result = 0;
  for (const Types one : kEachType) {
    for (const Types other : kEachType) {
      if ((a & one) && (b & other)) result |= std::max(one, other);
    }
  }
  return result;
}

Types either_type(SEXP a, SEXP b) {
  return is_all_missing(a) ? types_of(b) : types_of(a) | (is_all_missing(b) ? 0 : types_of(b));
}

Types nearest_type(Types types, Types level) {
  Types nearest = 0;
  for (const Types type : kEachType) {
    if ((types & type) && (type <= level || nearest == 0)) nearest = type;
  }
  return nearest;
}

bool is_ragged(SEXP x) { return TYPEOF(x) == EXTPTRSXP && R_ExternalPtrTag(x) == seal(); }
Value sealed(SEXP parts) { return R_MakeExternalPtr(nullptr, seal(), parts); }
SEXP parts_of(SEXP ragged) { return R_ExternalPtrProtected(ragged); }

bool is_symbolic(SEXP x) {
  return any_leaf(x, [](SEXP leaf) {
    // Code may have values in it.
    for (; TYPEOF(leaf) == LANGSXP || TYPEOF(leaf) == LISTSXP; leaf = CDR(leaf)) {
      if (is_symbolic(CAR(leaf))) return true;
    }
    if (TYPEOF(leaf) != REALSXP) return is_ragged(leaf);
    return long_term_of(leaf) || !RefSpan(REAL_RO(leaf), XLENGTH(leaf)).constant();
  });
}

bool holds_marks(SEXP x) { return any_leaf(x, is_marked); }

bool holds_code(SEXP x) {
  return any_leaf(x, [](SEXP leaf) { return Rf_isFunction(leaf) || Rf_isEnvironment(leaf); });
}

Ref ref_at(SEXP x, R_xlen_t i) {
  if (TYPEOF(x) == REALSXP) return unmarked(REAL_ELT(x, i));
  const int value = TYPEOF(x) == INTSXP ? INTEGER_ELT(x, i) : LOGICAL_ELT(x, i);
  return value == NA_INTEGER ? na() : value;
}

Refs refs_of(SEXP x) {
  require_elements(x);
  Refs refs(Rf_xlength(x));
  if (TYPEOF(x) == REALSXP) {
    std::transform(REAL_RO(x), REAL_RO(x) + refs.size(), refs.begin(), unmarked);
  } else {
    for (std::size_t i = 0; i < refs.size(); ++i) refs[i] = ref_at(x, static_cast<R_xlen_t>(i));
  }
  return refs;
}

bool can_hold(Types types, Ref ref) {
  return types == kDoubleType || is_slot(ref) || is_na(ref) ||
         (std::fabs(ref) <= INT_MAX && ref == std::floor(ref));
}

double stored(Ref ref, Types types) {
  if (types == kDoubleType) return ref;
  if (is_slot(ref)) return from_bits(to_bits(ref) | types);
  return from_bits(to_bits(ref_to(static_cast<Slot>(as_integer(ref)))) | types | kConstantMark);
}

Value make_numbers(RefSpan refs, Types types, SEXP like) {
  const auto size = static_cast<R_xlen_t>(refs.size());
  const auto fits = [types](Ref ref) { return can_hold(types, ref); };
  if (types > kDoubleType && !std::all_of(refs.begin(), refs.end(), fits)) types = kDoubleType;
  if (size == 0) types = nearest_type(types, kDoubleType);
  Value x;
  if (types <= kIntegerType && refs.constant()) {
    x = Rf_allocVector(types == kLogicalType ? LGLSXP : INTSXP, size);
    std::transform(refs.begin(), refs.end(), types == kLogicalType ? LOGICAL(x) : INTEGER(x),
                   as_integer);
  } else {
    x = Rf_allocVector(REALSXP, size);
    std::transform(refs.begin(), refs.end(), REAL(x), [=](Ref ref) { return stored(ref, types); });
  }
  if (like != R_NilValue) SHALLOW_DUPLICATE_ATTRIB(x, like);
  return x;
}

Value settle_type(Value x) {
  if (!is_marked(x) || long_term_of(x) || is_slot(ref_at(x, 0))) return x;
  return make_numbers(refs_of(x), types_of(x), x);
}

Value stand_in(SEXP x, Types level) {
  return change_leaves(x, [level](SEXP leaf) -> Value {
    if (TYPEOF(leaf) != REALSXP || !is_symbolic(leaf)) return leaf;
    Refs refs = level > 0 && long_term_of(leaf) ? Refs(XLENGTH(leaf), 1) : refs_of(leaf);
    if (level == 0) return make_numbers(refs, kDoubleType, leaf);
    std::replace_if(refs.begin(), refs.end(), is_slot, 1.0);
    return make_numbers(refs, nearest_type(types_of(leaf), level), leaf);
  });
}

void append_leaves(SEXP x, Refs& leaves) {
  any_leaf(x, [&](SEXP leaf) {
    require_elements(leaf);
    if (is_ragged(leaf)) append_leaves(parts_of(leaf), leaves);
    for (R_xlen_t i = 0; is_numbers(leaf) && i < XLENGTH(leaf); ++i)
      leaves.push_back(ref_at(leaf, i));
    return false;
  });
}

Value with_leaves(SEXP x, const Ref*& leaves) {
  return change_leaves(x, [&](SEXP leaf) -> Value {
    if (is_ragged(leaf)) return sealed(with_leaves(parts_of(leaf), leaves));
    if (!is_numbers(leaf)) return leaf;
    const RefSpan refs(leaves, XLENGTH(leaf));
    leaves += refs.size();
    return refs == refs_of(leaf) ? Value(leaf) : make_numbers(refs, types_of(leaf), leaf);
  });
}

}  // namespace carlo
