# Rare events in one dimension, by importance sampling from a histogram that follows the density
# over the event. It needs no moment generating function, and its weights are bounded.

# A part of an event: see tail_parts(). `log_slack` is an error that the functions have already.
# NULL if `forward` has too many peaks to follow.
fitted_part <- function(density, dist, ends, event, forward, log_slack = -Inf) {
  cells <- event_cells(density, dist, ends, event, forward)
  if (cells$ragged) {
    return(NULL)
  }
  rough <- log_sum_exp(c(-Inf, cells$log_mass))
  log_doubt <- log_sum_exp(c(cells$log_doubt, log_slack))
  if (rough == -Inf) {
    return(known_part(-Inf, log_doubt, list(class = "rare", text = c(
      "No point of the event was found that has any density, so its probability is given as 0.",
      "That is wrong if the density underflows there, or if the event is a very narrow island."
    ))))
  }
  resolved <- log_doubt < rough + log(1e-5)
  run <- function(settings) {
    found <- weigh_cells(cells, rough, density, dist$discrete, event, forward, settings)
    if (log_doubt > max(found$log_error, rough - 3)) found$concern <- rounding_of_event
    replace(found, "log_error", log_sum_exp(2 * c(found$log_error, log_doubt)) / 2)
  }
  direct <- resolved && is.null(forward) && !cells$underflows
  list(rough = rough, run = run, resolved = resolved, direct = direct)
}

weigh_cells <- function(cells, log_total, density, discrete, event, forward, settings) {
  kept <- cells$log_mass > log_total - 36
  left <- cells$left[kept]
  width <- cells$width[kept]
  height <- cells$log_mass[kept] - log(width)
  place <- function(z) {
    offset <- z[2] * width[z[1]]
    x <- left[z[1]] + if (discrete) floor(offset) else offset
    c(x, x, height[z[1]])
  }
  unchanged <- unchanged_function(1L)
  choice <- inverting(atom_table(seq_along(left), cells$log_mass[kept]))
  sampler <- list(
    kind = "mapped", base = list(kind = "product", parts = list(choice, inverting(unchanged))),
    map = followed_by(
      own_function(place, c(1, 0.5), 3L),
      list(kind = "stacked", parts = list(density, forward %||% unchanged, unchanged))
    )
  )
  everywhere <- is.null(forward)
  weight <- function(z) {
    inside <- everywhere | (z[2] <= event$threshold) == event$lower.tail
    ifelse(!is.na(inside) & inside & is.finite(z[1]), exp(z[1] - z[3]), 0)
  }
  mean_weight(own_function(weight, numeric(3)), sampler, log_total, settings)
}

# Cells over which the log density changes by at most 1/2, wherever the event has mass to speak of.
# `log_doubt` bounds the mass that they cannot describe.
event_cells <- function(density, dist, ends, event, forward) {
  pilot <- c(pilot_draws(dist, if (is.null(forward)) 200 else 2000))
  anchors <- c(0, ends, median(pilot))
  anchors <- unique(anchors[is.finite(anchors) & anchors >= ends[1] & anchors <= ends[2]])
  around <- function(powers) c(outer(c(-2^powers, 2^powers), anchors, `+`))
  reach <- min(40 + log2(max(abs(anchors), 1)), 1023)
  fresh <- c(anchors, pilot, around(c(-1022:-21, -320:639 / 16, 40:reach)))
  knots <- NULL
  for (round in 1:100) {
    fresh <- unique(if (dist$discrete) round(fresh) else fresh)
    fresh <- fresh[is.finite(fresh) & fresh >= ends[1] & fresh <= ends[2] & !fresh %in% knots[, 1]]
    if (length(fresh) == 0 || NROW(knots) > 1e5) break
    knots <- rbind(knots, measured_knots(fresh, density, event, forward))
    knots <- knots[order(knots[, 1]), , drop = FALSE]
    cells <- cells_between(knots, ends, dist$discrete)
    fresh <- cells$left[cells$coarse] + cells$width[cells$coarse] %o% (1:3 / 4)
    fresh <- c(fresh, if (cells$open && reach < 1023) around(reach:1023))
    if (cells$open) reach <- 1023
  }
  cells
}

# For each point: itself, its log density, whether it is in the event, and how near it comes.
measured_knots <- function(x, density, event, forward) {
  values <- suppressWarnings(evaluate_function(density, x))
  values[is.na(values)] <- -Inf
  if (is.null(forward)) {
    return(cbind(x, values, TRUE, 0))
  }
  images <- rep(NA, length(x))
  images[values > -Inf] <- suppressWarnings(evaluate_function(forward, x[values > -Inf]))
  cbind(x, values, happens(event, images), images * if (event$lower.tail) -1 else 1)
}

cells_between <- function(knots, ends, discrete) {
  count <- nrow(knots)
  x <- knots[, 1]
  pole <- knots[, 2] == Inf
  values <- replace(knots[, 2], pole, -Inf)
  inside <- replace(values, knots[, 3] == 0, -Inf)
  width <- c(diff(x), as.numeric(discrete))
  # A single count has no other end.
  right <- pmin(seq_len(count) + !(discrete & width == 1), count)
  top <- pmax(inside, inside[right])
  change <- ifelse(top > -Inf, abs(inside - inside[right]), 0)
  log_most <- ifelse(pole | pole[right], -Inf, top + log(width))
  log_mass <- log_most - ifelse(change < Inf, pmin(change / 2, 1), 0)
  # The least that the event can hold, since a cell that is still coarse may claim far too much.
  total <- log_sum_exp(ifelse(change < Inf, log_most - change, -Inf))
  # Either kind of peak may hide a higher one between the knots.
  near_misses <- which(is_peak(knots[, 4], 1e-12 * abs(knots[, 4])) & knots[, 3] == 0)
  at_stake <- values[near_misses] + log(x[near_misses + 1] - x[near_misses - 1])
  followed <- rank(-at_stake, ties.method = "first") <= 100
  peaks <- c(utils::head(which(is_peak(inside, 0.5)), 100), near_misses[followed])
  coarse <- (change > 0.5 & log_most > total - 30) | seq_len(count) %in% c(peaks - 1, peaks)
  grain <- pmin(ifelse(change > 0.5, 1, change * .Machine$double.eps * abs(x) / width), 1)
  beyond <- mass_beyond(x, values, pole, ends)
  list(
    left = x, width = width, log_mass = log_mass, coarse = coarse,
    open = any(beyond[c(1, count)] > total - 30), ragged = any(at_stake[!followed] > total - 15),
    underflows = any(is_underflow(values)),
    log_doubt = log_sum_exp(c(
      -Inf, (log_most + log(grain))[log_most > -Inf],
      beyond[knots[, 3] == 1 | total == -Inf & beyond > -700]
    ))
  )
}

is_peak <- function(y, least) {
  before <- y - c(NA, y[-length(y)])
  after <- y - c(y[-1], NA)
  (before > 0 & after >= 0 & pmax(before, after) > least & y < Inf) %in% TRUE
}

beside <- function(flags) c(flags[-1], FALSE) | c(FALSE, flags[-length(flags)])

# The last knots before a density that was not written on the log scale turns to zero.
is_underflow <- function(values) beside(values == -Inf) & values < -600 & values > -760

# A generous guess at the log of the mass past each knot at which the search had to stop: beside a
# pole, at the end of the doubles, or where the density underflows.
mass_beyond <- function(x, values, pole, ends) {
  count <- length(x)
  lost <- is_underflow(values) | (beside(values == -Inf) & values < -600 & abs(x) > 1e100)
  lost[c(1, count)[is.infinite(ends)]] <- TRUE
  gap <- pmin(c(diff(x), Inf), c(Inf, diff(x)))
  ifelse(lost, values + log(pmax(abs(x), 1)), ifelse(beside(pole), values + log(gap), -Inf)) + 5
}
