// A long vector that depends on the point, and whose elements have not been made: see rows.h.
//
// To R it is a double vector of its full length, with attributes like any other. It has only one
// number of its own, the term that gives each element. Whatever asks for an element gets a stand-in
// and sets an alarm, and the translation then starts again without such vectors of that length.
#pragma once

#include <optional>

#include "translate/value.h"

namespace carlo {

struct LongTerm {
  std::size_t term;
  bool is_logical;
};

// `alarm` is one double, to which the length is written.
Value make_long_vector(LongTerm term, R_xlen_t length, SEXP alarm, SEXP like);
std::optional<LongTerm> long_term_of(SEXP x);
// Sets the alarm and throws, if x is such a vector.
void require_elements(SEXP x);

struct ElementsNeeded {};

}  // namespace carlo
