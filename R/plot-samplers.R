# The panels that belong to one kind of sampler.

weight_panel <- function(x, options) {
  relative <- sort(weights(x), decreasing = TRUE) * nrow(x$draws)
  ranks <- log_spaced(length(relative), 600)
  new_axes(
    log10(ranks), c(0, relative[ranks]), options,
    xaxt = "n", xlab = "Rank", ylab = "Weight / mean weight"
  )
  log_axis()
  graphics::abline(h = 1, col = "gray60")
  draw_points(log10(ranks), relative[ranks])
  graphics::mtext(
    sprintf("ESS %s, Pareto k %.2f", format_count(round(x$ess)), x$pareto_k),
    adj = 1, cex = 0.8
  )
}

has_envelope <- function(x) inherits(x, "mc_rejection") && ncol(x$draws) <= 2

# Each trial is a point under the envelope, and is accepted if it is under the target too.
envelope_panel <- function(x, options) {
  size <- ncol(x$draws)
  trials <- utils::head(x$first_trials, min(x$trials, 1000))
  accepted <- trials[, size + 1] - x$log_bound > trials[, size + 2]
  labels <- variables_of(x)
  ends <- options[["xlim"]] %||%
    range(bulk_range(x$draws[, 1]), quantile(trials[, 1], c(0.05, 0.95)))
  if (size == 1) {
    whole <- x$proposal$discrete
    grid <- seq(ends[1], ends[2], length.out = 500)
    if (whole) grid <- unique(round(grid))
    log_envelope <- function(at) x$log_bound + mc_log_density(x$proposal, matrix(at), threads = 1)
    curves <- suppressWarnings(cbind(log_envelope(grid), target_values(x$target, matrix(grid))))
    # An unnormalized target may be beyond the range of a double.
    top <- max(curves[is.finite(curves)])
    shift <- if (abs(top) > 20) top else 0
    y <- exp(log_envelope(trials[, 1]) + trials[, 3] - shift)
    new_axes(ends, c(0, 1.25 * exp(top - shift)), options, xlab = labels, ylab = "Density")
    graphics::matlines(
      grid, exp(curves - shift),
      type = if (whole) "p" else "l", pch = "-", lty = 2:1, lwd = 2, col = "gray20"
    )
  } else {
    y <- trials[, 2]
    heights <- grDevices::extendrange(bulk_range(y), f = c(0, 0.15))
    new_axes(ends, heights, options, xlab = labels[1], ylab = labels[2])
  }
  colors <- plot_colors[c("blue", "orange")]
  marks <- c(16, 4)
  graphics::points(trials[, 1], y, pch = marks[2 - accepted], col = colors[2 - accepted], cex = 0.6)
  draw_legend("top", c("accepted", "rejected"), colors, pch = marks, horiz = TRUE)
}

lattice_panel <- function(spins, options) {
  rows <- spaced(nrow(spins), 1000)
  new_axes(0:1, 0:1, options, asp = 1, axes = FALSE, xlab = "", ylab = "")
  colors <- matrix(plot_colors[c("blue", "orange")][(spins[rows, rows] + 3) / 2], length(rows))
  graphics::rasterImage(colors, 0, 0, 1, 1, interpolate = FALSE)
}
