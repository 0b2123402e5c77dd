#' Exponential tilting and rare events
#'
#' `mc_tilt()` gives the distribution with density \eqn{e^{tx} p(x) / M(t)}, where \eqn{M} is the
#' moment generating function of \eqn{p}. The normal, multivariate normal, exponential, gamma,
#' chi-square, Poisson, binomial, geometric and negative binomial families tilt in closed form. Any
#' other distribution in one dimension is tilted numerically. It is an error if \eqn{M(t)} is
#' infinite.
#'
#' `mc_tail()` estimates \eqn{P(X > a)} by importance sampling from a tilted distribution. With
#' `tilt = "mean"` that distribution has its mean at \eqn{a}. With `"optimal"` the estimate has the
#' least variance.
#'
#' @param dist A distribution, such as [mc_dist()].
#' @param t A number; for a multivariate normal, a vector.
#' @param threshold A number: \eqn{a}.
#' @param n A whole number: how many draws.
#' @param tilt A string: how to choose \eqn{t}.
#' @param lower.tail `TRUE` to estimate \eqn{P(X \le a)}.
#' @inheritParams mc_estimate
#' @return `mc_tilt()` gives a distribution, whose `$log_mgf` is \eqn{\log M(t)}. `mc_tail()` gives
#'   an [mc_estimate()] with the further columns `log_estimate` and its `log_se`, which stay right
#'   when the probability underflows, and `tilt`, the \eqn{t} that was used.
#' @references Asmussen and Glynn (2007), *Stochastic Simulation*, chapter VI.
#' @examples
#' mc_tilt(mc_dist("pois", lambda = 2), 1)
#' mc_tail(mc_dist("norm"), 4, 1e5)
#' mc_tail(mc_dist("norm"), 40, 1e5)$log_estimate
#' @export
mc_tilt <- function(dist, t) {
  check_dist(dist, "dist")
  t <- unname(in_order_of(check_numbers(t, "t"), dist$labels))
  if (!length(t) %in% c(1, dist$size)) abort_argument("t", count_of(dist$size, "number"), t)
  tilted <- if (all(t == 0)) replace(dist, "log_mgf", 0) else tilt_dist(dist, rep_len(t, dist$size))
  if (is.null(tilted)) abort_no_mgf(dist, sprintf("at `t` = %s", format_point(t)))
  tilted
}

abort_no_mgf <- function(dist, where) {
  abort_carlo(
    "mgf", sprintf("The moment generating function of %s does not exist %s.", dist$label, where),
    paste(
      "Its tail is too heavy for that tilt. Try a smaller one,",
      "or `mc_importance()` with a heavy-tailed proposal."
    )
  )
}

# Each takes the parameters of a family's generator, and gives log M(t) and the tilted distribution.
# The second is a promise, which is not needed in a search and not valid where M is infinite.
closed_tilts <- list(
  rnorm = function(t, mean, sd) {
    list(mean * t + (sd * t)^2 / 2, function() mc_dist("norm", mean + sd^2 * t, sd))
  },
  rexp = function(t, scale) {
    list(-log1p(-min(scale * t, 1)), function() mc_dist("exp", 1 / scale - t))
  },
  rgamma = function(t, shape, scale) {
    list(-shape * log1p(-min(scale * t, 1)), function() mc_dist("gamma", shape, 1 / scale - t))
  },
  rpois = function(t, mean) list(mean * expm1(t), function() mc_dist("pois", mean * exp(t))),
  rbinom = function(t, size, prob) {
    list(
      size * log_sum_exp(c(log1p(-prob), log(prob) + t)),
      function() mc_dist("binom", size, plogis(qlogis(prob) + t))
    )
  },
  rgeom = function(t, prob) {
    tilted <- max(-expm1(log1p(-prob) + t), 0)
    list(log(prob / tilted), function() mc_dist("geom", tilted))
  },
  rnbinom = function(t, size, odds) {
    tilted <- max(-expm1(t - log1p(1 / odds)), 0)
    list(-size * (log1p(odds) + log(tilted)), function() mc_dist("nbinom", size, tilted))
  }
)

closed_tilt <- function(dist, t) {
  form <- if (inherits(dist, "mc_dist_family") && !is.null(dist$sampler)) {
    closed_tilts[[dist$sampler$name]]
  }
  if (!is.null(form)) do.call(form, as.list(c(t, dist$sampler$parameters)))
}

# NULL where the moment generating function does not exist.
tilt_dist <- function(dist, t) {
  if (inherits(dist, "mc_dist_elliptical") && dist$df == Inf) {
    shift <- c(dist$sigma %*% t)
    tilted <- elliptical_dist("mvnorm", setNames(dist$mean + shift, dist$labels), dist$sigma, Inf)
    return(replace(tilted, "log_mgf", sum(t * (dist$mean + shift / 2))))
  }
  if (inherits(dist, "mc_dist_product")) {
    parts <- Map(function(part, at) mc_tilt(part, t[at]), dist$parts, positions_of(dist$parts))
    return(replace(product_dist(parts, dist$labels), "log_mgf", sum(numbers_of(parts, "log_mgf"))))
  }
  check_one_dimension(dist)
  log_mgf <- log_moment(dist)(t)
  if (log_mgf == Inf) {
    return(NULL)
  }
  closed <- closed_tilt(dist, t)
  tilted <- if (!is.null(closed)) {
    closed[[2]]()
  } else if (inherits(dist, "mc_dist_discrete")) {
    atoms_dist(dist$values, dist$log_prob + t * dist$values)
  } else {
    custom <- new_dist(
      "custom", sprintf("%s tilted by %g", dist$label, t), dist$lower, dist$upper, dist$discrete
    )
    from_density(custom, tilted_density(dist, t))
  }
  replace(tilted, c("log_mgf", "labels"), list(log_mgf, dist$labels))
}

check_one_dimension <- function(dist) {
  if (dist$size != 1) {
    abort_carlo(
      "argument", sprintf("`dist` must have one dimension, but %s has %d.", dist$label, dist$size)
    )
  }
}

tilted_density <- function(dist, t) {
  log_density <- log_density_of(dist)
  force(t)
  structure(function(x) t * x + log_density(x), elementwise = attr(log_density, "elementwise"))
}

# A function of t that gives log E[exp(t X); lower <= X <= upper], which may be Inf.
log_moment <- function(dist, lower = dist$lower, upper = dist$upper) {
  whole <- lower <= dist$lower && upper >= dist$upper
  function(t) {
    closed <- if (whole) closed_tilt(dist, t)
    if (!is.null(closed)) {
      return(closed[[1]])
    }
    if (inherits(dist, "mc_dist_discrete")) {
      inside <- dist$values >= lower & dist$values <= upper
      return(log_sum_exp(ifelse(inside, dist$log_prob + t * dist$values, -Inf)))
    }
    f <- own_function(tilted_density(dist, t), 0)
    if (dist$discrete) {
      return(enumerate_masses(f, lower, upper)$log_total %||% Inf)
    }
    tryCatch(
      with_fallback(f, function(f) suppressWarnings(cpp_log_integral(f, lower, upper))),
      carlo_error_improper = function(e) Inf
    )
  }
}
