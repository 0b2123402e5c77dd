// A value that depends on the point is an ordinary R double vector with Refs among its elements.
// One that R would hold as logical or integer is a double vector too, with a mark on every element.
#pragma once

#include <optional>

#include "graph/ref.h"
#include "translate/value.h"

namespace carlo {

// The types that a vector may have in R. There are several where the type depends on the point.
using Types = unsigned;
inline constexpr Types kLogicalType = 1, kIntegerType = 2, kDoubleType = 4;
inline constexpr Types kEachType[] = {kLogicalType, kIntegerType, kDoubleType};

// A double, integer or logical vector, other than a factor.
bool is_numbers(SEXP x);
// 0 for anything else.
Types types_of(SEXP x);
inline bool is_logical(SEXP x) { return types_of(x) == kLogicalType; }
// The types of a vector that joins two others.
Types promoted(Types a, Types b);
// The types of a value that is one of the two. NA is a number of any type.
Types either_type(SEXP a, SEXP b);
// The highest of the types that is not above `level`, or else the lowest.
Types nearest_type(Types types, Types level);

// A value whose length depends on the point. It is sealed, so that no function of R's can look
// inside. R/compile-ragged.R makes and opens them.
bool is_ragged(SEXP x);
Value sealed(SEXP parts);
SEXP parts_of(SEXP ragged);

// These look inside lists.
bool is_symbolic(SEXP x);
bool holds_marks(SEXP x);
bool holds_code(SEXP x);

Ref ref_at(SEXP x, R_xlen_t i);
Refs refs_of(SEXP x);
// Whether a vector of these types can have this element, and the element as it is stored there.
bool can_hold(Types types, Ref ref);
double stored(Ref ref, Types types);
// A vector with the attributes of `like`. Constants of one type give a plain R vector.
Value make_numbers(RefSpan refs, Types types, SEXP like = R_NilValue);
// After R has picked elements: a marked vector with no slot left becomes a plain one again.
Value settle_type(Value x);
// A plain vector of the type nearest to `level`, with 1 for each slot. With no level, the slots.
Value stand_in(SEXP x, Types level);

// The numbers in a value, lists included, and the same value with other numbers in their place.
void append_leaves(SEXP x, Refs& leaves);
Value with_leaves(SEXP x, const Ref*& leaves);

template <typename Test>
bool any_leaf(SEXP x, const Test& test) {
  if (TYPEOF(x) != VECSXP) return test(x);
  for (R_xlen_t i = 0; i < XLENGTH(x); ++i) {
    if (any_leaf(VECTOR_ELT(x, i), test)) return true;
  }
  return false;
}

template <typename Change>
Value change_leaves(SEXP x, const Change& change) {
  if (TYPEOF(x) != VECSXP) return change(x);
  const Value list = Rf_shallow_duplicate(x);
  for (R_xlen_t i = 0; i < XLENGTH(x); ++i) {
    SET_VECTOR_ELT(list, i, change_leaves(VECTOR_ELT(x, i), change));
  }
  return list;
}

}  // namespace carlo
