# Silent misses and false alarms for tail probabilities, vague priors and extreme truncations.

library(carlo)
source("inst/bench/coverage-report.R")
options(carlo.progress = FALSE)
set.seed(1)

# Each run takes either tail of one of the families, at a probability from 0.9 to 1e-300, and gives
# the estimate over the truth.
tail_sweep <- function(families, n) {
  function() {
    family <- families[[sample(length(families), 1)]]
    lower.tail <- runif(1) < 0.5
    r_function <- function(prefix, x, ...) {
      do.call(paste0(prefix, family[[1]]), c(x, family[-1], lower.tail = lower.tail, list(...)))
    }
    repeat {
      threshold <- r_function("q", exp(-exp(runif(1, log(0.1), log(690)))))
      truth <- r_function("p", threshold)
      if (truth > 0 && truth < 1) break
    }
    mc_tail(do.call(mc_dist, family), threshold, n, lower.tail = lower.tail)[3:4] / truth
  }
}
light <- list(list("norm"), list("exp"), list("gamma", 0.3), list("chisq", 9))
heavy <- list(list("cauchy"), list("t", 3), list("lnorm"), list("weibull", 0.4), list("f", 3, 7))
bounded <- list(list("beta", 2, 9), list("beta", 0.1, 0.05), list("unif"))
counts <- list(
  list("geom", 0.2), list("pois", 3), list("nbinom", 0.5, 0.1), list("binom", 500, 0.3)
)
report_shares("mc_tail(), light tails", tail_sweep(light, 2000), 1, 100, sound = TRUE)
report_shares("mc_tail(), heavy tails", tail_sweep(heavy, 2000), 1, 100, sound = TRUE)
report_shares("mc_tail(), bounded", tail_sweep(bounded, 2000), 1, 50, sound = TRUE)
report_shares("mc_tail(), counts", tail_sweep(counts, 2000), 1, 200, sound = TRUE)

waits <- mc_transform(mc_dist("exp", rep(1, 10)), sum)
report_shares(
  "mc_tail(), a sum of 10 exponentials above 60", function() mc_tail(waits, 60, 2000),
  pgamma(60, 10, lower.tail = FALSE),
  sound = TRUE
)
squares <- mc_transform(mc_dist("norm", c(0, 0)), function(x) sum(x^2))
report_shares(
  "mc_tail(), a sum of squares, by splitting", function() mc_tail(squares, 30, 1000), exp(-15)
)
jumps <- mc_transform(mc_dist("cauchy", c(0, 0, 0)), sum)
report_shares(
  "mc_tail(), a sum of 3 Cauchys, by splitting", function() mc_tail(jumps, 1e4, 1000),
  pcauchy(-1e4, 0, 3), 40
)

evidence <- function(method, f, dist, n) function() mc_log_normalizer(method(f, dist, n))
all_heads <- function(p) dbinom(10, 10, p, log = TRUE)
for (shape in c(0.1, 0.01)) {
  prior <- mc_dist("beta", shape, shape)
  truth <- lbeta(shape + 10, shape) - lbeta(shape, shape)
  posterior <- function(p) all_heads(p) + dbeta(p, shape, shape, log = TRUE)
  report_shares(
    paste("mc_smc(),", prior$label), evidence(mc_smc, all_heads, prior, 1000), truth,
    sound = TRUE
  )
  report_shares(
    paste("mc_importance(),", prior$label), evidence(mc_importance, posterior, prior, 4000), truth,
    sound = TRUE
  )
}
report_shares(
  "mc_importance(), a weight that changes where draws round",
  evidence(mc_importance, mc_dist("beta", 0.02, 0.02), prior, 4000), 0, 50
)

y <- c(1.2, -0.4, 2.2, 0.3, -1.7, 0.9)
given_mean <- function(mu) {
  0.001 * log(0.001) - lgamma(0.001) + lgamma(3.001) - 3.001 * log(0.001 + sum((y - mu)^2) / 2) -
    3 * log(2 * pi)
}
variance <- mc_dist("invgamma", 0.001, 0.001)
report_shares(
  "mc_smc(), invgamma(0.001, 0.001)",
  evidence(mc_smc, function(v) sum(dnorm(y, 0, sqrt(v), log = TRUE)), variance, 1000),
  given_mean(0), 100,
  sound = TRUE
)
joint <- function(mu) exp(vapply(mu, given_mean, 0) + 24) * dnorm(mu, 0, 1000)
report_shares(
  "mc_smc(), that and norm(0, 1000) for the mean",
  evidence(
    mc_smc, function(mu, v) sum(dnorm(y, mu, sqrt(v), log = TRUE)),
    mc_dist("product", list(mu = mc_dist("norm", 0, 1000), v = variance)), 1000
  ),
  log(integrate(joint, -100, 100)$value) - 24, 60,
  sound = TRUE
)
report_shares(
  "mc_smc(), dirichlet(0.001, 0.001, 0.001)",
  evidence(mc_smc, function(w) 5 * log(w[1]), mc_dist("dirichlet", rep(0.001, 3)), 1000),
  lbeta(5.001, 0.002) - lbeta(0.001, 0.002), 100,
  sound = TRUE
)
report_shares(
  "mc_smc(), norm(0, 1e8)",
  evidence(mc_smc, function(mu) dnorm(1, mu, log = TRUE), mc_dist("norm", 0, 1e8), 1000),
  dnorm(1, 0, 1e8, log = TRUE), 100,
  sound = TRUE
)

truncated <- function(case, dist, f, truth) {
  report_shares(case, function() mc_expect(f, dist, 2000), truth, sound = TRUE)
}
truncated("norm() above 1e5", mc_dist("norm", lower = 1e5), function(x) 1e5 * (x - 1e5), 1)
flat <- mc_dist("norm", 0, 1e16, lower = 0, upper = 1)
truncated("norm(sd = 1e16) in (0, 1)", flat, identity, 0.5)
masses <- exp(lchoose(1e4, 0:380) - lchoose(1e4, 380))
truncated(
  "binom(1e4, 0.5) up to 380", mc_dist("binom", 1e4, 0.5, upper = 380), identity,
  weighted.mean(0:380, masses)
)
