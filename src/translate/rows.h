// Work on many rows of data, without a slot for each row.
//
// An elementwise result that is long enough becomes a term: one formula for all its rows. The sum
// of a term becomes a routine, which machine/row-sum.h runs. Any other use needs the elements, and
// then vectors of that length are unrolled like short ones: see long-vector.h.
#pragma once

#include <set>

#include "graph/builder.h"
#include "translate/frame.h"
#include "translate/long-vector.h"
#include "translate/symbolic.h"

namespace carlo {

struct RoutineCall;

struct RowTerm {
  enum Kind { kNumber, kData, kLookup, kProduct, kMap } kind;
  // The number, the table or the coefficients.
  Refs refs{};
  // The data, the positions from 0, or the matrix.
  Value rows{};
  Form form{};
  std::vector<std::size_t> operands{};
};

// The description of a sum is a list with these elements. r-rows.cpp makes the programs.
enum RowSumField { kRowKind, kRowSizes, kRowSources, kRowTakes, kWholeProgram, kLastProgram };

class Rows {
 public:
  struct Policy {
    std::size_t fewest = SIZE_MAX;
    std::set<std::size_t> unrolled{};
  };

  // The length that must be unrolled, or 0.
  std::size_t alarm() const { return static_cast<std::size_t>(*alarm_number_); }
  // Sets the alarm if every sum of some length is one that the passes could do once and for all.
  void prefer_hoisting();

  // These give nothing where ordinary nodes should be made.
  Value map(const Form& form, const ArgumentList& arguments, std::size_t length, Types types,
            SEXP like);
  Value product(const Form& form, SEXP matrix, SEXP coefficients);
  // x is a long vector, and so is the result.
  Value changed(SEXP x, Types types, SEXP like);
  // The routine that sums a long vector. It adds that routine's inputs to `inputs`.
  RoutineCall sum(SEXP x, Refs& inputs);

  Policy policy;

 private:
  struct Hoisting {
    bool possible = true;
    std::size_t numbers = 0;
  };

  bool takes(std::size_t length) const {
    return length >= policy.fewest && !policy.unrolled.count(length);
  }
  std::size_t add(RowTerm term);
  std::optional<std::size_t> term_for(SEXP x, std::size_t length, bool must_be_few);
  int degree(std::size_t term, std::vector<int>& known) const;

  std::vector<RowTerm> terms_;
  Dictionary<Hoisting> hoisting_;
  const Value alarm_ = Rf_ScalarReal(0);
  double* const alarm_number_ = REAL(alarm_);
};

}  // namespace carlo
