test_that("a product may be partly discrete", {
  prior <- mc_dist("product", list(size = mc_dist("pois", 6), p = mc_dist("beta", 2, 2)))
  expect_equal(mc_log_density(prior, c(3, 0.4)), log(dpois(3, 6) * dbeta(0.4, 2, 2)))
  expect_near(mc_estimate(seeded(mc_draw(prior, 1e4))), c(6, 0.5))

  y <- c(7, 9, 8)
  log_likelihood <- function(size, p) sum(dbinom(y, size, p, log = TRUE))
  sizes <- 9:80
  mass <- dpois(sizes, 6) * vapply(sizes, function(size) prod(choose(size, y)), 0) *
    beta(2 + sum(y), 2 + 3 * sizes - sum(y)) / beta(2, 2)
  log_posterior <- function(size, p) {
    log_likelihood(size, p) + dpois(size, 6, log = TRUE) + dbeta(p, 2, 2, log = TRUE)
  }
  fits <- seeded(expect_quiet(list(
    mc_smc(log_likelihood, prior, 4000), mc_importance(log_posterior, prior, 1e5)
  )))
  for (fit in fits) {
    expect_true(fit$compiled && is_whole(fit$draws[, "size"]))
    expect_near(mc_log_normalizer(fit), log(sum(mass)))
    expect_near(mc_estimate(fit, function(size) size), weighted.mean(sizes, mass))
  }
  for (method in c(mc_nuts, mc_mode, mc_transport)) {
    expect_error(method(prior), "continuous", class = "carlo_error_argument")
  }
  halves <- mc_dist("product", list(mc_dist("discrete", 1:2, c(0.5, 1)), mc_dist("norm")))
  expect_error(mc_smc(standard_normal, halves, 100), "whole", class = "carlo_error_argument")
  expect_near(mc_estimate(seeded(expect_quiet(mc_metropolis(prior)))), c(6, 0.5))
})
