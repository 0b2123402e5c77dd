expect_shared <- function(code, name) {
  text <- sprintf("`%s` is taken", name)
  expect_warning(unconverged(code), text, class = "carlo_warning_argument")
}

normal <- mc_dist("norm")
with_n <- function(x, n = 10) -x^2 / 2
draws <- seeded(mc_importance(normal, mc_dist("t", 3), 2000))

test_that("a name that is both ours and the function's gets a warning from every export", {
  withr::local_seed(1)
  binomial <- function(p, k, n = 10) dbinom(k, n, p, log = TRUE)
  expect_shared(fit <- mc_metropolis(binomial, 0.5, k = 7, n = 1000, lower = 0, upper = 1), "n")
  expect_identical(nrow(fit$draws), 1000L)
  expect_shared(mc_nuts(with_n, 0, n = 500), "n")
  expect_shared(mc_importance(with_n, normal, n = 500), "n")
  expect_shared(mc_reject(with_n, mc_dist("t", 3), n = 500, log_bound = 2), "n")
  expect_shared(mc_smc(with_n, normal, n = 500), "n")
  expect_shared(mc_expect(with_n, normal, n = 5000), "n")
  expect_shared(mc_integrate(with_n, 0, 1, n = 500), "n")
  expect_shared(mc_simulate(function(n = 3) sum(runif(n)), n = 500), "n")
  expect_shared(mc_gibbs(list(a = function(n = 2) rnorm(1, n)), list(a = 0), n = 500), "n")
  expect_shared(mc_gibbs(list(a = mc_step(with_n)), list(a = 0), n = 500), "n")
  expect_shared(mc_estimate(draws, function(x, level = 1) x > level, level = 0.9), "level")
  expect_shared(mc_sweep(draws, function(x, t, level = 1) -x^2, 1, level = 0.9), "level")
  bounded <- function(x, lower = 0) -x^2 / 2
  expect_shared(mc_target(bounded, 0, lower = -9), "lower")
  expect_shared(mc_log_density(bounded, 0, lower = -9), "lower")
  expect_shared(mc_gradient(bounded, 0, lower = -9), "lower")
  expect_shared(mc_reweight(draws, bounded, lower = -9), "lower")
  expect_shared(mc_transport(bounded, 0, lower = -Inf, map = "affine"), "lower")
  expect_shared(mc_expect(function(x, compile = 1) x, normal, 500, compile = TRUE), "compile")
  rbox <- function(n, upper = 1) runif(n, 0, upper)
  dbox <- function(x, upper = 1, log = FALSE) dunif(x, 0, upper, log)
  pbox <- function(q, upper = 1, ...) punif(q, 0, upper, ...)
  qbox <- function(p, upper = 1, ...) qunif(p, 0, upper, ...)
  expect_shared(mc_dist("box", upper = 5), "upper")
})

test_that("the name is found however it comes", {
  withr::local_seed(1)
  wrapper <- function(...) mc_metropolis(with_n, 0, ...)
  expect_shared(wrapper(n = 500), "n")
  expect_shared((function(...) wrapper(thin = 2, ...))(n = 500), "n")
  expect_shared(do.call(mc_metropolis, list(with_n, 0, n = 500)), "n")
  expect_shared(lapply(list(with_n), mc_metropolis, 0, n = 500), "n")
  expect_shared(lapply(list(draws), mc_estimate, function(x, lev = 1) x, lev = 0.9), "lev")
})

test_that("names that cannot be mistaken get no warning", {
  withr::local_seed(1)
  expect_quiet(mc_metropolis(with_n, 0, 2000))
  expect_quiet(mc_metropolis(function(n) -n^2, 0, n = 2000))
  expect_quiet(mc_estimate(x = draws, f = function(x) x^2))
  expect_quiet(mc_sweep(x = draws, function(x, theta) -(x - theta)^2, theta = 1))
  expect_quiet(mc_gibbs(list(n = function(n) rnorm(1, n / 2)), list(n = 0), n = 2000))
  found <- expect_silent(mc_expect(function(x, lower = 0) lower + x, normal, 100, lower = 50))
  expect_near(found, 50)
})
