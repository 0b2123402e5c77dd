# Events of a function of several variables, or of a distribution that can only be drawn from.

# A part of an event: see tail_parts(). It is `blind` if the pilot cannot tell its size.
sampled_event <- function(dist, event, forward) {
  pilot <- pilot_draws(dist, 4000)
  images <- if (is.null(forward)) c(pilot) else evaluate_function(forward, pilot)
  hits <- happens(event, images)
  run <- function(settings) {
    rare <- !is.null(forward) && !is_efficient(hits, settings$n)
    found <- if (rare) by_tilting_terms(dist, event, forward, pilot, images, settings)
    found <- found %||% if (rare && settings$n >= 20) by_particles(dist, event, forward, settings)
    found %||% by_counting(dist, event, forward, settings)
  }
  list(rough = log(mean(hits)), run = run, blind = sum(hits) < 10)
}

# The particles that check another method.
checking_particles <- 2000

# Each of two methods finds pieces that the other can miss. NULL if `dist` has no density.
by_particles <- function(dist, event, forward, settings) {
  widened <- by_widening(dist, event, forward, settings)
  if (is.null(widened) || !is.null(widened$concern)) {
    found <- by_splitting(dist, event, forward, settings)
    return(if (is.null(found)) widened else checked_by(found, widened))
  }
  fewer <- replace(settings, "n", min(settings$n, checking_particles))
  checked_by(widened, suppressWarnings(by_splitting(dist, event, forward, fewer)))
}

# NULL unless `forward` is linear, and its terms have a closed tilt that serves.
by_tilting_terms <- function(dist, event, forward, pilot, images, settings) {
  log_mgf <- closed_log_mgf(dist)
  line <- if (!is.null(log_mgf)) linear_fit(pilot, images)
  if (is.null(line)) {
    return(NULL)
  }
  slopes <- line[-1]
  edge <- event$threshold - line[1]
  direction <- if (event$lower.tail) -1 else 1
  size <- convex_minimum(
    function(size) log_mgf(direction * size * slopes) - direction * size * edge,
    1e-3 / max(abs(event$threshold - mean(images)), sd(images)), 1e12 / sd(images)
  )
  t <- direction * (size %||% 0)
  tilted <- mc_tilt(dist, t * slopes)
  total <- own_function(function(x) sum(slopes * x), slopes)
  both <- followed_by(
    own_function(function(x) c(x, x), slopes, 2L * dist$size),
    list(kind = "stacked", parts = list(forward, total))
  )
  # It may be linear where the pilot fell, and have another piece farther out.
  far <- by_widening(dist, event, forward, replace(settings, "n", checking_particles))$draws
  if (!is.null(far) && mean(!happens(event, line[1] + far %*% slopes)) > 0.002) {
    return(NULL)
  }
  trial <- matrix(evaluate_function(both, pilot_draws(tilted, 4000)), ncol = 2)
  weights <- ifelse(happens(event, trial[, 1]), exp(-t * (trial[, 2] - edge)), 0)
  worth <- settings$n * mean(weights)^2 / mean(weights^2)
  if (isTRUE(worth >= min(30, settings$n / 10) && max(weights) < 1.01)) {
    weight <- function(z) {
      ifelse((z[1] <= event$threshold) == event$lower.tail, exp(-t * (z[2] - edge)), 0)
    }
    sampler <- list(kind = "mapped", base = sampler_of(tilted), map = both)
    log_scale <- tilted$log_mgf - t * edge
    c(mean_weight(own_function(weight, c(0, 0)), sampler, log_scale, settings), tilt = t)
  }
}

closed_log_mgf <- function(dist) {
  if (inherits(dist, "mc_dist_elliptical") && dist$df == Inf) {
    return(function(t) sum(t * (dist$mean + dist$sigma %*% t / 2)))
  }
  if (inherits(dist, "mc_dist_product")) {
    parts <- lapply(dist$parts, closed_log_mgf)
    at <- positions_of(dist$parts)
    if (!any(vapply(parts, is.null, NA))) {
      function(t) sum(vapply(seq_along(parts), function(j) parts[[j]](t[at[[j]]]), 0))
    }
  } else if (!is.null(closed_tilt(dist, 0)) ||
    (inherits(dist, "mc_dist_discrete") && is.null(dist[["base"]]))) {
    log_moment(dist)
  }
}

# The intercept and the slopes, if they give every image.
linear_fit <- function(points, images) {
  if (all(is.finite(images)) && sd(images) > 0 && ncol(points) <= 1000) {
    fit <- lm.fit(cbind(1, points), images)
    if (max(abs(fit$residuals)) < 1e-8 * sd(images) && !anyNA(fit$coefficients)) {
      unname(fit$coefficients)
    }
  }
}

# NULL if `dist` has no density.
by_splitting <- function(dist, event, forward, settings) {
  if (is.null(tryCatch(density_function(dist), carlo_error_density = function(e) NULL))) {
    return(NULL)
  }
  # Every point of the event has the same score, the goal of src/chain/smc.h.
  goal <- 1e308
  score <- own_function(function(y) {
    reached <- (y <= event$threshold) == event$lower.tail
    ifelse(reached, goal, pmax(pmin(if (event$lower.tail) -y else y, goal / 2), -goal))
  }, 0)
  form <- free_form(dist, function(part) is_vague(part) || has_heavy_tail(part))
  problem <- particle_problem(dist, form, followed_by(forward, score), support_of(dist), 10)
  found <- run_job(c(problem, splits = TRUE), function(problem) {
    run_particles(problem, form$free %||% dist, settings$n, NULL, settings$threads)
  })
  if (!goal %in% found$temperatures) {
    return(known_part(-Inf, found$log_weights[1], list(class = "rare", text = c(
      "No particle reached the event, so its probability is given as 0.",
      "It is impossible, or below 1e-308, or the function gives no sign of coming near it."
    )))$result)
  }
  from_islands(found)
}

# The mean of ten independent runs of SMC.
from_islands <- function(found) {
  islands <- found$log_weights[!duplicated(found$island)]
  sizes <- exp(islands - max(islands))
  list(
    log_estimate = max(islands) + log(mean(sizes)),
    log_error = max(islands) + log(sd(sizes) / sqrt(10)), df = 9,
    concern = if (!isTRUE(sd(islands) < 0.7)) {
      list(class = c("collapse", "weights"), text = c(
        sprintf(
          "Ten runs of the particles disagree: their log probabilities go from %.4g to %.4g.",
          min(islands), max(islands)
        ),
        "The error bar is not to be trusted. Raise `n`."
      ))
    }
  )
}

has_heavy_tail <- function(dist) {
  sides <- c(-1, 1)[is.infinite(c(dist$lower, dist$upper))]
  any(vapply(sides, function(side) {
    grows_far_out(own_function(tilted_density(dist, side * 1e-50), 0), side)
  }, NA))
}

by_counting <- function(dist, event, forward, settings) {
  sampler <- sampler_of(dist)
  if (!is.null(forward)) sampler <- list(kind = "mapped", base = sampler, map = forward)
  n <- settings$n
  indicator <- own_function(tilted_weight(event, 0, 0), 0)
  hits <- round(n * exp(mean_weight(indicator, sampler, 0, settings)$log_estimate))
  share <- (hits + 2) / (n + 4)
  list(
    log_estimate = log(hits / n), log_error = log(share * (1 - share) / n) / 2, tilt = 0,
    concern = if (hits < 5) {
      list(class = "rare", text = c(
        sprintf("The event happened in only %d of %s.", hits, count_of(n, "draw")),
        "Without a density, they can only be counted. Give `mc_custom()` a `log_density`.",
        "If a function of the variables draws random numbers, make those variables of `dist` too."
      ))
    }
  )
}
