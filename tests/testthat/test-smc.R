test_that("a conjugate model has its exact evidence and posterior", {
  y <- seeded(rnorm(40, 3))
  fit <- seeded(
    mc_smc(
      function(mu, y) sum(dnorm(y, mu, log = TRUE)), mc_dist("norm", sd = c(mu = 10)), 4000,
      y = y
    )
  )
  expect_near(mc_log_normalizer(fit), mc_log_density(mc_dist("mvnorm", sigma = diag(40) + 100), y))
  expect_near(mc_estimate(fit), sum(y) / 40.01)
  expect_identical(colnames(as.matrix(fit)), "mu")
  expect_true(!is.unsorted(fit$temperatures) && max(fit$temperatures) == 1)
  expect_near(mc_estimate(mc_reweight(fit, mc_dist("norm", 3.1, 0.1))), 3.1)
})

test_that("a prior may join different families", {
  prior <- mc_dist("product", list(mu = mc_dist("norm"), rate = mc_dist("gamma", 2)))
  both <- function(p) dnorm(1, p["mu"], log = TRUE) + dpois(4, p["rate"], log = TRUE)
  fit <- seeded(mc_smc(both, prior, 4000))
  expect_near(mc_estimate(fit)[c("mu", "rate"), ], c(0.5, 3))
  expect_near(mc_log_normalizer(fit), log(dnorm(1, 0, sqrt(2)) * dnbinom(4, 2, 0.5)))
})

test_that("modes that are far apart get their weights", {
  modes <- function(x) {
    log(0.3 * exp(-sum((x + 20)^2) * 2) + 0.7 * exp(-sum((x - 20)^2) * 2) + 1e-300)
  }
  stable <- function(x) {
    terms <- log(c(0.3, 0.7)) - 2 * c(sum((x + 20)^2), sum((x - 20)^2))
    max(terms) + log1p(exp(min(terms) - max(terms)))
  }
  for (likelihood in list(modes, stable)) {
    found <- mc_estimate(
      seeded(mc_smc(likelihood, mc_dist("mvnorm", sigma = diag(400, 2)), 20000)),
      function(x) x[1] > 0
    )
    expect_near(found, 0.7)
    expect_lt(found$se, 0.05)
  }
})

test_that("the temperature takes as small a step as it needs", {
  fit <- seeded(mc_smc(function(x) -1e24 * x^2 / 2, mc_dist("norm"), 4000))
  expect_lt(fit$temperatures[1], 1e-22)
  expect_near(mc_log_normalizer(fit), -log(1e12))
})

test_that("bounded, constrained, discrete and uncompiled problems work", {
  inside <- function(p) if (p < 0 || p > 1) stop("outside") else dbinom(7, 20, p, log = TRUE)
  for (compile in c(TRUE, FALSE)) {
    expect_near(
      mc_log_normalizer(seeded(mc_smc(inside, mc_dist("unif"), 2000, compile = compile))), -log(21)
    )
  }
  expect_near(
    mc_log_normalizer(seeded(mc_smc(function(x) log(x > 1), mc_dist("norm"), 4000))),
    pnorm(-1, log.p = TRUE)
  )
  expect_near(
    mc_log_normalizer(
      seeded(mc_smc(function(k) dbinom(9, k, 0.3, log = TRUE), mc_dist("pois", 20), 4000))
    ),
    dpois(9, 6, log = TRUE)
  )
  expect_error(mc_smc(function(x) -Inf, mc_dist("norm"), 100), "zero at every particle")
})

test_that("a seed fixes the particles for any number of threads", {
  run <- function(threads) {
    seeded(
      mc_smc(correlated_normal, mc_dist("mvnorm", sigma = diag(100, 2)), 2000, threads = threads)
    )$draws
  }
  expect_identical(run(1), run(2))
})
