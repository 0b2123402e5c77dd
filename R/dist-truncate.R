# Truncation of a family by its distribution function, wherever that has the digits for it.

#' @export
truncate_dist.mc_dist_family <- function(dist, bounds) {
  cut <- within_range(dist, bounds)
  if (is.null(cut)) abort_empty_range(dist, bounds)
  if (cut$log_mass == -Inf) {
    abort_empty_range(dist, bounds, "If it has some, even the log of that is too small for R.")
  }
  cut$label <- paste(dist$label, "truncated")
  inverse <- inverse_of(cut)
  if (inverse$kind == "table") cut$table <- inverse
  cut
}

# The family within the bounds, with the `log_mass` that they hold. NULL if they miss its support.
within_range <- function(dist, bounds) {
  dist$lower <- max(dist$lower, if (dist$discrete) ceiling(bounds$lower) else bounds$lower)
  dist$upper <- min(dist$upper, if (dist$discrete) floor(bounds$upper) else bounds$upper)
  if (dist$lower > dist$upper || (dist$lower == dist$upper && !dist$discrete)) {
    return(NULL)
  }
  dist[c("truncated", "sampler", "table", "local")] <- list(TRUE, NULL, NULL, NULL)
  dist$range <- suppressWarnings(tail_range(dist))
  dist$log_mass <- max(dist$range$near + log(dist$range$share), -Inf, na.rm = TRUE)
  law <- if (!suppressWarnings(has_precise_range(dist))) local_law(dist)
  if (!is.null(law)) {
    dist[c("log_mass", "table")] <- law[c("log_mass", "inverse")]
    dist$local <- law[names(law) != "inverse"]
  }
  dist
}

abort_empty_range <- function(dist, bounds, ...) {
  abort_carlo("empty", sprintf(
    "%s has no probability between `lower` = %g and `upper` = %g.", dist$label, bounds$lower,
    bounds$upper
  ), ...)
}

# The range is measured in the tail that it lies in. `near` is the log of that tail at the range's
# inner end, and `share` the part of it that the range takes up.
tail_range <- function(dist) {
  log_cdf <- whole_log_cdf(dist)
  ends <- c(dist$lower - dist$discrete, dist$upper)
  lower.tail <- isTRUE(log_cdf(ends[1], TRUE) < -log(2))
  tails <- log_cdf(if (lower.tail) rev(ends) else ends, lower.tail)
  list(lower.tail = lower.tail, near = tails[1], share = max(-expm1(tails[2] - tails[1]), 0))
}

# Far out, R's distribution and quantile functions may be wrong without a word. So they must agree
# with each other, and with the density, over the middle of the range. Counts are simply added up.
has_precise_range <- function(dist) {
  if (!isTRUE(.Machine$double.eps * (1 - dist$range$near) / dist$range$share < 1e-11)) {
    return(FALSE)
  }
  if (dist$log_mass > log(1e-4)) {
    return(TRUE)
  }
  if (dist$discrete || dist$range$near < -600) {
    return(FALSE)
  }
  u <- c(0.49, 0.51, 0.001, 0.999)
  x <- evaluate_function(own_function(quantile_function(dist), 0.5), u)
  log_density <- log_density_of(dist)
  cdf <- function(x) exp(ranged_log_cdf(dist)(x, TRUE))
  step <- pmax(4 * .Machine$double.eps * abs(x), 1e-307)
  gap <- cdf(x[2]) - cdf(x[1]) - short_integral(log_density, x[1], x[2])
  isTRUE(
    all(cdf(x - step) <= u + 1e-10 & cdf(x + step) >= u - 1e-10) &&
      abs(gap) <= 1e-10 + exp(log_density(x[1])) * step[1]
  )
}

# Gauss's rule with five points.
short_integral <- function(log_density, from, to) {
  nodes <- c(-0.906179845938664, -0.5384693101056831, 0, 0.5384693101056831, 0.906179845938664)
  weights <- c(0.2369268850561891, 0.4786286704993665, 128 / 225)[c(1:3, 2:1)]
  half <- (to - from) / 2
  total <- 0
  for (k in 1:5) total <- total + weights[k] * exp(log_density(from + half * (1 + nodes[k])))
  half * total
}

truncated_log_density <- function(dist) {
  lower <- dist$lower
  upper <- dist$upper
  inside <- if (is.null(dist[["local"]])) {
    less(far_log_density(dist), dist$log_mass)
  } else {
    local_log_density(dist$local, dist$discrete)
  }
  function(x) ifelse(x >= lower & x <= upper, inside(x), -Inf)
}

less <- function(f, constant) {
  force(list(f, constant))
  function(x) f(x) - constant
}

# Each side of x is measured in the tail that it lies in.
ranged_log_cdf <- function(dist) {
  whole <- whole_log_cdf(dist)
  ends <- c(dist$lower - dist$discrete, dist$upper)
  log_mass <- dist$log_mass
  minus <- function(a, b) ifelse(a > b, a + log(-expm1(pmin(b - a, 0))), -Inf)
  function(x, lower.tail) {
    x <- pmin(pmax(x, ends[1]), ends[2])
    from <- if (lower.tail) rep(ends[1], length(x)) else x
    to <- if (lower.tail) x else ends[2]
    below <- whole(from, TRUE)
    between <- ifelse(
      below < -log(2), minus(whole(to, TRUE), below), minus(whole(from, FALSE), whole(to, FALSE))
    )
    pmin(between - log_mass, 0)
  }
}

ranged_quantile <- function(dist) {
  q <- bound_function(dist, "q")
  range <- dist$range
  ends <- c(dist$lower, dist$upper)
  logged <- takes(dist, "q", c("lower.tail", "log.p"))
  function(u) {
    log_p <- range$near + if (range$lower.tail) {
      ifelse(u < 0.5, log(1 - range$share + range$share * u), log1p(-range$share * (1 - u)))
    } else {
      log1p(-range$share * u)
    }
    x <- if (logged) {
      q(log_p, lower.tail = range$lower.tail, log.p = TRUE)
    } else {
      q(if (range$lower.tail) exp(log_p) else -expm1(log_p))
    }
    pmin(pmax(x, ends[1]), ends[2])
  }
}
