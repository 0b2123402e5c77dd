#' Evaluate a log density
#'
#' Gives \eqn{\log p(x)}: normalized for a distribution, and as written for a target. Build the
#' target once, with [mc_target()], if you will call this many times.
#'
#' @param x A target: an [mc_target()], a distribution such as [mc_dist()], or a plain function.
#' @param at One point as a numeric vector, or many as a matrix or data frame with one point per
#'   row. In one dimension a vector holds many points. If it has the names of the parameters, they
#'   may come in any order. Or a list of blocks, like an `init`, or a list of such lists.
#' @param ... With a plain function, further arguments to [mc_target()].
#' @param threads A whole number: the most threads to use.
#' @return A numeric vector with one log density for each point. It is `-Inf` outside the bounds
#'   and off the constraints.
#' @examples
#' banana <- mc_target(function(x) -x[1]^2 / 200 - (x[2] + 0.03 * x[1]^2 - 3)^2 / 2, c(0, 0))
#' mc_log_density(banana, rbind(c(0, 3), c(10, 0)))
#' mc_log_density(mc_dist("gamma", shape = 2), c(-1, 1, 2))
#' @export
mc_log_density <- function(x, at, ...,
                           threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  plain <- if (nargs() == 2 && !missing(x) && !missing(at)) {
    cpp_at_one_point(x, at, FALSE, format_version)
  }
  if (!is.null(plain)) {
    return(plain)
  }
  if (is.function(required(x, "x"))) warn_of_shared_names(argument_names(x, 1), target_options)
  problem <- evaluation_problem(x, at, list(...), names(formals()))
  target_values(in_use(problem$target, problem$points), problem$points, check_threads(threads))
}

# R may take as long for one point as the program does for thousands. So of the many calls that a
# user's own algorithm makes, only the first large one has its extremes compared whatever they cost.
in_use <- function(target, points) {
  cache <- target[["cache"]]
  if (!is.null(cache) && nrow(points) >= 100) {
    target$f$familiar <- isTRUE(cache$familiar)
    cache$familiar <- TRUE
  }
  target
}

evaluation_problem <- function(x, at, dots, own) {
  at <- unframed(required(at, "at"))
  if (is_plain_list(at)) at <- listed_points(at, "at")
  if (!is_numbers(at) || length(dim(at)) > 2) {
    abort_argument("at", "a numeric vector or matrix, or a list of blocks", at)
  }
  first <- if (is.function(required(x, "x"))) first_point(x, at, dots)
  target <- as_target(x, first, dots, own, "x", NROW(at))
  check_same_blocks(at, "at", target)
  list(target = target, points = as_points(at, target$variables, "at"))
}

inside_bounds <- function(points, bounds) {
  inside <- rep(TRUE, nrow(points))
  for (j in which(bounds$lower > -Inf | bounds$upper < Inf)) {
    inside[which(points[, j] < bounds$lower[j] | points[, j] > bounds$upper[j])] <- FALSE
  }
  if (length(bounds[["constraints"]]) > 0) {
    inside <- inside & (meets_constraints(points, bounds) | is.na(rowSums(points)))
  }
  inside
}

target_values <- function(target, points, threads = 1) {
  evaluate_inside(target$f, points, target, 1, -Inf, threads)
}

# The outputs of `f`, one after another. A point outside the bounds gets `fill` and no call.
evaluate_inside <- function(f, points, bounds, outputs, fill, threads) {
  if (all(is.infinite(c(bounds$lower, bounds$upper))) && is.null(bounds[["constraints"]])) {
    return(evaluate_function(f, points, threads))
  }
  inside <- inside_bounds(points, bounds)
  if (all(inside)) {
    return(evaluate_function(f, points, threads))
  }
  values <- rep(fill, nrow(points) * outputs)
  values[rep(inside, outputs)] <- evaluate_function(f, points[inside, , drop = FALSE], threads)
  values
}

# A plain function does not say whether a vector is one point or many, so it is asked.
first_point <- function(fun, at, dots) {
  if (length(at) == 0) abort_argument("at", "at least one point", at)
  if (!is.null(attr(at, "layout"))) {
    return(point_in_row(at))
  }
  dots <- dots[!is_target_option(dots, fun)]
  whole <- function() {
    suppressWarnings(keeping_r_seed(do.call(fun, c(list(at), dots), quote = TRUE)))
  }
  one_point <- !is.matrix(at) && (target_form(fun, at, NULL, dots) == "blocks" ||
    length(tryCatch(whole(), error = function(e) NULL)) == 1)
  check_point(if (is.matrix(at)) at[1, ] else if (one_point) at else at[1])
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
  if (!is.null(attr(points, "layout"))) attr(points, "layout") <- NULL
  points
}
