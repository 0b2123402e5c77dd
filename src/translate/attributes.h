// Attributes that depend on the point. A name that cannot be known is a placeholder string, which
// R's own functions carry along. For any other attribute the value gets a marker attribute. What
// would read either one steps aside.
#pragma once

#include "graph/dictionary.h"
#include "translate/value.h"

namespace carlo {

// A syntactic name, so that make.names() leaves it whole.
inline constexpr char kUnknownName[] = "carlo.unknown.5f3a9c.";

bool same_attributes(SEXP a, SEXP b);
bool has_unknown_shape(SEXP x);
// These look inside lists: at the strings in a value, and also at its names, dimnames and the like.
bool holds_unknown_strings(SEXP x);
bool holds_unknown_attributes(SEXP x);

class UnknownAttributes {
 public:
  // Until one is made, nothing needs to be searched for them.
  bool exist() const { return exist_; }
  // `count` names, each of which may be any of the `candidates`.
  Value names(SEXP candidates, R_xlen_t count);
  // An object with the attributes of a value that is either `a` or `b`, two vectors of one length.
  // Empty if their shapes are too different.
  Value of_either(SEXP a, SEXP b);
  // Whether the strings in `wanted` pick the same elements at every point.
  bool finds(SEXP wanted, SEXP labels) const;
  // R gives empty names only if another element has one. Beside unknown ones they are unknown too.
  Value spread(Value x);

 private:
  Value names_of_either(SEXP a, SEXP b, R_xlen_t count);
  void hide(SEXP name);

  bool exist_ = false;
  Dictionary<Value> hidden_;
};

}  // namespace carlo
