# A rare event of several variables, reached from far outside.
#
# Splitting and tilting follow the function uphill from the bulk, so they miss a piece of the event
# toward which it does not rise there. A much wider distribution falls in every piece that is about
# as near as the nearest. SMC then narrows it to the true one, within the event.

# NULL if no wider distribution reaches the event. The result has the `draws` within it too.
by_widening <- function(dist, event, forward, settings) {
  is_plain <- !dist$discrete && is.null(dist[["counts"]]) && is.null(dist[["constraints"]])
  density <- if (is_plain) tryCatch(density_function(dist), carlo_error_density = function(e) NULL)
  if (is.null(density)) {
    return(NULL)
  }
  form <- free_form(
    dist, function(part) any(is.finite(c(part$lower, part$upper))) || has_heavy_tail(part)
  )
  walked <- form$free %||% dist
  to_user <- form$to_user %||% unchanged_function(dist$size)
  image <- followed_by(to_user, c(list(kind = "bounded", f = forward), support_of(dist)))
  gain <- own_function(function(z) {
    ifelse(!is.na(z[3]) & (z[3] <= event$threshold) == event$lower.tail, z[1] - z[2], -Inf)
  }, numeric(3))
  log_ratio <- function(wide) {
    parts <- list(density_function(walked), density_function(wide), image)
    copies <- own_function(function(x) c(x, x, x), numeric(dist$size), 3L * dist$size)
    followed_by(copies, followed_by(list(kind = "stacked", parts = parts), gain))
  }
  # The function may fail so far out, and then this way is closed.
  found <- tryCatch(suppressWarnings({
    wide <- wide_enough(walked, log_ratio, settings$n)
    if (!is.null(wide)) {
      problem <- particle_problem(wide, NULL, log_ratio(wide), support_of(wide), 10)
      with_fallback(
        problem, function(problem) run_particles(problem, wide, settings$n, NULL, settings$threads)
      )
    }
  }), error = function(e) if (is_time_limit(e)) stop(e))
  if (!is.null(found)) {
    alive <- found$draws[found$log_weights > -Inf, , drop = FALSE]
    c(from_islands(found), list(draws = matrix(evaluate_function(to_user, alive), nrow(alive))))
  }
}

# A normal with the spread of `dist` times the first factor that puts many of its draws in the
# event, or else the one that puts the most.
wide_enough <- function(dist, log_ratio, n) {
  pilot <- pilot_draws(dist, max(2000, 10 * dist$size))
  best <- list(rate = max(0.003, 50 / n))
  for (factor in c(2, 3, 4.5, 7, 10)) {
    wide <- if (inherits(dist, "mc_dist_elliptical")) {
      mc_dist("mvnorm", mean = unname(dist$mean), sigma = factor^2 * unname(dist$sigma))
    } else {
      mc_dist("norm", unname(colMeans(pilot)), factor * unname(apply(pilot, 2, sd)))
    }
    rate <- mean(evaluate_function(log_ratio(wide), pilot_draws(wide, 4000)) > -Inf, na.rm = TRUE)
    if (rate > best$rate) best <- list(rate = rate, wide = wide)
    if (best$rate > 0.15) break
  }
  best[["wide"]]
}

# Each of the ways can only miss mass. So one that finds clearly more is the better.
checked_by <- function(found, other) {
  if (is.null(other) || !isTRUE(other$log_estimate > found$log_estimate)) {
    return(found)
  }
  errors <- exp(c(found$log_error - found$log_estimate, other$log_error - other$log_estimate))
  gap <- other$log_estimate - found$log_estimate
  if (!isTRUE(gap > 4 * sqrt(sum(errors^2, na.rm = TRUE)))) {
    return(found)
  }
  other$concern <- list(class = c("pieces", "rare"), text = c(
    sprintf(
      "Two ways of reaching the event disagree: they give %.3g and %.3g.", exp(other$log_estimate),
      exp(found$log_estimate)
    ),
    "It may have separate pieces, and even the larger may miss some. Estimate each by itself."
  ))
  other
}
