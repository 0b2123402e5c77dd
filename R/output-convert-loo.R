#' Cross-validation with the loo package
#'
#' `loo::loo()` estimates how well a model predicts each observation from the others, by
#' Pareto-smoothed importance sampling of the draws. `loo::loo_compare()` ranks several such
#' results. `loo::waic()` is the older and less reliable criterion.
#'
#' `log_lik` is compiled if it can be. loo is told how efficient the chains are, so its errors allow
#' for autocorrelation. A sample with unequal weights is resampled first.
#'
#' @param x A result of class `mc_draws`.
#' @param log_lik A function of one draw, like the `f` of [mc_derive()]. It returns the log
#'   likelihood of each observation, with no prior.
#' @param ... Data for `log_lik`, and `compile` or `vectorized` as in [mc_target()].
#' @param save_psis,cores `TRUE` or `FALSE`, and a whole number: passed on to `loo::loo()`.
#' @inheritParams mc_log_density
#' @return An object of loo's.
#' @references Vehtari, Gelman and Gabry (2017), Practical Bayesian model evaluation using
#'   leave-one-out cross-validation and WAIC, *Statistics and Computing* 27.
#' @examples
#' log_lik <- function(a, b, sigma) dnorm(cars$dist, a + b * cars$speed, sigma, log = TRUE)
#' fit <- mc_nuts(
#'   function(a, b, sigma) sum(log_lik(a, b, sigma)), list(a = 0, b = 0, sigma = 1),
#'   lower = list(sigma = 0)
#' )
#' if (requireNamespace("loo", quietly = TRUE)) loo::loo(fit, log_lik = log_lik)
#' @exportS3Method loo::loo
loo.mc_draws <- function(x, log_lik, ..., save_psis = FALSE, cores = getOption("mc.cores", 1),
                         threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  warn_of_shared_names(argument_names(required(log_lik, "log_lik"), 1), function_options)
  save_psis <- check_flag(save_psis, "save_psis")
  cores <- check_count(cores, "cores", most = max_threads)
  terms <- pointwise_terms(x, log_lik, list(...), names(formals()), threads)
  efficiency <- if (inherits(x, "mc_chain")) {
    # Likelihoods that are all tiny would underflow.
    loo::relative_eff(exp(sweep(terms, 3, apply(terms, 3, max))), cores = cores)
  } else {
    rep(min((x[["ess"]] %||% Inf) / nrow(terms), 1), dim(terms)[3])
  }
  efficiency[!is.finite(efficiency)] <- 1
  loo::loo(terms, r_eff = efficiency, save_psis = save_psis, cores = cores)
}

#' @rdname loo.mc_draws
#' @exportS3Method loo::waic
waic.mc_draws <- function(x, log_lik, ...,
                          threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  warn_of_shared_names(argument_names(required(log_lik, "log_lik"), 1), function_options)
  loo::waic(pointwise_terms(x, log_lik, list(...), names(formals()), threads))
}

# An array of equally weighted draws by chains by observations.
pointwise_terms <- function(x, log_lik, dots, own, threads) {
  if (has_unequal_weights(check_format(x, "x"))) {
    warn_of_weights(x)
    x <- pilot_seeded(suppressWarnings(mc_resample(x)))
  }
  terms <- as.array(derived_draws(x, log_lik, "log_lik", dots, own, check_threads(threads), FALSE))
  if (dim(terms)[3] == 1) {
    abort_carlo(
      "value", "`log_lik` must return a number for each observation, but returns only one.",
      "Leave out the `sum()`."
    )
  }
  if (!all(is.finite(terms))) {
    at <- which(!is.finite(terms), arr.ind = TRUE)[1, , drop = FALSE]
    abort_carlo(
      "value",
      sprintf(
        "`log_lik` must be finite, but is %s for observation %d, at draw %d of chain %d.",
        terms[at], at[3], at[1], at[2]
      ),
      "Leave out missing observations, and use `log = TRUE` in place of `log()`."
    )
  }
  unname(terms)
}
