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
