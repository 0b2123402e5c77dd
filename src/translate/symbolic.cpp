#include "translate/symbolic.h"

namespace carlo {
namespace {

// A marked constant keeps FALSE, TRUE or NA where a slot number would be.
constexpr std::uint64_t kLogicalMark = 1, kConstantMark = 2;

bool has_mark(double x, std::uint64_t mark) { return is_slot(x) && (to_bits(x) & mark); }

double marked(Ref ref) {
  if (is_slot(ref)) return from_bits(to_bits(ref) | kLogicalMark);
  return from_bits(to_bits(ref_to(std::isnan(ref) ? 2 : ref != 0)) | kLogicalMark | kConstantMark);
}

Ref unmarked(double x) {
  if (!is_slot(x)) return x;
  if (!has_mark(x, kConstantMark)) return ref_to(slot_of(x));
  return slot_of(x) == 2 ? na() : slot_of(x);
}

template <typename Test>
bool any_leaf(SEXP x, Test test) {
  if (TYPEOF(x) != VECSXP) return test(x);
  for (R_xlen_t i = 0; i < XLENGTH(x); ++i) {
    if (any_leaf(VECTOR_ELT(x, i), test)) return true;
  }
  return false;
}

template <typename Change>
Value change_leaves(SEXP x, Change change) {
  if (TYPEOF(x) != VECSXP) return is_numbers(x) ? change(x) : Value(x);
  const Value list = Rf_shallow_duplicate(x);
  for (R_xlen_t i = 0; i < XLENGTH(x); ++i) {
    SET_VECTOR_ELT(list, i, change_leaves(VECTOR_ELT(x, i), change));
  }
  return list;
}

bool is_marked(SEXP x) {
  if (TYPEOF(x) != REALSXP) return false;
  // R pads with plain NA, which says nothing of the type.
  for (R_xlen_t i = 0; i < XLENGTH(x); ++i) {
    if (!is_na(REAL_ELT(x, i))) return has_mark(REAL_ELT(x, i), kLogicalMark);
  }
  return false;
}

Value make_doubles(RefSpan refs, bool mark, SEXP like) {
  const Value x = Rf_allocVector(REALSXP, static_cast<R_xlen_t>(refs.size()));
  double* to = REAL(x);
  for (const Ref ref : refs) *to++ = mark ? marked(ref) : ref;
  if (like != R_NilValue) SHALLOW_DUPLICATE_ATTRIB(x, like);
  return x;
}

}  // namespace

bool is_numbers(SEXP x) {
  return TYPEOF(x) == REALSXP || TYPEOF(x) == LGLSXP || (TYPEOF(x) == INTSXP && !Rf_isFactor(x));
}

bool is_logical(SEXP x) { return TYPEOF(x) == LGLSXP || is_marked(x); }
bool is_ragged(SEXP x) { return TYPEOF(x) == VECSXP && Rf_inherits(x, "carlo_ragged"); }

bool is_symbolic(SEXP x) {
  return is_ragged(x) || any_leaf(x, [](SEXP leaf) {
           return TYPEOF(leaf) == REALSXP && !RefSpan(REAL_RO(leaf), XLENGTH(leaf)).constant();
         });
}

bool holds_code(SEXP x) {
  return any_leaf(x, [](SEXP leaf) { return Rf_isFunction(leaf) || Rf_isEnvironment(leaf); });
}

Ref ref_at(SEXP x, R_xlen_t i) {
  if (TYPEOF(x) == REALSXP) return unmarked(REAL_ELT(x, i));
  const int value = TYPEOF(x) == INTSXP ? INTEGER_ELT(x, i) : LOGICAL_ELT(x, i);
  return value == NA_INTEGER ? na() : value;
}

Refs refs_of(SEXP x) {
  Refs refs(Rf_xlength(x));
  if (TYPEOF(x) == REALSXP) {
    std::transform(REAL_RO(x), REAL_RO(x) + refs.size(), refs.begin(), unmarked);
  } else {
    for (std::size_t i = 0; i < refs.size(); ++i) refs[i] = ref_at(x, static_cast<R_xlen_t>(i));
  }
  return refs;
}

Value make_numbers(RefSpan refs, bool logical, SEXP like) {
  if (!logical || !refs.constant()) return make_doubles(refs, logical, like);
  const Value x = Rf_allocVector(LGLSXP, static_cast<R_xlen_t>(refs.size()));
  int* to = LOGICAL(x);
  for (const Ref ref : refs) *to++ = std::isnan(ref) ? NA_LOGICAL : ref != 0;
  if (like != R_NilValue) SHALLOW_DUPLICATE_ATTRIB(x, like);
  return x;
}

void agree_on_type(const std::vector<Value*>& parts) {
  bool any_marked = false, all_logical = true;
  for (const Value* part : parts) {
    any_marked = any_marked || any_leaf(*part, is_marked);
    all_logical = all_logical &&
                  !any_leaf(*part, [](SEXP leaf) { return is_numbers(leaf) && !is_logical(leaf); });
  }
  if (!any_marked) return;
  for (Value* part : parts) {
    *part = change_leaves(*part, [all_logical](SEXP leaf) {
      return is_logical(leaf) ? make_doubles(refs_of(leaf), all_logical, leaf) : Value(leaf);
    });
  }
}

Value settle_type(Value x) {
  return is_marked(x) ? make_numbers(refs_of(x), true, x) : std::move(x);
}

void append_leaves(SEXP x, Refs& leaves) {
  any_leaf(x, [&](SEXP leaf) {
    for (R_xlen_t i = 0; is_numbers(leaf) && i < XLENGTH(leaf); ++i)
      leaves.push_back(ref_at(leaf, i));
    return false;
  });
}

Value with_leaves(SEXP x, const Ref*& leaves) {
  return change_leaves(x, [&](SEXP leaf) {
    const RefSpan refs(leaves, XLENGTH(leaf));
    leaves += refs.size();
    return refs == refs_of(leaf) ? Value(leaf) : make_numbers(refs, is_logical(leaf), leaf);
  });
}

}  // namespace carlo
