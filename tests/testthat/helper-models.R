# A folder of reference posteriors, if the machine has one.
posterior_files <- function() {
  folder <- Sys.getenv("CARLO_POSTERIORS")
  testthat::skip_if(!dir.exists(folder), "CARLO_POSTERIORS does not name a folder of models")
  list.files(folder, "\\.R$", full.names = TRUE)
}

load_posterior <- function(file) source(file, local = new.env(), chdir = TRUE)$value

# Each estimate is within `reach` of its own standard errors of the truth.
expect_near <- function(estimates, truth, reach = 4, truth_se = 0) {
  z <- (estimates$estimate - truth) / sqrt(estimates$se^2 + truth_se^2)
  testthat::expect(
    isTRUE(all(abs(z) <= reach)),
    sprintf(
      "Estimates %s are %s standard errors from %s.", toString(signif(estimates$estimate, 6)),
      toString(round(z, 1)), toString(signif(truth, 6))
    )
  )
}

standard_normal <- function(x) -sum(x^2) / 2

# Standard deviations 1 and 3, with correlation 0.9.
correlated_sigma <- matrix(c(1, 2.7, 2.7, 9), 2)
# Helpers live in a copy of carlo's namespace, whose variables do not reach another process.
correlated_normal <- local({
  sigma <- correlated_sigma
  function(x) -sum(x * solve(sigma, x)) / 2
})
expect_correlated_moments <- function(fit) {
  expect_near(mc_estimate(fit, function(x) c(x, x^2, x[1] * x[2])), c(0, 0, 1, 9, 2.7))
}

seeded <- function(code, seed = 1, kinds = c("Mersenne-Twister", "Inversion")) {
  on.exit(RNGkind("default", "default"))
  set.seed(seed, kinds[1], kinds[2])
  code
}

# For short runs, whose draws are compared and not analyzed.
unconverged <- function(code) suppressWarnings(code, classes = "carlo_warning_convergence")

expect_quiet <- function(code) testthat::expect_warning(code, NA)

expect_reference <- function(fit, model) {
  reference <- model$reference
  expect_near(mc_estimate(fit, model$report), reference$mean, truth_se = reference$mcse)
  # The square of a scale with a Cauchy prior has a long tail.
  squares <- suppressWarnings(
    mc_estimate(fit, function(theta) (model$report(theta) - reference$mean)^2),
    classes = "carlo_warning_tails"
  )
  # The reference sd comes from 10,000 draws.
  expect_near(squares, reference$sd^2, truth_se = squares$se * sqrt(squares$ess / 1e4))
  testthat::expect_lt(max(mc_rhat(fit)), 1.01)
}

funnel <- function(x) -x[1]^2 / 18 - 9 * x[1] / 2 - exp(-x[1]) * sum(x[-1]^2) / 2
walled_funnel <- function(x) if (x[1] > 2) -Inf else funnel(x)
