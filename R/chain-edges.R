# Chains that run into the edge of what doubles can hold. They bounce off it, so they may seem to
# mix well while they sample a target that has been cut short.

# A concern of class "drift" explains whatever else is wrong with the run.
edge_concerns <- function(fit) {
  moves <- moves_of(fit)
  if (length(moves) == 0 || nrow(fit$draws) < 10) {
    return(list())
  }
  visited <- visited_points(fit)
  found <- list(escape_concern(fit, visited) %||% rounding_concern(fit, moves, visited))
  Filter(length, found)
}

# Spaced rows of all the chains: a few thousand points, and fewer if they are long.
visited_points <- function(fit) {
  shape <- dim(fit$draws)
  wanted <- max(min(4000, 2e6 / shape[3]), 200)
  rows <- seq(shape[1], 1, by = -ceiling(shape[1] * shape[2] / wanted))
  matrix(fit$draws[rows, , , drop = FALSE], ncol = shape[3])
}

# How many times further from zero than its start each variable has been.
relative_reach <- function(fit, visited) {
  column_maxima(abs(visited)) / (1 + column_maxima(abs(fit$starts)))
}

column_maxima <- function(x) x[cbind(max.col(t(x), "first"), seq_len(ncol(x)))]

# For a run that has failed to converge: whether it is because the target has no finite integral.
drift_concern <- function(fit) {
  visited <- visited_points(fit)
  reach <- relative_reach(fit, visited)
  if (looks_unlogged(fit)) {
    return(list(class = c("drift", "convergence"), text = c(
      sprintf(
        "The run has not converged: it drifts without bound, and reached %.3g.", max(abs(visited))
      ),
      improper_advice(unlogged = TRUE)
    )))
  }
  flat <- flat_tails(fit, visited, utils::head(order(-reach), 10))
  # No variable need be flat by itself: the target may be so along a ridge.
  if (length(flat) == 0 && length(moves_of(fit)) > 0) flat <- which(reach > 1e12)
  improper_concern(fit, visited, flat)
}

# The same for any run. Only variables that have gone far, or to where exp() ends, are probed.
escape_concern <- function(fit, visited) {
  reach <- relative_reach(fit, visited)
  far <- utils::head(order(-reach), min(sum(reach > 1e6), 10))
  improper_concern(fit, visited, flat_tails(fit, visited, far)) %||% overflow_concern(fit, visited)
}

# A density, read as a log density, is flat at zero far from its mode, and the chain wanders off.
looks_unlogged <- function(fit) {
  target <- fit$sampler[["target"]]
  values <- if (!is.null(target)) {
    probed_values(target, rbind(fit$starts[1, ], spaced_draws(fit, 8)))
  }
  !is.null(values) &&
    isTRUE(all(values >= 0) && values[1] > 0 && median(values[-1]) < 0.02 * values[1])
}

improper_advice <- function(unlogged) {
  if (unlogged) {
    c(
      "The target must be a log density. If it is a density, add `log = TRUE` or take its `log()`.",
      "Otherwise it is improper, and needs a prior or bounds."
    )
  } else {
    "The target seems to be improper, so the draws mean nothing. Give it a proper prior, or bounds."
  }
}

improper_concern <- function(fit, visited, columns) {
  if (length(columns) == 0) {
    return(NULL)
  }
  columns <- sort(columns)
  values <- visited[, columns]
  furthest <- values[which.max(abs(values))]
  list(class = c("drift", "convergence"), text = c(
    sprintf(
      "The run has not converged: it drifts without bound in %s, and reached %.3g%s.",
      list_of(variables_of(fit)[columns]), furthest,
      if (abs(furthest) > 1e300) ", at the edge of the doubles" else ""
    ),
    improper_advice(looks_unlogged(fit))
  ))
}

# The log density as a function of `columns` alone, with the other variables held at `point`. It
# takes a row for each point. It is NA if no one step moves them all freely, and beyond a bound.
profile_at <- function(fit, point, columns) {
  move <- Find(function(move) all(columns %in% move$columns), moves_of(fit))
  if (is.null(move)) {
    return(function(x) rep(NA_real_, NROW(x)))
  }
  target <- move$target(point)
  own <- match(columns, move$columns)
  tied <- any(own %in% unlist(lapply(target[["constraints"]], elements_of)))
  function(x) {
    points <- matrix(point[move$columns], NROW(x), length(move$columns), byrow = TRUE)
    points[, own] <- x
    if (tied || !all(inside_bounds(points, target))) {
      rep(NA_real_, NROW(x))
    } else {
      values <- probed_values(target, points)
      replace(values, is.na(values), -Inf)
    }
  }
}

# Those of `columns` with a tail that has no finite integral.
flat_tails <- function(fit, visited, columns) {
  Filter(function(j) {
    center <- median(visited[, j])
    ends <- c(which.max(visited[, j]), which.min(visited[, j]))
    any(vapply(ends, function(row) {
      is_flat_beyond(profile_at(fit, visited[row, ], j), visited[row, j], center)
    }, NA))
  }, columns)
}

# Such a tail has as much mass in each decade as in the last, until the numbers overflow. The probes
# end at the first fall, so a proper target is not called far from its draws.
is_flat_beyond <- function(profile, end, center) {
  level <- if (end != center) profile(end)
  if (!isTRUE(is.finite(level))) {
    return(FALSE)
  }
  for (factor in c(30, 1e3, 1e6, 1e12, 1e24, 1e48)) {
    x <- center + factor * (end - center)
    value <- profile(x)
    if (is.na(value) || value + log(factor) < level - 2) {
      return(identical(value, -Inf) && abs(x) > 1e50 && abs(end - center) > 1e-3 * abs(end))
    }
  }
  TRUE
}

# A variable on the log scale meets the same edge where its exp(), or the square of that, becomes
# Inf or 0.
overflow_concern <- function(fit, visited) {
  limits <- c(log(.Machine$double.xmax), 1075 * log(2)) %o% c(1, 0.5, -1, -0.5)
  for (j in utils::head(which(column_maxima(abs(visited)) > 300), 1000)) {
    for (row in c(which.max(visited[, j]), which.min(visited[, j]))) {
      end <- visited[row, j]
      spread <- diff(range(visited[, j]))
      for (limit in limits[end / limits <= 1 & abs(limits - end) < min(0.1 * spread, 70)]) {
        values <- profile_at(fit, visited[row, ], j)(c(end, limit * (1 + c(-1e-6, 1e-6))))
        if (isTRUE(values[2] > values[1] - 2 && !is.finite(values[3]) && !is.na(values[3]))) {
          return(list(class = c("drift", "convergence"), text = c(
            sprintf(
              "The run has not converged: %s spreads to %.1f, where `exp()` leaves the doubles.",
              variables_of(fit)[j], limit
            ),
            improper_advice(unlogged = FALSE)
          )))
        }
      }
    }
  }
}

# A chain cannot visit the points that round to a bound. That matters once their share would move a
# mean by a good part of its error.
rounding_concern <- function(fit, moves, visited) {
  count <- total_draws(fit)
  edges <- do.call(rbind, lapply(moves, function(move) finite_bounds(move, visited[1, ])))
  gaps <- abs(visited[, edges$column, drop = FALSE] - rep(edges$bound, each = nrow(visited)))
  spacing <- pmax(abs(edges$bound) * .Machine$double.eps / 2, 2^-1074)
  # A gap of zero belongs to a discrete variable.
  depths <- log(replace(gaps, gaps == 0, Inf)) - rep(log(spacing), each = nrow(visited))
  near <- which(-column_maxima(-depths) < ifelse(edges$bound == 0, 200, 10))
  lost <- vapply(near, function(k) share_beyond(depths[, k]), 0)
  leverage <- vapply(near, function(k) {
    scaled <- gaps[, k] / max(gaps[, k])
    max(mean(scaled) / sd(scaled), 1, na.rm = TRUE)
  }, 0)
  notable <- which(lost * leverage * sqrt(count) > 0.25)
  if (length(notable) == 0) {
    return(NULL)
  }
  share <- max(lost[notable])
  bound <- edges$bound[near[notable[which.max(lost[notable])]]]
  list(class = "rounding", text = c(
    sprintf(
      "The mass of %s piles up at a bound: %s lies so near %s that it rounds to it.",
      list_of(unique(variables_of(fit)[edges$column[near[notable]]])),
      if (share < 0.5) sprintf("about %.2g%%", signif(100 * share, 1)) else "most of it",
      format(bound, digits = 15)
    ),
    "The chains cannot go there, so the estimates are biased.",
    if (share >= 0.5) "Check that the target is proper at that bound.",
    "Sample the log of the distance from the bound, or a logit, and write the density in its terms."
  ))
}

# A row for each finite bound of the variables that `move` moves, stated or implied by a constraint.
finite_bounds <- function(move, state) {
  target <- move$target(state)
  lower <- target$lower
  upper <- target$upper
  for (constraint in target[["constraints"]]) {
    own <- elements_of(constraint)
    if (constraint$kind == "simplex") lower[own] <- 0
    if (constraint$kind == "covariance") lower[diag(matrix(own, constraint$rows))] <- 0
    if (constraint$kind == "correlation") upper[own] <- -(lower[own] <- -1)
  }
  bounds <- unname(c(lower, upper))
  finite <- is.finite(bounds)
  list2DF(list(column = rep(move$columns, 2)[finite], bound = bounds[finite]))
}

# `depths` are the logs of the draws' distances from a bound, in units of the doubles' spacing
# there. Under a power law their counts fall geometrically toward zero, and would go on beyond it.
share_beyond <- function(depths) {
  width <- quantile(depths[is.finite(depths)], 0.9, names = FALSE) / 4
  shares <- vapply(1:3, function(k) mean(depths <= k * width), 0)
  if (shares[1] == 0) {
    return(0)
  }
  ratio <- (shares[3] - shares[1]) / shares[2]
  if (ratio > 1) shares[2] / (shares[2] + ratio^2 - 1) else min(10 * shares[2], 1)
}
