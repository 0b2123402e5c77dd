#' The gradient of a log density
#'
#' Gives \eqn{\nabla \log p(x)}.
#'
#' For a compiled target the gradient is exact: the program is differentiated in reverse, through
#' its branches, loops and linear algebra, at the cost of a few evaluations. Only derivatives in the
#' shape of a distribution or quantile function, in a Bessel function's order, and those of the F
#' and noncentral densities, are taken by differences, to about ten digits. So is that in a
#' parameter that moves a jump in a differential equation.
#'
#' A target that is not wholly compiled uses the `gradient` given to [mc_target()]. Otherwise
#' central differences are taken in each call that is left to R, or else in the whole function, and
#' a message then says so.
#'
#' @inheritParams mc_log_density
#' @return The gradient on the parameters' own scale, and `NaN` where the log density is not finite.
#'   It is a vector for one point or in one dimension, and otherwise a matrix with a row per point.
#'   Each element of a constrained block gets the slope of the function as it is written.
#' @references Griewank and Walther (2008), *Evaluating Derivatives*.
#' @examples
#' target <- mc_target(function(x) if (x < 0) -x^2 / 2 else -2 * x^2, -1)
#' mc_gradient(target, c(-1, 1))
#' @export
mc_gradient <- function(x, at, ...,
                        threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  plain <- if (nargs() == 2 && !missing(x) && !missing(at)) {
    cpp_at_one_point(x, at, TRUE, format_version)
  }
  if (!is.null(plain)) {
    return(plain)
  }
  if (is.function(required(x, "x"))) warn_of_shared_names(argument_names(x, 1), target_options)
  problem <- evaluation_problem(x, at, list(...), names(formals()))
  target <- in_use(problem$target, problem$points)
  points <- problem$points
  # Every element has a slope of its own here, so differences must leave the constraints.
  f <- replace(gradient_function(target), "constraints", list(NULL))
  note_gradient(f)
  slopes <- list(kind = "slopes", both = f)
  gradient <- evaluate_inside(slopes, points, target, ncol(points), NaN, check_threads(threads))
  dim(gradient) <- dim(points)
  dimnames(gradient) <- if (!is.null(names(target$init))) list(NULL, names(target$init))
  if (ncol(points) == 1) {
    c(gradient)
  } else if (nrow(points) != 1 || (is.matrix(unframed(at)) && ncol(at) > 1)) {
    gradient
  } else {
    gradient[1, ]
  }
}

# The description of a function that gives the log density and then its gradient.
gradient_function <- function(target) {
  f <- target$f
  cache <- target[["cache"]] %||% new.env()
  # The user's own gradient is better than differences in the calls that are left to R.
  wanted <- !is.null(f[["program"]]) && (is.null(f[["reason"]]) || is.null(target$gradient))
  if (wanted && (is.null(cache$gradient) || is_outdated(cache$gradient))) {
    cache$gradient <- gradient_program(f)
  }
  program <- cache$gradient
  list(
    kind = "gradient", f = f, program = program, given = if (is.null(program)) target$gradient,
    lower = target$lower, upper = target$upper, constraints = target[["constraints"]]
  )
}

gradient_program <- function(f) {
  f[c("outputs", "hurried")] <- list(1 + sum(lengths(f$inputs)), FALSE)
  translate(f, with_gradient = TRUE)$program
}

note_gradient <- function(f) {
  if (is.null(f$program)) {
    how <- if (is.null(f$given)) "finite differences" else "your `gradient`"
    inform_carlo(
      "gradient", sprintf("The gradient comes from %s, because the target is not compiled.", how),
      f$f[["reason"]]
    )
  }
}

# The user's gradient, from flat_gradient(), once it agrees with differences at the start and at a
# point nearby.
checked_gradient <- function(gradient, f, init, bounds) {
  g <- user_function(
    gradient$fun, f$inputs, gradient$data,
    role = "`gradient`", vectorized = f$vectorized, outputs = length(init)
  )
  check_result(g, try_function(g, paste("at the start,", format_point(init))))
  points <- probes_within(init, bounds)[1:2, , drop = FALSE]
  by <- function(given) {
    both <- c(list(kind = "gradient", f = f, given = given), support_of(bounds))
    matrix(keeping_r_seed(suppressWarnings(evaluate_function(both, points))), 2)
  }
  numerical <- by(NULL)
  theirs <- by(g)
  allowed <- 1e-3 * (abs(numerical) + apply(abs(numerical[, -1, drop = FALSE]), 1, max)) +
    1e-8 * (1e3 + abs(numerical[, 1]))
  wrong <- which(
    is.finite(numerical) & !(abs(theirs - numerical) <= allowed) %in% TRUE,
    arr.ind = TRUE
  )
  if (nrow(wrong) > 0) {
    at <- wrong[which.min(wrong[, 1]), ]
    abort_carlo(
      "gradient",
      sprintf(
        paste(
          "`gradient` is wrong at %s: element %d is %.7g,",
          "but differences of the log density give %.7g."
        ),
        format_point(points[at[1], ]), at[2] - 1, theirs[at[1], at[2]], numerical[at[1], at[2]]
      ),
      if (length(bounds$constraints) > 0) "In a constrained block these are slopes along it.",
      "Correct it, or leave it out."
    )
  }
  g
}
