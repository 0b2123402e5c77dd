expect_moments <- function(fit, f, truth) {
  found <- mc_estimate(fit, f)
  expect_lt(max(abs(found$estimate - truth) / found$se), 4.5)
  expect_gt(min(found$ess), 1000)
}

test_that("slices sample a gamma of any scale, with no tuning", {
  for (scale in c(1e-9, 1, 1e9)) {
    density <- function(x) dgamma(x, 2.5, scale = scale, log = TRUE)
    for (lower in c(0, -Inf)) {
      fit <- seeded(mc_metropolis(density, 1, 2000, lower = lower, proposal = mc_slice()))
      expect_moments(fit, function(x) (x / scale)^(1:2), c(2.5, 8.75))
    }
  }
  expect_output(print(fit), "Slice sampling, by slices of a learned width")
})

test_that("doubling keeps the weights of modes of unlike widths", {
  density <- function(x) log(0.3 * dnorm(x, -2, 0.2) + 0.7 * dnorm(x, 1.5, 1))
  fit <- seeded(mc_metropolis(density, 0, 1e5, proposal = mc_slice(0.05), warmup = 100))
  expect_moments(fit, function(x) x < -1, 0.3 + 0.7 * pnorm(-2.5))
})

test_that("slices serve as a Gibbs step and under constraints", {
  updates <- list(
    rate = function(x) rgamma(1, 6, 1 + x),
    x = mc_step(function(x, rate) dexp(x, rate, log = TRUE), mc_slice(), lower = 0)
  )
  fit <- seeded(mc_gibbs(updates, list(rate = 1, x = 1), 5000))
  expect_moments(fit, function(rate, x) c(rate, rate * x), c(5, 1))
  fit <- seeded(mc_metropolis(
    function(w) sum(1:3 * log(w)), list(w = rep(1 / 3, 3)), 2000,
    constraints = list(w = "simplex"), proposal = mc_slice()
  ))
  expect_moments(fit, identity, 2:4 / 9)
})

test_that("a slice chain continues as if it had never paused", {
  run <- function(n) {
    seeded(mc_metropolis(function(x) -sum(abs(x)), 1:2, n, proposal = mc_slice(), warmup = 200))
  }
  expect_identical(mc_continue(run(300), 300)$draws, run(600)$draws)
  expect_error(mc_metropolis(function(x) -sum(x^2), 1:2, proposal = mc_slice(1:3)), "`width`")
})
