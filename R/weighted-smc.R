#' Sequential Monte Carlo
#'
#' Carries particles from the prior to the posterior through the tempered distributions
#' \eqn{p(\theta) L(\theta)^\beta}, and estimates the evidence \eqn{\int p(\theta) L(\theta)
#' d\theta} on the way. It needs no starting point, and finds the weights of modes that are far
#' apart.
#'
#' Each step raises \eqn{\beta} as far as keeps 70% of the effective sample size. It then resamples,
#' and moves every particle with a Metropolis walk that is scaled to the particles' covariance.
#'
#' The particles live on 10 to 32 islands, which resample separately. The spread between islands
#' gives the standard errors, of the evidence and of every estimate.
#'
#' @param log_likelihood A function of one point or of the prior's blocks, or an [mc_target()].
#' @param prior A distribution, such as [mc_dist()], whose `"product"` joins different families. It
#'   gives the variables their names.
#' @param n A whole number, at least 20: how many particles.
#' @inheritParams mc_metropolis
#' @return A weighted sample, as from [mc_importance()]. [mc_log_normalizer()] gives the log
#'   evidence. `$temperatures` has each step's \eqn{\beta}, and `$acceptance` its acceptance rate.
#' @references Del Moral, Doucet and Jasra (2006), Sequential Monte Carlo samplers, *JRSS B* 68.
#' @examples
#' prior <- mc_dist("beta", shape1 = c(p = 1), shape2 = 1)
#' fit <- mc_smc(function(p) dbinom(7, 20, p, log = TRUE), prior, 2000)
#' fit
#' mc_log_normalizer(fit)
#' -log(21)
#' @export
mc_smc <- function(log_likelihood, prior, n, ...,
                   threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  check_call(log_likelihood)
  n <- check_count(n, "n", least = 20)
  threads <- check_threads(threads)
  check_dist(prior, "prior")
  check_storage(n * prior$size, sprintf("`n` = %s", format_count(n)), "Use fewer particles.")
  likelihood <- target_near(
    log_likelihood, pilot_draws(prior, 32), list(...), names(formals()), "log_likelihood",
    prior[["layout"]]
  )
  check_same_variables(likelihood$init, "log_likelihood", point_of(prior), "`prior`")
  log_prior <- dist_as_target(prior)
  both <- list(
    lower = pmax(prior$lower, likelihood$lower), upper = pmin(prior$upper, likelihood$upper),
    constraints = smc_constraints(likelihood, prior), layout = likelihood[["layout"]]
  )
  problem <- list(
    sampler = sampler_of(prior), prior = c(log_prior["f"], both),
    likelihood = c(likelihood["f"], both),
    discrete = prior$discrete, islands = min(max(n %/% 100, 10), 32)
  )
  found <- run_job(
    problem, function(problem) {
      likelihood <<- as_it_ran(likelihood, problem$likelihood$f)
      with_spread_counts(problem, prior, function(p) cpp_smc(p, n, likelihood$variables, threads))
    },
    list(likelihood$f), 100 * n, names(likelihood$init)
  )
  fit <- new_weighted(
    found$draws, found$log_weights,
    sprintf("Sequential Monte Carlo in %s", count_of(length(found$temperatures), "step")),
    target = likelihood, dependence = list(unit = found$island, units = problem$islands),
    warn = FALSE, fields = found[c("temperatures", "acceptance")]
  )
  fit$concerns <- island_concern(fit)
  fit[c("target", "pareto_k", "weight_concern")] <- list(
    posterior_target(prior, likelihood, both), NA_real_, NULL
  )
  fit
}

# The particles stay within the constraints of both the prior and the likelihood.
smc_constraints <- function(likelihood, prior) {
  own <- on_constraints_of(likelihood, prior, "`prior`")[["constraints"]]
  if (prior$discrete && length(own) > 0) {
    abort_argument("prior", "continuous, since the likelihood has `constraints`", prior)
  }
  all <- c(own, unshared_constraints(prior, list(constraints = own)))
  if (length(all) > 0) all[order(vapply(all, `[[`, 0, "offset"))]
}

island_concern <- function(fit) {
  islands <- fit$dependence$units
  effective <- fit$ess / nrow(fit$draws) * islands
  if (effective < 0.4 * islands) {
    text <- sprintf("The islands disagree on the evidence: %d are worth %.1f.", islands, effective)
    warn_carlo(c("collapse", "weights"), text, "The error bars are not to be trusted. Raise `n`.")
    text
  }
}

# What mc_reweight() divides by.
posterior_target <- function(prior, likelihood, bounds) {
  log_prior <- log_density_of(prior)
  f <- likelihood$f
  log_posterior <- function(x) {
    log_prior(x) + do.call(f$fun, c(list(if (f$vectorized && length(x) > 1) t(x) else x), f$data))
  }
  posterior <- new_function(log_posterior, list(likelihood$init), role = "The posterior")
  posterior$probes <- f[["probes"]]
  new_target(
    if (is.null(f$program)) uncompiled(posterior, f$reason) else translate(posterior),
    likelihood$init, bounds
  )
}
