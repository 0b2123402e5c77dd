even_beta <- function(shape) mc_dist("beta", shape, shape)
vague_gamma <- mc_dist("gamma", 0.001, 0.001)
all_heads <- function(p) dbinom(10, 10, p, log = TRUE)
heads_evidence <- function(shape) lbeta(shape + 10, shape) - lbeta(shape, shape)
count_evidence <- function(k) dnbinom(k, 0.001, 0.001 / 1.001, log = TRUE)
y <- c(1.2, -0.4, 2.2, 0.3, -1.7, 0.9)
# Of `y`, for a known mean and that gamma on the precision.
normal_evidence <- function(mu) {
  0.001 * log(0.001) - lgamma(0.001) + lgamma(3.001) - 3.001 * log(0.001 + sum((y - mu)^2) / 2) -
    3 * log(2 * pi)
}

expect_evidence <- function(code, truth) {
  expect_near(expect_quiet(mc_log_normalizer(seeded(suppressMessages(code)))), truth)
}

test_that("particles hold the mass of a prior that rounds, underflows or overflows", {
  for (shape in c(0.1, 0.01)) {
    expect_evidence(mc_smc(all_heads, even_beta(shape), 4000), heads_evidence(shape))
  }
  for (k in c(0, 3)) {
    expect_evidence(mc_smc(function(x) dpois(k, x, TRUE), vague_gamma, 2000), count_evidence(k))
  }
  by_variance <- function(v) sum(dnorm(y, 0, sqrt(v), log = TRUE))
  expect_evidence(mc_smc(by_variance, mc_dist("invgamma", 0.001, 0.001), 2000), normal_evidence(0))
  expect_evidence(
    mc_smc(by_variance, mc_transform(vague_gamma, function(tau) 1 / tau), 2000), normal_evidence(0)
  )
  expect_evidence(
    mc_smc(function(w) 3 * log(w[1]) + 4 * log(w[3]), mc_dist("dirichlet", rep(0.001, 3)), 1000),
    sum(lgamma(c(3.001, 4.001)) - lgamma(0.001)) + lgamma(0.003) - lgamma(7.003)
  )
  expect_evidence(
    mc_smc(function(p) if (p < 0.5) stop("outside") else 0, even_beta(0.01), 2000, lower = 0.5),
    -log(2)
  )
})

test_that("a product of vague priors works, with a funnel or a count in it", {
  prior <- mc_dist("product", list(mu = mc_dist("norm", 0, 1000), tau = vague_gamma))
  fit <- expect_quiet(seeded(
    mc_smc(function(mu, tau) sum(dnorm(y, mu, 1 / sqrt(tau), log = TRUE)), prior, 1500)
  ))
  joint <- function(mu) exp(vapply(mu, normal_evidence, 0) + 24) * dnorm(mu, 0, 1000)
  expect_near(mc_log_normalizer(fit), log(integrate(joint, -100, 100)$value) - 24)
  expect_lt(mc_log_normalizer(fit)$se, 0.15)
  expect_near(mc_estimate(fit, function(mu) mu), mean(y))
  expect_evidence(
    mc_smc(
      function(p, k) all_heads(p) + dbinom(9, k, 0.3, log = TRUE),
      mc_dist("product", list(p = even_beta(0.01), k = mc_dist("pois", 20))), 1000
    ),
    heads_evidence(0.01) + dpois(9, 6, log = TRUE)
  )
})

test_that("a vague proposal works in every method that takes one", {
  posterior <- function(p) all_heads(p) + dbeta(p, 0.01, 0.01, log = TRUE)
  prior <- even_beta(0.01)
  expect_evidence(mc_importance(posterior, prior, 1e4), heads_evidence(0.01))
  expect_evidence(mc_reject(posterior, prior, 1e4), heads_evidence(0.01))
  expect_evidence(
    mc_reweight(rbeta(1e4, 0.01, 0.01), posterior, from = prior), heads_evidence(0.01)
  )
  expect_evidence(
    mc_importance(function(x) dgamma(x, 0.001, 0.001, log = TRUE) - x, vague_gamma, 1e5),
    count_evidence(0)
  )
  chain <- seeded(mc_metropolis(posterior, 0.5, 2e5, proposal = prior))
  expect_near(mc_estimate(chain), 10.01 / 10.02)
})

test_that("a weight that still changes where the draws round is reported", {
  rounding <- "carlo_warning_rounding"
  prior <- even_beta(0.01)
  expect_warning(mc_smc(function(p) 0.01 * log1p(-p), prior, 500), "round to 1", class = rounding)
  expect_warning(mc_importance(even_beta(0.02), prior, 1000), class = rounding)
  expect_warning(mc_reweight(mc_draw(prior, 1000), even_beta(0.02), from = prior), class = rounding)
  flat <- mc_dist("wishart", 1.01, diag(2))
  expect_warning(
    seeded(mc_smc(function(s) -s[1] / 100, flat, 4000)), "constraints",
    class = rounding
  )
  sparse <- mc_dist("mixture", list(mc_dist("dirichlet", rep(0.001, 3)), mc_dist("dirichlet", 1:3)))
  expect_warning(seeded(mc_smc(function(w) -w[1], sparse, 500)), "no walk", class = rounding)
})

test_that("a seed fixes sliced particles for any number of threads", {
  prior <- mc_dist("product", list(mc_dist("norm", 0, 1000), vague_gamma))
  likelihood <- function(x) sum(dnorm(y, x[1], 1 / sqrt(x[2]), log = TRUE))
  run <- function(threads) {
    suppressWarnings(seeded(mc_smc(likelihood, prior, 400, threads = threads)))
  }
  expect_identical(run(1)$draws, run(2)$draws)
})
