#' Estimate a normalizing constant
#'
#' Estimates \eqn{\log Z}, where \eqn{Z} is the integral, or the sum, of the target as it was given.
#'
#' | `x` comes from | \eqn{Z} is estimated by |
#' |---|---|
#' | [mc_reject()] | the bound times the acceptance rate |
#' | [mc_importance()], [mc_reweight()] | the mean weight |
#' | [mc_smc()] | the product of each step's mean weight: the evidence |
#' | [mc_filter()] | the same: the likelihood of the series |
#' | [mc_transport()] | the mean weight of the fresh draws that judged the map |
#' | [mc_sweep()] | the mean weight, for each `theta` |
#' | [mc_nuts()], [mc_metropolis()] | bridge sampling |
#' | [mc_metropolis()] on a lattice | the target's mass on some states, over their share of visits |
#' | [mc_temper()] | a bridge between each pair of rungs, over the whole run after warm-up |
#' | [mc_ising()] | integrating the mean energy over the temperature, in ten new runs |
#'
#' For a discrete chain the states are those in its first tenth, and their share is counted in the
#' rest. The standard errors are by the delta method.
#'
#' Draws that began without weights, such as a chain's, do not know their own constant. After
#' [mc_reweight()] they give the log of the new one over the old, in a row named `log_ratio`.
#'
#' @section Bridge sampling:
#' If the target is a likelihood times a prior, each with all its constants, \eqn{Z} is the marginal
#' likelihood. The difference of two such estimates is then a log Bayes factor. An improper prior
#' has no constant, and makes it meaningless.
#'
#' The bridge joins the target to a normal distribution. It is built where the sampler moves: on the
#' scale that frees the bounds and constraints, or in the source space of a transport map. The draws
#' are cut into three parts, and each meets the normal that was fitted to another. Above 500
#' dimensions that normal has no correlations. A skewed target is first made symmetric. The target
#' is evaluated up to three times for each draw. The proposals are random, so [set.seed()] governs
#' the estimate.
#'
#' The standard error allows for autocorrelation. When it passes 0.25, the two distributions overlap
#' too little for the error itself to be known, and there is a warning. So there is if the chains
#' have not converged, or more than 1 in 400 of their transitions diverged. No bridge can see a mode
#' that the chains have missed.
#'
#' @param x A result of one of those functions.
#' @inheritParams mc_estimate
#' @return An [mc_estimate()] of \eqn{\log Z}.
#' @references Liu (2001), *Monte Carlo Strategies in Scientific Computing*. Meng and Schilling
#'   (2002), Warp bridge sampling, *JCGS* 11.
#' @examples
#' gaussian <- mc_importance(function(x) -x^2 / 2, mc_dist("t", df = 5), 10000)
#' mc_log_normalizer(gaussian)
#' mc_log_normalizer(mc_nuts(function(x) -x^2 / 2, 0))
#' log(sqrt(2 * pi))
#' @export
mc_log_normalizer <- function(x, level = 0.95,
                              threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  level <- check_level(level)
  found <- log_normalizer_of(required(x, "x"), check_threads(threads))
  new_estimate(
    found$estimate, found$se, found$ess, found$labels %||% "log_normalizer", level, found$df
  )
}

log_normalizer_of <- function(x, threads) UseMethod("log_normalizer_of")

#' @export
log_normalizer_of.default <- function(x, threads) {
  abort_argument("x", "the result of rejection, importance sampling, SMC or a Markov chain", x)
}

# The trials are negative binomial.
#' @export
log_normalizer_of.mc_rejection <- function(x, threads) {
  n <- nrow(x$draws)
  list(
    estimate = x$log_bound + log(x$acceptance), se = sqrt((1 - x$acceptance) / n), ess = n, df = Inf
  )
}

#' @export
log_normalizer_of.mc_weighted <- function(x, threads) {
  found <- weighted_statistics(x, threads = threads)
  if (x$rare) warn_of_weights(x)
  list(
    estimate = found$log_mean, se = found$log_mean_error, ess = x$ess,
    df = weighted_df(x, found$unit_ess), labels = if (isFALSE(x[["absolute"]])) "log_ratio"
  )
}

#' @export
log_normalizer_of.mc_sweep <- function(x, threads) {
  rows <- !duplicated(x$theta)
  list(
    estimate = x$log_normalizer[rows], se = x$log_normalizer_se[rows], ess = x$ess[rows],
    df = attr(x, "basis")[rownames(x)[rows], "df"], labels = rownames(x)[rows]
  )
}

#' @export
log_normalizer_of.mc_filter <- function(x, threads) {
  list(
    estimate = check_format(x, "x")$log_likelihood, se = x$se, df = x$df,
    ess = min(x$summaries[, ncol(x$summaries)], nrow(x$particles), na.rm = TRUE),
    labels = "log_likelihood"
  )
}

#' @export
log_normalizer_of.mc_chain <- function(x, threads) {
  if (identical(check_format(x, "x")[["sampler"]]$kind, "ising")) {
    return(ising_log_partition(x, threads))
  }
  target <- joint_target(x, "x")
  check_not_noisy(target)
  if (nrow(x$draws) < 20) abort_carlo("argument", "`x` needs at least 20 draws in each chain.")
  if (has_tempered_normalizer(x)) {
    warn_of_concern(round_trip_concern(x) %||% convergence_concern(x, moves_of(x)))
    return(tempered_normalizer(x))
  }
  discrete <- discrete_variables(x)
  if (all(discrete, na.rm = TRUE) && (any(discrete, na.rm = TRUE) || is_whole(x$draws))) {
    return(counted_visits(x))
  }
  if (any(discrete, na.rm = TRUE)) {
    abort_carlo(
      "argument",
      sprintf(
        "`x` is discrete in %s and continuous in the rest, which no bridge can span.",
        list_of(variables_of(x)[which(discrete)])
      ),
      "Sum the discrete variables out of the target, or use `mc_smc()`."
    )
  }
  bridged(x, target, threads)
}

# A continuous variable all but never returns to a value that it has left. NA if it never moves.
discrete_variables <- function(fit) {
  if (isTRUE(fit$sampler$discrete)) {
    return(TRUE)
  }
  if ((fit$sampler[["proposal"]]$kind %||% "walk") == "walk") {
    return(FALSE)
  }
  rows <- spaced(nrow(fit$draws), 2000)
  apply(fit$draws[rows, , , drop = FALSE], 3, function(values) {
    visits <- rle(c(values))$values
    if (length(visits) == 1) {
      return(NA)
    }
    all(visits == round(visits)) || length(unique(visits)) < length(visits) / 2
  })
}

bridged <- function(fit, target, threads) {
  check_repeatable(target, spaced_draws(fit, 1))
  shape <- dim(fit$draws)
  job <- list(
    target = target, map = fit$sampler[["map"]],
    log_densities = transition_values(fit, "log_density")
  )
  found <- run_job(
    job, function(job) cpp_bridge(job, fit$draws, shape[1], shape[2], threads),
    labels = colnames(fit$starts)
  )
  found <- as.list(setNames(found$numbers, c("spread", "estimate", "se", "ess", "df")))
  longer <- "Run the chains for longer, or use `mc_smc()`."
  if (!found$spread) {
    abort_carlo(
      "flat", "The draws do not vary in every direction, so no bridge can be built.", longer,
      "If some variables follow from the others, say so with `constraints`."
    )
  }
  unmixed <- if (length(fit[["concerns"]]) > 0) convergence_concern(fit, moves_of(fit))
  if (!isTRUE(found$se <= 0.25)) {
    warn_carlo(
      "overlap", "The target overlaps its normal approximation too little for bridge sampling.",
      "The estimate and its error are not to be trusted.", unmixed$text[1], longer
    )
  } else if (!is.null(unmixed)) {
    warn_carlo(unmixed$class, unmixed$text[1], "The estimate is not to be trusted.", longer)
  } else if (sum(fit[["divergences"]]) > 0.0025 * (fit$steps - fit$warmup) * shape[2]) {
    warn_carlo(
      "divergence", sprintf("%s diverged.", count_of(sum(fit$divergences), "transition")),
      "If the chains miss part of the target, the estimate is too low by more than its error.",
      "Raise `acceptance`, or reparameterize."
    )
  }
  found
}

# A chain can follow a noisy estimate of a density, but the bridge takes each value for exact.
check_repeatable <- function(target, point) {
  if (is.null(target$f$program)) {
    values <- pilot_seeded(suppressWarnings(target_values(target, rbind(point, point))))
    if (!is_near(values[1], values[2], 1e-8)) {
      abort_carlo(
        "argument", "The target of `x` is random: it gives two values at one point.",
        "Bridge sampling needs an exact density. `mc_importance()` can take an unbiased estimate."
      )
    }
  }
}

counted_visits <- function(x) {
  shape <- dim(x$draws)
  states <- as.matrix(x)
  key <- Reduce(function(key, column) {
    joined <- (key - 1) * length(column) + match(column, column)
    match(joined, joined)
  }, asplit(states, 2), 1)
  early <- rep(seq_len(shape[1]) <= shape[1] / 10, shape[2])
  # The commonest states, up to half the visits, so that some visits still miss them.
  visits <- sort(table(key[early]), decreasing = TRUE)
  chosen <- as.integer(names(visits))[seq_len(max(1, sum(cumsum(visits) <= 0.5 * sum(visits))))]
  share <- summarize_chains(
    as.numeric(key[!early] %in% chosen),
    mean = "autocorrelation", threads = 1, shape = c(sum(!early) / shape[2], shape[2], 1)
  )
  if (share$mean == 0) {
    abort_carlo(
      "argument", "The chains never return to a state, so visits cannot be counted.",
      "Run them for longer."
    )
  }
  log_mass <- log_sum_exp(target_values(x$sampler$target, states[chosen, , drop = FALSE]))
  list(
    estimate = log_mass - log(share$mean), se = share$mcse / share$mean, ess = share$ess,
    df = share$df
  )
}
