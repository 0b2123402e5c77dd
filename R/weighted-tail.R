# Rare events, by importance sampling from a tilted distribution.

#' @rdname mc_tilt
#' @export
mc_tail <- function(dist, threshold, n, tilt = c("optimal", "mean"), lower.tail = FALSE,
                    level = 0.95, threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  check_one_dimension(check_dist(dist, "dist"))
  # The square of a larger one overflows.
  threshold <- check_number(
    threshold, "threshold", "a number between -1e150 and 1e150", function(x) abs(x) <= 1e150
  )
  settings <- check_expectation(n, "iid", level, "clt", threads)
  tilt <- check_choice(tilt, "tilt", c("optimal", "mean"))
  lower.tail <- check_flag(lower.tail, "lower.tail")
  label <- sprintf("P(X %s %g)", if (lower.tail) "<=" else ">", threshold)
  event <- tail_event(dist, threshold, lower.tail)
  if (is.null(event) || is.null(tail_event(dist, threshold, !lower.tail))) {
    exact <- as.numeric(!is.null(event))
    extra <- list(log_estimate = log(exact), log_se = 0, tilt = 0)
    return(new_estimate(exact, 0, settings$n, label, settings$level, extra = extra))
  }
  t <- choose_tilt(dist, threshold, event, tilt, if (lower.tail) -1 else 1)
  tilted <- mc_tilt(dist, t)
  # Measured from the edge of the event, every weight is at most 1.
  edge <- if (lower.tail) event[2] else event[1]
  weight <- own_function(
    function(x) ifelse((x <= threshold) == lower.tail, exp(-abs(t * (x - edge))), 0), 0
  )
  found <- expectation(list(integrand = c(weight, logical = FALSE)), tilted, settings)
  log_scale <- tilted$log_mgf - t * edge
  log_estimate <- log_scale + log(found$estimate)
  new_estimate(
    exp(log_estimate), exp(log_scale + log(found$se)),
    settings$n / (1 + settings$n * (found$se / found$estimate)^2), label, settings$level,
    df = max(settings$n - 1, 1),
    extra = list(log_estimate = log_estimate, log_se = found$se / found$estimate, tilt = t)
  )
}

# The ends of the event within the support, or NULL if it is impossible.
tail_event <- function(dist, threshold, lower.tail) {
  if (inherits(dist, "mc_dist_discrete")) {
    inside <- dist$values[(dist$values <= threshold) == lower.tail]
    return(if (length(inside) > 0) range(inside))
  }
  cut <- if (dist$discrete) floor(threshold) + !lower.tail else threshold
  ends <- if (lower.tail) {
    c(dist$lower, min(cut, dist$upper))
  } else {
    c(max(cut, dist$lower), dist$upper)
  }
  if (ends[1] < ends[2] + dist$discrete) ends
}

# Both choices minimize a convex function of t: log M(t) - t a, or the log of the second moment.
choose_tilt <- function(dist, threshold, event, tilt, direction) {
  log_mgf <- log_moment(dist)
  in_event <- log_moment(dist, event[1], event[2])
  objective <- function(size) {
    t <- direction * size
    whole <- log_mgf(t)
    if (whole == Inf) {
      .Machine$double.xmax
    } else {
      whole + if (tilt == "mean") -t * threshold else in_event(-t)
    }
  }
  pilot <- pilot_draws(dist, 200)
  spread <- max(
    IQR(pilot), if (dist$discrete) diff(range(pilot), 1) / 4, if (dist$discrete) 0.25, 1e-300
  )
  distance <- max(abs(threshold - median(pilot)), spread)
  high <- 1e-3 / distance
  at_high <- objective(high)
  if (at_high == .Machine$double.xmax) {
    abort_no_mgf(dist, if (direction > 0) "for t > 0" else "for t < 0")
  }
  # An event at the very end of the support has no best tilt: any large one will do.
  while ((at_next <- objective(4 * high)) < at_high - 1e-12 * abs(at_high) - 1e-14 &&
    high < 1e12 / spread) {
    high <- 4 * high
    at_high <- at_next
  }
  direction * optimize(objective, c(0, 4 * high), tol = 1e-9 * high)$minimum
}
