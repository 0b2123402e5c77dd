#' Estimate a mean, with its Monte Carlo error
#'
#' Estimates \eqn{E[f(X)]} from draws. The standard error suits the draws:
#'
#' * For chains it comes from the sum of autocorrelations (see [mc_ess()]). That sum is itself
#'   uncertain, so the interval uses a t quantile with as many degrees of freedom as there are
#'   separate stretches of that length.
#' * For independent draws it is \eqn{s / \sqrt n}.
#' * For a weighted sample, see [mc_importance()].
#'
#' A sample that has missed its long tail has too low a mean and too small an error at once. So the
#' interval of a skewed sample reaches further toward that tail, the more so for a small ESS and a
#' slow chain. With slight skewness or many draws it is the usual \eqn{\pm t \, se}.
#'
#' Draws that never vary say nothing of their error, so `se` is `NA`. If they are independent
#' indicators, the interval is the exact one-sided binomial bound. They get a warning, and so do
#' heavy tails, a mean that rests on a handful of draws, and a chain that is too short to judge: see
#' [carlo_warnings]. `print()` repeats it, and also notes an ESS below 100.
#'
#' @inheritParams mc_ess
#' @param f A function of one draw that returns one or more numbers, or a named list of arrays. It
#'   takes the blocks that its arguments name, or else the whole point: see [mc_target()]. It is
#'   compiled if it can be.
#' @param level A number between 0 and 1: the confidence level.
#' @param ... Data for `f`, and `compile` or `vectorized` as in [mc_target()].
#' @param self_normalized For a weighted sample, `TRUE` for \eqn{\sum w f / \sum w} and `FALSE` for
#'   \eqn{\sum w f / n}. The default is the second if the target is normalized.
#' @param object An `mc_estimate`.
#' @param parm A vector of names or positions: the rows to give.
#' @return An object of class `mc_estimate`: a data frame with a row for each quantity, and the
#'   columns `estimate`, `se`, `lower`, `upper` and `ess`. It has `coef()` and `confint()`, and
#'   `rbind()` joins several.
#' @references Geyer (1992), Practical Markov chain Monte Carlo, *Statistical Science* 7.
#' @examples
#' fit <- mc_metropolis(function(x) -x, 1, lower = 0)
#' moments <- mc_estimate(fit, function(x) c(mean = x, square = x^2, tail = x > 3))
#' moments
#' confint(moments, level = 0.99)
#' @order 1
#' @export
mc_estimate <- function(x, f = identity, level = 0.95, ..., self_normalized = NULL,
                        threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  warn_of_shared_names(argument_names(f, 1), function_options)
  x <- as_result(x)
  level <- check_level(level)
  threads <- check_threads(threads)
  if (nrow(x$draws) == 0) abort_no_draws()
  integrand <- draw_function(x, f, list(...), names(formals()))
  labels <- quantity_names(integrand, x)
  if (inherits(x, "mc_weighted")) {
    return(weighted_estimate(x, integrand, labels, level, self_normalized, threads))
  }
  found <- judged_means(x, integrand, threads)
  count <- total_draws(x)
  warn_of_doubts(found$doubts, labels, found, count)
  independent <- inherits(x, "mc_sample")
  unfired <- independent & found$doubts %in% "constant" & found$mean %in% 0:1
  estimates <- new_estimate(
    found$mean, found$mcse, found$ess, labels, level,
    df = found$df, trials = ifelse(unfired, count, NA),
    reasons = found$reasons, lean = found$lean, doubts = found$doubts
  )
  structure(estimates, low_ess = if (!independent) labels[which(found$ess < 100)])
}

# The summary of each element of `integrand` over unweighted draws, with its `doubts`.
judged_means <- function(x, integrand, threads, rhat = FALSE) {
  labels <- quantity_names(integrand, x)
  count <- total_draws(x)
  values <- if (is.null(integrand)) {
    x$draws
  } else {
    run_job(integrand, function(f) cpp_evaluate(f, x$draws, count, threads))
  }
  found <- summarize_chains(
    values,
    mean = if (inherits(x, "mc_sample")) "independent" else "autocorrelation", rhat = rhat,
    threads = threads, shape = c(dim(x$draws)[-length(dim(x$draws))], length(labels))
  )
  fixed <- if (is.null(integrand)) fixed_variables(x)
  found$mcse[fixed] <- 0
  found$df[fixed] <- Inf
  found$doubts <- replace(doubts_of(found, count), fixed, NA)
  found$reasons <- why_missing(values, found$mcse, labels)
  with_probed_tails(found, x, integrand, values)
}

quantity_names <- function(f, x) {
  if (is.null(f)) variables_of(x) else variable_names(f$labels, f$outputs, "f")
}

# The user's `f`, ready to apply to the draws of x. NULL for the identity.
draw_function <- function(x, f, dots, own, name = "f", may_draw = FALSE) {
  if (identical(f, identity)) {
    check_no_data(dots, own)
    return(NULL)
  }
  size <- length(variables_of(x))
  if (size == 1 && any(vapply(c(median, quantile, var, sd, IQR, mad), identical, NA, f))) {
    abort_carlo(
      "argument", "`f` is given one draw at a time, so it cannot summarize them all.",
      "`summary()` has the sd and quantiles, and `mc_mcse(probs = )` the error of a quantile."
    )
  }
  count <- length(x$draws) / size
  rows <- if (is.null(x[["log_weights"]])) {
    unique(ceiling(count * 1:6 / 6))
  } else {
    typical_rows(x$log_weights)
  }
  points <- matrix(x$draws[c(outer(rows, (seq_len(size) - 1) * count, "+"))], length(rows))
  colnames(points) <- if (size > 1 || !identical(variables_of(x), "x")) variables_of(x)
  point_function(f, name, points, dots, own, may_draw, draws = x)
}
