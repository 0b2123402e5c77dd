# What a solver's tolerance may do to a result. That is found by running the function in R again,
# with the tolerances changed, and with the solutions moved by as much as the tolerances allow.

# The arguments that are tolerances, with their defaults.
solver_tolerances <- function(name) {
  adaptive <- paste0("deSolve::", c("lsoda", "lsodar", "lsodes", "lsode", "vode", "radau", "rk"))
  if (name %in% adaptive) {
    list(rtol = 1e-6, atol = 1e-6)
  } else if (name %in% c("integrate", "uniroot")) {
    setNames(list(.Machine$double.eps^0.25), if (name == "uniroot") "tol" else "rel.tol")
  }
}

# Each has a `factor` for the tolerances, and a further one for `atol`. A solution then moves by its
# tolerance times `way`, a function of row and column.
solver_disturbances <- list(
  list(factor = 1e-2),
  list(factor = 1, way = function(i, j) 1),
  list(factor = 1, way = function(i, j) -1),
  list(factor = 4, way = function(i, j) sin(i / 2 + j)),
  list(factor = 1e-4, atol = 1e-20),
  list(factor = 1, way = function(i, j) 1e-290),
  list(factor = 10, way = function(i, j) (-1)^j)
)

# Stands in for a solver in a rewired function.
disturbed_solver <- function(solver, name) {
  function(...) {
    disturbance <- session$disturbance
    if (is.null(disturbance)) {
      return(solver(...))
    }
    given <- as.list(match.call(solver, as.call(c(solver, list(...)))))[-1]
    if (name == "deSolve::rk" && !runge_kutta_tableau(given[["method"]] %||% "rk45dp7")$varstep) {
      return(solver(...))
    }
    tolerances <- solver_tolerances(name)
    stated <- intersect(names(given), c(names(tolerances), if (name == "integrate") "abs.tol"))
    tolerances[stated] <- given[stated]
    given[names(tolerances)] <- lapply(tolerances, function(tolerance) {
      pmax(tolerance * disturbance$factor, pmin(tolerance, 1e-13))
    })
    if (!is.null(given[["atol"]])) given$atol <- given$atol * (disturbance$atol %||% 1)
    result <- do.call(solver, given, quote = TRUE)
    if (is.null(disturbance$way) || !is.matrix(result)) {
      return(result)
    }
    moved_solution(result, length(given$y), given[names(tolerances)], disturbance$way)
  }
}

# The first row is exact, and so is a state that has not left it. Near `atol` a state has no
# known sign or size, and it takes those of the move.
moved_solution <- function(solution, states, tolerances, way) {
  for (j in seq_len(states)) {
    y <- solution[, j + 1]
    atol <- rep_len(tolerances$atol, states)[j]
    move <- way(seq_along(y), j) * (atol + rep_len(tolerances$rtol, states)[j] * abs(y))
    solution[, j + 1] <- ifelse(y == y[1], y, ifelse(abs(y) < 3 * atol, 0, y) + move)
  }
  solution
}

uses_solver <- function(program) {
  any(vapply(program$routines, function(routine) identical(routine[["kind"]], "solver"), NA))
}

# Whether `ours` is among the answers that R might have given. `found` is the one that it gave, and
# run() gives another.
is_within_tolerance <- function(ours, found, run, tolerance) {
  on.exit(session$disturbance <- NULL)
  answers <- if (is.null(found$fault)) cbind(found$values)
  open <- FALSE
  for (disturbance in solver_disturbances) {
    session$disturbance <- disturbance
    other <- run()
    if (!is.null(other$fault)) next
    answers <- cbind(answers, other$values)
    # Where the tolerance alone decides whether R's answer is finite, that answer is noise.
    if (is.null(disturbance$way)) open <- open | is.finite(other$values) != is.finite(answers[, 1])
    if (all(open | is_among(ours, answers, tolerance))) {
      return(TRUE)
    }
  }
  FALSE
}

# For each row of answers: as near to one of them as a few times their spread.
is_among <- function(ours, answers, tolerance) {
  vapply(seq_along(ours), function(i) {
    finite <- answers[i, is.finite(answers[i, ])]
    spread <- if (length(finite) > 0) diff(range(finite)) else 0
    any(is_near(ours[i], answers[i, ], tolerance, 3 * spread))
  }, NA)
}
