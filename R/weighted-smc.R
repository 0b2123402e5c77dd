#' Sequential Monte Carlo
#'
#' Carries particles from the prior to the posterior through the tempered distributions
#' \eqn{p(\theta) L(\theta)^\beta}, and estimates the evidence \eqn{\int p(\theta) L(\theta)
#' d\theta} on the way. It needs no starting point, and finds the weights of modes that are far
#' apart.
#'
#' Each step raises \eqn{\beta} as far as keeps 70% of the effective sample size. It then resamples,
#' and moves every particle with a Metropolis walk that is scaled to the particles' covariance. If
#' that leaves some particles stuck, as in the neck of a funnel, slice sampling along each
#' coordinate follows it.
#'
#' The particles live on 10 to 32 islands, which resample separately. The spread between islands
#' gives the standard errors, of the evidence and of every estimate.
#'
#' @section Vague priors:
#' Half the draws of a gamma with shape 0.001 underflow, and a third of those of a beta with both
#' shapes 0.01 round to 1. The particles of such a prior move on the log or logit scale, which holds
#' all its mass. The likelihood is called at the nearest number inside the support, from 1e-300 to
#' 1e300, and the draws are given there. A warning says if the posterior has mass out there and the
#' likelihood has not leveled off.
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
  vague <- is_vague(prior)
  likelihood <- target_near(
    log_likelihood, moderate_draws(prior, 32, vague), list(...), names(formals()), "log_likelihood",
    prior[["layout"]]
  )
  check_same_variables(likelihood$init, "log_likelihood", point_of(prior), "`prior`")
  both <- list(
    lower = pmax(prior$lower, likelihood$lower), upper = pmin(prior$upper, likelihood$upper),
    constraints = smc_constraints(likelihood, prior), layout = likelihood[["layout"]]
  )
  form <- if (vague) free_form(prior)
  problem <- particle_problem(prior, form, likelihood$f, both, min(max(n %/% 100, 10), 32))
  found <- run_job(
    problem, function(problem) {
      likelihood <<- as_it_ran(likelihood, problem$f)
      run_particles(problem, form$free %||% prior, n, likelihood$variables, threads)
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
  fit <- with_concern(fit, if (vague) prior_rounding(fit, prior, form, likelihood))
  fit[c("target", "pareto_k", "weight_concern")] <- list(
    tryCatch(posterior_target(prior, likelihood, both), carlo_error_density = function(e) NULL),
    NA_real_, NULL
  )
  fit
}

# The particles follow `prior`, or its free form if it has one. `f` takes the user's own point.
particle_problem <- function(prior, form, f, bounds, islands) {
  walked <- form$free %||% prior
  # What has no free form must still keep off its poles.
  vague <- is_vague(walked)
  own <- if (is.null(form)) bounds else support_of(walked)
  if (vague) own[c("lower", "upper")] <- shared_bounds(own, inner_limits(walked))
  list(
    sampler = inner_sampler(walked, vague), prior = c(list(f = density_function(walked)), own),
    f = f, bounds = bounds, to_user = form$to_user, discrete = walked$discrete, islands = islands
  )
}

run_particles <- function(problem, walked, n, labels, threads) {
  to_user <- problem[["to_user"]]
  problem$likelihood <- replace(problem$prior, "f", list(if (is.null(to_user)) {
    problem$f
  } else {
    followed_by(to_user, c(list(kind = "bounded", f = problem$f), problem$bounds))
  }))
  found <- with_spread_counts(problem, walked, function(problem) {
    cpp_smc(problem, n, if (is.null(to_user)) labels, threads)
  })
  if (!is.null(to_user)) {
    carried <- function(points) cpp_evaluate(to_user, points, nrow(points), threads)
    found$draws <- matrix(carried(found$draws), n, dimnames = list(NULL, labels))
    if (found$nans$count > 0) found$nans$example <- carried(t(found$nans$example))
  }
  found
}

prior_rounding <- function(fit, prior, form, likelihood) {
  walked <- form$free %||% prior
  lost <- mean(rowSums(is_rounded(pilot_draws(walked, 1000), walked)) > 0)
  if (lost > 0.002) {
    return(list(class = c("rounding", "weights"), text = c(
      sprintf("%.2g%% of prior draws round to a bound, where no walk can follow.", 100 * lost),
      "The estimates may be off by more than their errors.",
      "Build `prior` as a product of parts in one dimension, or write it on the log scale."
    )))
  }
  singular_concern(walked) %||% unsettled_concern(
    fit$draws, fit$log_weights, prior, function(x) probed_values(likelihood, x),
    function(x) probed_values(dist_as_target(prior), x), "The likelihood"
  )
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
  # A few islands understate how unequal they can be, which their logs do not.
  logs <- fit$log_weights[!duplicated(fit$dependence$unit)]
  effective <- min(effective, islands * exp(-var(logs[logs > -Inf])), na.rm = TRUE)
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
