# Vague distributions, whose draws round to a bound, underflow or overflow.

# Whether any coordinate has mass that doubles cannot resolve, or spans many orders of magnitude.
is_vague <- function(dist) {
  if (inherits(dist, c("mc_dist_product", "mc_dist_mixture"))) {
    return(any(vapply(unique(dist[["parts"]] %||% dist$components), is_vague, NA)))
  }
  if (inherits(dist, "mc_dist_dirichlet")) {
    return(min(dist$alpha) < 0.9)
  }
  if (all(discrete_coordinates(dist)) || inherits(dist, "mc_dist_free")) {
    return(FALSE)
  }
  pilot <- pilot_draws(dist, 256)
  if (any(is_rounded(pilot, dist)) || !is.null(singular_concern(dist))) {
    return(TRUE)
  }
  if (inherits(dist, "mc_dist_transformed")) {
    return(is_vague(dist$base))
  }
  if (!has_free_scale(dist)) {
    return(FALSE)
  }
  scale <- free_scale(dist, pilot)
  poles <- vapply(scale$edges, function(edge) edge$rate < 0.9 && edge$log_height > -32, NA)
  any(poles) || diff(range(scale$to_free(pilot))) > 25
}

# The last numbers inside the support, in each continuous coordinate.
inner_limits <- function(dist) {
  inward <- function(bound, direction) {
    moved <- bound + direction * pmax(1.2e-16 * abs(bound), 1e-300)
    ifelse(discrete_coordinates(dist), bound, ifelse(is.finite(bound), moved, -1e300 * direction))
  }
  list(lower = inward(dist$lower, 1), upper = inward(dist$upper, -1))
}

is_rounded <- function(points, dist) {
  limits <- inner_limits(dist)
  t((t(points) <= limits$lower | t(points) >= limits$upper) & !discrete_coordinates(dist))
}

shared_bounds <- function(bounds, limits) {
  list(lower = pmax(bounds$lower, limits$lower), upper = pmin(bounds$upper, limits$upper))
}

within_limits <- function(points, limits) t(pmin(pmax(t(points), limits$lower), limits$upper))

limiting_function <- function(dist) {
  limits <- inner_limits(dist)
  own_function(function(x) pmin(pmax(x, limits$lower), limits$upper), limits$upper, dist$size)
}

# A sampler whose draws all have a finite density. Each that would lie on a bound stands on the
# last number before it, for all the mass that is out there.
inner_sampler <- function(dist, vague = is_vague(dist)) {
  if (!vague) {
    return(sampler_of(dist))
  }
  list(kind = "mapped", base = sampler_of(dist), map = limiting_function(dist))
}

# Draws at which to try out a user's function, which may not expect the extremes.
moderate_draws <- function(dist, count, vague = is_vague(dist)) {
  pilot <- pilot_draws(dist, count)
  if (!vague) {
    return(pilot)
  }
  margin <- ifelse(discrete_coordinates(dist), 0, 1e-12 * pmin(dist$upper - dist$lower, 1))
  reach <- 1e12 * pmax(apply(abs(pilot), 2, min), 1)
  moderate <- list(
    lower = pmax(dist$lower + margin, -reach), upper = pmin(dist$upper - margin, reach)
  )
  within_limits(within_limits(pilot, moderate), inner_limits(dist))
}

# A Wishart of few degrees of freedom draws matrices that round to singular ones.
singular_concern <- function(dist) {
  lost <- if (!is.null(dist[["constraints"]])) {
    mean(!meets_constraints(pilot_draws(dist, 1000), dist))
  }
  if (isTRUE(lost > 0.002)) {
    list(class = c("rounding", "weights"), text = c(
      sprintf("%.2g%% of the draws of %s round off its constraints.", 100 * lost, dist$label),
      "They get no weight, which is right only if the likelihood vanishes there.",
      "Use a less vague distribution, such as a Wishart with a larger `df`."
    ))
  }
}

# The concern for draws from `proposal` that stand for `target`.
proposal_rounding <- function(draws, log_weights, target, proposal) {
  delayedAssign("own", dist_as_target(proposal))
  log_density <- function(x) probed_values(own, x)
  log_ratio <- function(x) probed_values(target, x) - log_density(x)
  singular_concern(proposal) %||%
    unsettled_concern(draws, log_weights, proposal, log_ratio, log_density)
}

# A draw on the limits of `dist` is weighed there, by `log_ratio`, for all the mass beyond. That is
# right if the ratio has leveled off. Taking it and the density for powers tells the error if not.
unsettled_concern <- function(draws, log_weights, dist, log_ratio, log_density,
                             what = "The ratio of target to proposal") {
  weights <- exp(log_weights - max(log_weights))
  weights <- weights / sum(weights)
  limits <- inner_limits(dist)
  for (j in which(!discrete_coordinates(dist))) {
    for (side in c("lower", "upper")) {
      limit <- limits[[side]][j]
      rows <- which(draws[, j] == limit & weights > 0)
      share <- sum(weights[rows])
      if (share < 1e-6) next
      at <- draws[utils::head(rows[order(-weights[rows])], 20), , drop = FALSE]
      bound <- dist[[side]][j]
      inside <- at
      inside[, j] <- if (is.finite(bound)) bound + 1024 * (limit - bound) else limit / 1024
      power <- function(f) (f(inside) - f(at)) / log(1024)
      rate <- abs(power(log_density) + if (is.finite(bound)) 1 else -1)
      change <- abs(rate / pmax(rate + power(log_ratio), 0) - 1)
      if (isTRUE(share * mean(change, na.rm = TRUE) > 0.1 * sqrt(sum(weights^2)))) {
        return(list(class = c("rounding", "weights"), text = c(
          sprintf(
            "%.2g%% of the weight is on draws of %s that round to %g.", 100 * share,
            variable_names(colnames(draws), ncol(draws))[j], bound
          ),
          paste(what, "still changes there, so the estimates are off by more than their errors."),
          "Write the model for the log or the logit of that variable."
        )))
      }
    }
  }
}
