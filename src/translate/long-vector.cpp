#include "translate/long-vector.h"

#include <R_ext/Rdynload.h>
// This needs the headers above.
#include <R_ext/Altrep.h>

#include "graph/ref.h"

namespace carlo {
namespace {

// The first part of such a vector is a list of these. The second holds the stand-ins, once made.
enum LongField { kTermField, kLogicalField, kLengthField, kAlarmField, kLongFields };

double& number_in(SEXP x, LongField which) { return *REAL(VECTOR_ELT(R_altrep_data1(x), which)); }

R_xlen_t long_length(SEXP x) { return static_cast<R_xlen_t>(number_in(x, kLengthField)); }

double stand_in_element(SEXP x, R_xlen_t) {
  number_in(x, kAlarmField) = number_in(x, kLengthField);
  return ref_to(0);
}

void* stand_in_elements(SEXP x, Rboolean) {
  const double element = stand_in_element(x, 0);
  if (R_altrep_data2(x) == R_NilValue) {
    R_set_altrep_data2(x, Rf_allocVector(REALSXP, long_length(x)));
    std::fill_n(REAL(R_altrep_data2(x)), long_length(x), element);
  }
  return REAL(R_altrep_data2(x));
}

R_altrep_class_t long_class() {
  static const R_altrep_class_t made = [] {
    const R_altrep_class_t kind = R_make_altreal_class("long_vector", "carlo", nullptr);
    R_set_altrep_Length_method(kind, long_length);
    R_set_altrep_Duplicate_method(kind, [](SEXP x, Rboolean) {
      return R_new_altrep(long_class(), R_altrep_data1(x), R_NilValue);
    });
    R_set_altvec_Dataptr_method(kind, stand_in_elements);
    R_set_altreal_Elt_method(kind, stand_in_element);
    return kind;
  }();
  return made;
}

// R puts a wrapper around a shared vector in order to change its attributes.
SEXP unwrapped_long_vector(SEXP x) {
  for (; TYPEOF(x) == REALSXP && ALTREP(x); x = R_altrep_data1(x)) {
    if (R_altrep_inherits(x, long_class())) return x;
  }
  return nullptr;
}

}  // namespace

Value make_long_vector(LongTerm term, R_xlen_t length, SEXP alarm, SEXP like) {
  const Value parts = Rf_allocVector(VECSXP, kLongFields);
  SET_VECTOR_ELT(parts, kTermField, Rf_ScalarReal(static_cast<double>(term.term)));
  SET_VECTOR_ELT(parts, kLogicalField, Rf_ScalarReal(term.is_logical));
  SET_VECTOR_ELT(parts, kLengthField, Rf_ScalarReal(static_cast<double>(length)));
  SET_VECTOR_ELT(parts, kAlarmField, alarm);
  const Value x = R_new_altrep(long_class(), parts, R_NilValue);
  if (like != R_NilValue) SHALLOW_DUPLICATE_ATTRIB(x, like);
  return x;
}

std::optional<LongTerm> long_term_of(SEXP x) {
  if (!(x = unwrapped_long_vector(x))) return {};
  return LongTerm{static_cast<std::size_t>(number_in(x, kTermField)),
                  number_in(x, kLogicalField) != 0};
}

void require_elements(SEXP x) {
  if (!(x = unwrapped_long_vector(x))) return;
  stand_in_element(x, 0);
  throw ElementsNeeded();
}

}  // namespace carlo
