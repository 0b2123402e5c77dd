# A vague distribution on a log, logit or asinh scale, where none of its mass is lost to rounding.

# A list of that distribution, `free`, and the description of the function `to_user` that carries
# it back. NULL if there is nothing to change. `wanted` says which parts in one dimension need it.
free_form <- function(dist, wanted = is_vague) {
  if (inherits(dist, "mc_dist_product")) {
    free_product(dist, lapply(dist$parts, free_form, wanted))
  } else if (inherits(dist, "mc_dist_transformed")) {
    free_transform(dist, free_form(dist$base, wanted))
  } else if (inherits(dist, "mc_dist_dirichlet") && is_vague(dist)) {
    free_dirichlet(dist$alpha)
  } else if (has_free_scale(dist) && wanted(dist)) {
    free_scalar(dist)
  }
}

has_free_scale <- function(dist) {
  dist$size == 1 && !dist$discrete && is.null(dist[["constraints"]]) &&
    !is.null(tryCatch(log_density_of(dist), carlo_error_density = function(e) NULL))
}

unchanged_function <- function(size) own_function(function(x) x, numeric(size), size)

free_product <- function(dist, forms) {
  if (!all(vapply(forms, is.null, NA))) {
    maps <- Map(function(form, part) {
      form$to_user %||% unchanged_function(part$size)
    }, forms, dist$parts)
    list(
      free = product_dist(Map(function(form, part) form$free %||% part, forms, dist$parts)),
      to_user = list(kind = "stacked", parts = maps)
    )
  }
}

free_transform <- function(dist, form) {
  if (!is.null(form) || is_vague(dist)) {
    forward <- followed_by(dist$forward, limiting_function(dist))
    list(
      free = form$free %||% dist$base,
      to_user = if (is.null(form)) forward else followed_by(form$to_user, forward)
    )
  }
}

followed_by <- function(inner, outer) {
  if (is.null(outer)) inner else list(kind = "composed", inner = inner, outer = outer)
}

# Each share is a beta part of what the earlier ones leave.
free_dirichlet <- function(alpha) {
  size <- length(alpha)
  rest <- rev(cumsum(rev(alpha)))[-1]
  sticks <- Map(function(a, b) free_scalar(mc_dist("beta", a, b))$free, alpha[-size], rest)
  shares <- function(u) {
    logs <- c(plogis(u, log.p = TRUE), 0) + cumsum(c(0, plogis(-u, log.p = TRUE)))
    pmin(pmax(exp(logs), 1e-300), 1 - 1.2e-16)
  }
  list(free = product_dist(sticks), to_user = own_function(shares, numeric(size - 1), size))
}

# Past each edge the density falls exponentially, as that of a power of x does, and has the mass
# that belongs there. A draw that has rounded is placed within that tail afresh.
free_scalar <- function(dist) {
  scale <- free_scale(dist, pilot_draws(dist, 256))
  low <- scale$edges[[1]]
  high <- scale$edges[[2]]
  limits <- inner_limits(dist)
  log_density <- function(u) {
    scale$log_density(pmin(pmax(u, low$at), high$at)) -
      low$rate * pmax(low$at - u, 0) - high$rate * pmax(u - high$at, 0)
  }
  place <- function(z) {
    u <- scale$to_free(z[1])
    ifelse(u < low$at, low$at - z[2] / low$rate, ifelse(u > high$at, high$at + z[2] / high$rate, u))
  }
  both <- list(kind = "product", parts = list(sampler_of(dist), mc_dist("exp")$sampler))
  to_user <- function(u) pmin(pmax(scale$to_user(u), limits$lower), limits$upper)
  list(
    free = new_dist(
      "free", dist$label, -Inf, Inf,
      log_density = log_density,
      sampler = list(kind = "mapped", base = both, map = own_function(place, c(1, 1)))
    ),
    to_user = own_function(to_user, 0)
  )
}

#' @export
log_density_of.mc_dist_free <- function(dist) dist$log_density

#' @export
methods_of.mc_dist_free <- function(dist) list(auto = function() dist$sampler)

# The change of variables, with the `log_density` on the free scale, and the two `edges` beyond
# which x has too few digits.
free_scale <- function(dist, pilot) {
  scale <- scale_between(dist$lower, dist$upper, pilot)
  own <- precise_log_density(dist)
  scale$log_density <- function(u) own(scale$to_user(u)) + scale$log_slope(u)
  log_cdf <- log_cdf_of(dist)
  scale$edges <- Map(function(bound, inward) {
    gap <- min(1e-10 * abs(bound), 1e-6 * (dist$upper - dist$lower))
    gap <- max(gap, 1e-15 * abs(bound), 1e-150)
    x <- if (is.finite(bound)) bound + inward * gap else -1e150 * inward
    suppressWarnings(edge_at(x, inward, scale, log_cdf))
  }, c(dist$lower, dist$upper), c(1, -1))
  scale
}

edge_at <- function(x, inward, scale, log_cdf) {
  at <- scale$to_free(x)
  attempt <- function(code) tryCatch(code, error = function(e) NA)
  log_height <- attempt(scale$log_density(at))
  log_mass <- if (!is.null(log_cdf)) attempt(log_cdf(x, inward > 0))
  rate <- if (isTRUE(is.finite(log_mass))) {
    exp(log_height - log_mass)
  } else {
    attempt(scale$log_density(at + inward)) - log_height
  }
  if (isTRUE(log_height > -700 && rate > 0 && rate < Inf)) {
    list(at = at, log_height = log_height, rate = rate)
  } else {
    list(at = -700 * inward, log_height = -Inf, rate = 1e100)
  }
}

scale_between <- function(lower, upper, pilot) {
  width <- upper - lower
  if (is.finite(width)) {
    return(list(
      to_free = function(x) log(x - lower) - log(upper - x),
      to_user = function(u) ifelse(u < 0, lower + width * plogis(u), upper - width * plogis(-u)),
      log_slope = function(u) log(width) + dlogis(u, log = TRUE)
    ))
  }
  if (is.finite(lower) || is.finite(upper)) {
    bound <- if (is.finite(lower)) lower else upper
    side <- if (is.finite(lower)) 1 else -1
    return(list(
      to_free = function(x) side * log(side * (x - bound)),
      to_user = function(u) bound + side * exp(side * u), log_slope = function(u) side * u
    ))
  }
  quartiles <- quantile(pilot, 1:3 / 4, names = FALSE, type = 1)
  center <- if (quartiles[1] < 0 && quartiles[3] > 0) 0 else quartiles[2]
  spread <- min(max(quantile(abs(pilot - center), 0.2, names = FALSE, type = 1), 1e-300), 1e100)
  list(
    to_free = function(x) asinh((x - center) / spread),
    to_user = function(u) center + spread * sinh(u),
    log_slope = function(u) log(spread / 2) + abs(u) + log1p(exp(-2 * abs(u)))
  )
}
