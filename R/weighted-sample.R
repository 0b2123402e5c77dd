# Weighted samples: their diagnostics, estimates and summaries.

# `dependence` is NULL for independent draws. Otherwise it has the `unit` of each draw and the
# number of `units`: see WeightedSample in src/independent/weighted.h.
new_weighted <- function(draws, log_weights, label, normalized = FALSE, target = NULL,
                         dependence = NULL, missed = NULL, smooth = FALSE, threads = 1, warn = TRUE,
                         fields = list()) {
  x <- new_result(c(list(
    draws = draws, log_weights = log_weights, label = label, normalized = normalized,
    target = target, dependence = dependence, missed = missed, compiled = target$compiled,
    reason = target$reason
  ), fields), c("mc_weighted", "mc_draws"))
  found <- weighted_statistics(x, threads = threads)
  x$pareto_k <- not_nan(found$pareto_k)
  if (smooth) {
    x$log_weights <- cpp_smooth_weights(log_weights)
    found <- replace(weighted_statistics(x, threads = threads), "pareto_k", x$pareto_k)
  }
  x$ess <- if (is.null(dependence$slack)) found$ess else found$unit_ess
  x$rare <- normalized && aims_at_a_tail(x, found$log_mean)
  concern <- weight_concern(x$ess, x$pareto_k, found$largest_share, nrow(draws))
  x$concerns <- if (!x$rare) concern$text
  x["weight_concern"] <- list(concern)
  if (warn && !x$rare) warn_of_weights(x)
  x
}

not_nan <- function(x) replace(x, is.nan(x), NA)

weighted_statistics <- function(x, f = NULL, columns = 0, threads = 1) {
  found <- run_job(
    f, function(f) cpp_weighted(x$draws, x$log_weights, x$dependence, f, columns, threads)
  )
  fields <- c(
    "normalized", "normalized_error", "sd", "plain", "plain_error", "product_ess", "pareto_k",
    "largest_share"
  )
  found$outputs <- setNames(
    lapply(seq_along(fields), function(k) not_nan(found$outputs[, k])), fields
  )
  found
}

# A few draws that have weight.
typical_rows <- function(log_weights) {
  rows <- which(log_weights[seq_len(min(length(log_weights), 1000))] > -Inf)
  if (length(rows) == 0) rows <- which(log_weights > -Inf)
  utils::head(rows, 4)
}

# A proposal for a rare event covers little of the target, or is the target tilted a long way.
aims_at_a_tail <- function(x, log_mass) {
  if (!is.null(x$missed)) {
    return(log_mass < log(0.3))
  }
  rows <- seq_len(min(nrow(x$draws), 500))
  log_weights <- x$log_weights[rows]
  if (!all(is.finite(log_weights)) || median(log_weights) > -1.5 ||
    length(rows) < 5 * ncol(x$draws)) {
    return(FALSE)
  }
  beyond_tilt <- .lm.fit(cbind(1, x$draws[rows, , drop = FALSE]), log_weights)$residuals
  var(beyond_tilt) < 0.3 * var(log_weights)
}

weight_concern <- function(ess, pareto_k, largest_share, count, what = "The weights") {
  if (isTRUE(ess < min(100, count / 10))) {
    list(class = c("collapse", "weights"), text = c(
      sprintf(
        "%s have collapsed: %s are worth %.3g (ESS), and Pareto k is %.2f.", what,
        count_of(count, "draw"), ess, pareto_k
      ),
      paste(
        "The error bars are not to be trusted. Use a proposal closer to the target,",
        "or `mc_smc()` in many dimensions."
      )
    ))
  } else if (is_heavy(pareto_k, count) && largest_share * count > 5) {
    list(class = c("tails", "weights"), text = c(
      sprintf(
        "%s are heavy-tailed (Pareto k = %.2f), and may have infinite variance.", what, pareto_k
      ),
      paste(
        "The error bars are not to be trusted. Use a proposal with heavier tails than the",
        "target, such as a t."
      )
    ))
  }
}

warn_of_weights <- function(x) {
  warn_of_missed_support(x$missed)
  warn_of_concern(x$weight_concern)
}

weighted_df <- function(x, ess) max(min(ess, x$dependence$units) - 1, 1)

weighted_estimate <- function(x, f, labels, level, self_normalized, threads) {
  plain <- !check_flag(self_normalized %||% !x$normalized, "self_normalized")
  found <- weighted_statistics(x, f, length(labels), threads)
  outputs <- found$outputs
  estimate <- if (plain) outputs$plain else outputs$normalized
  se <- if (plain) outputs$plain_error else outputs$normalized_error
  count <- nrow(x$draws)
  unfired <- is.na(outputs$product_ess)
  constant <- unfired | (outputs$sd %in% 0 & se %in% 0)
  if (is.null(f)) constant[fixed_variables(x)] <- FALSE
  se[constant] <- NA
  faulty <- judge_weights(x, f, outputs, labels, plain)
  terms <- weighted_terms(x, f, if (plain) 0 * estimate else estimate, threads)
  doubts <- replace(if (faulty) rep(NA, length(labels)) else terms$doubts, constant, "constant")
  warn_of_doubts(doubts, labels, replace(terms, "mean", list(estimate)), count)
  ess <- if (x$rare && plain) outputs$product_ess else x$ess
  if (!is.null(x$dependence) && is.null(x$dependence$slack)) {
    ess <- pmin(ess, (outputs$sd / outputs$normalized_error)^2, na.rm = TRUE)
  }
  df <- if (x$rare && plain) pmax(ess - 1, 1) else weighted_df(x, found$unit_ess)
  structure(
    new_estimate(estimate, se, ess, labels, level, df, lean = terms$lean, doubts = doubts),
    pareto_k = setNames(outputs$pareto_k, labels)
  )
}

# Warns of what the weights do to this estimate. TRUE if they have had a warning, now or before.
judge_weights <- function(x, f, outputs, labels, plain) {
  aimed <- x$rare && plain
  if (x$rare && !plain) warn_of_weights(x)
  if (aimed) warn_of_missed_support(where_nonzero(f, x$missed))
  products <- if (x$rare == plain || is.null(x$weight_concern)) {
    product_concern(outputs, labels, nrow(x$draws), aimed)
  }
  warn_of_concern(products)
  !is.null(products) || (!is.null(x$weight_concern) && !aimed)
}

# The error of a weighted mean is that of the plain mean of w (f - center), so those terms are
# judged like any sample. A large sample is left to product_concern(), which stores nothing.
weighted_terms <- function(x, f, center, threads) {
  count <- nrow(x$draws)
  if (count > 2e5 || count * length(center) > 4e6) {
    return(list(lean = 0, doubts = rep(NA, length(center))))
  }
  weights <- exp(x$log_weights - max(x$log_weights))
  rows <- which(weights > 0)
  values <- x$draws[rows, , drop = FALSE]
  if (!is.null(f)) values <- probed_outputs(f, values, threads)
  terms <- matrix(0, count, length(center))
  terms[rows, ] <- weights[rows] * (values - rep(center, each = length(rows)))
  found <- summarize_chains(terms, mean = "independent", threads = threads)
  doubts <- ifelse(doubts_of(found, count) == "tails", "tails", NA)
  # The weights make the terms vary even where f does not, so its own values are counted.
  own <- summarize_chains(values, mean = "independent", threads = threads)
  doubts[doubts_of(own, length(rows)) %in% "rare"] <- "rare"
  c(found, list(doubts = doubts))
}

where_nonzero <- function(f, points) {
  if (is.null(points)) {
    return(NULL)
  }
  values <- if (is.null(f)) {
    points
  } else {
    tryCatch(suppressWarnings(evaluate_function(f, points)), error = function(e) 0)
  }
  rows <- which(rowSums(matrix(values != 0, nrow(points)), na.rm = TRUE) > 0)
  if (length(rows) > 0) points[rows, , drop = FALSE]
}

# `alone` says that the weights themselves have not been judged.
product_concern <- function(outputs, labels, count, alone) {
  j <- if (alone) which.min(outputs$product_ess) else which.max(outputs$pareto_k)
  if (length(j) == 1) {
    ess <- if (alone) 2 * outputs$product_ess[j] else Inf
    what <- sprintf("The weights times %s", labels[j])
    weight_concern(ess, outputs$pareto_k[j], outputs$largest_share[j], count, what)
  }
}

#' @export
summary.mc_weighted <- function(object, ...,
                                threads = getOption("carlo.threads", getOption("mc.cores", 2)),
                                variables = NULL) {
  object <- named_variables(check_format(object, "object"), variables)
  found <- weighted_statistics(
    object,
    columns = ncol(object$draws), threads = check_threads(threads)
  )$outputs
  if (object$rare) warn_of_weights(object)
  quantiles <- quantiles_of(object, c(0.05, 0.5, 0.95), threads)
  new_summary(
    variables_of(object),
    c(
      list(mean = found$normalized, mcse = found$normalized_error, sd = found$sd),
      lapply(asplit(quantiles, 2), c)
    ),
    doubts = if (is.null(object$weight_concern)) {
      weighted_terms(object, NULL, found$normalized, threads)$doubts
    }
  )
}

#' @export
print.mc_weighted <- function(x, ..., variables = NULL) {
  print_draws(x, c(
    paste0(
      x$label, ": ", count_of(nrow(x$draws), "draw"), ".",
      if (!is.null(x$compiled)) paste0(" ", how_it_ran(x$compiled, x$reason))
    ),
    sprintf(
      "The weights have ESS %s and Pareto k %.2f.", format_count(round(x$ess, 1)), x$pareto_k
    ),
    if (x$rare) "The draws lie in one tail of the target, and say little of the rest of it.",
    if (!x$rare && !is.null(x$missed)) "The proposal misses part of the target's support."
  ), variables)
  invisible(x)
}

# Stretches of a chain are nearly independent of each other.
weighted_chains <- function(draws, log_weights, labels, ...) {
  shape <- dim(draws)
  batches <- min(shape[1], max(1, ceiling(24 / shape[2])))
  unit <- outer(
    ceiling(seq_len(shape[1]) * batches / shape[1]), (seq_len(shape[2]) - 1) * batches, "+"
  )
  new_weighted(
    matrix(draws, ncol = shape[3], dimnames = list(NULL, variable_names(labels, shape[3]))),
    check_log_weights(log_weights, "The log weight"), "Weighted chains",
    dependence = list(unit = as.integer(unit), units = batches * shape[2]), ...
  )
}
