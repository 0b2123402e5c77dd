pole_of <- function(sampler, ...) {
  pole_concern(suppressWarnings(seeded(sampler(..., n = 100, chains = 2))))$text[1]
}
short_nuts <- function(...) mc_nuts(..., warmup = 400, max_depth = 6)

test_that("a point at which the density grows without bound is named", {
  exact_fit <- function(p) sum(dnorm(2 * 1:10 + 1, p[1] + p[2] * 1:10, p[3], log = TRUE))
  expect_match(
    pole_of(short_nuts, exact_fit, c(a = 0, b = 0, s = 1), lower = c(s = 0)),
    "grows without bound toward \\(a = 1, b = 2, s = .*e-"
  )
  for (sampler in c(short_nuts, mc_metropolis)) {
    expect_match(pole_of(sampler, function(s) dnorm(0, 0, s, log = TRUE) - s, 1, lower = 0), "e-")
    expect_match(pole_of(sampler, function(p) -2 * log1p(-p), 0.5, lower = 0, upper = 1), "x = 1")
  }
})

test_that("a pole with a finite integral is not called improper", {
  for (size in c(1, 5)) {
    steep <- function(x) sum(dgamma(x, 0.01, log = TRUE))
    expect_null(pole_of(short_nuts, steep, rep(1, size), lower = 0))
  }
})

test_that("a scale that is merely tiny gets no warning", {
  tiny <- function(s) sum(dnorm(1e-20 * sin(1:30), 0, s, log = TRUE))
  expect_quiet(seeded(mc_nuts(tiny, 1, lower = 0)))
})

test_that("the warning of an improper target stands alone", {
  ties <- function(p) sum(dnorm(c(1, 1, 1), p[1], p[2], log = TRUE))
  found <- capture_warnings(seeded(short_nuts(ties, c(mu = 0, s = 1), 100, lower = c(s = 0))))
  expect_match(found, "grows without bound toward \\(mu = 1")
  expect_match(capture_warnings(seeded(short_nuts(function(x) sum(x^2), 1:2, 100))), "drifts")
})
