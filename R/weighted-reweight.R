#' Change the measure of a sample
#'
#' `mc_reweight()` makes a sample of one distribution, \eqn{p_0}, stand for another, \eqn{p}, by
#' multiplying each weight by \eqn{p(x) / p_0(x)}.
#'
#' `mc_sweep()` does that for each member of a family \eqn{h(x; \theta)}, whose normalizing constant
#' \eqn{c(\theta)} is unknown. From one sample it estimates \eqn{E_\theta[f]} and
#' \eqn{\log c(\theta)}. After [mc_importance()] or [mc_smc()] that is the constant itself. For an
#' unweighted sample it is the ratio of that constant to the one of \eqn{p_0}.
#'
#' @param x A result that holds draws; or a vector or matrix of independent draws, with `from`.
#' @param target The new target: a log density, an [mc_target()] or a distribution.
#' @param ... With a plain function as `target`, further arguments to [mc_target()]. In
#'   `mc_sweep()`, data for `family`.
#' @param from The target that `x` stands for now. The default is the one that it was drawn for.
#' @param family A function of a point and `theta`, which gives \eqn{\log h(x; \theta)}.
#' @param theta A numeric vector, or a matrix with one value of \eqn{\theta} per row.
#' @inheritParams mc_importance
#' @inheritParams mc_estimate
#' @return `mc_reweight()` gives a weighted sample, as [mc_importance()] does. `mc_sweep()` gives an
#'   [mc_estimate()] with a row for each `theta` and quantity, and the further columns `theta`,
#'   `log_normalizer` and `log_normalizer_se`.
#' @references Liu (2001), *Monte Carlo Strategies in Scientific Computing*.
#' @examples
#' wide <- mc_importance(mc_dist("norm"), mc_dist("t", df = 3), 10000)
#' mc_reweight(wide, mc_dist("laplace"))
#' mc_sweep(wide, function(x, theta) theta * x - x^2 / 2, theta = -1:2)
#' @export
mc_reweight <- function(x, target, ..., from = NULL, normalized = FALSE,
                        threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  threads <- check_threads(threads)
  normalized <- check_flag(normalized, "normalized") ||
    inherits(required(target, "target"), "mc_dist")
  warn_of_shared_names(argument_names(required(target, "target"), 1), target_options)
  base <- base_measure(x, from, threads)
  target <- target_near(target, base$examples, list(...), names(formals()), layout = base$layout)
  check_same_variables(target$init, "target", base$examples[1, ], "`x`")
  target <- on_constraints_of(target, support_of(base$from), "`x`")
  check_same_kind(base$from[["discrete"]], "x", target)
  log_weights <- base$log_weights
  log_weights[base$rows] <- log_weights[base$rows] + weighing_values(target, base$points, threads)
  sample <- new_weighted(
    base$draws, check_log_weights(log_weights, "The new log weight"), "Reweighted sample",
    normalized = normalized && base$absolute, target = target, dependence = base$dependence,
    missed = beyond_sample(target, base), threads = threads, fields = base["absolute"]
  )
  log_density <- function(x) probed_values(base$from, x)
  with_concern(sample, unsettled_concern(
    base$draws, log_weights, base$support, function(x) probed_values(target, x) - log_density(x),
    log_density, "The ratio of `target` to `from`"
  ))
}

#' @rdname mc_reweight
#' @export
mc_sweep <- function(x, family, theta, f = identity, ..., from = NULL, level = 0.95,
                     threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  threads <- check_threads(threads)
  level <- check_level(level)
  check_function(family, "family")
  warn_of_shared_names(argument_names(family, 2), NULL)
  grid <- check_draws(theta, "theta")
  colnames(grid) <- colnames(theta)
  if (!all(is.finite(grid))) abort_argument("theta", "finite numbers", theta)
  base <- base_measure(x, from, threads)
  member <- family_function(family, base$examples, grid, list(...), names(formals()))
  integrand <- draw_function(base, f, list(), character())
  quantities <- quantity_names(integrand, base)
  rows <- lapply(seq_len(nrow(grid)), function(k) {
    both <- cbind(base$points, matrix(grid[k, ], nrow(base$points), ncol(grid), byrow = TRUE))
    base$log_weights[base$rows] <- base$log_weights[base$rows] +
      weighing_values(list(f = member), both, threads)
    check_log_weights(
      base$log_weights, sprintf("At `theta` = %s the log weight", format_point(grid[k, ]))
    )
    weighted_statistics(base, integrand, length(quantities), threads)
  })
  sweep_table(rows, grid, quantities, base, level)
}

# The draws, with the log weights that would make them stand for a flat target. `absolute` says
# that the constant is known, so that a mean weight is a normalizing constant.
base_measure <- function(x, from, threads) {
  own <- if (inherits(required(x, "x"), "mc_draws")) target_of(x)
  if (is.null(from) && is.null(own)) {
    abort_carlo(
      "argument", "`from` is missing, and `x` does not record the target that it stands for."
    )
  }
  absolute <- if (is.null(from)) {
    !isFALSE(x[["absolute"]]) && inherits(x, "mc_weighted")
  } else {
    inherits(from, "mc_dist") && !inherits(x, "mc_weighted")
  }
  x <- as_weighted(x)
  examples <- x$draws[typical_rows(x$log_weights), , drop = FALSE]
  examples[] <- pmin(pmax(examples, -1e300), 1e300)
  if (identical(colnames(examples), "x")) colnames(examples) <- NULL
  base <- list(
    draws = x$draws, log_weights = x$log_weights, dependence = x$dependence, examples = examples,
    absolute = absolute, rows = which(x$log_weights > -Inf), missed = x$missed,
    layout = recorded(x, "layout")
  )
  base$from <- if (is.null(from)) {
    own
  } else {
    target_near(from, examples, list(), character(), "from", base$layout)
  }
  check_same_variables(base$from$init, "from", examples[1, ], "`x`")
  base$points <- if (length(base$rows) < nrow(x$draws)) {
    x$draws[base$rows, , drop = FALSE]
  } else {
    x$draws
  }
  base$support <- c(support_of(base$from), list(discrete = FALSE, size = ncol(x$draws)))
  values <- suppressWarnings(target_values(base$from, base$points, threads))
  odd <- which(!is.finite(values))
  odd <- odd[inside_bounds(base$points[odd, , drop = FALSE], base$from)]
  if (length(odd) > 0 && !isTRUE(base$from[["discrete"]])) {
    # The draws of a vague distribution may have rounded to a bound.
    moved <- within_limits(base$points[odd, , drop = FALSE], inner_limits(base$support))
    base$points[odd, ] <- base$draws[base$rows[odd], ] <- moved
    values[odd] <- suppressWarnings(target_values(base$from, moved, threads))
  }
  if (!all(is.finite(values))) {
    bad <- base$rows[!is.finite(values)][1]
    abort_carlo(
      "weights",
      sprintf(
        "`from` has no density at draw %d, %s, so `x` cannot stand for it.", bad,
        format_point(x$draws[bad, ])
      )
    )
  }
  base$log_weights[base$rows] <- base$log_weights[base$rows] - values
  base
}

# Any draws as a weighted sample. Plain numbers are taken to be independent.
as_weighted <- function(x) {
  if (inherits(x, "mc_draws")) check_format(x, "x")
  if (inherits(x, "mc_weighted")) {
    return(x)
  }
  if (inherits(x, "mc_chain")) {
    return(weighted_chains(
      x$draws, numeric(prod(dim(x$draws)[1:2])), variables_of(x),
      target = target_of(x), warn = FALSE,
      fields = list(
        absolute = FALSE, layout = recorded(x, "layout"), constraints = recorded(x, "constraints")
      )
    ))
  }
  own <- inherits(x, "mc_draws")
  draws <- if (own) x$draws else check_draws(x, "x")
  new_weighted(
    draws, numeric(nrow(draws)), "Sample",
    target = if (own) x[["target"]], warn = FALSE, fields = list(absolute = FALSE)
  )
}

# NaN is a weight of zero, as in every sampler.
weighing_values <- function(target, points, threads) {
  tally <- new.env()
  values <- counting_warnings(target_values(target, points, threads), tally)
  odd <- which(is.na(values))
  warn_of_nans(list(count = length(odd), example = points[odd[1], ]), tally)
  replace(values, odd, -Inf)
}

# The old target stands where a proposal would, and its draws of zero weight tell nothing either.
beyond_sample <- function(target, base) {
  pilot <- base$points[unique(ceiling(nrow(base$points) * 1:16 / 16)), , drop = FALSE]
  missed <- uncovered_points(target, base$from, pilot, discrete = all(pilot == round(pilot)))
  earlier <- base$missed
  if (!is.null(earlier)) {
    earlier <- earlier[which(probed_values(target, earlier) > -Inf), , drop = FALSE]
  }
  if (NROW(missed) + NROW(earlier) > 0) rbind(missed, earlier)
}

family_function <- function(family, examples, grid, dots, own) {
  data <- check_data(dots, family, own, skip = 2)
  first <- list(setNames(examples[1, ], colnames(examples)), setNames(grid[1, ], colnames(grid)))
  f <- user_function(family, first, data, "`family`")
  check_result(f, try_function(f, paste("at", format_point(first[[1]]))))
  warn_of_concern(unlogged_concern(f))
  rows <- round(seq(1, nrow(grid), length.out = nrow(examples)))
  compile_function(f, NA, cbind(examples, grid[rows, , drop = FALSE]))
}

sweep_table <- function(rows, grid, quantities, base, level) {
  each <- function(name) rep(vapply(rows, `[[`, 0, name), each = length(quantities))
  output <- function(name) unlist(lapply(rows, function(row) row$outputs[[name]]))
  theta <- grid[rep(seq_len(nrow(grid)), each = length(quantities)), , drop = ncol(grid) == 1]
  shown <- apply(grid, 1, format_point, digits = 6)
  labels <- make.unique(
    if (length(quantities) == 1) {
      shown
    } else {
      paste(quantities, rep(shown, each = length(quantities)), sep = " at ")
    }
  )
  concerns <- lapply(
    rows, function(row) weight_concern(row$ess, row$pareto_k, row$largest_share, nrow(base$draws))
  )
  poor <- !vapply(concerns, is.null, NA)
  if (any(poor)) {
    warn_carlo(
      c("sweep", "weights"),
      sprintf(
        "The weights have collapsed or are heavy-tailed at `theta` = %s.", list_of(shown[poor])
      ),
      "Those error bars are not to be trusted. Draw the sample from a wider distribution."
    )
  }
  df <- vapply(each("unit_ess"), weighted_df, 0, x = base)
  extra <- list(
    theta = theta, log_normalizer = each("log_mean"), log_normalizer_se = each("log_mean_error")
  )
  table <- new_estimate(
    output("normalized"), output("normalized_error"), each("ess"), labels, level, df,
    extra = extra
  )
  structure(table, quantity = rep(quantities, nrow(grid)), class = c("mc_sweep", class(table)))
}
