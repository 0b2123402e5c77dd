#' A sampler's diagnostics for bayesplot
#'
#' With these, bayesplot's `mcmc_nuts_energy()`, `mcmc_nuts_divergence()` and their kin work on a
#' fit, and so does the `np` argument of `mcmc_pairs()`, `mcmc_parcoord()` and `mcmc_trace()`.
#'
#' `nuts_params()` describes the steps that made the draws. A thinned run took other steps too,
#' whose divergences only `$divergences` counts. `n_leapfrog__` counts every gradient, those of
#' divided steps too. `stepsize__` and `accept_stat__` are those of the steps before any is divided.
#'
#' `log_posterior()` is the log density as you wrote it, with no Jacobian for bounds or constraints.
#' [mc_nuts()] keeps it. For [mc_metropolis()] the target is evaluated at the draws.
#'
#' `rhat()` is [mc_rhat()], and `neff_ratio()` is the bulk [mc_ess()] over the number of draws.
#'
#' @param object A result of class `mc_chain`.
#' @param pars `NULL` for all, or a character vector. For `nuts_params()` it has Stan's names, such
#'   as `"divergent__"`. Otherwise it names variables or blocks.
#' @param ... Not used.
#' @return `nuts_params()` gives a data frame with the columns `Chain`, `Iteration`, `Parameter` and
#'   `Value`, and `log_posterior()` one without `Parameter`. The others give a named vector.
#' @references Gabry, Simpson, Vehtari, Betancourt and Gelman (2019), Visualization in Bayesian
#'   workflow, *JRSS A* 182.
#' @examples
#' fit <- mc_nuts(function(x) -sum(x^2) / 2, c(a = 0, b = 0))
#' if (requireNamespace("bayesplot", quietly = TRUE)) head(bayesplot::nuts_params(fit))
#' @exportS3Method bayesplot::nuts_params
nuts_params.mc_chain <- function(object, pars = NULL, ...) {
  if (!identical(check_format(object, "object")[["sampler"]]$kind, "nuts")) {
    abort_carlo("argument", "`object` must be a result of `mc_nuts()`, which this is not.")
  }
  if (is.null(object[["transitions"]])) {
    abort_carlo(
      "format", "`object` was saved by a carlo that did not keep the diagnostics of each draw.",
      "Run `mc_nuts()` again. `$divergences`, `$tree_depth` and `$ebfmi` have the totals."
    )
  }
  kept <- function(fact) transition_values(object, fact)
  values <- list(
    accept_stat__ = kept("acceptance"),
    stepsize__ = rep(object$step_size, each = nrow(object$draws)),
    treedepth__ = kept("tree_depth"), n_leapfrog__ = kept("leapfrogs"),
    divergent__ = kept("divergent"), energy__ = kept("energy")
  )
  values <- values[chosen_variables(pars, names(values), Inf)]
  data.frame(
    lapply(draw_positions(object), rep, length(values)),
    Parameter = factor(rep(names(values), lengths(values)), unique(names(values))),
    Value = unlist(values, use.names = FALSE)
  )
}

draw_positions <- function(fit) {
  shape <- dim(fit$draws)[1:2]
  list(Chain = c(.col(shape)), Iteration = c(.row(shape)))
}

#' @rdname nuts_params.mc_chain
#' @exportS3Method bayesplot::log_posterior
log_posterior.mc_chain <- function(object, ...) {
  target <- joint_target(check_format(object, "object"), "object")
  values <- transition_values(object, "log_density") %||%
    keeping_r_seed(target_values(target, as.matrix(object), default_threads()))
  data.frame(draw_positions(object), Value = values)
}

joint_target <- function(fit, name) {
  fit[["sampler"]][["target"]] %||% abort_carlo(
    "argument", sprintf("`%s` has no joint log density.", name),
    if (inherits(fit, "mc_derived")) {
      "Use the fit of `mc_nuts()` or `mc_metropolis()` that its draws came from."
    } else {
      "Give that density to `mc_nuts()` or `mc_metropolis()`."
    }
  )
}

#' @rdname nuts_params.mc_chain
#' @exportS3Method bayesplot::rhat
rhat.mc_chain <- function(object, pars = NULL, ...) c(mc_rhat(named_variables(object, pars)))

#' @rdname nuts_params.mc_chain
#' @exportS3Method bayesplot::neff_ratio
neff_ratio.mc_chain <- function(object, pars = NULL, ...) {
  c(mc_ess(named_variables(object, pars))) / prod(dim(object$draws)[1:2])
}
