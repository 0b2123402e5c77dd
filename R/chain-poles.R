# Chains that fall into a point at which the density is infinite, as when a model fits its data
# exactly and its scale goes to 0.

# Where a run's `concerns` come of a target that is improper, this leaves only the one that says so.
without_symptoms <- function(concerns, fit) {
  classes <- lapply(concerns, `[[`, "class")
  has <- function(wanted) vapply(classes, function(class) any(wanted %in% class), NA)
  if (any(has("drift"))) {
    return(concerns[has("drift")])
  }
  # The way to a target that is merely very narrow looks the same, but its chains converge.
  pole <- if (any(has(c("convergence", "rounding")))) pole_concern(fit)
  if (is.null(pole)) {
    return(concerns)
  }
  pole$class <- c(pole$class, if (any(has("rounding"))) "rounding")
  list(pole)
}

pole_concern <- function(fit) {
  target <- fit$sampler[["target"]]
  if (is.null(target)) {
    return(NULL)
  }
  visited <- spaced_draws(fit, 16)
  peak <- visited[which.max(probed_values(target, visited)), ]
  if (length(peak) == 0 || !is_pole(target, peak, fit$starts[1, ])) {
    return(NULL)
  }
  list(class = c("unbounded", "drift", "convergence"), text = c(
    sprintf(
      "The run has not converged: the log density grows without bound toward %s.",
      format_point(setNames(peak, variables_of(fit)), 3)
    ),
    "The draws mean nothing. Check that the target is proper there.",
    "A scale can shrink to 0 if its model fits exactly, or if its prior is 1 / scale.",
    "Give it a prior that vanishes at 0, or keep away from that point with `lower` or `upper`."
  ))
}

# Near a pole the density is a power of the distance, so its log gains as much in each decade of the
# way from `start` as in the last. It has a finite integral if the power is less than the number of
# variables that shrink to an edge.
is_pole <- function(target, peak, start) {
  points <- outer(10^-(3:8), start - peak) + rep(peak, each = 6)
  powers <- diff(probed_values(target, points)) / log(10)
  gaps <- pmin(abs(peak), peak - target$lower, target$upper - peak)
  shrinking <- max(sum(gaps < 1e-8 * abs(start - peak)), 1)
  isTRUE(powers[5] > shrinking - 1e-4 && all(abs(powers / powers[5] - 1) < 0.25))
}
