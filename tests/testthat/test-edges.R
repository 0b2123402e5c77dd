both_samplers <- list(mc_metropolis, function(...) mc_nuts(..., n = 500))

test_that("an improper target that mixes up to the edge of the doubles is named", {
  for (sampler in both_samplers) {
    expect_warning(
      seeded(sampler(function(s) dnorm(1, 0, s, log = TRUE), c(s = 1), lower = 0)),
      "in s, .*edge of the doubles.*improper",
      class = "carlo_warning_drift"
    )
    # Here the user's own arithmetic overflows first.
    expect_warning(
      seeded(sampler(function(s) -log1p(s^2) / 2, 1, lower = 0)), "e\\+15\\d",
      class = "carlo_warning_drift"
    )
    expect_warning(
      seeded(sampler(function(t) dnorm(1, 0, exp(t), log = TRUE) + t, 1)), "709.8",
      class = "carlo_warning_drift"
    )
  }
})

test_that("the one variable with a flat tail is named", {
  start <- c(a = 1, b = 1, c = 1)
  expect_warning(
    seeded(mc_metropolis(function(x) -x[1]^2 - x[3]^2, start)), "bound in b, and",
    class = "carlo_warning_drift"
  )
  expect_warning(
    seeded(mc_metropolis(function(x) -x[1]^2 - x[3]^2, start, proposal = mc_walk(1))),
    "bound in b, and"
  )
  steps <- list(
    a = function() rnorm(1), s = mc_step(function(s, a) dnorm(a, 0, s, log = TRUE), lower = 0)
  )
  expect_warning(seeded(mc_gibbs(steps, list(a = 0, s = 1), 3000)), "bound in s, and")
})

test_that("mass that rounds to a bound is reported, with its share", {
  reported_share <- function(code) {
    text <- conditionMessage(expect_warning(seeded(code), class = "carlo_warning_rounding"))
    as.numeric(sub("(?s).*about ([0-9.]+)%.*", "\\1", text, perl = TRUE)) / 100
  }
  steep <- function(p) dbeta(p, 0.5, 0.05, log = TRUE)
  for (sampler in both_samplers) {
    shares <- c(
      reported_share(sampler(steep, 0.5, lower = 0, upper = 1)),
      reported_share(sampler(function(x) dgamma(x - 5, 0.07, log = TRUE), 6, lower = 5))
    )
    expect_lt(max(abs(log(shares / c(pbeta(2^-54, 0.05, 0.5), pgamma(2^-51, 0.07))))), log(2))
  }
  tiny <- reported_share(mc_metropolis(function(x) dgamma(x, 0.003, log = TRUE), 1, lower = 0))
  expect_lt(abs(log(tiny / pgamma(2^-1074, 0.003))), log(2))
  steps <- list(a = function() rnorm(1), p = mc_step(steep, lower = 0, upper = 1))
  expect_warning(seeded(mc_gibbs(steps, list(a = 0, p = 0.5), 3000)), "mass of p piles up")
  expect_warning(
    seeded(mc_metropolis(
      function(w) -0.997 * sum(log(w)), list(w = rep(1 / 3, 3)),
      constraints = list(w = "simplex")
    )),
    class = "carlo_warning_rounding"
  )
  expect_warning(seeded(mc_metropolis(function(x) -log(x) - x, 1, lower = 0)), "is proper")
})

test_that("proper targets that are wide, far or steep get no such warning", {
  for (shape in c(0.5, 0.3)) {
    horned <- function(p) dbeta(p, shape, shape, log = TRUE)
    expect_quiet(seeded(mc_metropolis(horned, 0.5, lower = 0, upper = 1)))
  }
  expect_quiet(seeded(mc_metropolis(function(x) dgamma(x, 0.03, log = TRUE), 1, lower = 0)))
  expect_quiet(seeded(mc_metropolis(function(x) dlnorm(x, 0, 30, log = TRUE), 1, lower = 0)))
  expect_quiet(seeded(mc_metropolis(function(x) dlnorm(x, 400, log = TRUE), 1, lower = 0)))
  expect_quiet(seeded(mc_metropolis(function(x) dnorm(x, 500, 70, log = TRUE), 500)))
})
