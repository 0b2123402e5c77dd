test_that("the defaults match the means and sds of the reference posteriors", {
  for (file in posterior_files()) {
    model <- load_posterior(file)
    target <- mc_target(model$log_density, model$init, lower = model$lower, upper = model$upper)
    fit <- expect_quiet(seeded(mc_nuts(target)))
    expect_reference(fit, model)
  }
})

test_that("a million draws have the right moments", {
  expect_correlated_moments(seeded(mc_nuts(correlated_normal, c(0, 0), 250000)))
})

test_that("bounds keep their Jacobians, and a flat target is never called outside them", {
  target <- function(x) {
    if (x[4] <= 2 || x[4] >= 3) stop("outside")
    -x[1] + x[2] + dbeta(x[3] / 4, 2, 5, log = TRUE)
  }
  for (compile in c(TRUE, FALSE)) {
    fit <- expect_quiet(suppressMessages(seeded(mc_nuts(
      target, c(1, 0, 1, 2.5), if (compile) 20000 else 1000,
      lower = c(0, -Inf, 0, 2), upper = c(Inf, 1, 4, 3), compile = compile, acceptance = 0.9
    ))))
    expect_near(mc_estimate(fit, function(x) c(x, (x[4] - 2.5)^2)), c(1, 0, 8 / 7, 2.5, 1 / 12))
  }
})

test_that("no tree on a standard normal runs away, at any step size", {
  fit <- unconverged(seeded(mc_nuts(standard_normal, rep(0, 100), 1, warmup = 0, chains = 1)))
  for (step in seq(0.05, 0.5, by = 0.0125)) {
    fit$states[[1]]$step_size <- step
    expect_lte(unconverged(mc_continue(fit, 50))$tree_depth, 7)
  }
})

test_that("unscaled predictors and correlations near 1 cost no more than a round target", {
  year <- 3952:4013
  y <- seeded(rnorm(62, 9 + 0.01 * (year - 3980)))
  fit <- expect_quiet(seeded(mc_nuts(function(b) -sum((y - b[1] - b[2] * year)^2) / 2, c(0, 0))))
  expect_near(mc_estimate(fit), coef(lm(y ~ year)))
  ridges <- function(x) -sum(x^2) / 2 - 10 * sum(x)^2 - 30 * sum(x[1:50] * c(1, -1))^2
  wide <- expect_quiet(seeded(mc_nuts(ridges, rep(0, 200))))
  expect_near(mc_estimate(wide, function(x) c(sum(x)^2, x[200]^2)), c(200 / 4001, 1 - 20 / 4001))
  expect_lt(max(fit$leapfrogs, wide$leapfrogs), 20)
  # One direction for each ridge, and at most one for each scale that the second has shrunk.
  expect_true(all(wide$metric_rank %in% 2:52))
})

test_that("divergences, deep trees and a low E-BFMI each warn with a mend", {
  # A tenth of the mass lies where x[2] is over 10,000 times narrower than is typical.
  needle <- function(x) dnorm(x[1], log = TRUE) + dnorm(x[2], 0, exp(7 * pmin(x[1], 0)), log = TRUE)
  warnings <- capture_warnings(fit <- seeded(mc_nuts(needle, c(1, 1), warmup = 100)))
  expect_match(warnings, "diverged.*acceptance = 0.95", all = FALSE)
  expect_output(print(fit), "Divergences: [1-9]")
  cauchy <- function(x) -10.5 * log1p(sum(x^2))
  warnings <- capture_warnings(seeded(mc_nuts(cauchy, rep(1, 20), 500, warmup = 300)))
  expect_match(warnings, "E-BFMI.*Reparameterize", all = FALSE)
  shallow <- function() mc_nuts(standard_normal, rep(0, 30), max_depth = 1)
  expect_warning(seeded(shallow()), "max_depth", class = "carlo_warning_depth")
})

test_that("skewed targets and walls that do no harm get no warning", {
  cases <- list(
    list(function(x) -x, lower = 0, mean = 1),
    list(function(x) dgamma(x, 0.1, log = TRUE), lower = 0, mean = 0.1),
    list(function(x) -x^2 / 2, lower = 0, mean = sqrt(2 / pi)),
    list(function(x) -x - exp(-x), lower = -Inf, mean = -digamma(1)),
    list(function(x) dexp(x, log = TRUE), lower = -Inf, mean = 1),
    list(function(x) if (x < 0) -1e10 else -x^2 / 2, lower = -Inf, mean = sqrt(2 / pi))
  )
  for (case in cases) {
    fit <- expect_quiet(seeded(mc_nuts(case[[1]], 1, 4000, lower = case$lower)))
    expect_near(mc_estimate(fit), case$mean)
    expect_equal(fit$wall_hits, fit$divergences)
    expect_lt(mean(fit$leapfrogs), 30)
  }
  expect_gt(min(fit$wall_hits), 100)
})

test_that("the step size answers to `acceptance`, even where steps are divided", {
  skewed <- function(x) sum(x / 2 - exp(x))
  wanted <- c(0.5, 0.8, 0.95)
  fits <- lapply(wanted, function(p) seeded(mc_nuts(skewed, numeric(5), acceptance = p)))
  expect_lt(max(abs(vapply(fits, function(fit) mean(fit$acceptance), 0) - wanted)), 0.06)
  expect_true(all(diff(vapply(fits, function(fit) mean(fit$step_size), 0)) < 0))
})

test_that("a short warm-up leaves short trajectories in many dimensions", {
  targets <- list(
    standard_normal,
    function(x) -x[1]^2 / 2 - sum((x[-1] - 0.9 * x[-length(x)])^2) / 0.38,
    function(x) -50 * sum((x - mean(x))^2) - mean(x)^2 / 2
  )
  for (target in targets) {
    fit <- expect_quiet(seeded(mc_nuts(target, numeric(50), 400, warmup = 200, chains = 2)))
    expect_lt(max(fit$leapfrogs), 16)
  }
  # Short trajectories do not show that all the coordinates move together.
  expect_quiet(seeded(mc_nuts(targets[[3]], numeric(100), 400, chains = 2)))
})

test_that("a seed fixes the draws for any number of threads", {
  run <- function(threads) seeded(mc_nuts(correlated_normal, c(0, 0), threads = threads))$draws
  expect_identical(run(1), run(2))
})
