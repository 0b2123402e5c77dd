#' Resample a weighted sample
#'
#' Draws index \eqn{i} with probability proportional to a score \eqn{\beta_i}, and gives it a weight
#' proportional to \eqn{w_i / \beta_i}. The sample stays properly weighted, and its mean weight
#' still estimates the same constant. With \eqn{\beta = w} the new weights are equal.
#'
#' | `method` | The picks come from |
#' |---|---|
#' | `"systematic"` | evenly spaced points with one random offset |
#' | `"multinomial"` | independent draws |
#' | `"residual"` | the whole part of each expected count, and independent draws for the rest |
#' | `"stratified"` | one uniform in each of `size` equal slices |
#'
#' With `strata`, each cluster gets its share of `size`, rounded at random, and the picks within it
#' are multinomial. Every scheme takes time in proportion to the draws plus `size`.
#'
#' Copies of one draw are not independent. Estimates from the result treat them as one, so their
#' errors include both the sample's own and what resampling added.
#'
#' @param x A weighted sample, or other draws, which then have equal weights.
#' @param size A whole number: how many draws to pick. The default is as many as there are.
#' @param method A string: the scheme.
#' @param priority `NULL` for the weights themselves; a numeric vector of scores, or one number for
#'   equal scores; or a function of the normalized weights, such as `sqrt`.
#' @param strata `NULL`, or a vector or factor with the cluster of each draw.
#' @inheritParams mc_log_density
#' @return A weighted sample, as from [mc_importance()]. `$index` has the rows of `x` that were
#'   picked, in increasing order.
#' @references Liu (2001), *Monte Carlo Strategies in Scientific Computing*. Douc, Cappé and
#'   Moulines (2005), Comparison of resampling schemes for particle filtering.
#' @examples
#' weighted <- mc_importance(mc_dist("beta", 2, 2), mc_dist("unif"), 1000)
#' mc_resample(weighted, 500)
#' mc_resample(weighted, 500, priority = sqrt)
#' @export
mc_resample <- function(x, size, method = c("systematic", "multinomial", "residual", "stratified"),
                        priority = NULL, strata = NULL,
                        threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  threads <- check_threads(threads)
  x <- as_weighted(required(x, "x"))
  count <- nrow(x$draws)
  size <- if (missing(size)) count else check_count(size, "size")
  check_storage(size * ncol(x$draws), sprintf("`size` = %s", format_count(size)), "Pick fewer.")
  scheme <- match(check_choice(method, "method", resampling_schemes), resampling_schemes) - 1
  log_scores <- if (is.null(priority)) x$log_weights else check_priority(priority, x)
  stratum <- if (is.null(strata)) integer() else check_strata(strata, count)
  picks <- cpp_resample(x$draws, log_scores, size, scheme, stratum, max(stratum, 0))
  index <- picks$index
  x$draws <- picks$draws
  x$log_weights <- if (is.null(priority)) {
    picks$log_weights
  } else {
    check_log_weights(x$log_weights[index] - log_scores[index] + picks$log_weights, "")
  }
  x$dependence <- if (is.null(x$dependence)) {
    shortfall <- 1 / x$ess - cpp_seen_squares(index, picks$slack, picks$total_slack, x$log_weights)
    list(
      unit = index, units = count, slack = picks$slack, total_slack = picks$total_slack,
      # Under another priority the picks add variance of their own to the total weight.
      shortfall = if (is.null(priority)) shortfall else max(shortfall, 0)
    )
  } else {
    list(unit = x$dependence$unit[index], units = x$dependence$units)
  }
  # The diagnostics stay those of the weights that the picks came from.
  x$ess <- if (is.null(priority) && !is.null(x$dependence$slack)) {
    picks$ess
  } else {
    min(x$ess, resampled_ess(x, index, threads))
  }
  x[c("index", "label")] <- list(index, "Resampled draws")
  x
}

resampled_ess <- function(x, index, threads) {
  x$dependence <- list(unit = index, units = max(index))
  weighted_statistics(x, threads = threads)$unit_ess
}

check_priority <- function(priority, x) {
  count <- nrow(x$draws)
  wanted <- sprintf("%s, none negative", count_of(count, "finite number"))
  if (is.function(priority)) {
    scorer <- new_function(priority, list(weights(x)), role = "`priority`")
    priority <- try_function(scorer, "on the weights")
  }
  scores <- check_numbers(priority, "priority", wanted, function(b) b >= 0 & b < Inf)
  if (!length(scores) %in% c(1, count)) abort_argument("priority", wanted, scores)
  log_scores <- log(rep_len(unname(scores), count))
  # A weight that underflows beside the largest cannot be missed.
  lost <- which(log_scores == -Inf & x$log_weights > max(x$log_weights) - 700)
  if (length(lost) > 0) {
    abort_carlo(
      "argument", sprintf("`priority` is 0 for draws that have weight: %s.", list_of(lost)),
      "They could never be picked, which would bias the sample."
    )
  }
  log_scores
}

check_strata <- function(strata, count) {
  if (is.data.frame(strata) && ncol(strata) == 1) strata <- strata[[1]]
  if (!is.atomic(strata) || length(strata) != count || anyNA(strata)) {
    abort_argument("strata", sprintf("%s, none NA", count_of(count, "label")), strata)
  }
  match(strata, unique(c(strata)))
}

# In the order of Scheme in src/independent/resampling.h.
resampling_schemes <- c("systematic", "multinomial", "residual", "stratified")
