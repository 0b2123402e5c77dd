#' Compile a log density
#'
#' Translates a plain R function to a program that runs in C++, with vector instructions and on
#' threads. It needs no C++ compiler. The samplers do this themselves when they are given a
#' function; call `mc_target()` to see whether it compiles, or to use it more than once.
#'
#' A target keeps the data as they were when it was built, whether they reach the function through
#' `...`, a closure or the workspace. It can be saved with [saveRDS()].
#'
#' @param log_density A function of one point, a numeric vector with the names of `init`. It returns
#'   the log density up to a constant, and `-Inf` outside the support.
#' @param init A numeric vector: a point at which `log_density` can be evaluated. It fixes the
#'   number of parameters and their names.
#' @param ... Data, passed on to `log_density`.
#' @param lower,upper Numeric vectors: bounds on the parameters. Give one for all, one for each, or
#'   some by name. The function is never called outside them.
#' @param gradient `NULL`, or a function like `log_density` that returns its gradient. It is checked
#'   at `init`, and used only if `log_density` does not compile.
#' @param compile `NA` compiles if possible, `TRUE` makes failure an error, and `FALSE` always calls
#'   R. `options(carlo.compile = FALSE)` makes `NA` mean `FALSE`.
#' @param vectorized `TRUE` if `log_density` takes many points at once: a matrix with one point per
#'   row, or a vector in one dimension.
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
#' @export
mc_target <- function(log_density, init, ..., lower = -Inf, upper = Inf, gradient = NULL,
                      compile = NA, vectorized = FALSE) {
  check_call(log_density)
  check_function(log_density, "log_density")
  target <- build_target(
    log_density, check_point(init), list(...), names(formals()), "log_density",
    lower, upper, gradient, compile, vectorized
  )
  # For what is made on first use: the gradient's program, and those of src/r-one-point.cpp.
  target$cache <- list2env(
    list(gradient = NULL, linked = NULL, linked_gradient = NULL),
    parent = emptyenv()
  )
  target
}

# `own` has the caller's argument names, and `name` the one that holds the function.
build_target <- function(fun, init, data, own, name, lower = -Inf, upper = Inf, gradient = NULL,
                         compile = NA, vectorized = FALSE, evaluations = Inf) {
  check_data(data, fun, own)
  compile <- check_flag(compile, "compile", allow_na = TRUE)
  vectorized <- check_flag(vectorized, "vectorized")
  if (!is.null(gradient)) check_function(gradient, "gradient")
  bounds <- check_bounds(lower, upper, length(init), names(init))
  check_inside(init, bounds, "`init`")
  f <- user_function(fun, example_input(init, vectorized), data, sprintf("`%s`", name), vectorized)
  check_result(f, try_function(f, paste("at the start,", format_point(init))))
  f <- compile_function(
    f, compile, probe_points(init, bounds$lower, bounds$upper),
    evaluations = evaluations
  )
  new_target(f, init, bounds, if (!is.null(gradient)) checked_gradient(gradient, f, init, bounds))
}

new_target <- function(f, init, bounds, gradient = NULL) {
  new_result(list(
    compiled = is.null(f$reason), reason = f$reason, init = init,
    variables = variable_names(names(init), length(init)), lower = bounds$lower,
    upper = bounds$upper, gradient = gradient, f = f
  ), "mc_target")
}

# A job leaves a function to R if its program proves unfit.
as_it_ran <- function(target, f) {
  if (!is.null(f[["reason"]])) {
    target$f <- uncompiled(target$f, f$reason)
    target[c("compiled", "reason")] <- list(FALSE, f$reason)
  }
  target
}

check_point <- function(init) {
  if (is.list(required(init, "init")) && !is.data.frame(init)) {
    abort_argument("init", "a numeric vector", init, "Use `unlist()`, and `p[\"mu\"]` for `p$mu`.")
  }
  init <- check_numbers(init, "init")
  if (length(init) > max_dimension) {
    abort_argument("init", sprintf("at most %s", count_of(max_dimension, "number")), init)
  }
  init
}

check_inside <- function(point, bounds, what) {
  j <- which(point < bounds$lower | point > bounds$upper)[1]
  if (!is.na(j)) {
    abort_carlo(
      "start",
      sprintf(
        "%s is outside the bounds: %s is %s, but `lower` is %s and `upper` is %s.", what,
        variable_names(names(point), length(point))[j], format(point[[j]]),
        format(bounds$lower[j]), format(bounds$upper[j])
      ),
      "Start between `lower` and `upper`."
    )
  }
}

variable_names <- function(given, size, stem = "x") {
  labels <- if (size == 1) stem else sprintf("%s[%d]", stem, seq_len(size))
  named <- !is.na(given) & nzchar(given)
  labels[named] <- given[named]
  make.unique(labels)
}

target_options <- c("lower", "upper", "gradient", "compile", "vectorized")

# Any kind of target as an mc_target. `init` is NULL or a checked point.
as_target <- function(target, init, dots, own, name = "target", evaluations = Inf) {
  if (is.function(required(target, name))) {
    if (is.null(init)) {
      abort_carlo("argument", "`init` is missing.", "A plain function needs a starting point.")
    }
    chosen <- is_option(dots, target_options)
    arguments <- list(
      target, init, dots[!chosen], c(own, target_options), name,
      evaluations = evaluations
    )
    return(do.call(build_target, c(arguments, dots[chosen]), quote = TRUE))
  }
  if (!inherits(target, c("mc_target", "mc_dist"))) {
    abort_argument(name, "a function, an `mc_target` or a distribution", target)
  }
  check_format(target, name)
  for (option in intersect(names(dots), c(target_options, names(target[["f"]]$data)))) {
    abort_carlo(
      "argument", sprintf("`%s` cannot be changed once `%s` is built.", option, name),
      sprintf("Give `%s` to the call that builds it.", option)
    )
  }
  check_no_data(dots, own)
  if (inherits(target, "mc_dist")) {
    return(dist_as_target(target, init))
  }
  if (!compiler_enabled()) {
    target <- new_target(compile_function(target$f, NA), target$init, target, target$gradient)
  }
  target
}

# Any kind of target that is to be sampled, built at one of `points` that is inside its bounds.
target_near <- function(target, points, dots, own, name = "target") {
  start <- if (is.function(required(target, name))) start_among(points, dots)
  target <- as_target(target, start, dots, own, name)
  warn_of_concern(unlogged_concern(target$f))
  target
}

start_among <- function(points, dots) {
  bounds <- check_bounds(
    dots[["lower"]] %||% -Inf, dots[["upper"]] %||% Inf, ncol(points), colnames(points)
  )
  inside <- colSums(t(points) > bounds$lower & t(points) < bounds$upper) %in% ncol(points)
  inner <- function(lower, upper) inner_point(list(lower = lower, upper = upper, discrete = FALSE))
  start <- if (any(inside)) points[which.max(inside), ] else do.call(mapply, c(inner, bounds))
  setNames(start, colnames(points))
}

#' @export
print.mc_target <- function(x, ...) {
  cat(
    "Target in ", count_of(length(x$init), "dimension"), ": ", list_of(x$variables), "\n",
    sep = ""
  )
  bounded <- is.finite(x$lower) | is.finite(x$upper)
  if (any(bounded)) {
    ranges <- sprintf("%s in [%g, %g]", x$variables, x$lower, x$upper)
    cat("Bounds: ", list_of(ranges[bounded]), "\n", sep = "")
  }
  cat(if (x$compiled) "Compiled." else paste("Runs in R:", x$reason), "\n", sep = "")
  invisible(x)
}
