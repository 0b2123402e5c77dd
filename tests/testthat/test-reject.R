quietly_rejecting <- function(...) suppressMessages(seeded(mc_reject(...)))

expect_acceptance <- function(fit, rate) {
  expect_near(list(estimate = fit$acceptance, se = rate * sqrt((1 - rate) / nrow(fit$draws))), rate)
}

test_that("the course's problems have their bounds and acceptance rates", {
  beta <- seeded(
    mc_reject(function(x) dbeta(x, 2, 2, log = TRUE), mc_dist("unif"), 1e6, log_bound = log(1.5))
  )
  expect_acceptance(beta, 2 / 3)
  expect_identical(beta$acceptance, 1e6 / beta$trials)
  expect_fits(as.matrix(beta), function(x) pbeta(x, 2, 2), function(p) qbeta(p, 2, 2))
  expect_message(
    normal <- seeded(mc_reject(mc_dist("norm"), mc_dist("cauchy"), 1e5)), "log_bound",
    class = "carlo_message"
  )
  expect_equal(exp(-normal$log_bound), 0.657745, tolerance = 1e-6)
  expect_acceptance(normal, 0.657745)
  expect_equal(
    exp(quietly_rejecting(mc_dist("gamma", 2.5), mc_dist("gamma", 2, 0.8), 10)$log_bound), 1.127215,
    tolerance = 1e-6
  )
  wide <- quietly_rejecting(
    mc_dist("mvnorm", rep(0, 12)), mc_dist("mvnorm", sigma = diag(1.2^2, 12)), 2e4
  )
  expect_equal(wide$log_bound, 12 * log(1.2), tolerance = 1e-6)
  expect_acceptance(wide, 1.2^-12)
})

test_that("unnormalized, discrete and multivariate targets give their constants", {
  expect_near(
    mc_log_normalizer(quietly_rejecting(function(x) 1500 - x^2 / 2, mc_dist("t", 3), 1e5)),
    1500 + log(2 * pi) / 2
  )
  poisson <- quietly_rejecting(
    function(k) k * log(3) - lfactorial(k), mc_dist("geom", 0.25), 1e5,
    lower = 0
  )
  expect_near(mc_log_normalizer(poisson), 3)
  expect_near(mc_estimate(poisson), 3)
  expect_near(
    mc_log_normalizer(
      quietly_rejecting(log, mc_dist("discrete", rep(1, 10)), 1e5, lower = 1, upper = 10)
    ),
    log(55)
  )
  expect_correlated_moments(
    quietly_rejecting(correlated_normal, mc_dist("mvt", sigma = correlated_sigma, df = 4), 1e6)
  )
})

test_that("the draws are the same on any threads", {
  run <- function(threads) {
    quietly_rejecting(
      standard_normal, mc_dist("cauchy"), 5e5,
      threads = threads
    )[c("draws", "trials")]
  }
  expect_identical(run(1), run(2))
})

test_that("a narrow peak that the search misses is still respected", {
  spiked <- function(x) log(1 + 50 * (abs(x - 0.61803) < 1e-5))
  fit <- quietly_rejecting(spiked, mc_dist("unif"), 5e5, lower = 0, upper = 1)
  expect_near(mc_estimate(fit, function(x) abs(x - 0.61803) < 1e-5), 51 * 2e-5 / 1.001)
})

test_that("a broken bound, an unbounded ratio and a missed support are errors", {
  error <- expect_error(
    mc_reject(mc_dist("beta", 2, 2), mc_dist("unif"), 100, log_bound = 0), "ratio .* is 1\\.[45]",
    class = "carlo_error_bound"
  )
  expect_equal(error$log_ratio, dbeta(error$point, 2, 2, log = TRUE))
  for (sd in c(0.5, 10)) {
    expect_error(
      mc_reject(mc_dist("cauchy"), mc_dist("norm", sd = sd), 10), "tails",
      class = "carlo_error_tails"
    )
  }
  expect_error(mc_reject(mc_dist("norm"), mc_dist("norm", sd = 0.99), 10), "tails")
  expect_error(mc_reject(mc_dist("beta", 0.5, 2), mc_dist("unif"), 10), "unbounded")
  for (bound in list(NULL, 0)) {
    expect_error(
      mc_reject(mc_dist("unif", 5, 6), mc_dist("unif"), 10, log_bound = bound),
      class = "carlo_error_trials"
    )
  }
  error <- expect_error(
    mc_reject(mc_dist("unif"), mc_dist("unif"), 1000, log_bound = 2, max_trials = 500), "500 trials"
  )
  expect_gt(nrow(error$draws), 30)
  expect_warning(
    quietly_rejecting(mc_dist("norm"), mc_dist("exp"), 10),
    class = "carlo_warning_support"
  )
})
