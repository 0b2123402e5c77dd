// What the bindings share: R's descriptions of functions, samplers and targets as C++ objects, and
// the passage of seeds, memory and errors.
#pragma once

#include <Rcpp/Lightest>

#include "independent/proposal.h"
#include "machine/program.h"
#include "r-recheck.h"
#include "translate/value.h"
#include "transport/map.h"

namespace carlo {

// r-function.cpp: a user's function, compiled if the description has a program.
FunctionPtr user_function_from_r(SEXP description);
// The original itself if there is no program. Its first outputs are those of the user's function.
FunctionPtr compiled_from_r(SEXP program, FunctionPtr original, SEXP user_function);
Rcpp::List program_to_r(const Program& program, SEXP routines = R_NilValue);
// In a `trial`, what is left to R neither stops nor warns.
std::unique_ptr<Routine> routine_from_r(SEXP description, bool trial);
void add_routines(Program& program, SEXP descriptions, bool trial = false);
// Throws if the program is damaged.
Program program_from_r(const Rcpp::List& saved, bool trial = false);

// One for strange points, which R does not check. Inside forgivingly(), it gives NaN in silence
// where the user's function stops.
Target lenient_target_from_r(SEXP description);

// r-modes.cpp
enum class Ground;
Ground ground_from_r(SEXP description);

// r-solvers.cpp
struct RoutineCall;
Value solver_to_r(const RoutineCall& call, bool with_gradient);
std::unique_ptr<Routine> solver_from_r(SEXP description);

// r-rows.cpp
Value row_sum_to_r(const RoutineCall& call, bool with_gradient);
std::unique_ptr<Routine> row_sum_from_r(SEXP description);

// r-bridge.cpp. A description is a list whose `kind` says what it is. NULL gives a null function.
FunctionPtr function_from_r(SEXP description);
SamplerPtr sampler_from_r(SEXP description);
Bounds bounds_from_r(SEXP description);
Target target_from_r(SEXP description);
// r-transport.cpp
TransportMap map_from_r(SEXP description);
Rcpp::List nans_to_r(const NanRecord& nans);

std::vector<double> doubles(SEXP list, const char* name);
double number(SEXP list, const char* name);
std::string text(SEXP list, const char* name);

// Takes the place of Rcpp::List::create(), which is compiled anew for each list.
struct ListElement {
  ListElement(const char* label, SEXP x);
  ListElement(const char* label, bool x);
  ListElement(const char* label, int x);
  ListElement(const char* label, double x);
  ListElement(const char* label, std::size_t x);
  ListElement(const char* label, const char* x);
  ListElement(const char* label, const std::string& x);
  ListElement(const char* label, const std::vector<int>& x);
  ListElement(const char* label, const std::vector<double>& x);

  const char* name;
  Value value;
};
Rcpp::List named_list(std::initializer_list<ListElement> elements);

// Four 32-bit numbers. A call takes that many from R's generator, whatever it goes on to do.
Seed seed_from(const std::vector<double>& words);
Seed fresh_seed();
// A value for .Random.seed, every word of which depends on the whole seed.
Rcpp::IntegerVector r_generator_state(const Seed& seed);
// See R/run-futures.R.
Share share_from_r(SEXP description, bool calls_r);

// Not yet filled in. With `columns` it is a matrix, whose columns may have names.
Rcpp::NumericVector allocate_doubles(std::size_t size);
Rcpp::NumericVector allocate_matrix(std::size_t rows, std::size_t columns, SEXP names = R_NilValue);

Rcpp::Function package_function(const char* name);
// Applies CARLO_SIMD, so that a change takes effect at the next call.
void select_instruction_set();
// The seconds of work after which a progress bar appears.
double progress_delay();
// Rethrows the exception being handled as an R error of carlo's, unless it is R's own.
[[noreturn]] void raise_in_r();
// See carlo_types.h.
void hold_exception() noexcept;
SEXP pass_exception_to_r();

// Every binding that does work runs inside this, so no result leaves without its check against R.
template <typename Body>
auto guarded(Body body) {
  Rechecks rechecks;
  try {
    select_instruction_set();
    if constexpr (std::is_void_v<decltype(body())>) {
      body();
      rechecks.finish();
    } else {
      auto result = body();
      // The check calls R, which must not collect a bare result in the meantime.
      Value kept;
      if constexpr (std::is_same_v<decltype(result), SEXP>) kept = result;
      rechecks.finish();
      return result;
    }
  } catch (...) {
    raise_in_r();
  }
}

}  // namespace carlo
