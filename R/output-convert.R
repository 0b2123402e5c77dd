#' Hand draws to posterior, coda and bayesplot
#'
#' `posterior::as_draws()` and its formats, such as `as_draws_df()`, take any result that holds
#' draws. Weights are kept, as posterior's `.log_weight`. `coda::as.mcmc.list()` takes chains, and
#' `coda::as.mcmc()` puts them one after another. bayesplot takes either kind, or `as.array(fit)`.
#'
#' coda has no weights, and bayesplot ignores them. Pass a weighted sample through [mc_resample()]
#' first.
#'
#' @param x A result of class `mc_draws`.
#' @param ... Not used.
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
  if (inherits(x, "mc_weighted")) draws <- posterior::weight_draws(draws, x$log_weights, log = TRUE)
  draws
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
  coda::mcmc.list(lapply(chain_matrices(as.array(x)), function(chain) {
    colnames(chain) <- variables_of(x)
    coda::mcmc(chain, start = (x[["warmup"]] %||% 0) + thin, thin = thin)
  }))
}

#' @rdname as_draws.mc_draws
#' @exportS3Method coda::as.mcmc
as.mcmc.mc_draws <- function(x, ...) {
  chains <- as.mcmc.list.mc_draws(x)
  if (length(chains) == 1) chains[[1]] else coda::mcmc(as.matrix(x))
}

check_unweighted <- function(x) {
  if (length(unique(check_format(x, "x")[["log_weights"]])) > 1) {
    abort_carlo(
      "argument", "`x` is a weighted sample, and coda would drop its weights.",
      "Use `mc_resample(x)`, or `posterior::as_draws(x)`."
    )
  }
}
