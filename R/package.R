#' @section Options:
#' * `carlo.threads`: the default number of threads. Without it, `mc.cores` or 2.
#' * `carlo.compile`: `FALSE` turns the compiler off.
#' * `carlo.progress`: `FALSE` hides the progress of long chains and of training.
#'
#' @section Limits:
#' A result stores up to 2^31 - 1 numbers. A target has up to 100,000 parameters, and a run up to
#' 10,000 chains. A function falls back to R if its calls nest more than 1,200 deep, or if it
#' unrolls to more than 12 million operations.
#'
#' @section Conditions:
#' Errors inherit from `carlo_error` and warnings from `carlo_warning`. Each also has a more
#' specific class, such as `carlo_warning_convergence`.
#' @keywords internal
#' @useDynLib carlo, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @import stats
"_PACKAGE"

# Every result carries this number. Raise it, and migrate, when a saved field changes its meaning.
format_version <- 1L

new_result <- function(fields, class) {
  structure(c(fields, list(format_version = format_version)), class = class)
}

.onLoad <- function(libname, pkgname) {
  cpp_initialize()
}
