# The translation of a user's function, and the way back to R when its program is unfit.

compiler_enabled <- function() !isFALSE(getOption("carlo.compile"))

# Adds the program, or else the reason why there is none. The caller must compare it with R at the
# rows of `probes`, since the branches taken there are not watched afterwards.
translate <- function(f, may_draw = FALSE, with_gradient = FALSE, probes = NULL) {
  options <- list(
    may_draw = may_draw, hurried = isTRUE(f$hurried), with_gradient = with_gradient,
    probes = probes, compared = if (with_gradient && !is_outdated(f$program)) f$program$compared
  )
  seed <- current_r_seed()
  outcome <- tryCatch(
    suppressWarnings(cpp_translate(f, registry(), options)),
    error = function(e) list(reason = paste("R stopped the translation:", conditionMessage(e)))
  )
  # What R computes once must not be random, as rank() and max.col() can be.
  if (!identical(seed, current_r_seed())) {
    set_r_seed(seed)
    outcome <- list(reason = "it draws random numbers on its data")
  }
  if (is.null(outcome$program)) {
    blamed <- if (!is.null(outcome$call)) {
      sprintf("`%s`: ", shorten(deparse(outcome$call, nlines = 3), 80))
    }
    return(uncompiled(f, paste0(blamed, outcome$reason)))
  }
  if (length(outcome$program$outputs) != f$outputs) {
    return(uncompiled(f, "the length of its result varies"))
  }
  f[c("program", "reason")] <- list(c(outcome$program, outcome$records, outcome["compared"]), NULL)
  f
}

# Translates a user's function, and compares the program with R. `points` has the inputs at which
# to do that, one set per row, and `evaluations` is how often the function will be needed.
compile_function <- function(f, compile, points, may_draw = FALSE, evaluations = Inf) {
  if (isFALSE(compile) || (is.na(compile) && !compiler_enabled())) {
    f$by_choice <- TRUE
    return(
      uncompiled(f, if (is.na(compile)) "`options(carlo.compile = FALSE)`" else "`compile = FALSE`")
    )
  }
  # Unrolling a loop costs as much as running it about a hundred times in R.
  f$hurried <- is.na(compile) && evaluations < 200
  f <- translate(f, may_draw, probes = points)
  objection <- if (!is.null(f$program)) vet_program(f, points)
  if (!is.null(objection)) f <- uncompiled(f, objection)
  if (isTRUE(compile) && is.null(f$program)) {
    abort_carlo(
      "compile", sprintf("%s does not compile.", f$role), f$reason,
      "Rewrite that part, or leave `compile = NA` to call the R function instead."
    )
  }
  f
}

# Calls run(description), and again with a function left to R whenever its program proves unfit.
with_fallback <- function(description, run, prepare = for_cpp) {
  repeat {
    unfit <- tryCatch(return(run(prepare(description))), carlo_error_needs_r = identity)
    description <- without_unfit_programs(description, unfit)
  }
}

# A program that differs from R is unfit. So is a random one that needs R's help, since handing
# one draw to R would bias the sample.
without_unfit_programs <- function(description, unfit) {
  differs <- !is.null(unfit$difference)
  if (differs) warn_of_difference(unfit$role, unfit$difference)
  reason <- if (differs) {
    difference_reason(unfit$difference)
  } else {
    "for some draws it stops, warns or indexes outside a vector"
  }
  found <- FALSE
  drop <- function(x) {
    if (!is.list(x) || is.object(x)) {
      return(x)
    }
    if (identical(x[["kind"]], "user")) {
      at_fault <- if (differs) identical(x$role, unfit$role) else isTRUE(x$program$draws)
      found <<- found || (at_fault && !is.null(x$program))
      return(if (at_fault) uncompiled(x, reason) else x)
    }
    x <- lapply(x, drop)
    if (identical(x[["kind"]], "gradient") && is.null(x$f[["program"]])) x["program"] <- list(NULL)
    x
  }
  description <- drop(description)
  if (found) description else stop(unfit)
}

uncompiled <- function(f, reason) {
  f[c("program", "reason")] <- list(NULL, reason)
  f
}

# A long run says once why it is slow.
note_fallback <- function(functions, evaluations, seconds) {
  slow <- Filter(function(f) !is.null(f$reason) && !isTRUE(f$by_choice), functions)
  if (length(slow) > 0 && (evaluations >= 1e5 || seconds >= 1)) {
    inform_carlo(
      "fallback",
      sprintf("%s ran in R, on one thread, because it does not compile.", slow[[1]]$role),
      slow[[1]]$reason, "The results are right. See ?mc_target for what compiles."
    )
  }
}
