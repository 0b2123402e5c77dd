# Rare events, by importance sampling from a tilted distribution.

# NULL if there is no tilt, or none that is efficient enough for an honest error.
by_tilting <- function(dist, event, parts, tilt, settings) {
  rough <- rough_log_probability(parts)
  ends <- event_range(dist, event)
  # A numerical tilt is slow to find, and that far out hardly any is efficient.
  least <- if (is.null(closed_log_mgf(dist))) -100 else -1e6
  if (is.null(ends) || rough < least || !can_tilt(dist, parts)) {
    return(NULL)
  }
  plan <- tryCatch(
    {
      t <- choose_tilt(dist, event, ends, tilt)
      tilted <- if (!is.null(t)) mc_tilt(dist, t)
      if (!is.null(t)) list(t = t, tilted = tilted, pilot = c(pilot_draws(tilted, 4000)))
    },
    carlo_error = function(e) NULL, carlo_warning = function(w) NULL
  )
  # Measured from the edge of the event, every weight is at most 1.
  edge <- ends[1 + event$lower.tail]
  if (is.null(plan) || (!dist$discrete && abs(edge) * max(abs(plan$t), 1 / diff(ends)) > 1e8)) {
    return(NULL)
  }
  weight <- tilted_weight(event, plan$t, edge)
  log_scale <- plan$tilted$log_mgf - plan$t * edge
  trial <- weight(plan$pilot)
  agrees <- abs(exp(rough - log_scale) - mean(trial)) < 0.1 * sd(trial) + 0.03 * mean(trial)
  if (isTRUE(agrees) && is_efficient(trial, settings$n)) {
    sampler <- sampler_of(plan$tilted)
    c(mean_weight(own_function(weight, 0), sampler, log_scale, settings), tilt = plan$t)
  }
}

tilted_weight <- function(event, t, edge) {
  force(list(event, t, edge))
  function(x) ifelse((x <= event$threshold) == event$lower.tail, exp(-abs(t * (x - edge))), 0)
}

# Whether `n` draws like these would be worth 100, or else a tenth of their number.
is_efficient <- function(weights, n) {
  isTRUE(mean(weights)^2 / mean(weights^2) >= min(max(100 / n, 0.01), 0.1))
}

# A numerical tilt needs a density that doubles resolve, or counts that are few enough to list.
can_tilt <- function(dist, parts) {
  if (inherits(dist, "mc_dist_discrete")) {
    return(is.null(dist[["base"]]))
  }
  # The noncentral densities cost too much for a search that integrates at every step.
  if (!is.null(dist[["parameters"]]$ncp)) {
    return(FALSE)
  }
  direct <- vapply(parts, function(part) isTRUE(part$direct) || part$rough == -Inf, NA)
  if (!all(direct) || !dist$discrete) {
    return(all(direct))
  }
  reach <- if (is.null(closed_tilt(dist, 0))) c(dist$lower, dist$upper) else pilot_draws(dist, 200)
  max(abs(reach)) < 1e4
}

# Both choices minimize a convex function of t: log M(t) - t a, or the log of the second moment.
# NULL if M(t) does not exist on the side of the event.
choose_tilt <- function(dist, event, ends, tilt) {
  direction <- if (event$lower.tail) -1 else 1
  log_mgf <- log_moment(dist)
  in_event <- log_moment(dist, ends[1], ends[2])
  objective <- function(size) {
    t <- direction * size
    whole <- log_mgf(t)
    if (whole == Inf) Inf else whole + if (tilt == "mean") -t * event$threshold else in_event(-t)
  }
  pilot <- pilot_draws(dist, 200)
  spread <- max(
    IQR(pilot), if (dist$discrete) diff(range(pilot), 1) / 4, if (dist$discrete) 0.25, 1e-300
  )
  size <- convex_minimum(
    objective, 1e-3 / max(abs(event$threshold - median(pilot)), spread), 1e12 / spread,
    tolerance = if (is.null(closed_tilt(dist, 0))) 1e-4 else 1e-9
  )
  if (!is.null(size)) direction * size
}

# The least point of a convex function on the positive numbers, which may be Inf from some point
# on. NULL if it is so at `high`, where the search starts. One that keeps falling stops at `most`.
convex_minimum <- function(f, high, most, tolerance = 1e-9) {
  at_high <- f(high)
  if (!is.finite(at_high)) {
    return(NULL)
  }
  while ((at_next <- f(4 * high)) < at_high - 1e-12 * abs(at_high) - 1e-14 && high < most) {
    high <- 4 * high
    at_high <- at_next
  }
  # A level wall would not tell the search which way to go.
  rising <- function(x) min(f(x), 1e100 * (1 + x / high))
  optimize(rising, c(0, 4 * high), tol = tolerance * high)$minimum
}
