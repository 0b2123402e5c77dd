// A piece of the user's code that R evaluates for a program, on a stage: real environments that
// mirror the translator's frames. R/compile-excerpts.R has the description's fields.
#pragma once

#include "graph/routine.h"
#include "translate/symbolic.h"

namespace carlo {

// For each vector of numbers in a value, in order, the positions that depend on the point.
Value varying_positions(SEXP x, Refs& slots);
// Whether two values differ only in their numbers.
bool conforms(SEXP x, SEXP model);

// The first output is always 0. Later calls read it, which keeps them in order.
class Excerpt final : public Routine {
 public:
  // A `trial` is sheltered: an error leaves the point to R, and nothing warns.
  Excerpt(SEXP description, bool trial);

  std::unique_ptr<Routine> clone() const override {
    return std::unique_ptr<Routine>(new Excerpt(*this));
  }
  bool evaluate(const double* x, double* y) override;
  bool pull_back(const double* x, const double* y, const double* adjoint, double* out) override;
  double cost() const override { return 3000; }
  bool calls_r() const override { return true; }

  // A list of the code's value and the variables that it assigns, with R_MissingArg for one that it
  // has not. Empty if the code stopped, drew, or read a variable that is not on the stage.
  Value results_at(const double* x, bool sheltered);
  bool drew() const { return drew_; }

 private:
  Value set_stage(const double* x) const;
  bool kept_to_its_outputs(SEXP given) const;
  bool numbers_at(const double* x, double* y, bool sheltered);
  bool elementwise_slopes(const double* x, const double* y, std::size_t first,
                          std::vector<double>& slopes);
  double slope(const double* x, const double* y, const double* adjoint, std::size_t j);

  // The program's R object keeps these, so a worker may copy and destroy an excerpt.
  SEXP inputs_, outputs_, models_, call_, sheltered_call_, stage_;
  std::size_t unassigned_, parameters_;
  bool trial_, constant_, expects_numbers_, drew_ = false;
  // For each vector of doubles that varies, where it starts among the inputs, and its length.
  std::vector<std::pair<std::size_t, std::size_t>> runs_;
};

}  // namespace carlo
