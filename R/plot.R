#' Plot draws and running estimates
#'
#' For draws, `plot()` shows a histogram of each variable, weighted if the draws are, and for chains
#' their traces beside it. For a result of [mc_expect()] or [mc_integrate()] it shows the running
#' estimate, with a band of two standard errors.
#'
#' @param x A result of class `mc_draws` or `mc_estimate`.
#' @param variables A vector of names or positions: what to show. The default is the first four.
#' @param ... Not used.
#' @return `x`, invisibly.
#' @examples
#' plot(mc_metropolis(function(x) -sum(x^2) / 2, c(a = 0, b = 0)))
#' plot(mc_expect(function(x) x^2, mc_dist("norm"), 1e5))
#' @export
plot.mc_draws <- function(x, variables = NULL, ...) {
  labels <- variables_of(x)
  shown <- chosen_variables(variables, labels)
  chained <- inherits(x, "mc_chain")
  saved <- graphics::par(mfrow = c(length(shown), 1 + chained), mar = c(4, 4, 1, 1))
  on.exit(graphics::par(saved))
  for (j in shown) {
    values <- if (chained) matrix(x$draws[, , j], nrow(x$draws)) else x$draws[, j]
    if (chained) {
      rows <- unique(round(seq(1, nrow(values), length.out = 2000)))
      graphics::matplot(
        rows, values[rows, , drop = FALSE],
        type = "l", lty = 1, col = plot_colors, xlab = "Draw", ylab = labels[j]
      )
    }
    plot_histogram(c(values), if (inherits(x, "mc_weighted")) weights(x), labels[j])
  }
  invisible(x)
}

# Okabe and Ito's colors, which stay apart for color-blind readers.
plot_colors <- c("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")

chosen_variables <- function(variables, labels) {
  variables <- variables %||% utils::head(seq_along(labels), 4)
  chosen <- match(variables, if (is.character(variables)) labels else seq_along(labels))
  if (length(chosen) == 0 || anyNA(chosen)) {
    abort_argument("variables", paste("among", list_of(labels)), variables)
  }
  chosen
}

plot_histogram <- function(values, weights, label) {
  kept <- is.finite(values) & (weights %||% 1) > 1e-6 / length(values)
  bars <- graphics::hist(values[kept], breaks = 40, plot = FALSE)
  if (!is.null(weights)) {
    bins <- cut(values[kept], bars$breaks, include.lowest = TRUE)
    bars$density <- c(tapply(weights[kept], bins, sum, default = 0)) / diff(bars$breaks)
  }
  plot(bars, freq = FALSE, main = NULL, xlab = label, col = plot_colors[5], border = "white")
}

#' @rdname plot.mc_draws
#' @export
plot.mc_estimate <- function(x, variables = NULL, ...) {
  running <- attr(x, "running") %||% abort_carlo(
    "argument", "`x` has no running estimate.", "`mc_expect()` and `mc_integrate()` keep one."
  )
  shown <- rownames(x)[chosen_variables(variables, rownames(x))]
  saved <- graphics::par(mfrow = c(length(shown), 1), mar = c(4, 4, 1, 1))
  on.exit(graphics::par(saved))
  for (label in shown) {
    path <- running[running$quantity == label & running$n >= min(10, max(running$n)), ]
    band <- path$estimate + outer(replace(path$se, is.na(path$se), 0), c(-2, 2))
    plot(range(path$n), range(band), type = "n", log = "x", xlab = "Draws", ylab = label)
    graphics::polygon(
      c(path$n, rev(path$n)), c(band[, 1], rev(band[, 2])),
      col = "#56B4E955", border = NA
    )
    graphics::lines(path$n, path$estimate, col = plot_colors[1])
  }
  invisible(x)
}
