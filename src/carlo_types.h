// Rcpp includes a file of this name ahead of the wrappers in RcppExports.cpp. Each of those would
// have its own copy of Rcpp's handlers for exceptions. With these macros they share one.
#pragma once

#include "r-bridge.h"

#undef BEGIN_RCPP
#undef END_RCPP
#define BEGIN_RCPP try {
// R may jump only once the catch block has ended.
#define END_RCPP             \
  }                          \
  catch (...) {              \
    carlo::hold_exception(); \
  }                          \
  return carlo::pass_exception_to_r();
