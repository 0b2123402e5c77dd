#' Draws as a fitted model
#'
#' `coef()` is the mean of the draws, `vcov()` their covariance, and `confint()` the interval
#' between two quantiles: for a posterior, a central credible interval. A weighted sample gets
#' weighted figures. These describe the target. [mc_estimate()] has the Monte Carlo error of the
#' mean.
#'
#' `pairs()` plots up to 6 variables against each other, and marks the divergences of [mc_nuts()].
#'
#' `window()` keeps a stretch of each chain, as when the start proves to need more warm-up. Its
#' draws are judged afresh, but totals such as `$acceptance` and `$divergences` remain the whole
#' run's. It cannot be continued.
#'
#' @param object,x A result of class `mc_draws`. For `window()`, it must hold chains.
#' @param parm,variables A vector of positions, or of the names of variables or blocks. The default
#'   is all of them, or four for `pairs()`.
#' @param level A number between 0 and 1: the probability of the interval.
#' @param start,end Whole numbers: the first and last draws to keep, counted from 1 after warm-up.
#'   `NULL` keeps that end.
#' @param thin A whole number: every `thin`-th of those draws is kept, beginning with the first.
#' @param ... For `pairs()`, arguments for [plot()]. Otherwise not used.
#' @return `coef()` gives a named vector, `vcov()` and `confint()` a matrix with a row for each
#'   variable, and `window()` chains. `pairs()` gives `x`, invisibly.
#' @references Gelman, Carlin, Stern, Dunson, Vehtari and Rubin (2013), *Bayesian Data Analysis*,
#'   chapter 10.
#' @examples
#' fit <- mc_nuts(function(a, b) -a^2 / 2 - (b - a)^2, list(a = 0, b = 0))
#' coef(fit)
#' vcov(fit)
#' confint(fit, "b", level = 0.9)
#' pairs(fit)
#' window(fit, start = 501, thin = 2)
#' @export
coef.mc_draws <- function(object, ...) {
  draws <- usable_draws(object)
  if (is.null(draws$weights)) colMeans(draws$values) else colSums(draws$values * draws$weights)
}

#' @rdname coef.mc_draws
#' @export
vcov.mc_draws <- function(object, ...) {
  size <- length(variables_of(object))
  check_storage(
    size^2, sprintf("The covariance of %s", count_of(size, "variable")),
    "Pick some with `mc_derive()`."
  )
  draws <- usable_draws(object)
  if (is.null(draws$weights)) {
    return(cov(draws$values))
  }
  crossprod(sqrt(draws$weights) * sweep(draws$values, 2, colSums(draws$values * draws$weights)))
}

# The `values` that have weight, and their `weights` if they need any.
usable_draws <- function(x) {
  if (nrow(check_format(x, "object")$draws) == 0) abort_no_draws()
  if (!inherits(x, "mc_weighted")) {
    return(list(values = as.matrix(x)))
  }
  if (x$rare) warn_of_weights(x)
  weights <- weights(x)
  list(values = x$draws[weights > 0, , drop = FALSE], weights = weights[weights > 0])
}

#' @rdname coef.mc_draws
#' @export
confint.mc_draws <- function(object, parm, level = 0.95, ...) {
  if (nrow(check_format(object, "object")$draws) == 0) abort_no_draws()
  probs <- (1 + c(-1, 1) * check_level(level)) / 2
  if (isTRUE(object[["rare"]])) warn_of_weights(object)
  if (!missing(parm)) object <- named_variables(object, parm)
  limits <- quantiles_of(object, probs, default_threads())
  dimnames(limits) <- list(variables_of(object), paste(format(100 * probs, trim = TRUE), "%"))
  limits
}

#' @rdname coef.mc_draws
#' @export
pairs.mc_draws <- function(x, variables = NULL, ...) plot(x, "pairs", variables, ...)

#' @rdname coef.mc_draws
#' @export
window.mc_draws <- function(x, start = NULL, end = NULL, thin = 1, ...) {
  if (!inherits(check_format(x, "x"), "mc_chain")) {
    abort_argument("x", "chains", x, "Independent or weighted draws have no order to cut by.")
  }
  check_no_data(list(...), names(formals()))
  count <- nrow(x$draws)
  if (count == 0) abort_no_draws()
  start <- check_count(start %||% 1, "start", most = count)
  end <- check_count(end %||% count, "end", start, count)
  thin <- check_count(thin, "thin")
  x <- some_draws(x, seq(start, end, thin))
  outer <- x[["window"]] %||% c(start = 1, thin = 1)
  x$window <- c(
    start = outer[["start"]] + (start - 1) * outer[["thin"]], thin = outer[["thin"]] * thin
  )
  class(x) <- union("mc_window", class(x))
  if (inherits(x, "mc_derived")) x else suppressWarnings(with_concerns(x, default_threads()))
}

#' @export
print.mc_window <- function(x, ...) {
  first <- x$window[["start"]]
  step <- x$window[["thin"]]
  cat(
    "Draws ", format_count(first), " to ", format_count(first + (nrow(x$draws) - 1) * step),
    if (step > 1) paste(", in steps of", format_count(step)), ".\n",
    sep = ""
  )
  NextMethod()
}
