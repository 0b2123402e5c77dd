#' Plot draws
#'
#' | `type` | Shows | For |
#' |---|---|---|
#' | `"trace"` | each chain, draw by draw | any draws |
#' | `"acf"` | each chain's autocorrelations | any draws |
#' | `"running"` | the mean so far, within two standard errors | any draws |
#' | `"marginal"` | a histogram, weighted if the draws are | any draws |
#' | `"pairs"` | up to 6 variables against each other, with any divergences marked | any draws |
#' | `"intervals"` | every variable's median, and its 50% and 90% intervals | any draws |
#' | `"weights"` | the weights, from the largest down | a weighted sample |
#' | `"envelope"` | the first trials, accepted and rejected | [mc_reject()], in 1 or 2 dimensions |
#' | `"ladder"` | the rungs' powers, and how often their swaps fail | [mc_temper()] |
#' | `"lattice"` | the last spins | [mc_ising()] |
#'
#' The default is what suits the result, and `"intervals"` for more than 12 variables. A long trace
#' keeps the extremes of each stretch. A histogram leaves out a far tail that would flatten it. The
#' band of a running mean after \eqn{m} of \eqn{n} draws comes from the final error, times
#' \eqn{\sqrt{n / m}}.
#'
#' A plot of one panel fits into your own layout, and can be added to with [abline()] and its kin.
#'
#' @param x A result of class `mc_draws`.
#' @param type `NULL`, or one or more strings: what to show.
#' @param variables `NULL`, or a vector of positions, or of the names of variables or blocks. The
#'   default is four, shared among the blocks, or all of them for `"intervals"`.
#' @param log_density A distribution, or a log density up to a constant, to draw over each
#'   histogram. In one dimension the default is the target.
#' @param ... Arguments for [plot()], such as `main` and `xlim`.
#' @return `x`, invisibly.
#' @seealso [plot.mc_estimate()], [plot.mc_dist()]
#' @references Okabe and Ito (2008), *Color Universal Design*, for the colors.
#' @examples
#' fit <- mc_metropolis(function(x) -x[1]^2 / 2 - (x[2] - x[1])^2, c(a = 0, b = 0))
#' plot(fit)
#' plot(fit, c("acf", "running"))
#' plot(fit, "pairs")
#' plot(mc_reject(mc_dist("beta", 2, 2), mc_dist("unif"), 1000, log_bound = log(1.5)))
#' @export
plot.mc_draws <- function(x, type = NULL, variables = NULL, ..., log_density = NULL) {
  if (nrow(check_format(x, "x")$draws) == 0) abort_no_draws()
  labels <- variables_of(x)
  chosen <- function(most) chosen_variables(variables, labels, most, dull_variables(x))
  type <- check_plot_types(type %||% default_plot(x, length(chosen(Inf))), x)
  shown <- chosen(if (identical(type, "intervals")) Inf else 4)
  options <- list(...)
  if (identical(type, "pairs")) {
    plot_pairs(x, shown, options)
    return(invisible(x))
  }
  if (length(labels) == 1) log_density <- log_density %||% target_of(x)
  for_variable <- function(type, j) {
    values <- if (is.matrix(x$draws)) x$draws[, j] else x$draws[, , j]
    values <- matrix(values, nrow(x$draws))
    switch(type,
      trace = trace_panel(values, labels[j], options),
      acf = autocorrelation_panel(values, labels[j], options),
      running = running_mean_panel(x, values, j, options),
      marginal = histogram_panel(c(values), weights_of(x), labels[j], log_density, options)
    )
  }
  for_all <- function(type) {
    switch(type,
      intervals = interval_panel(x, shown, options),
      weights = weight_panel(x, options),
      envelope = envelope_panel(x, options),
      ladder = ladder_panel(x, options),
      lattice = lattice_panel(x$spins, options)
    )
  }
  each <- intersect(type, c("trace", "acf", "running", "marginal"))
  later <- function(f, ...) {
    arguments <- list(...)
    function() do.call(f, arguments)
  }
  panels <- c(
    Map(later, list(for_variable), rep(each, length(shown)), rep(shown, each = length(each))),
    lapply(setdiff(type, each), later, f = for_all)
  )
  if (length(shown) == 1) panels <- panels[match(type, c(each, setdiff(type, each)))]
  in_panels(panels, if (length(each) > 1) length(each))
  invisible(x)
}

default_plot <- function(x, size) {
  if (inherits(x, "mc_ising")) {
    "lattice"
  } else if (has_envelope(x)) {
    "envelope"
  } else if (size > 12) {
    "intervals"
  } else {
    c(
      if (inherits(x, "mc_chain")) "trace", "marginal", if (inherits(x, "mc_weighted")) "weights",
      if (!is.null(x[["ladder"]])) "ladder"
    )
  }
}

check_plot_types <- function(type, x) {
  choices <- c(
    "trace", "acf", "running", "marginal", "pairs", "intervals",
    if (inherits(x, "mc_weighted")) "weights", if (inherits(x, "mc_ising")) "lattice",
    if (has_envelope(x)) "envelope", if (!is.null(x[["ladder"]])) "ladder"
  )
  if (length(type) == 0 || !is.character(type)) check_choice(type, "type", choices)
  type <- unique(vapply(type, check_choice, "", "type", choices, USE.NAMES = FALSE))
  if ("pairs" %in% type && length(type) > 1) abort_argument("type", "\"pairs\" alone", type)
  type
}

weights_of <- function(x) if (inherits(x, "mc_weighted")) weights(x)

chain_colors <- function(chains) rep_len(plot_colors, chains)

trace_panel <- function(values, label, options, stretches = 500) {
  values <- values[, seq_len(min(ncol(values), 12)), drop = FALSE]
  rows <- seq_len(nrow(values))
  if (nrow(values) > 4 * stretches) {
    ends <- spaced(nrow(values), stretches + 1)
    extremes <- function(from, to) apply(values[from:to, , drop = FALSE], 2, range)
    values <- do.call(rbind, Map(extremes, utils::head(ends, -1), ends[-1]))
    rows <- rep(ends[-1], each = 2)
  }
  new_axes(rows, values, options, xlab = "Draw", ylab = label)
  colors <- translucent(chain_colors(ncol(values)), if (ncol(values) > 1) 0.6 else 1)
  draw_lines(rows, values, colors)
}

autocorrelation_panel <- function(values, label, options) {
  values <- utils::tail(values[, seq_len(min(ncol(values), 12)), drop = FALSE], 5e4)
  ess <- summarize_chains(values, mean = "autocorrelation", threads = 1)$ess
  reach <- min(max(3 * nrow(values) / ess, 20, na.rm = TRUE), 1000, nrow(values) - 1)
  lags <- 0:floor(reach)
  found <- matrix(apply(values, 2, function(chain) {
    acf(chain, max(lags), plot = FALSE, na.action = na.pass)$acf
  }), length(lags))
  new_axes(lags, c(0, 1, found), options, xlab = "Lag", ylab = paste("ACF of", label))
  graphics::abline(h = 0, col = "gray60")
  draw_lines(lags, found, chain_colors(ncol(values)))
}

running_mean_panel <- function(x, values, j, options) {
  weights <- weights_of(x) %||% rep(1, nrow(values))
  path <- cumsum(weights * rowMeans(values)) / cumsum(weights)
  rows <- log_spaced(nrow(values), 400)
  se <- mean_errors(some_variables(x, j), "autocorrelation", 1) * sqrt(nrow(values) / rows)
  se <- pmin(se, summarize_chains(cbind(c(values)), mean = "independent", threads = 1)$sd)
  running_panel(rows * ncol(values), path[rows], se, paste("Mean of", variables_of(x)[j]), options)
}

interval_panel <- function(x, shown, options) {
  cuts <- quantiles_of(some_variables(x, shown), c(0.05, 0.25, 0.5, 0.75, 0.95), 1)
  at <- seq_along(shown)
  new_axes(c(0.5, at + 0.5), cuts, options, xaxt = "n", xlab = "", ylab = "Median, 50% and 90%")
  named <- spaced(length(at), 25)
  graphics::axis(1, named, variables_of(x)[shown[named]], las = 2, cex.axis = 0.8)
  graphics::segments(at, cuts[, 1], at, cuts[, 5], col = plot_colors[["sky"]])
  graphics::segments(at, cuts[, 2], at, cuts[, 4], col = plot_colors[["blue"]], lwd = 3, lend = 1)
  graphics::points(at, cuts[, 3], pch = 16, cex = 0.6)
}

plot_pairs <- function(x, shown, options) {
  if (!length(shown) %in% 2:6) abort_argument("variables", "2 to 6 variables for pairs", shown)
  labels <- variables_of(x)[shown]
  draws <- as.matrix(some_variables(x, shown))
  weights <- weights_of(x)
  # Evenly spaced shares of the weight, so that the points show the target and not the proposal.
  rows <- if (is.null(weights)) {
    spaced(nrow(draws), 3000)
  } else {
    findInterval(ppoints(3000), cumsum(weights)) + 1
  }
  divergent <- which(transition_values(x, "divergent") == 1)
  panel <- function(i, j) {
    function() {
      if (i == j) {
        return(histogram_panel(draws[, j], weights, labels[j], NULL, options))
      }
      seen <- c(rows, divergent)
      new_axes(draws[seen, j], draws[seen, i], options, xlab = labels[j], ylab = labels[i])
      draw_points(draws[rows, j], draws[rows, i])
      mark_divergences(draws[divergent, j], draws[divergent, i], legend = i == 2 && j == 1)
    }
  }
  at <- seq_along(shown)
  if (length(at) == 2) {
    return(panel(2, 1)())
  }
  in_panels(Map(panel, rep(at, each = length(at)), at), length(at), length(at))
}
