# The search for parts of a target's support that a proposal cannot reach.

missed_support <- function(target, proposal) {
  uncovered_points(
    target, dist_as_target(proposal), pilot_draws(proposal, 16), discrete_coordinates(proposal)
  )
}

# Points at which `target` has mass and `cover` has none, with the most probable first; or NULL.
# `pilot` has draws from `cover`.
uncovered_points <- function(target, cover, pilot, discrete) {
  discrete <- rep_len(discrete, ncol(pilot))
  if (!all(is.finite(pilot)) || any((pilot != round(pilot))[, discrete])) {
    return(NULL)
  }
  probes <- support_probes(pilot, cover, discrete)
  probes <- probes[which(probed_values(cover, probes) == -Inf), , drop = FALSE]
  if (nrow(probes) == 0) {
    return(NULL)
  }
  values <- probed_values(target, probes)
  highest <- max(probed_values(target, pilot), -Inf, na.rm = TRUE)
  notable <- which(values > highest - 15 & is.finite(values))
  if (length(notable) > 0) probes[notable[order(-values[notable])], , drop = FALSE]
}

# Points along rays through the draws, and just beyond the bounds.
support_probes <- function(pilot, bounds, discrete) {
  # Rays from the mean keep to the equalities of a constraint.
  middle <- if (is.null(bounds[["constraints"]])) median else mean
  center <- matrix(apply(pilot, 2, middle), nrow(pilot), ncol(pilot), byrow = TRUE)
  probes <- lapply(c(-8, -3, -1, 0.5, 1.5, 3, 8), function(reach) center + reach * (pilot - center))
  for (j in utils::head(which(is.finite(bounds$lower) | is.finite(bounds$upper)), 20)) {
    gaps <- diff(range(pilot[, j])) * c(0.001, 0.01, 0.1, 0.3, 1, 3, 10, 30) + discrete[j]
    beyond <- pilot[rep_len(seq_len(nrow(pilot)), 16), , drop = FALSE]
    beyond[, j] <- c(bounds$lower[j] - gaps, bounds$upper[j] + gaps)
    probes <- c(probes, list(beyond))
  }
  probes <- do.call(rbind, probes)
  probes <- probes[is.finite(rowSums(probes)), , drop = FALSE]
  probes[, discrete] <- round(probes[, discrete])
  if (all(discrete)) unique(probes) else probes
}

warn_of_missed_support <- function(missed, role = "proposal") {
  if (!is.null(missed)) {
    warn_carlo(
      "support",
      sprintf(
        "The %s misses part of the target's support, such as %s.", role,
        format_point(missed[1, ], 4)
      ),
      "The results describe only the part that it covers.",
      sprintf("Use a %s that covers it all, or state the target's `lower` and `upper`.", role)
    )
  }
}
