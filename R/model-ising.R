#' The Ising model
#'
#' Samples spins \eqn{x_i = \pm 1} on a square lattice, with probability proportional to
#' \eqn{\exp(-\beta U)}. The energy is \eqn{U = -J \sum x_i x_j}, summed over neighboring pairs. The
#' critical point is at \eqn{|\beta J| = 0.4407}.
#'
#' | `method` | One step |
#' |---|---|
#' | `"metropolis"` | proposes to flip each site in turn, passing over one in 16 at random |
#' | `"gibbs"` | draws each site in turn from its full conditional |
#' | `"cluster"` | joins aligned spins at random and flips whole clusters (Swendsen and Wang) |
#' | `"auto"` | is `"cluster"` within 0.1 of the critical point, and `"metropolis"` elsewhere |
#'
#' `"auto"` also turns the whole lattice over half the time, so that the magnetization takes both
#' signs. A chain starts from random spins above the critical temperature, and from a ground state
#' below it.
#'
#' @param m A whole number from 2 to 10,000: the length of a side.
#' @param beta A number: the inverse temperature.
#' @param n A whole number: the draws to keep from each chain.
#' @param J A number: the interaction. Neighbors tend to agree if it is positive.
#' @param boundary A string. `"periodic"` joins opposite edges.
#' @param method A string: the kind of step.
#' @inheritParams mc_metropolis
#' @return An object of class `mc_chain` (see [mc_draws]) with the variables `energy`, \eqn{U}, and
#'   `magnetization`, \eqn{\sum x_i}. `$spins` is the last lattice of the first chain.
#'   [mc_log_normalizer()] estimates \eqn{\log Z}.
#' @references Swendsen and Wang (1987), Nonuniversal critical dynamics in Monte Carlo simulations,
#'   *Physical Review Letters* 58.
#' @examples
#' small <- mc_ising(4, beta = 0.4, n = 10000)
#' small
#' mc_log_normalizer(small)
#' image(mc_ising(100, beta = 0.3, n = 1000)$spins)
#' @export
mc_ising <- function(m, beta, n, J = 1, boundary = c("free", "periodic"), method = "auto", # nolint
                     chains = 1, warmup = min(20 + n %/% 10, 1000), thin = 1,
                     threads = getOption("carlo.threads", getOption("mc.cores", 2)),
                     checkpoint = NULL) {
  n <- check_count(n, "n")
  schedule <- check_schedule(n, warmup, thin)
  sampler <- list(
    kind = "ising", m = check_count(m, "m", 2, 1e4), beta = check_number(beta, "beta"),
    J = check_number(J, "J"),
    boundary = check_choice(boundary, "boundary", c("free", "periodic")),
    method = check_choice(method, "method", c("auto", "metropolis", "gibbs", "cluster"))
  )
  check_number(sampler$beta * sampler$J, "beta * J")
  sampler$label <- sprintf(
    "Ising model, %d by %d and %s, at beta = %g and J = %g", sampler$m, sampler$m, sampler$boundary,
    sampler$beta, sampler$J
  )
  fit <- new_chain(
    sampler, matrix(0, check_chains(chains), 2), c("energy", "magnetization"), schedule
  )
  run_chains(structure(fit, class = c("mc_ising", class(fit))), n, threads, checkpoint)
}

# The state holds each row as numbers of 32 bits.
last_spins <- function(fit) {
  if (length(fit$states) > 0) {
    m <- fit$sampler$m
    packed <- fit$states[[1]]$spins
    quarters <- as.raw(
      rbind(packed %% 256, packed %/% 256 %% 256, packed %/% 65536 %% 256, packed %/% 2^24)
    )
    2L * as.integer(t(matrix(rawToBits(quarters), ncol = m)[seq_len(m), ])) - matrix(1L, m, m)
  }
}

ising_log_partition <- function(fit, threads) {
  runs <- cpp_ising_log_partition(
    fit$sampler, 10, fit$steps * ncol(fit$draws), fit$seed, threads
  )
  list(estimate = mean(runs), se = sd(runs) / sqrt(10), ess = 10, df = 9)
}
