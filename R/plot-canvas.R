# What all plots share.

# Okabe and Ito's colors, which stay apart for color-blind readers.
plot_colors <- c(
  blue = "#0072B2", orange = "#E69F00", green = "#009E73", pink = "#CC79A7", sky = "#56B4E9",
  red = "#D55E00"
)

translucent <- function(color, opacity) paste0(color, sprintf("%02X", round(255 * opacity)))

# Draws each of a list of functions in a panel of its own. A single one leaves the layout alone, so
# that it fits into the user's, and can be added to.
in_panels <- function(panels, columns = NULL, most_rows = 4) {
  if (length(panels) > 1) {
    columns <- columns %||% min(ceiling(sqrt(length(panels))), 3)
    saved <- graphics::par(no.readonly = TRUE)
    # Setting the layout resets the sizes, so those are set again.
    on.exit(lapply(list(saved, saved[c("cex", "mex", "mar")]), graphics::par))
    graphics::par(
      mfrow = c(min(ceiling(length(panels) / columns), most_rows), columns),
      mar = c(3, 3, 1.2, 0.6), mgp = c(1.8, 0.5, 0), tcl = -0.3
    )
  }
  for (panel in panels) panel()
}

# Empty axes around the finite numbers in x and y. The user's `options` win.
new_axes <- function(x, y, options, ...) {
  span <- function(values) if (any(is.finite(values))) range(values, finite = TRUE) else 0:1
  arguments <- utils::modifyList(list(x = span(x), y = span(y), type = "n", ...), options)
  do.call(plot, arguments, quote = TRUE)
}

draw_band <- function(x, estimate, se, color = plot_colors[["blue"]]) {
  reach <- 2 * replace(se, !is.finite(se), 0)
  graphics::polygon(
    c(x, rev(x)), c(estimate - reach, rev(estimate + reach)),
    col = translucent(color, 0.25), border = NA
  )
  graphics::lines(x, estimate, col = color, lwd = 1.5)
}

# For counts that were plotted as their logs. A true log axis would stay set in par().
log_axis <- function() {
  ticks <- grDevices::axisTicks(graphics::par("usr")[1:2], log = TRUE)
  graphics::axis(1, log10(ticks), sub("e\\+0?", "e", sprintf("%.4g", ticks)))
}

running_panel <- function(n, estimate, se, label, options) {
  shown <- n >= min(10, max(n)) & is.finite(estimate)
  x <- log10(n[shown])
  new_axes(
    x, c(estimate[shown], estimate[shown] + outer(se[shown], c(-2, 2))), options,
    xaxt = "n", xlab = "Draws", ylab = label
  )
  log_axis()
  draw_band(x, estimate[shown], se[shown])
}

# At most `most` of 1 to n, evenly spaced.
spaced <- function(n, most) unique(round(seq(1, n, length.out = min(n, most))))

log_spaced <- function(n, most) unique(round(n^seq(0, 1, length.out = most)))

draw_points <- function(x, y, color = plot_colors[["blue"]]) {
  crowded <- length(x) > 1100
  graphics::points(
    x, y,
    pch = 16, cex = if (crowded) 0.45 else 0.6, col = translucent(color, if (crowded) 0.35 else 0.9)
  )
}

# Unlike matlines(), this takes a column that is all NA.
draw_lines <- function(x, columns, colors) {
  for (k in seq_len(ncol(columns))) graphics::lines(x, columns[, k], col = colors[k])
}

draw_legend <- function(where, labels, colors, ...) {
  graphics::legend(where, labels, col = colors, bg = "#FFFFFFCC", box.lty = 0, inset = 0.01, ...)
}

# The range of the values, less any far tail that would squeeze the rest into one bar.
bulk_range <- function(values, weights = NULL) {
  cuts <- cpp_weighted_quantiles(
    matrix(values), log(weights %||% rep(1, length(values))), c(1e-4, 0.05, 0.95, 1 - 1e-4)
  )
  reach <- if (cuts[3] > cuts[2]) cuts[3] - cuts[2] else Inf
  c(max(cuts[1], cuts[2] - reach), min(cuts[4], cuts[3] + reach))
}

histogram_panel <- function(values, weights, label, log_density, options) {
  finite <- is.finite(values)
  if (!any(finite)) {
    return(new_axes(NA, NA, options, xlab = label, ylab = "No finite draws"))
  }
  total <- sum(weights %||% length(values))
  values <- values[finite]
  weights <- weights[finite]
  ends <- options[["xlim"]] %||% bulk_range(values, weights)
  whole <- abs(diff(ends)) <= 100 && all(values == round(values))
  breaks <- if (whole) {
    seq(floor(min(ends)) - 0.5, max(ends) + 1)
  } else {
    pretty(ends + c(-1, 1) * (ends[1] == ends[2]), min(max(sqrt(length(values)), 8), 50))
  }
  bins <- findInterval(values, breaks, rightmost.closed = TRUE)
  mass <- if (is.null(weights)) {
    tabulate(bins, length(breaks) - 1)
  } else {
    sums <- rowsum(weights, bins)
    replace(numeric(length(breaks) + 1), as.integer(rownames(sums)) + 1, sums)[2:length(breaks)]
  }
  heights <- mass / total / diff(breaks)
  curve <- if (!is.null(log_density)) density_curve(log_density, breaks, whole, sum(mass) / total)
  new_axes(
    breaks, c(0, heights, pmin(curve$y, 2 * max(heights))), options,
    xlab = label, ylab = if (whole) "Probability" else "Density"
  )
  graphics::rect(
    utils::head(breaks, -1), 0, breaks[-1], heights,
    col = translucent(plot_colors[["sky"]], 0.7), border = "white"
  )
  if (!is.null(curve)) {
    graphics::lines(curve, type = if (whole) "p" else "l", col = plot_colors[["red"]], lwd = 2)
  }
}

# A density whose constant is not known is given the `share` of the mass that the bars have.
density_curve <- function(log_density, breaks, whole, share) {
  edges <- if (whole) breaks else seq(breaks[1], max(breaks), length.out = 1001)
  x <- edges[-1] - diff(edges) / 2
  logs <- keeping_r_seed(suppressWarnings(mc_log_density(log_density, matrix(x), threads = 1)))
  if (inherits(log_density, "mc_dist")) {
    return(list(x = x, y = exp(logs)))
  }
  y <- exp(logs - max(logs[is.finite(logs)], -Inf))
  list(x = x, y = y * share / sum(y * diff(edges), na.rm = TRUE))
}
