#' Exponential tilting and rare events
#'
#' `mc_tilt()` gives the distribution with density \eqn{e^{tx} p(x) / M(t)}, where \eqn{M} is the
#' moment generating function of \eqn{p}. The normal, multivariate normal, exponential, gamma,
#' chi-square, Poisson, binomial, geometric and negative binomial families tilt in closed form, and
#' so do their products, mixtures and truncations. Any other distribution in one dimension is tilted
#' numerically. It is an error if \eqn{M(t)} is infinite.
#'
#' `mc_tail()` estimates \eqn{P(X > a)} by importance sampling from a tilted distribution. With
#' `tilt = "mean"` that distribution has its mean at \eqn{a}. With `"optimal"` the estimate has the
#' least variance. A probability above 3/4 is found from the other tail. With `f` it estimates
#' \eqn{P(f(X) > a)}, for \eqn{X} of any dimension.
#'
#' @section Where no tilt serves:
#' A heavy tail has no tilt. Far into an exponential tail, even the best one wastes nearly all its
#' draws. If it would leave an effective sample size below 1% of `n`, or below both 100 and 10% of
#' `n`, then `mc_tail()` goes another way, and the column `tilt` is `NA`. So it does if the tilt has
#' no closed form and the probability is below \eqn{e^{-100}}.
#'
#' | `dist` | Method |
#' |---|---|
#' | has a density | importance sampling from a histogram that is fitted to the event |
#' | is a function of one variable | the same, on that variable |
#' | is a mixture | each component by its own method |
#' | is a list of values | their sum |
#' | has mass where doubles cannot resolve it | its distribution function |
#' | is a function of several variables | see below |
#' | can only be drawn from | counting, with a warning if the event is too rare for that |
#'
#' @section Events of several variables:
#' A linear `f`, such as `sum`, is tilted term by term if the terms tilt in closed form. Any other
#' event is reached with the particles of [mc_smc()], in two ways:
#'
#' * Widening starts from a distribution that is wide enough to hit every piece of the event, and
#'   narrows it step by step. It needs no hint from `f`, which may even be logical.
#' * Multilevel splitting raises the threshold step by step. It finds a narrow piece toward which
#'   `f` rises, and works for discrete variables too.
#'
#' The first gives the estimate where it works, and the second checks it. If they disagree, the
#' result is the larger, with a warning. A piece that is narrow, and of which `f` gives no sign, can
#' escape both. They also warn when `n` is too small for so rare an event.
#'
#' @param dist A distribution, such as [mc_dist()].
#' @param t A number; for a multivariate normal, a vector.
#' @param threshold A number: \eqn{a}.
#' @param n A whole number: how many draws.
#' @param tilt A string: how to choose \eqn{t}.
#' @param lower.tail `TRUE` to estimate \eqn{P(X \le a)}.
#' @param f `NULL`, or a function of one point of `dist` that returns one number.
#' @inheritParams mc_estimate
#' @return `mc_tilt()` gives a distribution, whose `$log_mgf` is \eqn{\log M(t)}. `mc_tail()` gives
#'   an [mc_estimate()] with the further columns `log_estimate` and its `log_se`, which stay right
#'   when the probability underflows, and `tilt`, the \eqn{t} that was used.
#' @references Asmussen and Glynn (2007), *Stochastic Simulation*, chapter VI.
#' @examples
#' mc_tilt(mc_dist("pois", lambda = 2), 1)
#' mc_tail(mc_dist("norm"), 4, 1e5)
#' mc_tail(mc_dist("norm"), 40, 1e5)$log_estimate
#' mc_tail(mc_dist("cauchy"), 1e10, 1e4)
#' mc_tail(mc_dist("norm", rep(0, 10)), 20, 1e4, f = sum)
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
  if (inherits(dist, "mc_dist_mixture")) {
    return(tilted_mixture(dist, t))
  }
  check_one_dimension(dist)
  if (inherits(dist, "mc_dist_discrete") && !is.null(dist[["base"]])) {
    return(tilted_image(dist, t))
  }
  special <- tilted_truncation(dist, t) %||% tilted_over_poles(dist, t)
  if (!is.null(special)) {
    return(special)
  }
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
    from_density(blank_tilt(dist, t), tilted_density(dist, t))
  }
  replace(tilted, c("log_mgf", "labels"), list(log_mgf, dist$labels))
}

tilted_mixture <- function(dist, t) {
  parts <- lapply(dist$components, mc_tilt, t)
  logs <- log(dist$prob) + numbers_of(parts, "log_mgf")
  replace(mixture_dist(parts, exp(logs - max(logs))), "log_mgf", log_sum_exp(logs))
}

# A tilt moves the mass to values that the list of a transformed count has left out.
tilted_image <- function(dist, t) {
  base <- dist$base
  if (!inherits(base, "mc_dist_family")) {
    return(tilt_dist(replace(dist, "base", list(NULL)), t))
  }
  both <- list(kind = "stacked", parts = list(density_function(base), dist$forward))
  f <- followed_by(
    followed_by(own_function(function(k) c(k, k), 0, 2L), both),
    own_function(function(z) z[1] + t * z[2], c(0, 0))
  )
  masses <- enumerate_masses(f, base$lower, base$upper, c(pilot_draws(base, 1)))
  if (!is.null(masses)) {
    values <- evaluate_function(dist$forward, as.numeric(masses$values))
    replace(atoms_dist(values, masses$log_prob), "log_mgf", masses$log_total)
  }
}

# The truncation of the whole family's closed tilt, or NULL if that has none.
tilted_truncation <- function(dist, t) {
  if (!isTRUE(dist[["truncated"]]) || !is.null(dist$functions)) {
    return(NULL)
  }
  whole <- one_family(dist$family, dist$parameters, list(lower = -Inf, upper = Inf), NULL)
  closed <- closed_tilt(whole, t)
  # Beyond this, the sum of the logs has few digits.
  if (!is.null(closed) && abs(closed[[1]]) < 1e5) {
    tilted <- truncate_dist(closed[[2]](), dist)
    log_mgf <- closed[[1]] + tilted$log_mass - dist$log_mass
    replace(tilted, c("log_mgf", "labels"), list(log_mgf, dist$labels))
  }
}

blank_tilt <- function(dist, t) {
  label <- sprintf("%s tilted by %g", dist$label, t)
  new_dist("custom", label, dist$lower, dist$upper, dist$discrete, dist$labels)
}

# The mass at a pole can only be integrated on the free scale. NULL if there is no need, or no way.
tilted_over_poles <- function(dist, t) {
  bounded <- is.finite(if (t > 0) dist$upper else dist$lower)
  form <- if (bounded && is.null(closed_tilt(dist, t)) && has_free_scale(dist)) free_form(dist)
  if (!is.null(form)) {
    to_user <- form$to_user$fun
    free <- own_function(function(u) t * to_user(u) + form$free$log_density(u), 0)
    table <- invert(free, TRUE, form$free)
    inverse <- c(followed_by(table, form$to_user), table[c("error", "log_constant")])
    tilted <- with_table(blank_tilt(dist, t), inverse)
    tilted$density <- own_function(tilted_density(dist, t), inner_point(dist))
    replace(tilted, "log_mgf", table$log_constant)
  }
}

check_one_dimension <- function(dist) {
  if (dist$size != 1) {
    abort_carlo(
      "argument", sprintf("`dist` must have one dimension, but %s has %d.", dist$label, dist$size)
    )
  }
}

tilted_density <- function(dist, t) {
  log_density <- precise_log_density(dist)
  force(t)
  structure(function(x) t * x + log_density(x), elementwise = attr(log_density, "elementwise"))
}

# A small tilt outgrows a heavy tail only far beyond where an integral would stop looking.
grows_far_out <- function(f, direction) {
  values <- probed_anywhere(f, matrix(direction * c(1e150, 1e300)))
  any(values > 0 & values < Inf, na.rm = TRUE)
}

# A function of t that gives log E[exp(t X); lower <= X <= upper], which may be Inf.
log_moment <- function(dist, lower = dist$lower, upper = dist$upper) {
  if (inherits(dist, "mc_dist_mixture")) {
    parts <- lapply(dist$components, function(part) {
      ends <- c(max(lower, part$lower), min(upper, part$upper))
      meets <- ends[1] < ends[2] || (part$discrete && ends[1] == ends[2])
      if (meets) log_moment(part, ends[1], ends[2]) else function(t) -Inf
    })
    return(function(t) log_sum_exp(log(dist$prob) + vapply(parts, function(part) part(t), 0)))
  }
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
    if (t != 0 && is.infinite(if (t > 0) upper else lower) && grows_far_out(f, sign(t))) {
      return(Inf)
    }
    if (dist$discrete) {
      return(enumerate_masses(f, lower, upper, c(pilot_draws(dist, 1)))$log_total %||% Inf)
    }
    tryCatch(
      with_fallback(f, function(f) suppressWarnings(cpp_log_integral(f, lower, upper))),
      carlo_error_improper = function(e) Inf
    )
  }
}
