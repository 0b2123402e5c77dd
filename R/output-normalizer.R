#' Estimate a normalizing constant
#'
#' Estimates \eqn{\log Z}, where \eqn{Z} is the integral, or the sum, of the target as it was given.
#'
#' | `x` comes from | \eqn{Z} is estimated by |
#' |---|---|
#' | [mc_reject()] | the bound times the acceptance rate |
#' | [mc_importance()], [mc_reweight()] | the mean weight |
#' | [mc_smc()] | the product of each step's mean weight: the evidence |
#' | [mc_transport()] | the mean weight of the fresh draws that judged the map |
#' | [mc_sweep()] | the mean weight, for each `theta` |
#' | [mc_metropolis()] on a lattice | the target's mass on some states, over their share of visits |
#' | [mc_ising()] | integrating the mean energy over the temperature, in ten new runs |
#'
#' For a discrete chain the states are those in its first tenth, and their share is counted in the
#' rest. The standard errors are by the delta method.
#'
#' Draws that began without weights, such as a chain's, do not know their own constant. After
#' [mc_reweight()] they give the log of the new one over the old, in a row named `log_ratio`.
#'
#' @param x A result of one of those functions.
#' @inheritParams mc_estimate
#' @return An [mc_estimate()] of \eqn{\log Z}.
#' @references Liu (2001), *Monte Carlo Strategies in Scientific Computing*.
#' @examples
#' gaussian <- mc_importance(function(x) -x^2 / 2, mc_dist("t", df = 5), 10000)
#' mc_log_normalizer(gaussian)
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
  abort_argument("x", "the result of rejection, importance sampling, SMC or a discrete chain", x)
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
log_normalizer_of.mc_chain <- function(x, threads) {
  if (x$sampler$kind == "ising") {
    return(ising_log_partition(x, threads))
  }
  if (!isTRUE(x$sampler$discrete) &&
    !(x$sampler$kind == "metropolis" && all(x$draws == round(x$draws)))) {
    abort_carlo(
      "argument",
      "Visit counts give a normalizing constant only for a Metropolis chain on discrete states."
    )
  }
  shape <- dim(x$draws)
  if (shape[1] < 20) abort_carlo("argument", "`x` needs at least 20 draws in each chain.")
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
