#' @section Options:
#' * `carlo.threads`: the default number of threads. Without it, `mc.cores` or 2.
#' * `carlo.compile`: `FALSE` turns the compiler off.
#' * `carlo.search`: `FALSE` turns off the samplers' search for other modes.
#' * `carlo.progress`: `FALSE` hides the bar that appears after two seconds. knitr never shows it.
#' * `carlo.progress_seconds`: another wait for that bar.
#' * `carlo.checkpoint_seconds`: the time between checkpoints: see [mc_continue()].
#'
#' @section Clusters:
#' Under a `future::plan()`, chains and the blocks of [mc_simulate()], [mc_expect()],
#' [mc_integrate()] and [mc_importance()] run on its workers, which need the same version of carlo.
#' That also runs functions that do not compile in parallel. The results are those of one process,
#' if the workers have its build and instruction set (see [mc_info()]). What a function assigns with
#' `<<-` stays on its worker.
#'
#' If a worker dies, the other chains run to their end. The error's `$fit` then has them.
#'
#' @section Random numbers:
#' A function that runs in R draws from a Mersenne Twister of its chain's or block's own, in the
#' normal and sample kinds that [RNGkind()] has set.
#'
#' @section Limits:
#' A result stores up to 2^31 - 1 numbers. A target has up to 100,000 parameters, and a run up to
#' 10,000 chains. A function falls back to R if its calls nest more than 1,200 deep, or if it
#' unrolls to more than 12 million operations.
#'
#' @section Conditions:
#' Errors inherit from `carlo_error` and warnings from `carlo_warning`. Each also has a more
#' specific class, such as `carlo_warning_convergence`. [carlo_warnings] explains each warning.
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

check_format <- function(x, name) {
  version <- if (is.list(x)) x[["format_version"]]
  if (!is.numeric(version) || !isTRUE(version <= format_version)) {
    abort_carlo(
      "format",
      sprintf(
        "`%s` has format version %s, but this carlo reads up to %d.", name, describe(version),
        format_version
      ),
      "Update carlo."
    )
  }
  x
}

.onLoad <- function(libname, pkgname) {
  cpp_initialize()
}
