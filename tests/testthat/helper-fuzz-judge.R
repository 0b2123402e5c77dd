# The comparison of a random function with R. Nothing here builds with the package's own check,
# which would turn a wrong program down before it could be seen.

far_points <- function() {
  rbind(
    matrix(rnorm(15, sd = 1.5), 5), matrix(rnorm(9, sd = 40), 3), c(0, 1, -1), c(2, 2, 2),
    -abs(rnorm(3)), abs(rnorm(3))
  )
}

value_in_r <- function(fun, x) {
  tryCatch(as.numeric(suppressWarnings(fun(x))), error = function(e) conditionMessage(e))
}

is_close <- function(ours, theirs) {
  is.numeric(theirs) && length(ours) == length(theirs) && all(
    (is.na(ours) & is.na(theirs)) | (ours == theirs) %in% TRUE |
      (is.finite(theirs) & abs(ours - theirs) <= 1e-8 * pmax(abs(theirs), 1)) %in% TRUE
  )
}

# Where R's own answer hangs on the last bits of the point, it is no judge.
is_unsteady <- function(fun, x, theirs) {
  is.numeric(theirs) && !all(vapply(1:12, function(k) {
    is_close(theirs, value_in_r(fun, x + pmax(abs(x), 1) * 1e-15 * k * cos(k * 1:3)))
  }, NA))
}

value_fault <- function(fun, program, points) {
  run <- cpp_run_program(program, points)
  for (i in which(!run$deferred)) {
    theirs <- value_in_r(fun, points[i, ])
    for (ours in list(run$by_point[i, ], run$by_lane[i, ])) {
      if (!is_close(ours, theirs) && !is_unsteady(fun, points[i, ], theirs)) {
        return(sprintf(
          "At %s it gives %s, not %s.", format_point(points[i, ], 17), toString(ours),
          toString(theirs)
        ))
      }
    }
  }
}

# Only a replay can say what R gives for a program's draws.
draws_fault <- function(f, points) {
  runner <- runner_in_r(f)
  for (witness in witnesses_at(f$program, points[c(1:3, 6, 9), ])) {
    difference <- difference_at(f, witness, 1e-8, runner)
    if (!is.null(difference)) {
      return(difference)
    }
  }
}

# Differences step over the stairs of signif(), and see a slope that is not there. In qtukey() they
# see that of the search's error.
is_smooth <- function(fun) !any(c("signif", "qtukey") %in% all.names(body(fun)))

gradient_fault <- function(fun, point) {
  total <- function(x) {
    values <- fun(x)
    sum(values * cos(seq_along(values)))
  }
  f <- translate(new_function(total, list(point), outputs = 4), with_gradient = TRUE)
  run <- if (!is.null(f$program)) cpp_run_program(f$program, t(point))
  if (is.null(run) || run$deferred || !isTRUE(abs(run$by_point[1]) < 1e4)) {
    return(NULL)
  }
  theirs <- numerical_gradient(total, point)
  ours <- run$by_point[-1]
  if (any(!is.na(theirs) & !(abs(ours - theirs) <= 1e-5 * pmax(abs(theirs), 1)) %in% TRUE)) {
    sprintf(
      "At %s its gradient is %s, not %s.", format_point(point, 17), toString(ours), toString(theirs)
    )
  }
}

# Whether the function with this seed `compiled`, and its `fault` if it has one.
fuzz_once <- function(seed, draws = seed %% 5 == 0) {
  withr::local_seed(seed)
  withr::local_options(try.outFile = nullfile())
  example <- setNames(c(0.3, -1.2, 2.1), if (seed %% 2 == 0) c("a", "b", "c"))
  fun <- random_program(example, draws)
  points <- structure(far_points(), dimnames = list(NULL, names(example)))
  first <- value_in_r(fun, example)
  f <- translate(new_function(fun, list(example), outputs = length(first)), may_draw = draws)
  fault <- if (is.null(f$program) || !is.numeric(first)) {
    NULL
  } else if (f$program$draws) {
    draws_fault(f, points)
  } else {
    value_fault(fun, f$program, points) %||%
      if (!draws && seed %% 3 == 0 && is_smooth(fun)) gradient_fault(fun, points[one_of(1, 1, 6), ])
  }
  list(
    compiled = !is.null(f$program),
    fault = if (!is.null(fault)) sprintf("Seed %d: %s\n%s", seed, shorten(fault, 400), code_of(fun))
  )
}

code_of <- function(fun) paste(trimws(deparse(body(fun), 500)[-1]), collapse = "; ")
