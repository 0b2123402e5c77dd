#' Importance sampling
#'
#' `mc_importance()` draws from a proposal \eqn{q}, and gives each draw the weight
#' \eqn{w = p(x) / q(x)} so that the sample stands for the target \eqn{p}. `mc_weighted()` makes
#' such a sample from draws and log weights of your own. All arithmetic is on the log scale.
#'
#' [mc_estimate()] then gives one of two estimates of \eqn{E[f]}:
#'
#' * If the target is normalized, the plain one, \eqn{\sum w f / n}. The proposal only has to cover
#'   the region where \eqn{f} is not zero.
#' * Otherwise the self-normalized one, \eqn{\sum w f / \sum w}, with its error by the delta method.
#'
#' `summary()` is always self-normalized, and [mc_log_normalizer()] estimates the ratio of the
#' normalizing constants.
#'
#' @section Warnings:
#' * **Collapse**: the effective sample size, \eqn{(\sum w)^2 / \sum w^2}, is below both 100 and a
#'   tenth of the draws.
#' * **Heavy tails**: the Pareto shape \eqn{k} of the largest weights, or of \eqn{|w f|}, is clearly
#'   above 1/2, from where their variance is infinite. An estimate's attribute `pareto_k` has the
#'   second figure.
#' * **Missed support**: a probe found a point where the target has mass and the proposal has none.
#' * **Rounding**: a draw of a vague proposal that would round to a bound, underflow or overflow is
#'   put on the nearest number inside the support, from 1e-300 to 1e300. That is right if the
#'   weight has leveled off by then, as a likelihood has. The warning says that it has not.
#'
#' A proposal that lies in one tail of a normalized target is taken to aim at a rare event. Its
#' weights are then judged by [mc_estimate()], together with \eqn{f}.
#'
#' @inheritParams mc_reject
#' @param n A whole number: how many draws.
#' @param normalized `TRUE` if the target integrates to 1. A distribution always does.
#' @param smooth `TRUE` to replace the largest weights by the quantiles of a fitted Pareto tail.
#'   That lowers the variance and adds a little bias.
#' @param draws A numeric vector, or a matrix or data frame with one draw per row.
#' @param log_weights A numeric vector with an element for each draw. `-Inf` is a weight of zero.
#' @param object A weighted sample.
#' @return An object of class `mc_weighted`: see [mc_draws]. It has `$log_weights`, their `$ess` and
#'   their `$pareto_k`, which is `NA` if the largest are equal or few. `weights()` gives weights
#'   that add up to 1.
#' @references Vehtari, Simpson, Gelman, Yao and Gabry (2024), Pareto smoothed importance sampling,
#'   *JMLR* 25.
#' @seealso [mc_reweight()], [mc_resample()], [mc_tail()]
#' @examples
#' laplace <- mc_importance(function(x) -abs(x), mc_dist("t", df = 3), 10000)
#' laplace
#' mc_estimate(laplace, function(x) x^2)
#'
#' rare <- mc_importance(mc_dist("norm"), mc_dist("exp", lower = pi), 10000)
#' mc_estimate(rare, function(x) x > pi)
#' @export
mc_importance <- function(target, proposal, n, ..., normalized = FALSE, smooth = FALSE,
                          threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  check_call(target)
  n <- check_count(n, "n")
  threads <- check_threads(threads)
  normalized <- check_flag(normalized, "normalized") ||
    inherits(required(target, "target"), "mc_dist")
  smooth <- check_flag(smooth, "smooth")
  setup <- proposal_problem(target, proposal, n, list(...), names(formals()))
  target <- setup$target
  found <- run_job(setup$problem, function(problem) {
    target <<- as_it_ran(target, problem$target$f)
    job <- c(problem, list(n = n, labels = target$variables))
    Reduce(joined_weights, run_shares(job, cpp_importance, threads))
  }, list(target$f), n, names(target$init))
  sample <- new_weighted(
    found$draws, found$log_weights, "Importance sampling",
    normalized = normalized, target = target, missed = missed_support(target, proposal),
    smooth = smooth, threads = threads
  )
  with_concern(
    sample, if (setup$vague) proposal_rounding(found$draws, found$log_weights, target, proposal)
  )
}

with_concern <- function(sample, concern) {
  warn_of_concern(concern)
  sample$concerns <- c(sample[["concerns"]], concern$text[1])
  sample
}

joined_weights <- function(a, b) {
  list(
    draws = rbind(a$draws, b$draws), log_weights = c(a$log_weights, b$log_weights),
    nans = list(
      count = a$nans$count + b$nans$count, example = (if (a$nans$count > 0) a else b)$nans$example
    )
  )
}

#' @rdname mc_importance
#' @export
mc_weighted <- function(draws, log_weights, normalized = FALSE, smooth = FALSE,
                        threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  draws <- check_draws(draws, "draws")
  log_weights <- unframed(required(log_weights, "log_weights"))
  if (!is_numbers(log_weights) || length(log_weights) != nrow(draws)) {
    abort_argument(
      "log_weights", sprintf("%s, one for each draw", count_of(nrow(draws), "number")), log_weights
    )
  }
  new_weighted(
    draws, check_log_weights(as.double(log_weights), "`log_weights`"), "Weighted sample",
    normalized = check_flag(normalized, "normalized"), smooth = check_flag(smooth, "smooth"),
    threads = check_threads(threads)
  )
}

#' @rdname mc_importance
#' @export
weights.mc_weighted <- function(object, ...) {
  weights <- exp(object$log_weights - max(object$log_weights))
  weights / sum(weights)
}

# A matrix of doubles with named columns.
check_draws <- function(x, name) {
  draws <- unframed(required(x, name))
  if (!is_numbers(draws) || length(draws) == 0 || length(dim(draws)) > 2) {
    abort_argument(name, "a numeric vector, or a matrix with one draw per row", x)
  }
  shape <- list(
    dim = c(NROW(draws), NCOL(draws)),
    dimnames = list(NULL, variable_names(colnames(draws), NCOL(draws)))
  )
  if (is.double(draws) && identical(attributes(draws), shape)) {
    draws
  } else {
    `attributes<-`(as.double(draws), shape)
  }
}

check_log_weights <- function(log_weights, what) {
  top <- max(log_weights)
  if (is.na(top) || top == Inf) {
    bad <- which(is.na(log_weights) | log_weights == Inf)
    abort_carlo(
      "weights",
      sprintf(
        "%s is %s for draw%s %s.", what, log_weights[bad[1]], if (length(bad) > 1) "s" else "",
        list_of(bad)
      ),
      "Each must be finite, or -Inf for a weight of zero."
    )
  }
  if (top == -Inf) abort_zero_weights(length(log_weights))
  log_weights
}

abort_zero_weights <- function(count) {
  abort_carlo(
    "weights",
    sprintf("All %s have weight zero: every log weight is -Inf.", count_of(count, "draw")),
    "The draws must reach the target's support."
  )
}
