on_right <- function(x) x[1] > 0

test_that("modes of unequal width get their weights, in 1 to 20 dimensions", {
  for (size in c(1, 2, 5, 20)) {
    target <- two_normals(0.3, c(-5, 5), c(1, 0.5))
    fit <- expect_quiet(seeded(mc_temper(target, rep(-5, size), 2000)))
    found <- mc_estimate(fit, on_right)
    expect_near(found, 0.7)
    expect_lt(found$se, 0.03)
    expect_near(mc_log_normalizer(fit), 0)
    expect_gt(min(fit$round_trips), 10)
  }
})

test_that("each labeling of a mixture has the same weight", {
  fit <- expect_quiet(seeded(mc_temper(unlabelled_means(c(-3, 0, 3)), c(-3, 0, 3), 2000)))
  labeling <- function(mu) sum((mu > mu[c(2, 3, 1)]) * c(1, 2, 4)) == 1:6
  expect_near(mc_estimate(fit, labeling), rep(1 / 6, 6))
})

test_that("a prior as the reference gives the evidence, inside the bounds", {
  posterior <- function(p) dbinom(7, 10, p, log = TRUE) + dbeta(p, 2, 2, log = TRUE)
  target <- mc_target(posterior, 0.5, lower = 0, upper = 1)
  fit <- expect_quiet(seeded(mc_temper(target, n = 2000, reference = mc_dist("beta", 2, 2))))
  expect_near(mc_estimate(fit), 9 / 14)
  expect_near(mc_log_normalizer(fit), lchoose(10, 7) + lbeta(9, 5) - lbeta(2, 2))

  fit <- seeded(mc_temper(two_normals(0.3, c(-9, 9)), n = 2000, reference = mc_dist("norm", 0, 10)))
  expect_near(mc_estimate(fit, on_right), 0.7)
})

test_that("the moments of a correlated normal are right", {
  expect_correlated_moments(seeded(mc_temper(correlated_normal, c(0, 0), 1e5, warmup = 2000)))
})

test_that("modes on the integers get their weights", {
  counts <- function(k) log(0.25 * dpois(k, 3) + 0.75 * dpois(k, 200))
  fit <- expect_quiet(seeded(mc_temper(mc_target(counts, 3, lower = 0), n = 2000)))
  expect_identical(fit$draws, round(fit$draws))
  expect_near(mc_estimate(fit, function(k) k > 50), 0.75)
  expect_near(mc_log_normalizer(fit), 0)
})

test_that("a cold magnet visits both signs, from a reference or by a proposal of the user's", {
  size <- 12
  magnet <- function(s) sum(s)^2 / 8 + 0.04 * sum(s)
  totals <- seq(-size, size, 2)
  masses <- choose(size, 0:size) * exp(vapply(totals, magnet, 0))
  upward <- sum(masses[totals > 0]) / sum(masses)
  is_up <- function(s) sum(s) > 0

  coins <- mc_dist("product", rep(list(mc_dist("discrete", c(1, 1), values = c(-1, 1))), size))
  fit <- expect_quiet(seeded(mc_temper(magnet, rep(-1, size), 2000, reference = coins)))
  expect_near(mc_estimate(fit, is_up), upward)
  expect_near(mc_log_normalizer(fit), log(sum(masses)))

  flip <- mc_proposal(function(s) s * ifelse(seq_along(s) == sample(length(s), 1), -1, 1))
  fit <- expect_quiet(seeded(mc_temper(magnet, rep(-1, size), 2000, proposal = flip)))
  expect_near(mc_estimate(fit, is_up), upward)
  expect_near(mc_log_normalizer(fit), log(sum(masses)))
})

test_that("blocks and constraints are tempered", {
  posterior <- function(w, m) sum(c(1, 2, 3) * log(w)) - 20 * (m^2 - 4)^2
  start <- list(w = rep(1 / 3, 3), m = 2)
  fit <- seeded(mc_temper(mc_target(posterior, start, constraints = list(w = "simplex")), n = 2000))
  expect_near(mc_estimate(fit, function(w, m) c(w, m > 0)), c(2:4 / 9, 0.5))
})

test_that("hot rungs survive a function that stops, in R or compiled", {
  modes <- two_normals(0.3, c(-6, 6))
  fussy <- function(x) if (abs(x) > 60) stop("too far") else modes(x)
  for (compile in c(TRUE, FALSE)) {
    fit <- expect_quiet(seeded(mc_temper(mc_target(fussy, -6, compile = compile), n = 1000)))
    expect_near(mc_estimate(fit, on_right), 0.7)
  }
})

test_that("the ladder is reported and drawn, and too few round trips warn", {
  target <- two_normals(0.3, c(-5, 5))
  fit <- seeded(mc_temper(target, -5, 1000))
  expect_output(print(fit), "Round trips.*Log normalizer")
  for (ladder in split(fit$ladder, fit$ladder[c("chain", "to")])) {
    expect_identical(range(ladder$power), c(0, 1))
    expect_false(is.unsorted(ladder$power, strictly = TRUE))
  }
  withr::local_pdf(NULL)
  expect_silent(plot(fit, "ladder"))
  expect_identical(seeded(mc_temper(target, -5, 1000, threads = 1))$draws, fit$draws)
  remote <- mc_dist("norm", c(1e4, 1e4))
  expect_warning(
    seeded(mc_temper(standard_normal, 0:1, warmup = 100, reference = remote, proposal = drifting)),
    class = "carlo_warning_round_trips"
  )
})
