// A value that depends on the point is an ordinary R double vector with Refs among its elements.
// A logical one is a double vector too, with a mark on every element.
#pragma once

#include <optional>

#include "graph/ref.h"
#include "translate/value.h"

namespace carlo {

// A double, integer or logical vector, other than a factor.
bool is_numbers(SEXP x);
bool is_logical(SEXP x);
// A vector whose length depends on the point. R/compile-rules-indexing.R makes and reads them.
bool is_ragged(SEXP x);
// These look inside lists.
bool is_symbolic(SEXP x);
bool holds_code(SEXP x);

Ref ref_at(SEXP x, R_xlen_t i);
Refs refs_of(SEXP x);
// A vector with the attributes of `like`. Constants give a plain R vector.
Value make_numbers(RefSpan refs, bool logical, SEXP like = R_NilValue);

// Before R joins values into one vector: makes their logical marks agree, as R's types would.
void agree_on_type(const std::vector<Value*>& parts);
// After R has picked elements: a marked vector with no slot left becomes a logical one again.
Value settle_type(Value x);

// The numbers in a value, lists included, and the same value with other numbers in their place.
void append_leaves(SEXP x, Refs& leaves);
Value with_leaves(SEXP x, const Ref*& leaves);

}  // namespace carlo
