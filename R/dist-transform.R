#' The distribution of a function of a random variable
#'
#' The law of \eqn{Y = g(X)}. Drawing works for any \eqn{g}, so a marginal distribution is one that
#' drops coordinates. If \eqn{g} is one to one, \eqn{Y} has the density
#' \deqn{p_Y(y) = p_X(x) / |\det g'(x)|, \quad x = g^{-1}(y).}
#' The Jacobian is found numerically, to about 1e-9. A discrete \eqn{X} in one dimension gives a
#' mass function for any \eqn{g}. If \eqn{g} draws random numbers, as for a compound Poisson law,
#' \eqn{Y} can be drawn from but has no density. For a continuous \eqn{X}, draws that \eqn{g} makes
#' only rarely can go unnoticed if it does not compile.
#'
#' @param dist A distribution: that of \eqn{X}.
#' @param forward A function of one point: \eqn{g}.
#' @param inverse `NULL`, or a function of one point: \eqn{g^{-1}}. Without it Newton's method finds
#'   each \eqn{x}, which is slower.
#' @return An object of class `mc_dist`.
#' @references Devroye (1986), *Non-Uniform Random Variate Generation*.
#' @examples
#' # Box and Muller's transform gives two independent normals.
#' square <- mc_dist("unif", min = c(0, 0), max = c(1, 1))
#' pair <- mc_transform(square, function(u) sqrt(-2 * log(u[1])) * cospi(2 * u[2] - c(0, 0.5)))
#' mc_log_density(pair, c(0.3, -1))
#' sum(dnorm(c(0.3, -1), log = TRUE))
#' @export
mc_transform <- function(dist, forward, inverse = NULL) {
  transformed_dist(dist, forward, inverse, "forward")
}

# `name` is the argument that `forward` was given as.
transformed_dist <- function(dist, forward, inverse, name) {
  pilot <- pilot_draws(check_dist(dist, "dist"), 600)
  map <- point_function(forward, name, pilot[1:8, , drop = FALSE])
  tried <- trial_at(map, pilot)
  images <- matrix(tried$values, nrow(pilot))
  is_random <- tried$drew || has_drawing_branch(map)
  bad <- which(is.na(rowSums(images)))[1]
  if (!is.na(bad)) {
    abort_carlo("value", sprintf("`%s` gives NA or NaN at %s.", name, format_point(pilot[bad, ])))
  }
  if (!is.null(inverse)) inverse <- check_inverse(inverse, pilot, images)
  is_listed <- dist$discrete && dist$size == 1 && map$outputs == 1 && !is_random
  masses <- if (is_listed) masses_of(dist)
  listed <- if (!is.null(masses)) trial_at(map, as.numeric(masses$values))
  is_random <- is_random || isTRUE(listed$drew)
  if (!is.null(listed) && !is_random) {
    atoms <- atoms_dist(listed$values, masses$log_prob)
    # The list leaves out the far tails, which these two still describe.
    return(replace(atoms, c("base", "forward"), list(dist, map)))
  }
  new_dist(
    "transformed", paste("a function of", dist$label), rep(-Inf, map$outputs),
    rep(Inf, map$outputs), dist$discrete && (!is_random || is_whole(images)), map$labels,
    base = dist, forward = map, backward = inverse, pilot = pilot, images = images,
    is_random = is_random
  )
}

trial_at <- function(map, points) {
  pilot_seeded({
    seed <- current_r_seed()
    values <- evaluate_function(map, points)
    list(values = values, drew = !identical(seed, current_r_seed()))
  })
}

# The translator follows every branch, even one that no pilot draw takes.
has_drawing_branch <- function(map) {
  was_refused <- !is.null(map$reason) && !isTRUE(map[["by_choice"]])
  was_refused && isTRUE(translate(map, may_draw = TRUE)$program$draws)
}

# The first row at which two sets of points differ, beyond what the map's rounding explains.
first_difference <- function(found, points) {
  spread <- rep(apply(points, 2, function(x) IQR(x) + 1e-300), each = nrow(points))
  close <- abs(found - points) <= 1e-5 * (abs(points) + spread)
  wrong <- which(rowSums(!close | is.na(close)) > 0)
  if (length(wrong) > 0.01 * nrow(points)) wrong[1] else NA
}

check_inverse <- function(inverse, pilot, images) {
  inverse <- point_function(inverse, "inverse", images[1:8, , drop = FALSE])
  found <- matrix(suppressWarnings(evaluate_function(inverse, images)), nrow(images))
  i <- if (ncol(found) == ncol(pilot)) first_difference(found, pilot) else 1
  if (!is.na(i)) {
    abort_carlo(
      "value",
      sprintf(
        "`inverse` does not undo `forward`: it takes %s back to %s.", format_point(pilot[i, ]),
        format_point(found[i, ])
      ),
      "It must give points in the support of `dist`, and `forward` must be one to one there."
    )
  }
  inverse
}

#' @export
density_function.mc_dist_transformed <- function(dist) {
  no_density <- function(reason) {
    abort_carlo(
      "density", sprintf("The distribution of %s has no known density: %s.", dist$label, reason)
    )
  }
  if (isTRUE(dist[["is_random"]])) no_density("`forward` draws random numbers")
  if (dist$discrete) no_density("it is discrete")
  if (any(discrete_coordinates(dist$base))) no_density("it is partly discrete")
  if (free_size(dist$base) < dist$base$size) no_density("a constraint ties its variables")
  if (dist$size != dist$base$size) no_density("`forward` changes the dimension")
  starts <- 1:500
  f <- list(
    kind = "changed", base = density_function(dist$base), forward = dist$forward,
    inverse = dist$backward,
    lower = dist$base$lower, upper = dist$base$upper, pilot = c(t(dist$pilot[starts, ])),
    images = c(t(dist$images[starts, ])), spread = apply(dist$pilot, 2, IQR)
  )
  if (is.null(dist$backward)) {
    found <- matrix(
      evaluate_function(c(f, with_preimage = TRUE), dist$images[-starts, , drop = FALSE]), 100
    )
    if (!is.na(first_difference(found[, -1, drop = FALSE], dist$pilot[-starts, , drop = FALSE]))) {
      no_density("`forward` is not one to one")
    }
  }
  f
}

#' @export
inverse_of.mc_dist_transformed <- function(dist) {
  inner <- inverse_of(dist$base)
  if (!is.null(inner)) list(kind = "composed", inner = inner, outer = dist$forward)
}

#' @export
methods_of.mc_dist_transformed <- function(dist) {
  lapply(methods_of(dist$base), function(method) {
    function() {
      base <- method()
      if (base$kind != "mapped" || !is.null(base$base) || isTRUE(base$map$program$draws) ||
        base$map$kind == "user") {
        return(list(kind = "mapped", base = base, map = dist$forward))
      }
      inverting(list(kind = "composed", inner = base$map, outer = dist$forward))
    }
  })
}
