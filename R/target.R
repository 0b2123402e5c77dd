#' Compile a log density
#'
#' Translates a plain R function to a program that runs in C++, with vector instructions and on
#' threads. It needs no C++ compiler. The samplers do this themselves when they are given a
#' function; call `mc_target()` to see whether it compiles, or to use it more than once.
#'
#' A target keeps the data as they were when it was built, whether they reach the function through
#' `...`, a closure or the workspace. It can be saved with [saveRDS()].
#'
#' A function that does not compile is called in R instead. The answers are the same, but they come
#' more slowly and on one thread. A compiled function is compared with R at eight points when it is
#' built, and at some of the draws when a run ends. A difference gives a warning.
#'
#' @section What compiles:
#' Whatever does not depend on the point is computed once by R, so data frames, factors, lists and
#' strings may be used freely. These may depend on the point:
#'
#' * Arithmetic, comparison, logic and the [Math][S3groupGeneric] group; `lbeta`, `lchoose`,
#'   `lfactorial`, `pmin`, `pmax`, `ifelse`, `is.finite` and their kin.
#' * `sum`, `prod`, `mean`, `var`, `sd`, `min`, `max`, `any`, `all`, `diff`, `sort`, `median`,
#'   `which.max`, and row and column sums and means.
#' * Every density function of stats; the central distribution functions, except `phyper` and the
#'   rank tests'; and the quantile functions that have a closed form, such as `qnorm` and `qlogis`.
#' * Indexing and assignment of every kind; building and reshaping vectors, matrices and lists.
#'   A part such as `y[y > theta]` or `y[1:k]`, whose length depends on the point, may be used in
#'   arithmetic and summaries.
#' * `%*%`, `crossprod`, `outer`, `chol`, `solve`, `backsolve`, `det` and `determinant`.
#' * `if`, `&&`, `||`, `switch`, `return`, `for`, `while`, `repeat`, `break`, `next`, `with`,
#'   `stop`, `stopifnot` and `tryCatch(error = )`; `lapply`, `sapply`, `vapply`, `mapply`, `apply`,
#'   `tapply`, `Reduce` and `do.call`; helper functions, yours or a package's, made of all these.
#'
#' A function does not compile if it has effects (printing, drawing random numbers, `<<-` to a
#' variable outside it), calls native code or S3 methods of your own, or grows a vector in a loop
#' whose end depends on the point. A point at which the function would stop or warn is handed to R.
#'
#' @param log_density A function of one point, a numeric vector with the names of `init`. It returns
#'   the log density up to a constant, and `-Inf` outside the support.
#' @param init A numeric vector: a point at which `log_density` can be evaluated. It fixes the
#'   number of parameters and their names.
#' @param ... Data, passed on to `log_density`.
#' @param lower,upper Numeric vectors: bounds on the parameters. Give one for all, one for each, or
#'   some by name. The function is never called outside them.
#' @param gradient `NULL`, or a function like `log_density` that returns its gradient. It is kept
#'   with the target. [mc_metropolis()] does not use it.
#' @param compile `NA` compiles if possible, `TRUE` makes failure an error, and `FALSE` always calls
#'   R. `options(carlo.compile = FALSE)` makes `NA` mean `FALSE`.
#' @param vectorized `TRUE` if `log_density` takes many points at once: a matrix with one point per
#'   row, or a vector in one dimension.
#' @return An object of class `mc_target`. `$compiled` says whether it was compiled. If not,
#'   `$reason` names the call that stood in the way.
#' @seealso [mc_log_density()], [mc_metropolis()]
#' @examples
#' log_posterior <- function(theta, y) {
#'   sum(dnorm(y, theta["mu"], theta["sigma"], log = TRUE)) - log(theta["sigma"])
#' }
#' target <- mc_target(log_posterior, c(mu = 30, sigma = 10), y = precip, lower = c(sigma = 0))
#' target
#' mc_log_density(target, c(35, 14))
#'
#' mc_target(function(x) log(besselK(x, 1)), 1, lower = 0)$reason
#' @export
mc_target <- function(log_density, init, ..., lower = -Inf, upper = Inf, gradient = NULL,
                      compile = NA, vectorized = FALSE) {
  check_exact_names(sys.call(), mc_target)
  check_function(log_density, "log_density")
  build_target(
    log_density, check_point(init), list(...), names(formals()), "log_density",
    lower, upper, gradient, compile, vectorized
  )
}

# `own` has the caller's argument names, and `name` the one that holds the function.
build_target <- function(fun, init, data, own, name, lower = -Inf, upper = Inf, gradient = NULL,
                         compile = NA, vectorized = FALSE) {
  check_data(data, fun, own)
  compile <- check_flag(compile, "compile", allow_na = TRUE)
  vectorized <- check_flag(vectorized, "vectorized")
  if (!is.null(gradient)) check_function(gradient, "gradient")
  bounds <- check_bounds(lower, upper, length(init), names(init))
  check_inside(init, bounds, "`init`")
  input <- if (vectorized && length(init) > 1) t(init) else if (vectorized) unname(init) else init
  f <- user_function(fun, list(input), data, sprintf("`%s`", name), vectorized)
  check_result(f, try_at_start(f, init))
  f <- compile_function(f, compile, probe_points(init, bounds$lower, bounds$upper))
  new_result(c(
    list(
      compiled = !is.null(f$program), reason = f$reason, init = init,
      variables = variable_names(names(init), length(init)), gradient = freeze(gradient), f = f
    ),
    bounds
  ), "mc_target")
}

try_at_start <- function(f, init) {
  tryCatch(keeping_r_seed(suppressWarnings(call_function(f))), error = function(e) {
    abort_carlo(
      "function", sprintf("%s stopped at the start, %s.", f$role, format_point(init)),
      fields = list(parent = e)
    )
  })
}

check_point <- function(init) {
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

# R would take data called `t` for an abbreviation of `target`, and shift the other arguments.
check_exact_names <- function(call, fun) {
  arguments <- names(formals(fun))
  leading <- setdiff(arguments[seq_len(match("...", arguments) - 1)], names(call))
  for (name in setdiff(names(call), c("", arguments))) {
    meant <- leading[startsWith(leading, name)]
    if (length(meant) > 0 && nchar(name) <= 2) {
      abort_carlo(
        "argument", sprintf("R takes the name `%s` for the argument `%s`.", name, meant[1]),
        sprintf("If `%s` is your data, name the argument `%s =` in full as well.", name, meant[1])
      )
    }
  }
}

target_options <- c("lower", "upper", "gradient", "compile", "vectorized")

# Any kind of target as an mc_target. `init` is NULL or a checked point.
as_target <- function(target, init, dots, own, name = "target") {
  if (is.function(required(target, name))) {
    if (is.null(init)) {
      abort_carlo("argument", "`init` is missing.", "A plain function needs a starting point.")
    }
    chosen <- (names(dots) %||% character(length(dots))) %in% target_options
    arguments <- list(target, init, dots[!chosen], c(own, target_options), name)
    return(do.call(build_target, c(arguments, dots[chosen]), quote = TRUE))
  }
  if (!inherits(target, c("mc_target", "mc_dist"))) {
    abort_argument(name, "a function, an `mc_target` or a distribution", target)
  }
  for (option in intersect(names(dots), c(target_options, names(target[["f"]]$data)))) {
    abort_carlo(
      "argument", sprintf("`%s` cannot be changed once `%s` is built.", option, name),
      sprintf("Give `%s` to the call that builds it.", option)
    )
  }
  check_no_data(dots, own)
  if (inherits(target, "mc_dist")) target <- dist_as_target(target, init)
  if (!compiler_enabled()) {
    target$f <- compile_function(target$f, NA)
    target[c("compiled", "reason")] <- list(FALSE, target$f$reason)
  }
  target
}

#' @export
print.mc_target <- function(x, ...) {
  cat("Target in ", count_of(length(x$init), "dimension"), ": ", list_of(x$variables), "\n", sep = "")
  bounded <- is.finite(x$lower) | is.finite(x$upper)
  if (any(bounded)) {
    ranges <- sprintf("%s in [%g, %g]", x$variables, x$lower, x$upper)
    cat("Bounds: ", list_of(ranges[bounded]), "\n", sep = "")
  }
  cat(if (x$compiled) "Compiled." else paste("Runs in R:", x$reason), "\n", sep = "")
  invisible(x)
}

#' Evaluate a log density
#'
#' @param x A target: an [mc_target()], a distribution such as [mc_dist()], or a plain function.
#' @param at One point as a numeric vector, or many as a matrix or data frame with one point per
#'   row. In one dimension a vector holds many points. If it has the names of the parameters, they
#'   may come in any order.
#' @param ... With a plain function, further arguments to [mc_target()].
#' @param threads A whole number: the most threads to use.
#' @return A numeric vector with one log density for each point. It is `-Inf` outside the bounds.
#' @examples
#' banana <- mc_target(function(x) -x[1]^2 / 200 - (x[2] + 0.03 * x[1]^2 - 3)^2 / 2, c(0, 0))
#' mc_log_density(banana, rbind(c(0, 3), c(10, 0)))
#' mc_log_density(mc_dist("gamma", shape = 2), c(-1, 1, 2))
#' @export
mc_log_density <- function(x, at, ...,
                           threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  at <- unframed(required(at, "at"))
  if (!is_numbers(at) || length(dim(at)) > 2) abort_argument("at", "a numeric vector or matrix", at)
  first <- if (is.function(required(x, "x"))) first_point(x, at, list(...))
  target <- as_target(x, first, list(...), names(formals()), "x")
  points <- as_points(at, target$variables, "at")
  threads <- check_threads(threads)
  if (all(is.infinite(c(target$lower, target$upper)))) {
    return(evaluate_function(target$f, points, threads))
  }
  inside <- rep(TRUE, nrow(points))
  for (j in seq_len(ncol(points))) {
    inside[which(points[, j] < target$lower[j] | points[, j] > target$upper[j])] <- FALSE
  }
  values <- rep(-Inf, nrow(points))
  values[inside] <- evaluate_function(target$f, points[inside, , drop = FALSE], threads)
  values
}

# A plain function does not say whether a vector is one point or many, so it is asked.
first_point <- function(fun, at, dots) {
  if (length(at) == 0) abort_argument("at", "at least one point", at)
  dots <- dots[!(names(dots) %||% character(length(dots))) %in% target_options]
  whole <- function() suppressWarnings(keeping_r_seed(do.call(fun, c(list(at), dots), quote = TRUE)))
  one_point <- !is.matrix(at) && length(tryCatch(whole(), error = function(e) NULL)) == 1
  check_point(if (is.matrix(at)) at[1, ] else if (one_point) at else at[1])
}

evaluate_function <- function(f, points, threads = 1) {
  in_cpp(cpp_evaluate(for_cpp(f), points, nrow(points), threads))
}

# A matrix with one point per row, and its columns in the order of `variables`.
as_points <- function(x, variables, name) {
  size <- length(variables)
  points <- if (size == 1 && !is.matrix(x)) {
    matrix(x, ncol = 1)
  } else if (!is.matrix(x) || (ncol(x) == 1 && size > 1)) {
    t(drop(x))
  } else {
    x
  }
  if (ncol(points) != size) {
    wanted <- sprintf("%s, or a matrix with %s", count_of(size, "number"), count_of(size, "column"))
    abort_argument(name, wanted, x)
  }
  if (size > 1 && setequal(colnames(points), variables)) points <- points[, variables, drop = FALSE]
  storage.mode(points) <- "double"
  points
}
