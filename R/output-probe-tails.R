# A chain sees little of a polynomial tail, and least of all in the runs that go wrong. Its target
# can be asked directly.

# Adds a doubt for the quantities whose draws hint at a heavy tail, if the target confirms it.
with_probed_tails <- function(found, fit, integrand, values) {
  hinted <- which(is.na(found$doubts) & found$kurtosis > 6 & found$broad_k > 0.1)
  if (length(hinted) == 0 || length(moves_of(fit)) == 0 || is_noisy(fit$sampler[["target"]])) {
    return(found)
  }
  visited <- visited_points(fit)
  center <- apply(visited, 2, median)
  spread <- apply(visited, 2, IQR)
  count <- total_draws(fit)
  for (j in utils::head(hinted[order(-found$broad_k[hinted])], 5)) {
    row <- which.max(abs(values[(j - 1) * count + seq_len(count)] - found$mean[j]))
    point <- fit$draws[row + (seq_along(center) - 1) * count]
    column <- if (is.null(integrand)) j else which.max(abs(point - center) / spread)
    quantity <- function(points) {
      own <- if (is.null(integrand)) points else probed_outputs(integrand, points)
      own[, j] - found$mean[j]
    }
    # Variables may have heavy tails one by one, or only together.
    shapes <- vapply(Filter(length, unique(list(column, seq_along(point)))), function(columns) {
      tail_shape_along(fit, quantity, point, columns, center)
    }, 0)
    k <- max(shapes, 0, na.rm = TRUE)
    if (k > 0.49) {
      found$doubts[j] <- "tails"
      found$pareto_k[j] <- found$broad_k[j] <- k
    }
  }
  found
}

probed_outputs <- function(f, points, threads = 1) {
  values <- tryCatch(
    keeping_r_seed(suppressWarnings(evaluate_function(f, points, threads))),
    error = function(e) NA
  )
  matrix(values, nrow(points), f$outputs)
}

# Out from `center` through `point` in d of the variables, let the density fall as r^-a and the
# quantity grow as r^b. Its Pareto k is then b / (a - d). A variance that is infinite with the other
# variables held is infinite over all. The probes end once the tail proves light.
tail_shape_along <- function(fit, quantity, point, columns, center) {
  profile <- profile_at(fit, point, columns)
  points <- matrix(point, 2, length(point), byrow = TRUE)
  for (factor in c(2, 100)) {
    points[, columns] <- rep(center[columns], each = 2) +
      factor * c(1, 4) %o% (point - center)[columns]
    fall <- -diff(profile(points[, columns])) / log(4) - length(columns)
    if (!isTRUE(fall > 0 && fall < 20)) {
      return(NA_real_)
    }
    k <- diff(log(abs(quantity(points)))) / log(4) / fall
    if (!isTRUE(k > 0.4 && k < Inf)) {
      return(NA_real_)
    }
  }
  k
}
