# With no warm-up there is no metric and no rescaling, and the step size can be set by hand.
with_step_size <- function(target, init, step_size, n) {
  fit <- suppressWarnings(seeded(mc_nuts(target, init, 1, warmup = 0)))
  for (chain in 1:4) fit$states[[chain]]$step_size <- step_size
  suppressWarnings(mc_continue(fit, n))
}

test_that("steps that are far too long are divided, and the draws stay exact", {
  for (step_size in c(3, 8)) {
    fit <- with_step_size(function(x) x - exp(x), 0, step_size, 50000)
    most_undivided <- 2^(fit$transitions[, , "tree_depth"] + 1) - 1
    expect_gt(mean(fit$transitions[, , "leapfrogs"] > most_undivided), 0.3)
    expect_near(
      mc_estimate(fit, function(x) c(x, exp(x), x > 1, x < -3)),
      c(digamma(1), 1, exp(-exp(1)), pexp(exp(-3)))
    )
  }
})

test_that("divided steps alone reach the neck of a funnel", {
  narrow <- function(x) dnorm(x[1], 0, 2, log = TRUE) + dnorm(x[2], 0, exp(x[1]), log = TRUE)
  fit <- with_step_size(narrow, c(0, 1), 1, 20000)
  expect_near(
    mc_estimate(fit, function(x) c(x[1], x[1]^2, x[1] < -4, (x[2] / exp(x[1]))^2)),
    c(0, 4, pnorm(-2), 1)
  )
})

test_that("a jump in the density, which no division helps, is still crossed", {
  fit <- with_step_size(function(x) -x^2 / 2 - 5 * (x > -2.5), 0, 0.7, 50000)
  masses <- c(pnorm(-2.5), exp(-5) * pnorm(2.5))
  expect_near(mc_estimate(fit, function(x) x < -2.5), masses[1] / sum(masses))
  expect_lt(mean(fit$leapfrogs), 30)
})
