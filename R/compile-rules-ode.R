# Rules for deSolve's solvers, to which its ode() hands the work. The adaptive ones share the solver
# in src/solvers/ode.h. Fixed steps are plain arithmetic, and give R's own numbers.

# `model` takes a time and a state. As deSolve does, this tries it once for the shape of its result.
ode_problem <- function(y, times, func, model, ynames) {
  if (!is.function(func)) op_refuse("its model is not an R function")
  if (!is.numeric(y) || !is.numeric(times) || length(y) == 0 || length(times) < 2) {
    op_refuse("it needs a state and two or more times")
  }
  labels <- attr(y, "names")
  n <- length(y)
  first <- model(times[1], y)
  if (!is.list(first) || length(first[[1]]) != n) stop("the model gives the wrong result")
  at <- function(time, state) model(time, if (ynames) setNames(state, labels) else state)
  list(
    start = as.numeric(y), times = as.numeric(times), labels = labels, first = first, at = at,
    slope = function(time, state) exactly_numbers(at(time, state)[[1]], n)
  )
}

# `states` has a column for each time. R's counts of its own work are missing.
ode_result <- function(problem, states, type, success) {
  times <- problem$times
  n <- length(problem$start)
  extra <- unlist(problem$first[-1])
  extras <- if (length(extra) > 0) {
    vapply(seq_along(times), function(i) {
      as.numeric(unlist(problem$at(times[i], states[, i])[-1]))
    }, numeric(length(extra)))
  }
  labels <- c("time", problem$labels %||% seq_len(n), names(extra) %||% (n + seq_along(extra)))
  shapes <- Filter(length, lapply(problem$first[-1], dim))
  structure(
    t(rbind(times, states, extras, deparse.level = 0)),
    dimnames = list(NULL, labels), istate = c(success, rep(NA_integer_, 20)),
    rstate = if (type != "rk") rep(NA_real_, 5), lengthvar = lengths(problem$first),
    dimvar = if (length(shapes) > 0) shapes, class = c("deSolve", "matrix"), type = type
  )
}

# Our steps never pass the last time, and choose their own first length.
adaptive_solution <- function(problem, rtol, atol, maxsteps, hmax, hini, tcrit, type, success) {
  times <- problem$times
  n <- length(problem$start)
  if (!all(c(length(rtol), length(atol)) %in% c(1, n))) op_refuse("its tolerances do not fit")
  op_defer_if(c(rtol < 0, atol < 0, rtol + atol == 0, hmax < 0, hini < 0, tcrit < times))
  if (!is.null(tcrit)) op_defer_if(diff(times) < 0)
  # Such a state would have no tolerance at all.
  op_defer_if(atol == 0 & problem$start == 0)
  settings <- solver_settings(
    "ode", n + 1, n * (length(times) - 1), 1, rep_len(rtol, n), rep_len(atol, n), maxsteps,
    if (is.null(hmax) || fixed(hmax, "its longest step") == 0) Inf else hmax
  )
  later <- op_solver(settings, function(z) problem$slope(z[1], z[-1]), c(times, problem$start))
  ode_result(problem, matrix(c(problem$start, later), n), type, success)
}

# A method's description by rkMethod(), with its weights as a matrix.
runge_kutta_tableau <- function(method) {
  if (is.character(method)) method <- deSolve::rkMethod(method)
  method <- unclass(method)
  if (!is.matrix(method$A)) method$A <- cbind(diag(method$A, method$stage)[, -1, drop = FALSE], 0)
  method
}

runge_kutta_step <- function(slope, tableau, time, state, step) {
  slopes <- list()
  moved <- function(weights) {
    change <- 0
    for (j in which(weights != 0)) change <- change + weights[j] * slopes[[j]]
    state + step * change
  }
  for (stage in seq_along(tableau$b1)) {
    earlier <- tableau$A[stage, seq_len(stage - 1)]
    slopes[[stage]] <- slope(time + tableau$c[stage] * step, moved(earlier))
  }
  moved(tableau$b1)
}

# With no `step`, it goes from each time to the next at once.
fixed_solution <- function(problem, tableau, step = 0) {
  times <- problem$times
  state <- problem$start
  states <- list(state)
  for (i in seq_along(times)[-1]) {
    time <- times[i - 1]
    repeat {
      size <- if (step > 0) min(step, times[i] - time) else times[i] - time
      state <- runge_kutta_step(problem$slope, tableau, time, state, size)
      time <- time + size
      if (step == 0 || time >= times[i] - 100 * .Machine$double.eps * size) break
    }
    states[[i]] <- state
  }
  ode_result(problem, matrix(unlist(states), length(state)), "rk", 0L)
}

# deSolve complains of these, and still passes them to the model.
refuse_foreign_options <- function(given) {
  foreign <- c(
    "hmin", "hmax", "hini", "events", "rootfunc", "jacfunc", "jactype", "mf", "bandup", "banddown",
    "lags"
  )
  if (any(names(given) %in% foreign)) op_refuse("it is given an option of another method")
}

simple_step_rule <- function(method) {
  function(y, times, func, parms, ynames, ...) {
    refuse_foreign_options(list(...))
    problem <- ode_problem(y, times, func, function(t, state) func(t, state, parms, ...), ynames)
    fixed_solution(problem, op_native(runge_kutta_tableau, method))
  }
}

multistep_rule <- function(type) {
  function(y, times, func, parms, rtol, atol, tcrit, hmax, hini, ynames, maxsteps, ...) {
    problem <- ode_problem(y, times, func, function(t, state) func(t, state, parms, ...), ynames)
    adaptive_solution(problem, rtol, atol, maxsteps, hmax, hini, tcrit, type, 2L)
  }
}

ode_rules <- list(
  `deSolve::rkMethod` = function(method, ...) op_refuse("its method depends on the point"),
  `deSolve::euler` = simple_step_rule("euler"),
  `deSolve::rk4` = simple_step_rule("rk4"),
  `deSolve::lsoda` = multistep_rule("lsoda"),
  `deSolve::lsodar` = multistep_rule("lsodar"),
  `deSolve::lsodes` = multistep_rule("lsodes"),
  `deSolve::vode` = multistep_rule("vode"),
  `deSolve::lsode` = function(y, times, func, parms, rtol, atol, mf, tcrit, hmax, hini, ynames,
                              maxsteps, ...) {
    if (!all(mf %in% c(10, 12, 13, 20, 22, 23))) op_refuse("its argument `mf` does not compile")
    problem <- ode_problem(y, times, func, function(t, state) func(t, state, parms, ...), ynames)
    adaptive_solution(problem, rtol, atol, maxsteps, hmax, hini, tcrit, "lsode", 2L)
  },
  `deSolve::radau` = function(y, times, func, parms, rtol, atol, hmax, hini, ynames, maxsteps,
                              ...) {
    problem <- ode_problem(y, times, func, function(t, state) func(t, state, parms, ...), ynames)
    op_defer_if(diff(problem$times) <= 0)
    adaptive_solution(problem, rtol, atol, maxsteps, hmax, hini, NULL, "radau5", 1L)
  },
  `deSolve::rk` = function(y, times, func, parms, rtol, atol, hmax, hini, ynames, method, maxsteps,
                           ...) {
    refuse_foreign_options(list(...))
    problem <- ode_problem(y, times, func, function(t, state) func(t, state, parms, ...), ynames)
    op_defer_if(diff(problem$times) < 0)
    tableau <- op_native(runge_kutta_tableau, if (missing(method)) "rk45dp7" else method)
    if (isTRUE(tableau$implicit) || !is.null(tableau$nknots)) {
      op_refuse("its method does not compile")
    }
    if (tableau$varstep) {
      return(adaptive_solution(problem, rtol, atol, maxsteps, hmax, hini, NULL, "rk", 0L))
    }
    step <- fixed(hini %||% 0, "its step")
    if (!is.null(hmax) || step < 0) op_refuse("it is given an option of another method")
    steps <- if (step > 0) sum(diff(problem$times) / step + 1) else length(times)
    op_defer_if(steps > maxsteps * length(times))
    fixed_solution(problem, tableau, step)
  }
)
