# Rare events: mc_tail(), and the parts into which it divides an event.

#' @rdname mc_tilt
#' @export
mc_tail <- function(dist, threshold, n, tilt = c("optimal", "mean"), lower.tail = FALSE,
                    level = 0.95, threads = getOption("carlo.threads", getOption("mc.cores", 2)),
                    f = NULL) {
  dist <- check_dist(dist, "dist")
  if (!is.null(f)) {
    dist <- transformed_dist(dist, f, NULL, "f")
    if (dist$size != 1) {
      abort_carlo("value", sprintf("`f` must return 1 number, not %d.", dist$size))
    }
  }
  check_one_dimension(dist)
  threshold <- check_number(threshold, "threshold")
  settings <- check_expectation(n, "iid", level, "clt", threads)
  tilt <- check_choice(tilt, "tilt", c("optimal", "mean"))
  event <- list(threshold = threshold, lower.tail = check_flag(lower.tail, "lower.tail"))
  parts <- tail_parts(dist, event)
  # A likely event is known far better from the rare one that it leaves.
  likely <- rough_log_probability(parts) > log(0.75)
  measured <- if (likely) replace(event, "lower.tail", !event$lower.tail) else event
  if (likely) parts <- tail_parts(dist, measured)
  found <- by_tilting(dist, measured, parts, tilt, settings) %||% by_parts(parts, settings)
  if (likely) {
    found$log_estimate <- log1p(-min(exp(found$log_estimate), 1))
  } else if (!is.null(found$concern)) {
    warn_of_concern(found$concern)
    if (found$log_error == -Inf) found$log_error <- NA
  }
  log_se <- if (found$log_error %in% -Inf) 0 else exp(found$log_error - found$log_estimate)
  new_estimate(
    exp(found$log_estimate), exp(found$log_error), settings$n / (1 + settings$n * log_se^2),
    sprintf(
      "P(%s %s %g)", if (is.null(f)) "X" else "f(X)", if (event$lower.tail) "<=" else ">", threshold
    ),
    settings$level,
    df = found$df %||% max(settings$n - 1, 1), probability = TRUE,
    extra = list(log_estimate = found$log_estimate, log_se = log_se, tilt = found$tilt)
  )
}

happens <- function(event, x) !is.na(x) & (x <= event$threshold) == event$lower.tail

# The ends of the event within the support, or NULL if it is impossible.
event_range <- function(dist, event) {
  if (inherits(dist, "mc_dist_discrete")) {
    inside <- dist$values[happens(event, dist$values)]
    return(if (length(inside) > 0) range(inside))
  }
  # A mixture of listed values is discrete, but need not be on the whole numbers.
  counts <- dist$discrete && inherits(dist, c("mc_dist_family", "mc_dist_custom"))
  cut <- if (counts) floor(event$threshold) + !event$lower.tail else event$threshold
  ends <- if (event$lower.tail) {
    c(dist$lower, min(cut, dist$upper))
  } else {
    c(max(cut, dist$lower), dist$upper)
  }
  if (ends[1] < ends[2] || (ends[1] == ends[2] && dist$discrete)) ends
}

# The event, for `forward` of a draw from `dist`, as a list of parts whose probabilities add up.
# Each has a `log_weight`, and a `rough` log probability. It has its `result` already, or else
# `run(settings)` gives that: a `log_estimate`, the log of its standard error, and any `concern`.
tail_parts <- function(dist, event, forward = NULL, log_weight = 0) {
  if (inherits(dist, "mc_dist_mixture")) {
    return(do.call(c, Map(
      function(part, prob) tail_parts(part, event, forward, log_weight + log(prob)),
      dist$components, dist$prob
    )))
  }
  # Every other way takes the event for a fixed set of points.
  if (isTRUE(dist[["is_random"]])) {
    return(list(c(sampled_event(dist, event, forward), log_weight = log_weight)))
  }
  part <- if (inherits(dist, "mc_dist_discrete")) listed_part(dist, event, forward)
  if (!is.null(dist[["forward"]]) && (is.null(part) || part$rough < log(1e-7))) {
    return(tail_parts(dist$base, event, followed_by(dist$forward, forward), log_weight))
  }
  part <- part %||% if (dist$size == 1) scalar_part(dist, event, forward)
  list(c(part %||% sampled_event(dist, event, forward), log_weight = log_weight))
}

known_part <- function(log_p, log_error = -Inf, concern = NULL) {
  result <- list(log_estimate = log_p, log_error = log_error, concern = concern)
  list(rough = log_p, result = result)
}

listed_part <- function(dist, event, forward) {
  values <- if (is.null(forward)) dist$values else evaluate_function(forward, dist$values)
  log_p <- log_sum_exp(c(-Inf, dist$log_prob[happens(event, values)]))
  known_part(log_p, log_sum_exp(c(log_p + log(1e-12), if (!is.null(dist[["base"]])) log(4e-15))))
}

# From the density, or else the distribution function, or else the quantiles. NULL with none.
scalar_part <- function(dist, event, forward) {
  ends <- if (is.null(forward)) event_range(dist, event) else c(dist$lower, dist$upper)
  if (is.null(ends)) {
    return(known_part(-Inf))
  }
  density <- tryCatch(precise_density_function(dist), carlo_error_density = function(e) NULL)
  fitted <- if (!is.null(density)) fitted_part(density, dist, ends, event, forward)
  if (isTRUE(fitted$resolved)) {
    return(fitted)
  }
  computed <- if (is.null(forward)) computed_part(dist, event, ends)
  if (!is.null(computed) && (is.null(fitted) || is.null(computed$result$concern))) {
    return(computed)
  }
  inverse <- if (is.null(fitted)) inverse_of(dist)
  if (!is.null(inverse)) {
    uniform <- mc_dist("unif")
    fitted <- fitted_part(
      density_function(uniform), uniform, 0:1, event, followed_by(inverse, forward),
      log(inverse$error %||% 0)
    )
  }
  fitted
}

# Where doubles cannot tell the draws apart, the distribution function may still hold.
computed_part <- function(dist, event, ends) {
  own <- inherits(dist, "mc_dist_family")
  log_p <- if (own) {
    within_range(dist, list(lower = ends[1], upper = ends[2]))$log_mass - dist$log_mass
  } else if (!is.null(log_cdf_of(dist))) {
    log_cdf_of(dist)(event$threshold, event$lower.tail)
  }
  if (!is.null(log_p)) {
    subtracts <- !event$lower.tail && !(own && takes(dist, "p", "lower.tail"))
    relative <- if (log_p > -Inf) log_p + log(1e-9 - 1e-15 * log_p) else -Inf
    log_error <- log_sum_exp(c(relative, if (subtracts) log(.Machine$double.eps)))
    known_part(log_p, log_error, if (log_error > max(log_p - 3, relative)) rounding_of_event)
  }
}

rounding_of_event <- list(class = "precision", text = c(
  "Much of the event lies where the distribution's functions round, overflow or underflow.",
  "The estimate is rough. A `log_density` that is written on the log scale reaches furthest."
))

rough_log_probability <- function(parts) {
  log_sum_exp(numbers_of(parts, "log_weight") + numbers_of(parts, "rough"))
}

# Each part gets its share of the draws.
by_parts <- function(parts, settings) {
  log_weights <- numbers_of(parts, "log_weight")
  shares <- exp(log_weights + numbers_of(parts, "rough") - rough_log_probability(parts))
  shares[is.na(shares) | vapply(parts, function(part) isTRUE(part$blind), NA)] <- 1
  results <- Map(function(part, share) {
    count <- min(max(round(share * settings$n), 30), settings$n)
    part[["result"]] %||% part$run(replace(settings, "n", count))
  }, parts, shares)
  errors <- log_weights + numbers_of(results, "log_error")
  worst <- results[[which.max(errors)]]
  list(
    log_estimate = log_sum_exp(log_weights + numbers_of(results, "log_estimate")),
    log_error = log_sum_exp(2 * errors) / 2, concern = worst$concern, df = worst[["df"]],
    tilt = worst[["tilt"]] %||% if (all(errors == -Inf)) 0 else NA_real_
  )
}

# The mean of a bounded weight, times exp(log_scale). Weights that are nearly all alike can agree by
# luck, so the error is at least what one draw that differed would give.
mean_weight <- function(weight, sampler, log_scale, settings) {
  job <- c(list(integrand = weight), plan_points(list(sampler = sampler), settings$n, "iid"))
  found <- run_job(job, function(job) {
    tallies <- run_shares(job, cpp_tally_expectation, settings$threads, new_seed())
    cpp_combine_tallies(job, unlist(tallies))
  })
  last <- length(found$counts)
  least <- found$estimates[last] * (1 / settings$n + 1e-15 * abs(log_scale))
  list(
    log_estimate = log_scale + log(found$estimates[last]),
    log_error = log_scale + log(max(found$errors[last], least, na.rm = TRUE))
  )
}
