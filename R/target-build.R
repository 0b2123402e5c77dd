#' Compile a log density
#'
#' Translates a plain R function to a program that runs in C++, with vector instructions and on
#' threads. It needs no C++ compiler. The samplers do this themselves when they are given a
#' function; call `mc_target()` to see whether it compiles, or to use it more than once.
#'
#' A target keeps the data as they were when it was built, whether they reach the function through
#' `...`, a closure or the workspace. It can be saved with [saveRDS()].
#'
#' @section Parameters in blocks:
#' `init` may be a named list of numbers, vectors, matrices and arrays. If every name of `init`, be
#' it a list or a named vector, is an argument of the function, each block goes to its argument.
#' Otherwise the whole point goes to the first argument, in the shape of `init`. A compiled target
#' pays nothing for either.
#'
#' The variables are named as posterior names them: `b`, `a[2]`, `S[2,1]`. Where a method has no
#' `init`, as in [mc_smc()], the names of the distribution's variables give the blocks.
#'
#' A function of the draws, as in [mc_estimate()], takes the blocks that its arguments name, or else
#' the point. Unless the target's `init` was a list, a lone argument with the name of a block is
#' still the point if only that makes sense, as in `function(x) x[1] * x[2]` on the variables `x`
#' and `y`, or if the target calls its whole point by that name.
#'
#' @section Constraints:
#' | Constraint | The block is | The density is that of |
#' |---|---|---|
#' | `"simplex"` | positive, and sums to 1; each row, for a matrix | all elements but the last |
#' | `"ordered"` | an increasing vector, within its bounds | all elements |
#' | `"sum_to_zero"` | any shape, and sums to 0 | all elements but the last |
#' | `"covariance"` | symmetric and positive definite | the lower triangle |
#' | `"correlation"` | the same, with a unit diagonal | the part below the diagonal |
#'
#' So the textbook Dirichlet, Wishart and LKJ densities are right as they stand, with their
#' constants. Write no Jacobian. The function gets the whole block, and so do the draws. Off a
#' constraint the log density is `-Inf`. An `init` that misses it by rounding, up to about 1%, is
#' put right. Only an ordered block may have tighter bounds than its constraint implies.
#'
#' The samplers move in free coordinates, and the `scale` of [mc_walk()] applies to those. A
#' distribution that serves as a proposal or a prior must itself keep to every constraint but
#' `"ordered"`, as a map from [mc_transport()] does.
#'
#' @param log_density A function of one point, or of its blocks. It returns the log density up to a
#'   constant, and `-Inf` outside the support.
#' @param init A numeric vector, or a named list of blocks: a point at which `log_density` can be
#'   evaluated. It fixes the parameters' names and shapes.
#' @param ... Data, passed on to `log_density`.
#' @param lower,upper Numeric vectors or lists: bounds on the parameters. Give one for all, one for
#'   each, or some by the name of a variable or block. The function is never called outside them.
#' @param gradient `NULL`, or a function like `log_density` that returns its gradient, as a vector
#'   or a list of blocks. It is checked at `init`, and used only if `log_density` does not compile.
#' @param compile `NA` compiles if possible, `TRUE` makes failure an error, and `FALSE` always calls
#'   R. `options(carlo.compile = FALSE)` makes `NA` mean `FALSE`.
#' @param vectorized `TRUE` if `log_density` takes many points at once: a matrix with one point per
#'   row, or a vector in one dimension. A block then has a first dimension for the points.
#' @param constraints `NULL`, or a list with a string for each block that has a constraint. If
#'   `log_density` has an argument of this name, the value is its data instead.
#' @seealso [mc_log_density()], [mc_metropolis()]
#' @references Jones, Gomard and Sestoft (1993), *Partial Evaluation and Automatic Program
#'   Generation*.
#' @examples
#' log_posterior <- function(theta, y) {
#'   sum(dnorm(y, theta["mu"], theta["sigma"], log = TRUE)) - log(theta["sigma"])
#' }
#' target <- mc_target(log_posterior, c(mu = 30, sigma = 10), y = precip, lower = c(sigma = 0))
#' target
#' mc_log_density(target, c(35, 14))
#'
#' log_mixture <- function(w, mu, sigma, y) {
#'   sum(log(w[1] * dnorm(y, mu[1], sigma) + w[2] * dnorm(y, mu[2], sigma)))
#' }
#' mc_target(log_mixture, list(w = c(0.5, 0.5), mu = c(2, 4), sigma = 1),
#'   y = faithful$eruptions, lower = list(sigma = 0),
#'   constraints = list(w = "simplex", mu = "ordered")
#' )
#' @export
mc_target <- function(log_density, init, ..., lower = -Inf, upper = Inf, gradient = NULL,
                      compile = NA, vectorized = FALSE, constraints = NULL) {
  check_call(log_density)
  check_function(log_density, "log_density")
  dots <- c(list(...), if (!missing(constraints)) list(constraints = constraints))
  ours <- is_target_option(dots, log_density)
  target <- build_target(
    log_density, check_point(init), dots[!ours], names(formals()), "log_density",
    lower, upper, gradient, compile, vectorized, if (any(ours)) constraints
  )
  # For what is made on first use: the gradient's program, and those of src/r-one-point.cpp.
  target$cache <- list2env(
    list(gradient = NULL, linked = NULL, linked_gradient = NULL),
    parent = emptyenv()
  )
  target
}

# `own` has the caller's argument names, and `name` the one that holds the function. `unshaped` says
# that the point is not the user's own, so that the function may want it as a list.
build_target <- function(fun, init, data, own, name, lower = -Inf, upper = Inf, gradient = NULL,
                         compile = NA, vectorized = FALSE, constraints = NULL, evaluations = Inf,
                         unshaped = FALSE) {
  compile <- check_flag(compile, "compile", allow_na = TRUE)
  vectorized <- check_flag(vectorized, "vectorized")
  if (!is.null(gradient)) check_function(gradient, "gradient")
  given <- attr(init, "layout")
  attr(init, "layout") <- NULL
  # Most targets never need it.
  delayedAssign("layout", given %||% layout_from_point(init))
  form <- target_form(fun, init, given, data)
  # A point with no names may go by that of the argument that takes it.
  if (is.null(names(init)) && identical(names(constraints), open_arguments(fun, data)[1])) {
    constraints <- unname(constraints)
  }
  support <- check_support(lower, upper, constraints, init, layout)
  init <- check_start(init, support, "`init`")
  other <- if (unshaped && !is.null(names(init))) switch(form, vector = "list", list = "vector")
  filters_before <- session$filters_run
  first <- first_working_form(
    fun, c(form, other), layout, init, data, own, paste("at the start,", format_point(init)),
    role = sprintf("`%s`", name), vectorized = vectorized
  )
  check_result(first$f, first$value)
  first$f$logical <- is_condition(first$value)
  f <- if (identical(filters_before, session$filters_run)) {
    compile_function(first$f, compile, probes_within(init, support), evaluations = evaluations)
  } else {
    c(
      uncompiled(first$f, "it calls `mc_filter()`, which compiles its own functions"), noisy = TRUE,
      by_choice = TRUE
    )
  }
  if (first$form != "vector") support$layout <- layout
  if (first$form == "list") support$layout$listed <- TRUE
  if (!is.null(gradient)) {
    gradient <- checked_gradient(flat_gradient(gradient, f, support$layout), f, init, support)
  }
  new_target(f, init, support, gradient)
}

# Whether the log density is an estimate from a particle filter.
is_noisy <- function(target) isTRUE(target[["f"]][["noisy"]])

check_not_noisy <- function(target) {
  if (is_noisy(target)) {
    abort_carlo(
      "noisy", "This method needs the same log density at each call, but yours runs `mc_filter()`.",
      "Use `mc_metropolis()` with a walk, which keeps the estimate at its current point."
    )
  }
}

# `support` has the bounds, and any constraints and layout.
new_target <- function(f, init, support, gradient = NULL) {
  target <- new_result(list(
    compiled = is.null(f$reason), reason = f$reason, in_r = calls_in_r(f), init = init,
    variables = variable_names(names(init), length(init)), lower = support$lower,
    upper = support$upper, gradient = gradient, f = f
  ), "mc_target")
  target$constraints <- support[["constraints"]]
  target$layout <- support[["layout"]]
  target
}

# A job leaves a function to R if its program proves unfit.
as_it_ran <- function(target, f) {
  if (is.null(f[["program"]]) && !is.null(f[["reason"]])) {
    target$f <- uncompiled(target$f, f$reason, f[["in_r"]])
    target[c("compiled", "reason", "in_r")] <- list(FALSE, f$reason, calls_in_r(target$f))
  }
  target
}

variable_names <- function(given, size, stem = "x") {
  labels <- if (size == 1) stem else sprintf("%s[%d]", stem, seq_len(size))
  named <- !is.na(given) & nzchar(given)
  labels[named] <- given[named]
  make.unique(labels)
}

target_options <- c("lower", "upper", "gradient", "compile", "vectorized")

# Which of `dots` are for mc_target(). `constraints` is data for a function that has that argument,
# or that reads its `...` and is given something that names no constraint.
is_target_option <- function(dots, fun) {
  kinds <- unlist(dots[["constraints"]])
  known <- is.null(kinds) || (is.character(kinds) && any(kinds %in% constraint_kinds))
  theirs <- "constraints" %in% argument_names(fun) || (!known && reads_dots(fun))
  is_option(dots, c(target_options, if (!theirs) "constraints"))
}

# Any kind of target as an mc_target. `init` is NULL or a checked point.
as_target <- function(target, init, dots, own, name = "target", evaluations = Inf,
                      unshaped = FALSE) {
  if (is.function(required(target, name))) {
    if (is.null(init)) {
      abort_carlo("argument", "`init` is missing.", "A plain function needs a starting point.")
    }
    chosen <- is_target_option(dots, target)
    arguments <- list(
      target, init, dots[!chosen], c(own, target_options, "constraints"), name,
      evaluations = evaluations, unshaped = unshaped
    )
    return(do.call(build_target, c(arguments, dots[chosen]), quote = TRUE))
  }
  if (!inherits(target, c("mc_target", "mc_dist"))) {
    abort_argument(name, "a function, an `mc_target` or a distribution", target)
  }
  check_format(target, name)
  settled <- c(target_options, "constraints", names(target[["f"]]$data))
  for (option in intersect(names(dots), settled)) {
    abort_carlo(
      "argument", sprintf("`%s` cannot be changed once `%s` is built.", option, name),
      sprintf("Give `%s` to the call that builds it.", option)
    )
  }
  check_no_data(dots, own)
  if (inherits(target, "mc_dist")) {
    return(dist_as_target(target, if (is.null(attr(init, "layout"))) init))
  }
  if (!compiler_enabled()) {
    target <- new_target(compile_function(target$f, NA), target$init, target, target$gradient)
  }
  target
}

# Any kind of target that is to be sampled, built at one of `points` that is inside its support.
# `layout` is theirs, if they have one.
target_near <- function(target, points, dots, own, name = "target", layout = NULL) {
  start <- if (is.function(required(target, name))) {
    start_among(points, dots[is_target_option(dots, target)], layout)
  }
  target <- as_target(target, start, dots, own, name, unshaped = TRUE)
  check_not_noisy(target)
  warn_of_concern(unlogged_concern(target$f))
  target
}

start_among <- function(points, options, layout) {
  first <- setNames(points[1, ], colnames(points))
  support <- check_support(
    options[["lower"]] %||% -Inf, options[["upper"]] %||% Inf, options[["constraints"]], first,
    layout %||% layout_from_point(first)
  )
  inside <- colSums(t(points) > support$lower & t(points) < support$upper) %in% ncol(points)
  if (length(support$constraints) > 0) inside <- inside & meets_constraints(points, support)
  start <- if (any(inside)) points[which.max(inside), ] else point_within(support)
  structure(start, names = colnames(points), layout = layout)
}
