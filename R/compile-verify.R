# The comparison of a program with the R function that it came from.

# Points around `center` at several distances, inside the bounds. They come from an irrational
# rotation, which leaves R's random stream alone.
probe_points <- function(center, lower = -Inf, upper = Inf) {
  distances <- c(0, 0.01, 0.3, 0.3, 1, 1, 3, 3)
  turns <- outer(seq_along(center), seq_along(distances), function(j, k) {
    (j * k * sqrt(2) + j * sqrt(3) + k * sqrt(5)) %% 1
  })
  points <- center + (2 * turns - 1) * outer(pmax(abs(center), 1), distances)
  # Whole numbers, for targets on a lattice.
  points[, c(6, 8)] <- round(points[, c(6, 8)])
  below <- points <= lower & points != center
  above <- points >= upper & points != center
  points[below] <- (center + (lower - center) * turns)[below]
  points[above] <- (center + (upper - center) * turns)[above]
  t(points)
}

inputs_at <- function(f, point) {
  inputs <- f$inputs
  used <- 0
  for (k in seq_along(inputs)) {
    inputs[[k]][] <- as.vector(point[used + seq_along(inputs[[k]])], typeof(inputs[[k]]))
    used <- used + length(inputs[[k]])
  }
  inputs
}

r_values <- function(f, point) {
  tryCatch(
    as.numeric(check_result(f, suppressWarnings(call_function(f, inputs_at(f, point))))),
    error = function(e) NULL
  )
}

is_near <- function(ours, theirs, tolerance, slack = 0) {
  gap <- abs(ours - theirs)
  (is.na(ours) & is.na(theirs)) | (ours == theirs) %in% TRUE |
    (is.finite(gap) & gap <= tolerance * (1 + abs(theirs)) + slack)
}

nudged <- function(x, by) if (by == 0) x else x * (1 + 2e-14 * sin(by * (seq_along(x) + 0.5)))

# Gives a function that runs `f` in R at the point of a witness, and on its draws, nudged or not.
# In a rewired function, solvers can be disturbed: see R/compile-tolerance.R.
runner_in_r <- function(f) {
  if (isTRUE(f$program$draws)) {
    return(new_replay(f))
  }
  f$prepared <- r_call(f)
  delayedAssign("disturbable", rewired(f, function(name, arguments, result) result))
  function(inputs, notes, nudge, choices) {
    values <- r_values(if (is.null(session$disturbance)) f else disturbable, inputs)
    list(values = values %||% rep(NA, f$outputs), fault = if (is.null(values)) "R stops.")
  }
}

# Rounding may differ by as much as R's own answer moves when the last digits of the point do.
is_explained <- function(witness, found, run, tolerance, solves) {
  ours <- c(witness$outputs, witness$notes)
  if (is.null(found$fault) && all(is_near(ours, found$values, tolerance))) {
    return(TRUE)
  }
  if (solves && is_within_tolerance(ours, found, function() run(witness$inputs, 0), tolerance)) {
    return(TRUE)
  }
  # Far out, sums overflow in one and not in the other.
  both_vast <- (pmin(ours, found$values) > 1e300 | pmax(ours, found$values) < -1e300) %in% TRUE
  nearby <- lapply(1:6, function(by) run(nudged(witness$inputs, by), by))
  spread <- Reduce(pmax, lapply(nearby, function(other) {
    gaps <- abs(other$values - found$values)
    steady <- is_near(other$values, found$values, 0)
    ifelse(steady, 0, ifelse(is.na(gaps), Inf, gaps))
  }))
  # A chaotic simulation soon takes another path, on which the draws no longer fit.
  if (!is.null(found$fault)) {
    return(length(witness$notes) > 0 && any(spread > 1e-4 * (1 + abs(ours)), na.rm = TRUE))
  }
  all(both_vast | spread == Inf | is_near(ours, found$values, tolerance, 10 * spread))
}

# NULL if R gives what the program gave, or else a sentence on how they differ. A witness has the
# `inputs`, the `outputs`, and the `notes` of the draws.
difference_at <- function(f, witness, tolerance = 1e-7, runner = runner_in_r(f)) {
  choices <- integer()
  first <- NULL
  solves <- uses_solver(f$program)
  # A solver prints its complaints.
  state <- f$program$state %||% if (solves) list()
  # With more ways than this to pair R's calls with the program's, the point shows nothing.
  without_effects(state, for (attempt in 1:16) {
    run <- function(inputs, nudge) runner(inputs, witness$notes, nudge, choices)
    found <- keeping_r_seed(run(witness$inputs, 0))
    if (keeping_r_seed(is_explained(witness, found, run, tolerance, solves))) {
      return(NULL)
    }
    first <- first %||% found
    choices <- next_choices(choices, found$forks)
    if (is.null(choices)) {
      return(describe_difference(witness, first, tolerance))
    }
  })
}

describe_difference <- function(witness, found, tolerance) {
  theirs <- found$values[seq_along(witness$outputs)]
  where <- paste(c(
    if (length(witness$inputs) > 0) paste("At", format_point(witness$inputs)) else "In one run",
    if (length(witness$notes) > 0) "and on the same draws,"
  ), collapse = " ")
  paste(where, found$fault %||% if (all(is_near(witness$outputs, theirs, tolerance))) {
    "R gives a generator other arguments than the compiled program does."
  } else {
    sprintf(
      "the compiled program gives %s, but R gives %s.", format_point(witness$outputs, 12),
      format_point(theirs, 12)
    )
  })
}

# What each machine gives at the rows of `points` that it does not leave to R.
witnesses_at <- function(program, points) {
  run <- cpp_run_program(program, points)
  witnesses <- lapply(which(!run$deferred), function(i) {
    list(
      list(inputs = points[i, ], outputs = run$by_point[i, ], notes = run$point_notes[[i]]),
      list(inputs = points[i, ], outputs = run$by_lane[i, ], notes = run$lane_notes[[i]])
    )
  })
  unlist(lapply(witnesses, function(pair) {
    numbers <- lapply(pair, function(witness) c(witness$outputs, witness$notes))
    alike <- diff(lengths(numbers)) == 0 && all(is_near(numbers[[1]], numbers[[2]], 1e-11))
    if (alike) pair[1] else pair
  }), recursive = FALSE)
}

# NULL for a program that may be used, or else the reason why not.
vet_program <- function(f, points) {
  witnesses <- if (f$program$draws) {
    pilot_seeded(witnesses_at(f$program, points[1, , drop = FALSE]))
  } else {
    witnesses_at(f$program, points)
  }
  runner <- runner_in_r(f)
  for (witness in witnesses) {
    difference <- difference_at(f, witness, 1e-9, runner)
    if (!is.null(difference)) {
      warn_of_difference(f$role, difference)
      return(difference_reason(difference))
    }
  }
  if (length(witnesses) == 0) "at every point tried it stops, warns, or indexes outside a vector"
}

# C++ calls this with points that a job visited: see src/r-recheck.h. with_fallback() catches it.
recheck <- function(f, witness) {
  names(witness$inputs) <- if (length(f$inputs) == 1) names(f$inputs[[1]])
  f$env$.runner <- f$env$.runner %||% runner_in_r(f)
  difference <- difference_at(f, witness, runner = f$env$.runner)
  if (!is.null(difference)) {
    abort_carlo(
      c("mismatch", "needs_r"), sprintf("%s differs from its translation.", f$role), difference,
      "Use `compile = FALSE`.",
      fields = list(role = f$role, difference = difference)
    )
  }
}

difference_reason <- function(difference) paste("its translation differs from R.", difference)

warn_of_difference <- function(role, difference) {
  warn_carlo(
    "mismatch", sprintf("%s runs in R, because its translation differs from it.", role),
    difference, "The results are right, only slower."
  )
}
