#include "translate/attributes.h"

#include <cstring>
#include <string>

#include "translate/symbolic.h"

namespace carlo {
namespace {

SEXP marker() {
  static SEXP const name = Rf_install("carlo_unknown");
  return name;
}

bool is_unknown(SEXP name) { return std::strstr(CHAR(name), kUnknownName) != nullptr; }

// They differ, since a data frame drops row names that repeat.
SEXP placeholder(R_xlen_t i) { return Rf_mkChar((kUnknownName + std::to_string(i)).c_str()); }

// The attributes of x, without its elements.
Value shell_of(SEXP x) {
  const Value shell = Rf_allocVector(RAWSXP, XLENGTH(x));
  std::fill_n(RAW(shell), XLENGTH(x), 0);
  SHALLOW_DUPLICATE_ATTRIB(shell, x);
  return shell;
}

bool same_attribute(SEXP a, SEXP b, SEXP name) {
  return R_compute_identical(Value(Rf_getAttrib(a, name)), Value(Rf_getAttrib(b, name)), 16);
}

SEXP element_or_null(SEXP list, R_xlen_t i) {
  return list == R_NilValue ? list : VECTOR_ELT(list, i);
}

}  // namespace

bool same_attributes(SEXP a, SEXP b) {
  if (!has_attributes(a) || !has_attributes(b)) return has_attributes(a) == has_attributes(b);
  return R_compute_identical(shell_of(a), shell_of(b), 16);
}

bool has_unknown_shape(SEXP x) {
  return has_attributes(x) && Rf_getAttrib(x, marker()) != R_NilValue;
}

bool holds_unknown_strings(SEXP x) {
  return any_leaf(x, [](SEXP leaf) {
    for (R_xlen_t i = 0; TYPEOF(leaf) == STRSXP && i < XLENGTH(leaf); ++i) {
      if (is_unknown(STRING_ELT(leaf, i))) return true;
    }
    return false;
  });
}

bool holds_unknown_attributes(SEXP x) {
  if (!Rf_isVector(x)) return false;
  if (has_unknown_shape(x)) return true;
  for (SEXP name : {R_NamesSymbol, R_DimNamesSymbol, R_RowNamesSymbol}) {
    if (has_attributes(x) && holds_unknown_strings(Value(Rf_getAttrib(x, name)))) return true;
  }
  for (R_xlen_t i = 0; TYPEOF(x) == VECSXP && i < XLENGTH(x); ++i) {
    if (holds_unknown_attributes(VECTOR_ELT(x, i))) return true;
  }
  return TYPEOF(x) == STRSXP && holds_unknown_strings(x);
}

void UnknownAttributes::hide(SEXP name) { hidden_.get(name, name); }

Value UnknownAttributes::names(SEXP candidates, R_xlen_t count) {
  exist_ = true;
  for (R_xlen_t i = 0; TYPEOF(candidates) == STRSXP && i < XLENGTH(candidates); ++i)
    hide(STRING_ELT(candidates, i));
  const Value result = Rf_allocVector(STRSXP, count);
  for (R_xlen_t i = 0; i < count; ++i) SET_STRING_ELT(result, i, placeholder(i));
  return result;
}

Value UnknownAttributes::names_of_either(SEXP a, SEXP b, R_xlen_t count) {
  if (a == R_NilValue || b == R_NilValue) {
    return a == b ? Value(a) : names(a == R_NilValue ? b : a, count);
  }
  const Value result = Rf_duplicate(a);
  for (R_xlen_t i = 0; i < count; ++i) {
    if (STRING_ELT(a, i) == STRING_ELT(b, i)) continue;
    for (SEXP side : {a, b}) hide(STRING_ELT(side, i));
    SET_STRING_ELT(result, i, placeholder(i));
  }
  return result;
}

Value UnknownAttributes::of_either(SEXP a, SEXP b) {
  if (same_attributes(a, b)) return a;
  if (Rf_isObject(a) || Rf_isObject(b)) return {};
  exist_ = true;
  const Value shell = shell_of(a), other = shell_of(b);
  const auto set = [&](SEXP name, SEXP value) {
    for (SEXP x : {shell, other}) Rf_setAttrib(x, name, value);
  };
  const auto labels = [](SEXP x, SEXP name) { return Value(Rf_getAttrib(x, name)); };
  SEXP dim = Rf_getAttrib(a, R_DimSymbol);
  // One number is often a 1 by 1 matrix on one path only.
  const bool reshaped = !same_attribute(a, b, R_DimSymbol);
  if (reshaped && XLENGTH(a) != 1) return {};
  if (reshaped) {
    set(R_DimSymbol, R_NilValue);
    set(R_NamesSymbol, names(labels(Rf_isArray(a) ? b : a, R_NamesSymbol), 1));
  } else if (Rf_length(dim) != 1) {
    set(R_NamesSymbol,
        names_of_either(labels(a, R_NamesSymbol), labels(b, R_NamesSymbol), XLENGTH(a)));
  }
  if (!reshaped && !same_attribute(a, b, R_DimNamesSymbol)) {
    const Value dimnames = Rf_allocVector(VECSXP, Rf_length(dim));
    for (int j = 0; j < Rf_length(dim); ++j) {
      SET_VECTOR_ELT(
          dimnames, j,
          names_of_either(element_or_null(labels(a, R_DimNamesSymbol), j),
                          element_or_null(labels(b, R_DimNamesSymbol), j), INTEGER_ELT(dim, j)));
    }
    set(R_DimNamesSymbol, dimnames);
  }
  if (reshaped || !same_attributes(shell, other))
    Rf_setAttrib(shell, marker(), Value(Rf_ScalarLogical(TRUE)));
  return shell;
}

bool UnknownAttributes::finds(SEXP wanted, SEXP labels) const {
  if (!holds_unknown_strings(labels)) return true;
  // A known name is safe unless an unknown one before it may be the same.
  Dictionary<bool> safe;
  bool after_unknown = false;
  for (R_xlen_t i = 0; i < XLENGTH(labels); ++i) {
    SEXP name = STRING_ELT(labels, i);
    after_unknown = after_unknown || is_unknown(name);
    if (!is_unknown(name) && !(after_unknown && hidden_.has(name))) safe[name] = true;
  }
  for (R_xlen_t i = 0; i < XLENGTH(wanted); ++i) {
    if (!safe.has(STRING_ELT(wanted, i))) return false;
  }
  return true;
}

Value UnknownAttributes::spread(Value x) {
  if (!exist_ || !Rf_isVector(x) || Rf_isArray(x)) return x;
  Value labels = Rf_getAttrib(x, R_NamesSymbol);
  if (!holds_unknown_strings(labels)) return x;
  labels = Rf_duplicate(labels);
  for (R_xlen_t i = 0; i < XLENGTH(labels); ++i) {
    SEXP name = STRING_ELT(labels, i);
    if (name == NA_STRING || !*CHAR(name)) SET_STRING_ELT(labels, i, placeholder(i));
  }
  x = Rf_shallow_duplicate(x);
  Rf_setAttrib(x, R_NamesSymbol, labels);
  return x;
}

}  // namespace carlo
