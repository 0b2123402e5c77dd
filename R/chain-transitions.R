# What a run keeps of each draw beside its point.

# In the order of src/chain/nuts.cpp.
nuts_facts <- c("log_density", "acceptance", "tree_depth", "leapfrogs", "divergent", "energy")

# A run saved without this array goes on without it.
recording_transitions <- function(fit, facts = nuts_facts) {
  fit$transitions <- array(
    numeric(), c(0, ncol(fit$draws), length(facts)), list(draw = NULL, chain = NULL, fact = facts)
  )
  fit
}

# The names of the arrays that have a row for each draw and a column for each chain.
draw_arrays <- function(fit) intersect(c("draws", "transitions"), names(fit))

some_draws <- function(fit, rows = seq_len(nrow(fit$draws)), chains = seq_len(ncol(fit$draws))) {
  for (name in draw_arrays(fit)) fit[[name]] <- fit[[name]][rows, chains, , drop = FALSE]
  fit
}

# One chain after another, or NULL if the run has no record.
transition_values <- function(fit, fact) {
  if (fact %in% dimnames(fit[["transitions"]])$fact) c(fit$transitions[, , fact])
}

mark_divergences <- function(x, y, legend) {
  graphics::points(x, y, pch = 4, cex = 0.8, lwd = 1.5, col = plot_colors[["red"]])
  if (legend && length(x) > 0) {
    draw_legend("topright", sprintf("%d divergent", length(x)), plot_colors[["red"]], pch = 4)
  }
}
