# The translation of a user's function, and the way back to R when its program is unfit.

compiler_enabled <- function() !isFALSE(getOption("carlo.compile"))

# One try at a translation. Without a program, it says where and why it stopped.
attempt_translation <- function(f, options) {
  options$log <- new.env(parent = emptyenv())
  options$long_rows <- session$long_rows %||% 4096
  # A random function takes other paths with other draws.
  rows <- if (options$may_draw && !is.null(f$probes)) 64 else NROW(f$probes)
  options$points <- f$probes[rep_len(seq_len(NROW(f$probes)), rows), , drop = FALSE]
  seed <- current_r_seed()
  outcome <- tryCatch(suppressWarnings(cpp_translate(f, registry(), options)), error = function(e) {
    reason <- paste("R stops:", conditionMessage(e))
    list(reason = reason, call = rev(options$log$trail)[1][[1]])
  })
  # What R computes once must not be random, as rank() and max.col() can be.
  if (!identical(seed, current_r_seed())) {
    set_r_seed(seed)
    outcome <- list(reason = "it draws random numbers on its data", is_final = TRUE)
  }
  c(outcome, as.list(options$log))
}

# Adds the program, and the reason why any of the function is left to R. That may be a part only
# if `f` has `probes`. The caller must compare the program with R at the rows of `compared_at`,
# since the branches taken there are not watched afterwards.
translate <- function(f, may_draw = FALSE, with_gradient = FALSE, compared_at = NULL) {
  options <- list(
    may_draw = may_draw, hurried = isTRUE(f$hurried), with_gradient = with_gradient,
    probes = compared_at,
    compared = if (with_gradient && !is_outdated(f$program)) f$program$compared
  )
  outcome <- translate_in_parts(f, function(plan) {
    attempt_translation(f, c(options, list(plan = plan)))
  })
  reasons <- if (length(outcome$causes) > 0) unique(reasons_for(outcome$causes, f))
  in_r <- unlist(lapply(outcome$causes, function(cause) statements_of(cause$code %||% cause$call)))
  if (is.null(outcome$program)) {
    return(uncompiled(f, reasons, in_r))
  }
  if (length(outcome$program$outputs) != f$outputs) {
    return(uncompiled(f, "the length of its result varies"))
  }
  f$program <- c(outcome$program, outcome$records, outcome["compared"], list(state = outcome$state))
  f["reason"] <- list(if (!is.null(reasons)) paste(reasons, collapse = "; "))
  f$in_r <- unique(in_r)
  f
}

# For a report on the translation of a target, with `options` that ask for one.
translated_again <- function(f, options) {
  f$hurried <- FALSE
  options <- c(options, may_draw = FALSE, hurried = FALSE, with_gradient = FALSE)
  translate_in_parts(f, function(plan) attempt_translation(f, c(options, list(plan = plan))))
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
  # R takes all the points of a vectorized function at once, which a program's calls would not.
  f$probes <- if (is.na(compile) && !f$hurried && !f$vectorized) unname(points)
  f <- translate(f, may_draw, compared_at = points)
  if (is.null(f$reason) || is.null(f$program)) f$probes <- NULL
  if (!is.null(f$program)) f <- vetted(f, affordable_points(f$program, points))
  if (isTRUE(compile) && is.null(f$program)) {
    abort_carlo(
      "compile", sprintf("%s does not compile.", f$role), f$reason,
      "Rewrite that part, or leave `compile = NA` to call the R function instead."
    )
  }
  f
}

# R takes a tenth of a second for a million rows, each of which is a comparison in itself. So such a
# sum is compared at fewer points, near and far, unless they were to vouch for its branches.
affordable_points <- function(program, points) {
  rows <- sum(vapply(program$routines, function(routine) routine[["sizes"]][1] %||% 0, 0))
  count <- max(2, floor(2e6 / rows))
  if (count >= nrow(points) || length(program$compared) > 0) {
    return(points)
  }
  points[round(seq(2, nrow(points) - 1, length.out = count)), , drop = FALSE]
}

# Calls that have a memory make a program differ from R through no fault of the translation.
vetted <- function(f, points) {
  if (is.null(f$reason)) {
    objection <- vet_program(f, points)
    return(if (is.null(objection)) f else uncompiled(f, objection))
  }
  objection <- leaving_no_trace(f, vet_program(f, points))
  if (is.null(objection)) f else uncompiled(f, f$reason, f$in_r)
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
      return(if (at_fault) uncompiled(x, if (differs) reason else x$reason %||% reason) else x)
    }
    x <- lapply(x, drop)
    if (identical(x[["kind"]], "gradient") && is.null(x$f[["program"]])) x["program"] <- list(NULL)
    x
  }
  description <- drop(description)
  if (found) description else stop(unfit)
}

uncompiled <- function(f, reason, in_r = NULL) {
  f[c("program", "reason")] <- list(NULL, reason)
  f$in_r <- in_r
  f
}
