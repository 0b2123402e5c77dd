series <- replace(seeded(level_series(60)), c(1, 20:22), NA)
exact <- kalman(series, 0, 1, 0.5, 1)

test_that("the filter gives Kalman's means and likelihood, by every scheme", {
  for (scheme in resampling_schemes) {
    fit <- seeded(level_filter(series, 2e4, resampling = scheme))
    expect_true(fit$compiled)
    found <- mc_log_normalizer(fit)
    expect_lt(abs(found$estimate - exact$log_likelihood), 4 * found$se)
    expect_lt(found$se, 0.1)
    states <- summary(fit)
    expect_lt(max(abs(states$mean - exact$mean) / states$mcse), 5)
    expect_equal(states$sd, exact$sd, tolerance = 0.02)
  }
})

test_that("the likelihood is unbiased, and its interval covers", {
  runs <- seeded(replicate(300, {
    unlist(mc_log_normalizer(suppressWarnings(level_filter(series, 400)))[1:4])
  }))
  ratios <- exp(runs["estimate", ] - exact$log_likelihood)
  expect_lt(abs(mean(ratios) - 1), 4 * sd(ratios) / sqrt(300))
  covered <- runs["lower", ] < exact$log_likelihood & exact$log_likelihood < runs["upper", ]
  expect_gt(mean(covered), 0.9)
  expect_equal(sqrt(mean(runs["se", ]^2)), sd(runs["estimate", ]), tolerance = 0.2)
})

test_that("the surviving particle is followed for 10 steps and for 200", {
  survival <- function(steps) {
    mc_log_normalizer(mc_filter(
      numeric(steps), function() rnorm(1), function(x) x + rnorm(1), function(y, x) -x^2 / 2, 5e4
    ))
  }
  short <- seeded(survival(10))
  expect_lt(abs(short$estimate - log(0.00955812)), 4 * short$se)
  long <- seeded(survival(200))
  truth <- kalman(numeric(200), 0, 1, 1, 1)$log_likelihood + 100 * log(2 * pi)
  expect_lt(abs(long$estimate - truth), 4 * long$se)
  expect_lt(long$se, 0.06)
})

test_that("a state may be a named vector of counts, and a function may take t and data", {
  move <- function(x, rate, t) {
    infected <- rbinom(1, x["S"], 1 - exp(-rate[t] * x["I"]))
    c(I = x["I"] + infected - rbinom(1, x["I"], 0.2), S = x["S"] - infected)
  }
  run <- function(...) {
    mc_filter(
      ts(c(3L, 6L, 9L), start = 2001), function() c(S = 40L, I = 5L), move,
      function(y, x) dbinom(y, x["I"], 0.6, log = TRUE), ...,
      rate = c(9, 0.03, 0.02)
    )
  }
  fit <- seeded(run(n = 2e4))
  expect_true(fit$compiled)
  states <- summary(fit)
  expect_identical(states$time, rep(c(2001, 2002, 2003), 2))
  expect_equal(states$mean[states$time == 2001], c(40, 5))
  expect_true(all(diff(states$mean[states$variable == "S"]) < 0))
  slow <- seeded(run(n = 1500, compile = FALSE))
  expect_false(slow$compiled)
  expect_lt(abs(slow$log_likelihood - fit$log_likelihood), 4 * slow$se)
  expect_output(print(fit), "20,000 particles through 3 times. Compiled")
})

test_that("a table has a row for each time, and threads change nothing", {
  table <- data.frame(a = series, b = rev(series))[2:9, ]
  run <- function(threads) {
    seeded(mc_filter(
      table, function() rnorm(2), function(x) x + rnorm(2, 0, 0.5),
      function(y, x) sum(dnorm(y[c("a", "b")], x, log = TRUE)), 3e4,
      threads = threads
    ))
  }
  fit <- run(1)
  truth <- sum(vapply(table, function(y) kalman(y, 0, 1, 0.5, 1)$log_likelihood, 0))
  expect_lt(abs(fit$log_likelihood - truth), 4 * fit$se)
  expect_identical(run(2), fit)
})

test_that("a filter says when it fails", {
  bounded <- function(y, x) dunif(y, x - 1, x + 1, log = TRUE)
  run <- function(y, observe) mc_filter(y, function() 0, function(x) x + runif(1), observe, 500)
  expect_warning(
    fit <- run(ts(c(0, 1, 50, 1), start = 7), bounded), "time 9 \\(observation 3\\)",
    class = "carlo_warning_extinct"
  )
  expect_identical(mc_log_normalizer(fit)$estimate, -Inf)
  expect_identical(is.na(summary(fit)$mean), c(FALSE, FALSE, TRUE, TRUE))
  expect_warning(
    run(0:1, function(y, x) ifelse(x > 0.5, NaN, 0)), "time 2", class = "carlo_warning_nan"
  )
  expect_error(run(0:1, function(y, x) 1 / x), "observation 1", class = "carlo_error_observed")
  expect_warning(seeded(level_filter(c(0, 0, 12), 200)), class = "carlo_warning_collapse")
  expect_warning(run(0:1, function(x, y) -(y - 2 * x)^2), "Swap", class = "carlo_warning_argument")
  expect_error(run(0:1, function(y, x) y == x), "log of the condition", class = "carlo_error_value")
  expect_error(level_filter(1:3, 100, sigma = 1), "Nothing takes the argument `sigma`")
})

test_that("a density without its log gets a warning every time, whatever it reads", {
  spread <- 1.5
  run <- function(observe, ...) {
    seeded(mc_filter(1:3, function() rnorm(1), function(x) rnorm(1, x), observe, 100, ...))
  }
  for (again in 1:2) {
    expect_warning(run(function(y, x) dnorm(y, x)), "`observe`", class = "carlo_warning_log")
    expect_warning(run(function(y, x) dnorm(y, x, spread)), class = "carlo_warning_log")
    expect_warning(run(function(y, x, sd) dnorm(y, x, sd), sd = 2.5), class = "carlo_warning_log")
    expect_silent(run(function(y, x) log(dnorm(y, x, spread))))
  }
  posterior <- function(sd) {
    observe <- function(y, x) dnorm(y, x, exp(sd))
    mc_filter(1:3, function() rnorm(1), identity, observe, 50)$log_likelihood - sd^2
  }
  told <- capture_warnings(seeded(mc_metropolis(posterior, 0, 20, chains = 1)))
  expect_length(grep("`observe` must be a log density", told), 1)
})

test_that("a translation is used again only while it is right", {
  run <- function(step, shift) {
    moved <- function(x) x + settings$step * shift[2]
    settings <- list(step = step, count = 2)
    fit <- mc_filter(
      1:2, function() numeric(settings$count), function(x, extra) moved(x) + extra,
      function(y, x) 0, 8,
      extra = step
    )
    unname(fit$particles[1, ])
  }
  for (step in c(0.5, 1.25, 2)) {
    expect_equal(run(step, c(0, step)), rep(step^2 + step, 2))
    expect_equal(run(step, seq_len(50) * step), rep(2 * step^2 + step, 2))
  }
  again <- function() seeded(level_filter(series, 300, step = 0.7))
  first <- again()
  level_filter(series, 300, step = 0.9)
  expect_identical(again(), first)
})

test_that("particle MCMC samples the exact posterior, and translates once", {
  short <- series[2:31]
  posterior <- function(step) level_filter(short, 60, step)$log_likelihood - step
  grid <- seq(0.005, 3, 0.01)
  masses <- exp(vapply(grid, function(s) kalman(short, 0, 1, s, 1)$log_likelihood - s, 0))
  level_filter(short, 2000, 0.5)
  before <- lapply(session$reusable, format.default)
  fit <- seeded(mc_metropolis(posterior, 0.5, 1200, lower = 0, chains = 2, warmup = 400))
  expect_identical(lapply(session$reusable, format.default), before)
  found <- mc_estimate(fit)
  expect_lt(abs(found$estimate - weighted.mean(grid, masses)), 4 * found$se)
  expect_gt(found$ess, 100)
  expect_error(mc_nuts(posterior, 0.5, lower = 0), class = "carlo_error_noisy")
  expect_error(mc_metropolis(posterior, 0.5, proposal = mc_slice()), class = "carlo_error_noisy")
  expect_error(mc_log_normalizer(fit), class = "carlo_error_noisy")
  expect_error(
    mc_gibbs(list(step = mc_step(posterior)), list(step = 0.5), 9), class = "carlo_error_noisy"
  )
})
