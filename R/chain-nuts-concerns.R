# What a run of NUTS has to say about its trajectories.

# The sampler takes such a gradient for zero. It stays exact, but is blind there.
gradient_concern <- function(fit) {
  f <- fit$sampler$gradient$f
  count <- total_draws(fit)
  points <- spaced_draws(fit, ceiling(min(count / if (fit$compiled) 4 else 100, 200)))
  found <- matrix(keeping_r_seed(suppressWarnings(evaluate_function(f, points))), nrow(points))
  lost <- which(is.finite(found[, 1]) & rowSums(!is.finite(found)) > 0)
  if (length(lost) == 0) {
    return(NULL)
  }
  point <- setNames(points[lost[1], ], colnames(fit$starts))
  call <- if (!is.null(f$program)) {
    cpp_blame_gradient(f$f, registry(), list(may_draw = FALSE, hurried = FALSE), point)[[1]]
  }
  list(class = "gradient", text = c(
    sprintf(
      "The gradient is not finite at %.0f%% of the draws, though the log density is, as at %s.",
      ceiling(100 * length(lost) / nrow(points)), format_point(point, 3)
    ),
    if (!is.null(call)) sprintf("It is lost in `%s`.", shorten(deparse(call, nlines = 3), 80)),
    "Rewrite that part so that its slope is finite, or use `mc_metropolis()`."
  ))
}

nuts_concerns <- function(fit) {
  blind <- gradient_concern(fit)
  # Long and divergent trajectories are then only symptoms.
  if (!is.null(blind)) {
    return(list(blind))
  }
  transitions <- (fit$steps - fit$warmup) * ncol(fit$draws)
  saturated <- sum(state_of(fit, "saturated"))
  ebfmi <- mean(fit$ebfmi, na.rm = TRUE)
  # A trajectory that stops at a wall has missed nothing.
  lost <- fit$divergences - (fit[["wall_hits"]] %||% 0)
  reshape <- paste(
    "Reparameterize, as with a non-centered hierarchy,",
    "or pass a map from `mc_transport()`."
  )
  list(
    # The mass that the chains miss is about the share that diverges, and their error is at least
    # that of independent draws.
    if (sum(lost) > sqrt(transitions) / 10) {
      example <- setNames(
        fit$states[[which(lost > 0)[1]]]$divergence_example, colnames(fit$starts)
      )
      list(class = "divergence", text = c(
        sprintf(
          "%s of %s diverged, such as one near %s. The draws may be biased.",
          format_count(sum(lost)),
          count_of(transitions, "transition"), format_point(example, 3)
        ),
        sprintf(
          "Try `acceptance = %g`, and state any bounds with `lower` and `upper`.",
          1 - (1 - fit$sampler$acceptance) / 4
        ),
        reshape
      ))
    },
    if (saturated > 0.01 * transitions) {
      list(class = "depth", text = c(
        sprintf(
          "%.0f%% of the trajectories reached the tree depth of %d.", 100 * saturated / transitions,
          fit$sampler$max_depth
        ),
        "Raise `max_depth` or `warmup`, and check that the target is proper."
      ))
    },
    if (nrow(fit$draws) >= 100 && isTRUE(ebfmi < 0.2)) {
      list(class = "energy", text = c(
        sprintf("E-BFMI is %.2f, so the tails are explored slowly.", ebfmi),
        reshape
      ))
    }
  )
}
