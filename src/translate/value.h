// R objects as the translator holds them. This folder runs on the main thread only.
#pragma once

#define R_NO_REMAP
#define STRICT_R_HEADERS
#include <Rinternals.h>

#include <string_view>
#include <utility>
#include <vector>

namespace carlo {

// Keeps an R object from the garbage collector. Each Value counts as one reference to it, so R's
// own count tells when a vector may be changed in place. Rcpp::RObject does the same, but costs an
// allocation per copy and several seconds of build time per file.
class Value {
 public:
  Value() = default;
  Value(SEXP object);
  Value(const Value& other) : Value(other.object_) {}
  Value(Value&& other) noexcept { swap(other); }
  Value& operator=(Value other) noexcept {
    swap(other);
    return *this;
  }
  ~Value();

  operator SEXP() const { return object_; }

 private:
  void swap(Value& other) noexcept {
    std::swap(object_, other.object_);
    std::swap(cell_, other.cell_);
  }

  SEXP object_ = nullptr;
  R_xlen_t cell_ = -1;
};

// Evaluates in R. An R error unwinds the C++ stack as an exception before it goes on.
SEXP evaluate_in_r(SEXP call, SEXP environment);

// The parts of R's API whose names changed between versions.
SEXP closure_formals(SEXP closure);
SEXP closure_body(SEXP closure);
SEXP closure_environment(SEXP closure);
SEXP parent_environment(SEXP environment);
bool has_variable(SEXP environment, SEXP name);
bool has_attributes(SEXP x);

Value list_of(const std::vector<Value>& values);
// The element of a list with this name, or NULL.
SEXP field(SEXP list, const char* name);
const char* name_of(SEXP symbol);
// Empty for an environment that is not a namespace.
std::string_view package_of(SEXP environment);

}  // namespace carlo
