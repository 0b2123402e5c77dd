#' A distribution from your own functions
#'
#' Give any of the four functions. Draws come from `sample` if it is given, and otherwise by
#' inversion: of `quantile`, or else numerically of `cdf` or of `log_density`. Numerical inversion
#' is set up once, here, to an error in \eqn{u} below 1e-10. It takes the generalized inverse, so
#' `cdf` may jump and be flat.
#'
#' A density that is inverted need not be normalized: its constant is found and divided out. The
#' search for its mass looks at every scale, but can miss a narrow island that is surrounded by
#' zeros. Give `lower` and `upper` if it has one. Beside `sample`, `quantile` or `cdf`, the density
#' must be normalized. In one dimension it is compared with 1,000 draws, and a gross difference
#' gives a warning.
#'
#' @param sample `NULL`, or a function of `n` that returns `n` independent draws: a vector, or a
#'   matrix with one draw per row. A function with no argument returns one draw.
#' @param log_density `NULL`, or a function of one point.
#' @param quantile `NULL`, or a function of one probability.
#' @param cdf `NULL`, or a function of one number.
#' @param lower,upper Numbers: the ends of the support. The functions are not called beyond them.
#' @param discrete `TRUE` if the distribution is on the whole numbers, and `log_density` is the log
#'   of its mass function. `NA` goes by the draws, or else by whether `log_density` is finite at
#'   whole numbers alone.
#' @return An object of class `mc_dist`. After numerical inversion, `$u_error` is the largest error
#'   in \eqn{u} that the checks met.
#' @references Derflinger, Hörmann and Leydold (2010), Random variate generation by numerical
#'   inversion when only the density is known, *ACM TOMACS* 20.
#' @examples
#' bumpy <- mc_custom(log_density = function(x) -x^2 / 2 + sin(4 * x))
#' mc_draw(bumpy, 5)
#'
#' # x, then y given x.
#' joint <- mc_custom(sample = function(n) {
#'   x <- rexp(n)
#'   cbind(x = x, y = rnorm(n, x))
#' })
#' mc_draw(joint, 3)
#' @export
mc_custom <- function(sample = NULL, log_density = NULL, quantile = NULL, cdf = NULL,
                      lower = -Inf, upper = Inf, discrete = NA) {
  given <- list(sample = sample, log_density = log_density, quantile = quantile, cdf = cdf)
  given <- Filter(Negate(is.null), given)
  if (length(given) == 0) {
    abort_carlo("argument", "Give at least one of `sample`, `log_density`, `quantile` and `cdf`.")
  }
  Map(check_function, given, names(given))
  discrete <- check_flag(discrete, "discrete", allow_na = TRUE)
  drawing <- if (!is.null(sample)) drawing_function(sample)
  size <- drawing$outputs %||% 1
  if (size > 1 && !is.null(quantile %||% cdf)) {
    abort_carlo(
      "argument",
      sprintf("`quantile` and `cdf` are for one dimension, but `sample` gives %d.", size)
    )
  }
  bounds <- check_bounds(lower, upper, size, drawing$labels)
  dist <- new_dist(
    "custom", paste("given by", toString(names(given))), bounds$lower, bounds$upper,
    isTRUE(discrete), drawing$labels,
    log_constant = 0
  )
  unlogged <- unlogged_concern(list(fun = log_density, role = "`log_density`"))
  warn_of_concern(unlogged)
  if (identical(names(given), "log_density")) {
    if (is.na(discrete)) dist$discrete <- is_mass_function(dist, log_density)
    return(from_density(dist, log_density))
  }
  if (!is.null(quantile)) {
    dist$inverse <- scalar_function(quantile, "quantile", matrix(c(0.5, 0.01, 0.2, 0.7, 0.99)))
  }
  if (!is.null(cdf)) {
    dist$cdf <- scalar_function(cdf, "cdf", probe_points(inner_point(dist), dist$lower, dist$upper))
    if (is.null(quantile %||% sample)) dist <- with_table(dist, invert(dist$cdf, FALSE, dist))
  }
  dist$sampler <- inverting(drawing %||% dist$inverse)
  pilot <- check_pilot(dist)
  if (is.na(discrete)) dist$discrete <- is_whole(pilot) && is_whole(pilot_draws(dist, 1000))
  if (!is.null(log_density)) dist <- with_density(dist, log_density, pilot, is.null(unlogged))
  dist
}

is_whole <- function(x) all(x == round(x) & abs(x) < 1e15)

with_density <- function(dist, log_density, pilot, compare) {
  dist$density <- scalar_function(log_density, "log_density", pilot)
  if (compare && dist$size == 1 && !dist$discrete) {
    at <- function(x) probed_anywhere(dist$density, x)
    warn_of_other_density(c(pilot_draws(dist, 1000)), at, "this distribution", normalized = TRUE)
  }
  dist
}

# Judged at the likeliest of some whole numbers.
is_mass_function <- function(dist, log_density) {
  target <- c(list(f = new_function(log_density, list(0))), dist[c("lower", "upper")])
  tried <- round(inner_point(dist)) + unique(c(-20:20, round(c(-1, 1) %o% 1.5^(8:32))))
  best <- tried[which.max(probed_values(target, matrix(tried)))]
  length(best) == 1 && is_on_lattice(target, best)
}

scalar_function <- function(fun, name, points) {
  f <- point_function(fun, name, points)
  if (f$outputs != 1) reject_value(list(try_function(f, "at first")), f$role, 1)
  f
}

inner_point <- function(dist) {
  if (is.finite(dist$lower + dist$upper)) {
    middle <- dist$lower / 2 + dist$upper / 2
    if (dist$discrete) floor(middle) else middle
  } else {
    min(max(0, dist$lower + 1), dist$upper - 1)
  }
}

# C++ draws uniforms and maps them, so the user's sampler is given their number.
drawing_function <- function(sample) {
  sample <- freeze(sample)
  many <- length(formals(args(sample))) > 0
  fun <- if (many) function(u) unframed(sample(length(u))) else function(u) sample()
  f <- new_function(fun, list(0.5), role = "`sample`", vectorized = many)
  if (many) f$inputs <- list(rep(0.5, 3))
  value <- try_function(f, "when it was first called")
  if (!is_numbers(value) || length(value) == 0 || (many && NROW(value) != 3)) {
    abort_carlo("value", sprintf(
      "`sample%s` must return %s, not %s.", if (many) "(3)" else "()",
      if (many) "3 numbers, or a matrix with 3 rows" else "numbers", describe(value)
    ))
  }
  f[c("inputs", "outputs")] <- list(list(0.5), if (many) NCOL(value) else length(value))
  f$labels <- if (many) colnames(value) else names(value)
  compile_function(f, NA, matrix(0.5), may_draw = TRUE)
}

check_pilot <- function(dist) {
  pilot <- pilot_draws(dist, 64)
  odd <- which(!(t(pilot) >= dist$lower & t(pilot) <= dist$upper) %in% TRUE)[1]
  if (!is.na(odd)) {
    abort_carlo(
      "value",
      sprintf("The distribution drew %s, which is not between `lower` and `upper`.", t(pilot)[odd]),
      "`lower` and `upper` state the support. They do not truncate it."
    )
  }
  pilot[1:8, , drop = FALSE]
}

invert <- function(f, is_density, bounds) {
  table <- with_fallback(f, function(f) {
    suppressWarnings(cpp_invert(f, is_density, bounds$lower, bounds$upper))
  })
  if (table$error > 1e-10) {
    warn_carlo("inversion", sprintf(
      "Numerical inversion reached an error in u of only %.1e, because the function is noisy.",
      table$error
    ))
  }
  table
}

with_table <- function(dist, table) {
  dist[c("inverse", "sampler", "u_error", "log_constant")] <- list(
    table, inverting(table), table$error, table$log_constant
  )
  dist
}

from_density <- function(dist, log_density) {
  start <- inner_point(dist)
  points <- probe_points(start, dist$lower, dist$upper)
  dist$density <- scalar_function(
    log_density, "log_density", if (dist$discrete) matrix(start) else points
  )
  if (!dist$discrete) {
    return(with_table(dist, invert(dist$density, TRUE, dist)))
  }
  masses <- enumerate_masses(dist$density, dist$lower, dist$upper)
  if (is.null(masses)) {
    abort_carlo(
      "improper",
      "`log_density` is zero, or has not died away, within 4 million steps of zero or the bounds.",
      "Give `lower` and `upper` close to its support, or give `cdf`."
    )
  }
  with_table(
    dist, c(atom_table(masses$values, masses$log_prob), error = 0, log_constant = masses$log_total)
  )
}

#' @export
log_density_of.mc_dist_custom <- function(dist) {
  fun <- dist$density$fun %||% abort_carlo(
    "density", sprintf("The distribution %s has no density.", dist$label),
    "Give `mc_custom()` a `log_density` too."
  )
  settings <- dist[c("lower", "upper", "discrete", "log_constant")]
  bounded <- function(x) {
    outside <- any(x < settings$lower | x > settings$upper) ||
      (settings$discrete && any(x != floor(x)))
    if (isTRUE(outside)) -Inf else fun(x) - settings$log_constant
  }
  # A function that failed its comparison with R must not be translated as part of another.
  if (is.null(dist$density$program)) {
    function(x) in_r(bounded(x))
  } else {
    structure(bounded, from_user = TRUE)
  }
}

in_r <- function(code) eval(quote(code))

#' @export
log_cdf_of.mc_dist_custom <- function(dist) {
  fun <- dist[["cdf"]]$fun
  ends <- c(dist$lower, dist$upper)
  if (!is.null(fun)) {
    function(x, lower.tail) {
      p <- if (x < ends[1]) 0 else if (x >= ends[2]) 1 else fun(x)
      if (lower.tail) log(p) else log1p(-p)
    }
  }
}

#' @export
inverse_of.mc_dist_custom <- function(dist) {
  if (!is.null(dist$inverse)) {
    dist$inverse
  } else if (!is.null(dist[["cdf"]])) {
    invert(dist[["cdf"]], FALSE, dist)
  } else if (!is.null(dist$density) && dist$size == 1) {
    from_density(dist, dist$density$fun)$inverse
  }
}

#' @export
methods_of.mc_dist_custom <- function(dist) {
  list(auto = function() dist$sampler, inversion = inversion_method(dist))
}
