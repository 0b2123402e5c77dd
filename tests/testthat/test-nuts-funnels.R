expect_log_scale <- function(fit, j = 1) {
  expect_near(
    mc_estimate(fit, function(x) c(x[j], x[j]^2, x[j] < -6, x[j] > 6)),
    c(0, 9, pnorm(-2), pnorm(-2))
  )
}

test_that("the defaults give the funnel's moments and tails", {
  fit <- expect_quiet(seeded(mc_nuts(funnel, rep(0.1, 10))))
  expect_equal(fit$funnels, rep(1, 4))
  expect_gt(min(mc_ess(fit)), 500)
  expect_log_scale(mc_continue(fit, 9000))
})

test_that("a funnel is found wherever its scale stands, and whatever it scales", {
  priors <- list(
    function(x, v) sum(dnorm(x, 5, exp(-v / 2), log = TRUE)),
    function(x, v) sum(dt(x * exp(-v / 2), 4, log = TRUE) - v / 2),
    function(x, v) sum(dnorm(diff(c(0, x)), 0, exp(v / 2), log = TRUE))
  )
  for (prior in priors) {
    target <- function(x) dnorm(x[16], 0, 3, log = TRUE) + prior(x[-16], x[16])
    fit <- seeded(mc_nuts(target, 1:16 / 8))
    expect_gt(mc_ess(fit)[16], 400)
    expect_log_scale(fit, 16)
  }
})

test_that("the centered eight schools have the moments and tails that quadrature gives", {
  y <- c(28, 8, -3, 7, -1, 1, 18, 12)
  se <- c(15, 10, 16, 11, 9, 11, 10, 18)
  schools <- function(tau, mu, theta) {
    sum(dnorm(y, theta, se, log = TRUE) + dnorm(theta, mu, tau, log = TRUE)) +
      dnorm(mu, 0, 5, log = TRUE) + dcauchy(tau, 0, 5, log = TRUE)
  }
  marginal <- Vectorize(function(tau) {
    covariance <- diag(se^2 + tau^2) + 25
    exp(25 - sum(y * solve(covariance, y)) / 2) / sqrt(det(covariance)) * dcauchy(tau, 0, 5)
  })
  mass <- function(from, to, f = function(tau) 1) {
    integrate(function(tau) f(tau) * marginal(tau), from, to, rel.tol = 1e-8)$value
  }
  start <- list(tau = 1, mu = 0, theta = numeric(8))
  fit <- expect_quiet(seeded(mc_nuts(schools, start, lower = list(tau = 0))))
  expect_gt(min(mc_ess(fit)), 500)
  expect_near(
    mc_estimate(mc_continue(fit, 4000), function(tau) c(tau, log(tau), tau < 0.1, tau > 10)),
    c(mass(0, Inf, identity), mass(0, Inf, log), mass(0, 0.1), mass(10, Inf)) / mass(0, Inf)
  )
})

test_that("a rescaling that fits badly is still exact", {
  small <- function(x) -x[1]^2 / 18 + sum(dnorm(x[-1], 0, exp(x[1] / 2), log = TRUE))
  fit <- suppressWarnings(seeded(mc_nuts(small, rep(0.1, 4), 1)))
  expect_equal(fit$funnels, rep(1, 4))
  for (chain in 1:4) {
    fit$states[[chain]][paste0("funnels.1.", c("power", "centers", "firmnesses", "pulls"))] <-
      list(0.4, c(0.1, 0, -0.1), c(0.1, 1, 0), c(0.2, -0.5, 0))
  }
  expect_log_scale(suppressWarnings(mc_continue(fit, 15000)))
})

test_that("a run with a funnel is the same however it is divided", {
  run <- function(n) suppressWarnings(seeded(mc_nuts(funnel, rep(0.1, 10), n, warmup = 300)))
  part <- run(20)
  expect_gt(sum(part$funnels), 0)
  expect_identical(suppressWarnings(mc_continue(part, 20))$draws, run(40)$draws)
})

test_that("targets without a funnel pay for no rescaling", {
  for (target in list(correlated_normal, function(x) sum(x / 5 - exp(x)))) {
    expect_equal(seeded(mc_nuts(target, c(0, 0)))$funnels, rep(0, 4))
  }
})
