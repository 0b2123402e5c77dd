# Starting points that reach every component of a distribution.

# A matrix of draws with a row for each chain. The rows go round the components of any mixture
# within `dist`, from the heaviest.
component_starts <- function(dist, chains) UseMethod("component_starts")

# The weights of the components that component_starts() goes round.
component_weights <- function(dist) {
  if (inherits(dist, "mc_dist_mixture")) {
    unlist(Map(`*`, lapply(dist$components, component_weights), dist$prob))
  } else if (inherits(dist, "mc_dist_product")) {
    parts <- lapply(dist$parts, component_weights)
    parts[[which.max(lengths(parts))]]
  } else if (inherits(dist, "mc_dist_transformed")) {
    component_weights(dist$base)
  } else {
    1
  }
}

#' @export
component_starts.mc_dist <- function(dist, chains) pilot_draws(dist, chains)

#' @export
component_starts.mc_dist_mixture <- function(dist, chains) {
  counts <- lengths(lapply(dist$components, component_weights))
  owners <- rep_len(rep(seq_along(counts), counts)[order(-component_weights(dist))], chains)
  starts <- pilot_draws(dist, chains)
  for (k in unique(owners)) {
    starts[owners == k, ] <- component_starts(dist$components[[k]], sum(owners == k))
  }
  starts
}

#' @export
component_starts.mc_dist_product <- function(dist, chains) {
  starts <- pilot_draws(dist, chains)
  at <- positions_of(dist$parts)
  for (j in which(lengths(lapply(dist$parts, component_weights)) > 1)) {
    starts[, at[[j]]] <- component_starts(dist$parts[[j]], chains)
  }
  starts
}

#' @export
component_starts.mc_dist_transformed <- function(dist, chains) {
  starts <- pilot_draws(dist, chains)
  if (length(component_weights(dist)) > 1) {
    starts[] <- evaluate_function(dist$forward, component_starts(dist$base, chains))
  }
  starts
}
