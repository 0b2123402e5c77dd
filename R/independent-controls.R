# Control variates for mc_expect() and mc_integrate().

most_controls <- 200

# `control` is data for a function that has that argument, or that reads its `...` and is given
# something that is not a function. Gives the control, and the `dots` of each.
control_and_dots <- function(f, control, given, dots) {
  if (given && ("control" %in% argument_names(f) || (!is.function(control) && reads_dots(f)))) {
    return(list(dots = c(dots, list(control = control))))
  }
  if (is.null(control)) {
    return(list(dots = dots))
  }
  shared <- is_option(
    dots, c(argument_names(check_function(control, "control"), 1), function_options)
  )
  theirs <- is_option(dots, c(argument_names(f, 1), function_options)) | reads_dots(f)
  list(control = control, control_dots = dots[shared], dots = dots[theirs | !shared])
}

integrand_and_control <- function(f, given, pilot, own) {
  problem <- list(integrand = point_function(f, "f", pilot, given$dots, own, may_draw = TRUE))
  if (!is.null(given[["control"]])) {
    problem$control <- point_function(given[["control"]], "control", pilot, given$control_dots, own)
    if (problem$control$outputs > most_controls) {
      abort_carlo("argument", sprintf(
        "`control` must return at most %d numbers, not %d.", most_controls, problem$control$outputs
      ))
    }
  }
  problem
}

# The coefficients come from draws of their own, so that they leave the estimate unbiased.
with_coefficients <- function(problem, dist, n) {
  if (is.null(problem[["control"]])) {
    return(problem)
  }
  count <- 100 * problem$control$outputs + min(max(n / 10, 100), 4000)
  pilot <- replace(
    problem, c("method", "sampler", "terms", "replicates"), list("iid", sampler_of(dist), count, 1)
  )
  problem$coefficients <- run_job(pilot, cpp_fit_controls)
  problem
}

# `found` has the `mean`, `sd` and `count` of the values of each control.
warn_of_biased_controls <- function(control, found) {
  se <- found$sd / sqrt(found$count)
  # The limit is that of a t, with room for a skewed control.
  limit <- qt(1e-6, pmax(found$count / 4, 1), lower.tail = FALSE)
  biased <- which(abs(found$mean) > limit * se & found$sd > 0)
  if (length(biased) > 0) {
    labels <- variable_names(control$labels, control$outputs, "control")
    warn_carlo(
      "control",
      sprintf(
        "The mean of %s is %.3g, with a standard error of %.2g, but a control's mean must be 0.",
        labels[biased[1]], found$mean[biased[1]], se[biased[1]]
      ),
      "The estimate is biased. Subtract the control's exact mean from it."
    )
  }
}
