# What a function costs to evaluate, and the notice before a run that R will make slow.

# The quickest of a few runs.
seconds_for <- function(run, most = 3) {
  times <- numeric()
  while (length(times) < most && sum(times) < 0.05) {
    started <- Sys.time()
    run()
    times <- c(times, as.numeric(Sys.time()) - as.numeric(started))
  }
  min(times)
}

leaving_no_trace <- function(f, code) {
  state <- if (!is.null(f[["reason"]])) f$program$state %||% outside_state(f)$state
  without_effects(state, keeping_r_seed(suppressWarnings(code)))
}

# For a description of `f` or of its gradient, at f's own example. The difference between one point
# and several leaves out the cost of getting into C++.
seconds_per_point <- function(description, f, most = 1e6) {
  # The comparison with R would be timed too.
  prepared <- for_cpp(map_functions(description, function(f) replace(f, "familiar", TRUE)))
  point <- as.numeric(unlist(f$inputs))
  timed <- function(count) {
    points <- matrix(point, count, length(point), byrow = TRUE)
    seconds_for(function() cpp_evaluate(prepared, points, count, 1))
  }
  leaving_no_trace(f, {
    spent <- one <- timed(1)
    count <- 1
    most <- min(most, 1e6 / length(point))
    while (spent < 2 * one + 2e-3 && spent < 0.05 && count < most) {
      spent <- timed(count <- 8 * count)
    }
    if (count == 1) one else max(spent - one, spent / 10) / (count - 1)
  })
}

format_seconds <- function(seconds) {
  units <- c(
    nanoseconds = 1e-9, microseconds = 1e-6, milliseconds = 1e-3, seconds = 1, minutes = 60,
    hours = 3600, days = 86400
  )
  unit <- units[max(1, which(seconds >= 2 * units))]
  paste(format_count(signif(seconds / unit, 2)), names(unit))
}

calls_r <- function(f) {
  is.null(f[["program"]]) || "excerpt" %in% vapply(f$program$routines, `[[`, "", "kind")
}

# Not every effect can be undone, so this makes few calls.
seconds_in_r <- function(slow, gradient) {
  if (!is.null(gradient[["program"]])) {
    return(seconds_per_point(gradient, slow[[1]], 8))
  }
  each <- function(f) {
    if (is.null(f[["program"]])) seconds_per_call(f, 3) else seconds_per_point(f, f, 8)
  }
  calls_per_value(gradient) * sum(vapply(slow, each, 0))
}

seconds_per_call <- function(f, tries) {
  f$prepared <- r_call(f)
  leaving_no_trace(f, seconds_for(function() call_function(f), tries))
}

calls_per_value <- function(gradient) {
  if (is.null(gradient)) 1 else if (is.null(gradient$given)) 1 + 2 * length(gradient$lower) else 2
}

# A run is about to take this many `evaluations` of each of the user's functions, or of the
# `gradient`, which is a description.
note_slow_run <- function(functions, evaluations, gradient = NULL) {
  slow <- Filter(function(f) !is.null(f$reason) && !isTRUE(f$by_choice) && calls_r(f), functions)
  if (length(slow) == 0 || evaluations < 2) {
    return()
  }
  # One call in R shows that most runs are short.
  is_long <- function(each) evaluations >= 1e5 || each * evaluations >= 1
  each <- tryCatch(
    {
      at_most <- calls_per_value(gradient) * sum(vapply(slow, seconds_per_call, 0, 1))
      if (is_long(at_most)) seconds_in_r(slow, gradient) else at_most
    },
    error = function(e) NULL
  )
  if (!is.null(each) && is_long(each)) {
    f <- slow[[1]]
    inform_carlo(
      "fallback",
      sprintf(
        "%s %s, so this runs on one thread and may take about %s.", f$role,
        if (is.null(f$program)) "does not compile" else "compiles only in part",
        format_seconds(each * evaluations)
      ),
      f$reason, "The results are right. See ?mc_target for what compiles."
    )
  }
}
