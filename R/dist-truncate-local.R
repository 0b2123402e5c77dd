# Truncation to a range that is too far or too narrow for the family's distribution function. The
# law is found from the density alone, as that of the offset from the range's heavier end.

# NULL if the density is of no use there either.
local_law <- function(dist) {
  whole <- far_log_density(dist)
  ends <- c(dist$lower, dist$upper)
  heights <- suppressWarnings(whole(ends))
  side <- which.max(heights)
  if (!isTRUE(is.finite(heights[side]))) {
    return(NULL)
  }
  origin <- ends[side]
  shape <- suppressWarnings(local_shape(whole, origin, diff(ends) * c(1, -1)[side], dist$discrete))
  offsets <- ends - origin
  few <- dist$discrete && min(diff(ends), 40 * shape$unit) < 1e6
  law <- tryCatch(
    if (few) counted_law(shape, offsets, origin) else integrated_law(shape, dist, origin),
    carlo_error = function(e) NULL
  )
  beyond_doubles <- suppressWarnings(whole(c(-1e300, 1e300))[is.infinite(ends)]) + log(1e300)
  if (!is.null(law) && !any(beyond_doubles - heights[side] > law$total - 25, na.rm = TRUE)) {
    c(law, list(origin = origin, relative = shape$relative, log_mass = heights[side] + law$total))
  }
}

# `relative` is the log density at an offset, less that at the origin. It changes by about 1 over a
# `unit`. `span` leads to the other end.
local_shape <- function(whole, origin, span, discrete) {
  height <- whole(origin)
  snap <- if (discrete) round else identity
  direct <- function(offset) whole(snap(origin + offset)) - height
  gaps <- unique(snap(origin + sign(span) * 2^(-1022:1023)) - origin)
  gaps <- gaps[gaps != 0 & is.finite(gaps)]
  falls <- abs(direct(gaps))
  reaching <- function(fall) min(which(falls >= fall | is.na(falls)), length(gaps))
  first <- reaching(max(1, 1e-9 * abs(height)))
  fall <- if (is.finite(falls[first])) max(falls[first], 1) else 1
  unit <- min(abs(gaps[first]) / fall, abs(span))
  # The difference of two huge logs has few digits. A polynomial that is fitted over a window far
  # wider than the law has more, and also runs smoothly between neighboring doubles.
  for (window in gaps[rev(seq_len(reaching(max(64, 1e-3 * abs(height)))))]) {
    if (abs(window) < min(32 * unit, abs(span))) break
    nodes <- unique(snap(origin + window * sinpi(0:20 / 40)^2) - origin)
    values <- direct(nodes)
    if (length(nodes) < 15 || !all(is.finite(values))) next
    fit <- .lm.fit(outer(nodes / window, 0:7, `^`), values, tol = 1e-12)
    noise <- 1 + abs(height) + max(abs(values)) * (1 + abs(origin / window))
    if (max(abs(fit$residuals)) < 8 * .Machine$double.eps * noise) {
      return(list(relative = smoothed(direct, window, fit$coefficients[-1]), unit = unit, size = 0))
    }
  }
  list(relative = direct, unit = unit, size = height)
}

smoothed <- function(direct, window, coefficients) {
  force(list(direct, window, coefficients))
  function(offset) {
    z <- offset / window
    value <- 0
    for (coefficient in rev(coefficients)) value <- (value + coefficient) * z
    ifelse(z <= 1, value, direct(offset))
  }
}

counted_law <- function(shape, offsets, origin) {
  found <- enumerate_masses(own_function(elementwise(shape$relative), 0), offsets[1], offsets[2])
  if (!is.null(found)) {
    masses <- list(values = origin + found$values, log_prob = found$log_prob - found$log_total)
    list(
      total = found$log_total, masses = masses,
      inverse = atom_table(masses$values, masses$log_prob)
    )
  }
}

# Counts that are too many to list vary so slowly that each is the unit around it.
integrated_law <- function(shape, dist, origin) {
  ends <- c(dist$lower, dist$upper)
  discrete <- dist$discrete
  unit <- shape$unit
  # The size of the log density tells the integral how noisy it is.
  f <- own_function(elementwise(function(t) shape$relative(unit * t) + shape$size), 0)
  range <- (ends - origin + discrete * c(-0.5, 0.5)) / unit
  table <- invert(f, TRUE, list(lower = range[1], upper = range[2]))
  place <- function(t) {
    pmin(pmax(origin + if (discrete) round(unit * t) else unit * t, ends[1]), ends[2])
  }
  list(
    total = table$log_constant - shape$size + log(unit),
    inverse = list(kind = "composed", inner = table, outer = own_function(elementwise(place), 0)),
    knots = unit * matrix(table$pieces, ncol = length(table$ends))[6, ],
    last = unit * evaluate_function(table, 1), below = c(0, table$ends[-length(table$ends)])
  )
}

local_log_density <- function(law, discrete) {
  law <- law[c("relative", "origin", "total")]
  force(discrete)
  function(x) ifelse(discrete & x != floor(x), -Inf, law$relative(x - law$origin) - law$total)
}

local_log_cdf <- function(dist) {
  law <- dist$local
  if (!is.null(law$masses)) {
    return(log_cdf_of(atoms_dist(law$masses$values, law$masses$log_prob)))
  }
  discrete <- dist$discrete
  upper <- dist$upper
  above <- c(law$below[-1], 1)
  log_density <- less(law$relative, law$total)
  function(x, lower.tail) {
    offset <- if (discrete) floor(x) - law$origin + 0.5 else x - law$origin
    offset <- pmin(pmax(offset, law$knots[1]), law$last)
    k <- findInterval(offset, law$knots)
    p <- pmin(law$below[k] + short_integral(log_density, law$knots[k], offset), above[k])
    p <- ifelse(x >= upper | offset == law$last, 1, p)
    if (lower.tail) log(p) else log1p(-p)
  }
}
