#' Hand draws to posterior, coda and bayesplot
#'
#' `posterior::as_draws()` and its formats, such as `as_draws_df()`, take any result that holds
#' draws. Weights are kept, as posterior's `.log_weight`. `coda::as.mcmc.list()` takes chains, and
#' `coda::as.mcmc()` puts them one after another. bayesplot takes either kind, or `as.array(fit)`.
#'
#' coda has no weights. bayesplot and posterior's summaries ignore them, and so would describe the
#' proposal: a message says so when you convert unequal weights. Pass the sample through
#' [mc_resample()] first.
#'
#' `posterior::summarise_draws()` of the weighted sample itself is right. Its default measures are
#' weighted, with the weights' ESS as `ess_bulk`. Measures of your own see a systematic resample.
#'
#' @param x,.x A result of class `mc_draws`.
#' @param ... For `summarise_draws()`, its measures and options. Otherwise not used.
#' @return An object of the other package's class.
#' @references Bürkner, Gabry, Kay and Vehtari (2023), posterior: Tools for working with posterior
#'   distributions. Plummer, Best, Cowles and Vines (2006), CODA: Convergence diagnosis and output
#'   analysis for MCMC, *R News* 6.
#' @examples
#' fit <- mc_metropolis(function(x) -sum(x^2) / 2, c(a = 0, b = 0))
#' if (requireNamespace("posterior", quietly = TRUE)) posterior::as_draws_df(fit)
#' if (requireNamespace("coda", quietly = TRUE)) coda::gelman.diag(coda::as.mcmc.list(fit))
#' @exportS3Method posterior::as_draws
as_draws.mc_draws <- function(x, ...) {
  draws <- posterior::as_draws_array(as.array(check_format(x, "x")))
  if (has_unequal_weights(x)) {
    inform_carlo(
      "weights", "posterior keeps the weights, but its summaries and bayesplot ignore them.",
      "Those would describe the proposal. Convert `mc_resample(x)`, or use `summary(x)`."
    )
  }
  if (inherits(x, "mc_weighted")) draws <- posterior::weight_draws(draws, x$log_weights, log = TRUE)
  draws
}

#' @rdname as_draws.mc_draws
#' @exportS3Method posterior::summarise_draws
summarise_draws.mc_weighted <- function(.x, ...) {
  if (check_format(.x, ".x")$rare) warn_of_weights(.x)
  measures <- ...length() > 0
  if (measures && has_unequal_weights(.x)) {
    inform_carlo(
      "weights", "These measures take no weights, so they are given a resample of the draws.",
      "Measures of error do not apply to it. `summary()` and `mc_estimate()` use the weights."
    )
    .x <- pilot_seeded(mc_resample(.x))
  }
  draws <- posterior::as_draws_array(as.array(.x))
  if (measures) {
    return(posterior::summarise_draws(draws, ...))
  }
  posterior::summarise_draws(draws, function(values) weighted_measures(c(values), .x))
}

# posterior's default measures of one variable of `x`.
weighted_measures <- function(values, x) {
  x$draws <- cbind(values)
  moments <- weighted_statistics(x, columns = 1)$outputs
  cuts <- c(quantiles_of(x, c(0.05, 0.5, 0.95)))
  deviation <- c(quantiles_of(replace(x, "draws", list(abs(x$draws - cuts[2]))), 0.5))
  c(
    mean = moments$normalized, median = cuts[2], sd = moments$sd, mad = 1.4826 * deviation,
    q5 = cuts[1], q95 = cuts[3], rhat = NA, ess_bulk = x$ess, ess_tail = NA
  )
}

#' @rdname as_draws.mc_draws
#' @exportS3Method posterior::as_draws_array
as_draws_array.mc_draws <- function(x, ...) as_draws.mc_draws(x)

#' @rdname as_draws.mc_draws
#' @exportS3Method posterior::as_draws_df
as_draws_df.mc_draws <- function(x, ...) posterior::as_draws_df(as_draws.mc_draws(x))

#' @rdname as_draws.mc_draws
#' @exportS3Method posterior::as_draws_matrix
as_draws_matrix.mc_draws <- function(x, ...) posterior::as_draws_matrix(as_draws.mc_draws(x))

#' @rdname as_draws.mc_draws
#' @exportS3Method posterior::as_draws_list
as_draws_list.mc_draws <- function(x, ...) posterior::as_draws_list(as_draws.mc_draws(x))

#' @rdname as_draws.mc_draws
#' @exportS3Method posterior::as_draws_rvars
as_draws_rvars.mc_draws <- function(x, ...) posterior::as_draws_rvars(as_draws.mc_draws(x))

#' @rdname as_draws.mc_draws
#' @exportS3Method coda::as.mcmc.list
as.mcmc.list.mc_draws <- function(x, ...) {
  check_unweighted(x)
  thin <- x[["thin"]] %||% 1
  kept <- x[["window"]] %||% c(start = 1, thin = 1)
  start <- (x[["warmup"]] %||% 0) + thin * kept[["start"]]
  coda::mcmc.list(lapply(chain_matrices(as.array(x)), function(chain) {
    colnames(chain) <- variables_of(x)
    coda::mcmc(chain, start = start, thin = thin * kept[["thin"]])
  }))
}

#' @rdname as_draws.mc_draws
#' @exportS3Method coda::as.mcmc
as.mcmc.mc_draws <- function(x, ...) {
  chains <- as.mcmc.list.mc_draws(x)
  if (length(chains) == 1) chains[[1]] else coda::mcmc(as.matrix(x))
}

has_unequal_weights <- function(x) length(unique(x[["log_weights"]])) > 1

check_unweighted <- function(x) {
  if (has_unequal_weights(check_format(x, "x"))) {
    abort_carlo(
      "argument", "`x` is a weighted sample, and coda would drop its weights.",
      "Convert `mc_resample(x)`, whose weights are equal. `summary(x)` uses the weights."
    )
  }
}
