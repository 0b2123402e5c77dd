metric_ranks <- function(fit) vapply(fit$states, `[[`, 0, "metric.rank")

test_that("a large metric has the directions that pay, and no others", {
  one_factor <- function(x) -(sum(x^2) - sum(x)^2 * 0.9 / (0.1 + 300 * 0.9)) / 0.2
  fit <- seeded(suppressWarnings(mc_nuts(one_factor, rep(0.1, 300), chains = 2, search = FALSE)))
  expect_true(all(metric_ranks(fit) %in% 1:10))
  expect_gt(suppressMessages(min(mc_ess(fit))), 200)
  expect_equal(var(rowMeans(as.matrix(fit))), 0.9, tolerance = 0.25)

  plain <- function(x) sum(dlogis(x, log = TRUE))
  fit <- seeded(suppressWarnings(mc_nuts(plain, rep(0.1, 400), 50, warmup = 500, chains = 1)))
  expect_lt(metric_ranks(fit), 5)
})

test_that("a start far below the bulk does not throw a scale far out", {
  counts <- seeded(rpois(200, exp(rnorm(200, 1, 0.5))))
  model <- function(mu, sigma, z) {
    sum(dpois(counts, 1e4 * exp(mu + sigma * z), log = TRUE)) - sum(z^2, sigma^2) / 2
  }
  fit <- seeded(suppressWarnings(mc_nuts(
    model, list(mu = 0, sigma = 1, z = rep(0, 200)), 100,
    warmup = 60, lower = list(sigma = 0), chains = 2, search = FALSE
  )))
  expect_lt(max(abs(as.matrix(fit)[, "mu"] - (1 - log(1e4)))), 0.5)
})

test_that("many bounds are carried as few are", {
  lower <- rep(c(0, -Inf, -1), 8)
  upper <- rep(c(Inf, 2, 3), 8)
  density <- function(x) -sum(x[c(TRUE, FALSE, FALSE)]) + sum(x[c(FALSE, TRUE, FALSE)])
  fit <- seeded(mc_nuts(density, rep(1, 24), lower = lower, upper = upper, search = FALSE))
  estimate <- mc_estimate(fit)
  expect_lt(max(abs(estimate$estimate - 1) / estimate$se), 4.5)
})
