// Turns the R side's description of a user's function (R/compile-function.R) into a Function.
#pragma once

#include <Rcpp/Lightest>

#include "program/function.h"
#include "program/program.h"

namespace carlo {

// Compiled if the description has a program, and otherwise a call to R.
std::unique_ptr<Function> function_from_r(const Rcpp::List& description);

Rcpp::List program_to_r(const Program& program);
// Throws if the program is damaged.
Program program_from_r(const Rcpp::List& saved);

inline std::vector<double> doubles(SEXP x) { return Rcpp::as<std::vector<double>>(x); }

// A numeric vector that is not yet filled in.
Rcpp::NumericVector allocate_doubles(std::size_t size);

}  // namespace carlo
