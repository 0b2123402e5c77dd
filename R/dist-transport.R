#' Transport maps
#'
#' Learns an invertible map \eqn{T} such that \eqn{T(Z)} follows the target when \eqn{Z} is standard
#' normal. The result is a distribution, with the density
#' \deqn{q(x) = \phi(z) / |\det T'(z)|, \quad z = T^{-1}(x).}
#' It only approximates the target. As the proposal of [mc_importance()] or [mc_metropolis()], or as
#' the `transport` of [mc_nuts()], it gives exact results.
#'
#' | `map` | Each coordinate is |
#' |---|---|
#' | `"affine"` | a linear function of those up to it |
#' | `"polynomial"` | a polynomial in those up to it, increasing in its own |
#' | `"flow"` | a spline that a network shapes from the others, in two or three layers |
#'
#' Polynomials go on as straight lines beyond 7 standard deviations. Bounded parameters pass through
#' an exponential or a logistic function last. So do constrained blocks through their own change of
#' variables, and \eqn{z} then has only as many coordinates as are free.
#'
#' Training on a log density minimizes the divergence \eqn{E_q[\log q - \log p]} plus the one in the
#' other direction, which keeps the tails wide. It starts from the normal that fits best near the
#' end of a short run of NUTS. **It can miss modes**, and its own diagnostics cannot see that. For a
#' target that may have several, train on draws from [mc_smc()]. Training on draws maximizes their
#' likelihood. Either way it stops when a held-out loss no longer falls.
#'
#' A flow on a density in two dimensions starts from the target's ridge instead. It cuts the plane
#' into parallel slices, fits a normal to each, and turns the cuts to the direction in which those
#' hold the most mass. So a banana, a wave or a funnel fits equally well whichever variable leads.
#' If the result is not close, as on a ring, a second flow starts from the normal, and the better
#' one is kept. `max_steps` applies to each.
#'
#' The fit to a density is then judged by the importance weights of 20,000 fresh draws. It is a
#' warning if their ESS is below half their number, or their Pareto \eqn{k} is above 0.7 while
#' the ESS is below 90%.
#'
#' @param target A log density, an [mc_target()] or a distribution, in up to 300 dimensions. Or
#'   draws: a matrix or data frame with one per row, a vector, or a sampler's result.
#' @param init A numeric vector or a named list of blocks: a point where the target is finite. Draws
#'   need none.
#' @param ... With a plain function, further arguments to [mc_target()]. With draws, their `lower`,
#'   `upper` and `constraints`.
#' @param map For `mc_transport()`, a string: the kind of map. Otherwise a fitted map.
#' @param max_steps A whole number: the most steps of training.
#' @param z,x One point, or a matrix with one per row. In one dimension a vector holds many.
#' @param log_jacobian `TRUE` to attach the log of the determinant of each point's Jacobian, as the
#'   attribute `log_jacobian`.
#' @inheritParams mc_log_density
#' @return `mc_transport()` gives a distribution of class `mc_transport`. `$ess` is the weights' ESS
#'   as a share of the draws and `$pareto_k` their tail shape; both are `NA` after training on
#'   draws. `$training` has the held-out loss along the way. `mc_forward()` gives \eqn{T(z)} and
#'   `mc_inverse()` gives \eqn{T^{-1}(x)}, in the shape of their argument.
#' @references Marzouk, Moselhy, Parno and Spantini (2016), An introduction to sampling via measure
#'   transport, arXiv:1602.05023. Hoffman and others (2019), NeuTra-lizing bad geometry in
#'   Hamiltonian Monte Carlo using neural transport, arXiv:1903.03704.
#' @examples
#' banana <- function(x) -x[1]^2 / 200 - (x[2] + 0.03 * x[1]^2 - 3)^2 / 2
#' map <- mc_transport(banana, c(0, 0), map = "polynomial")
#' map
#' mc_log_normalizer(map)
#' mc_inverse(map, mc_forward(map, c(1, -1)))
#' @export
mc_transport <- function(target, init, ...,
                         map = c("flow", "polynomial", "affine"), max_steps = 20000,
                         threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  check_call(target)
  type <- check_choice(map, "map", c("flow", "polynomial", "affine"))
  max_steps <- check_count(max_steps, "max_steps")
  threads <- check_threads(threads)
  if (!is.function(required(target, "target")) && !inherits(target, c("mc_target", "mc_dist"))) {
    return(transport_from_draws(target, list(...), type, max_steps, names(formals())))
  }
  check_continuous(target, "target")
  start <- if (!missing(init)) if (is_plain_list(init)) init else check_point(init)
  problem <- chain_problem(target, start, list(...), names(formals()), 1, FALSE, Inf)
  target <- problem$target
  warn_of_concern(unlogged_concern(target$f))
  f <- gradient_function(target)
  note_gradient(f)
  source <- c(list(f = f), support_of(target))
  judge_map(
    train_map(type, source, target, problem$starts[1, ], names(target$init), max_steps), target,
    threads
  )
}

transport_from_draws <- function(x, dots, type, max_steps, own) {
  options <- c("lower", "upper", "constraints")
  check_no_data(dots[!is_option(dots, options)], c(own, options))
  known <- if (inherits(x, "mc_draws")) {
    sapply(c("lower", "upper", "constraints", "layout"), recorded, x = x, simplify = FALSE)
  }
  named <- inherits(x, "mc_draws") || !is.null(colnames(x))
  # Resampling sorts the draws, and the held-out ones should be like the rest.
  if (inherits(x, "mc_weighted")) x <- x$draws[sample(mc_resample(x)$index), , drop = FALSE]
  draws <- check_draws(if (inherits(x, "mc_draws")) as.matrix(x) else x, "target")
  if (!all(is.finite(draws)) || nrow(draws) < 10 + 2 * ncol(draws)) {
    abort_argument(
      "target", sprintf("a log density, or at least %d finite draws", 10 + 2 * ncol(draws)), draws
    )
  }
  center <- colMeans(draws)
  support <- check_support(
    dots[["lower"]] %||% known$lower %||% -Inf, dots[["upper"]] %||% known$upper %||% Inf,
    dots[["constraints"]], center, known$layout %||% layout_from_point(center)
  )
  support$constraints <- support$constraints %||% known$constraints
  support$layout <- known$layout
  for (extreme in c(min, max)) check_inside(apply(draws, 2, extreme), support, "A draw")
  for (row in which(!inside_bounds(draws, support))) {
    draws[row, ] <- check_start(draws[row, ], support, sprintf("Draw %d", row))
  }
  # Draws that come sorted are shuffled, for the same reason.
  sorted <- apply(draws, 2, function(column) is.unsorted(column) != is.unsorted(-column))
  if (any(sorted)) draws <- draws[sample(nrow(draws)), , drop = FALSE]
  train_map(type, draws, support, center, if (named) colnames(draws), max_steps)
}

train_map <- function(type, source, bounds, near, labels, max_steps) {
  if (free_size(bounds) > 300) {
    abort_carlo("size", sprintf("A map can have up to 300 dimensions, not %d.", free_size(bounds)))
  }
  map <- c(
    list(type = type, from_draws = is.matrix(source), near = unname(near)), support_of(bounds)
  )
  trained <- with_fallback(source, function(source) {
    suppressWarnings(cpp_train_map(map, source, max_steps))
  })
  map <- c(map, trained[c("center", "factor", "ridge", "weights")])
  dist <- new_dist(
    "transport", paste(type, "map"), bounds$lower, bounds$upper,
    labels = labels, map = map, constraints = bounds[["constraints"]], layout = bounds[["layout"]],
    ess = NA_real_, pareto_k = NA_real_,
    training = list2DF(trained[c("step", "loss")]), settled = trained$settled
  )
  structure(dist, class = c("mc_transport", class(dist)))
}

judge_map <- function(map, target, threads, count = 20000) {
  sample <- suppressMessages(
    suppressWarnings(
      mc_importance(target, map, count, threads = threads),
      classes = c("carlo_warning_weights", "carlo_warning_support")
    )
  )
  map[c("ess", "pareto_k", "log_normalizer")] <- list(
    sample$ess / count, sample$pareto_k, log_normalizer_of(sample, threads)
  )
  if (map$ess < 0.5 || (isTRUE(map$pareto_k > 0.7) && map$ess < 0.9)) {
    warn_carlo(
      "fit",
      sprintf(
        "The map fits poorly: its weights have an ESS of %.0f%% and Pareto k of %.2f.",
        100 * map$ess, map$pareto_k
      ),
      if (map$map$type != "flow") {
        "Try `map = \"flow\"`."
      } else if (!map$settled) {
        "Raise `max_steps`."
      } else {
        "State any bounds, or reparameterize."
      },
      "`mc_nuts(transport = )` is exact even with a poor map."
    )
  }
  map
}

#' @export
print.mc_transport <- function(x, ...) {
  writeLines(c(
    sprintf(
      "Transport map (%s) in %s, trained on %s for %s.", x$map$type,
      count_of(free_size(x), "dimension"),
      if (x$map$from_draws) "draws" else "a density", count_of(max(x$training$step), "step")
    ),
    if (x$map$from_draws) {
      sprintf(
        "The held-out draws have a mean log density of %.4g.", -min(x$training$loss, na.rm = TRUE)
      )
    } else {
      sprintf(
        "On fresh draws the weights have an ESS of %.1f%% and Pareto k of %.2f.", 100 * x$ess,
        x$pareto_k
      )
    }
  ))
  invisible(x)
}

check_map <- function(map, name) {
  if (!inherits(required(map, name), "mc_transport")) {
    abort_argument(name, "a map from `mc_transport()`", map)
  }
  check_format(map, name)
}

map_function <- function(dist, use) list(kind = "transport", map = dist$map, use = use)

#' @rdname mc_transport
#' @export
mc_forward <- function(map, z, log_jacobian = FALSE,
                       threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  check_map(map, "map")
  apply_map(map, "forward+", required(z, "z"), "z", log_jacobian, map$labels, threads)
}

#' @rdname mc_transport
#' @export
mc_inverse <- function(map, x, log_jacobian = FALSE,
                       threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  apply_map(check_map(map, "map"), "inverse+", required(x, "x"), "x", log_jacobian, NULL, threads)
}

apply_map <- function(map, use, given, name, log_jacobian, labels, threads) {
  given <- unframed(given)
  forward <- use == "forward+"
  variables <- variable_names(map$labels, map$size)
  if (!forward && is_plain_list(given)) {
    points <- listed_points(given, name)
    check_same_blocks(points, name, list(variables = variables, layout = map[["layout"]]))
    given <- if (nrow(points) == 1) points[1, ] else points
  }
  if (!is_numbers(given) || length(dim(given)) > 2) {
    abort_argument(name, "a numeric vector or matrix", given)
  }
  size <- if (forward) map$size else free_size(map)
  if (forward && free_size(map) < size) variables <- variable_names(NULL, free_size(map), "z")
  points <- as_points(given, variables, name)
  found <- matrix(
    evaluate_function(map_function(map, use), points, check_threads(threads)),
    ncol = size + 1
  )
  result <- found[, seq_len(size), drop = FALSE]
  colnames(result) <- labels
  if (!is.matrix(given) || ncol(given) != ncol(points)) {
    result <- if (size == 1) c(result) else if (nrow(result) == 1) result[1, ] else result
  }
  structure(
    result,
    log_jacobian = if (check_flag(log_jacobian, "log_jacobian")) found[, size + 1]
  )
}

#' @export
density_function.mc_dist_transport <- function(dist) map_function(dist, "density")

#' @export
inverse_of.mc_dist_transport <- function(dist) {
  size <- free_size(dist)
  list(
    kind = "composed", inner = own_function(function(u) qnorm(u), rep(0.5, size), size),
    outer = map_function(dist, "forward")
  )
}

#' @export
methods_of.mc_dist_transport <- function(dist) {
  normals <- list(kind = "product", parts = rep(list(mc_dist("norm")$sampler), free_size(dist)))
  list(
    auto = function() list(kind = "mapped", base = normals, map = map_function(dist, "forward")),
    inversion = inversion_method(dist)
  )
}

#' @export
log_normalizer_of.mc_transport <- function(x, threads) {
  x[["log_normalizer"]] %||% abort_carlo(
    "argument", "A map trained on draws knows no target, and so no constant.",
    "Use it as the proposal of `mc_importance()`."
  )
}
