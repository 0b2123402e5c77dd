# `truth` is the log of the probability.
expect_tail <- function(dist, threshold, truth, lower.tail = FALSE, n = 4000, most = 0.15) {
  found <- expect_quiet(mc_tail(dist, threshold, n, lower.tail = lower.tail))
  testthat::expect(
    found$log_estimate == truth ||
      isTRUE(abs(found$log_estimate - truth) <= 4 * found$log_se + 1e-15 && found$log_se < most),
    sprintf(
      "%s at %g gives %g with error %g, not %g.", dist$label, threshold, found$log_estimate,
      found$log_se, truth
    )
  )
}

expect_tails <- function(dist, p, q, probabilities = c(0.9, 1e-300)) {
  for (lower.tail in c(FALSE, TRUE)) {
    thresholds <- suppressWarnings(q(probabilities, lower.tail = lower.tail))
    for (a in thresholds[is.finite(thresholds)]) {
      expect_tail(dist, a, p(a, lower.tail = lower.tail, log.p = TRUE), lower.tail)
    }
  }
}

test_that("every family answers in both tails, from likely to 1e-300", {
  families <- list(
    list("norm", 3, 2), list("exp", 3), list("gamma", 0.3), list("gamma", 0.001), list("chisq", 9),
    list("beta", 0.1, 0.05), list("t", 3), list("t", 0.05), list("f", 3, 7), list("lnorm"),
    list("cauchy"), list("logis"), list("weibull", 0.4), list("unif", 0, 3), list("laplace"),
    list("invgamma", 0.001, 0.001), list("gengamma", 2, 1, 0.5), list("binom", 900, 0.3),
    list("pois", 3), list("pois", 1e9), list("geom", 0.2), list("geom", 1e-9),
    list("nbinom", 0.5, 0.1), list("hyper", 30, 40, 35), list("signrank", 30), list("wilcox", 9, 12)
  )
  seeded(for (family in families) {
    dist <- do.call(mc_dist, family)
    expect_tails(dist, bound_function(dist, "p"), bound_function(dist, "q"))
  })
})

test_that("a tilt is found right up to where its moment generating function ends", {
  seeded(for (a in c(1, 2, 3, 5, 8, 12)) {
    found <- mc_tail(mc_dist("exp"), a, 1e4)
    expect_near(found, exp(-a))
    expect_equal(found$tilt, (sqrt(1 + a^2) - 1) / a, tolerance = 1e-6)
  })
  expect_equal(mc_tail(mc_dist("gamma", 2), 9, 1e4, "mean")$tilt, 7 / 9, tolerance = 1e-6)
  expect_identical(mc_tail(mc_dist("cauchy"), 100, 100)$tilt, NA_real_)
})

test_that("transforms, mixtures, truncations and custom distributions answer too", {
  normal <- mc_dist("norm")
  seeded({
    expect_tails(mc_transform(normal, exp), plnorm, qlnorm)
    expect_tail(mc_transform(normal, function(x) x^2), 1300, log(2 * pnorm(-sqrt(1300))))
    expect_tail(mc_transform(normal, function(x) 1 / abs(x - 0.7)), 1e9, log(2e-9 * dnorm(0.7)))
    expect_tail(mc_transform(mc_dist("geom", 0.2), function(k) k + 1), 3000, 3000 * log(0.8))
    expect_tail(mc_custom(log_density = function(x) -log1p(x^2)), 1e100, -log(pi * 1e100))
    expect_tail(mc_custom(cdf = function(x) plogis(x)), -600, -600, TRUE)
    expect_tail(mc_custom(quantile = function(u) qlogis(u)), -600, -600, TRUE)
    expect_tail(mc_dist("cauchy", lower = 0), 1e299, log(2 / pi / 1e299))
    expect_tail(mc_dist("binom", 1e4, 0.5), 38, log_sum_exp(dbinom(0:38, 1e4, 0.5, TRUE)), TRUE)
    expect_tail(normal, 1e4, pnorm(-1e4, log.p = TRUE))
    mixed <- mc_dist("mixture", list(normal, mc_dist("t", 5), mc_dist("pois", 2)), c(90, 1, 9))
    for (a in c(2.5, 1e50)) {
      tails <- c(pnorm(-a), pt(-a, 5), ppois(a, 2, FALSE))
      expect_tail(mixed, a, log(sum(c(0.9, 0.01, 0.09) * tails)))
    }
  })
})

test_that("sums are tilted, and other functions of several variables are split", {
  seeded({
    waits <- mc_transform(mc_dist("exp", rep(1, 10)), sum)
    expect_tail(waits, 60, pgamma(60, 10, lower.tail = FALSE, log.p = TRUE))
    expect_tail(waits, 1e-3, pgamma(1e-3, 10, log.p = TRUE), TRUE)
    expect_tail(mc_transform(mc_dist("pois", 1:3), sum), 60, ppois(60, 6, FALSE, TRUE))
    expect_tail(
      mc_transform(mc_dist("norm", c(0, 0)), function(x) sum(x^2)), 30, -15,
      n = 2000, most = 0.3
    )
    expect_tail(
      mc_transform(mc_dist("cauchy", c(0, 0)), sum), 1e5, pcauchy(-1e5, 0, 2, log.p = TRUE),
      n = 2000, most = 0.3
    )
  })
})

test_that("an event that cannot be reached says so", {
  rare <- "carlo_warning_rare"
  expect_warning(found <- mc_tail(mc_custom(sample = function(n) rexp(n)), 30, 1000), class = rare)
  expect_gt(found$upper, 1e-3)
  expect_warning(mc_tail(mc_transform(mc_dist("unif", 0, c(1, 1)), sum), 3, 100), class = rare)
  underflowing <- mc_custom(log_density = function(x) log(dexp(x)), lower = 0)
  expect_warning(mc_tail(underflowing, 800, 100), class = rare)
  expect_warning(mc_tail(mc_custom(cdf = pnorm), 9, 100), class = "carlo_warning_precision")
})

test_that("the interval of a probability stays between 0 and 1", {
  counted <- mc_custom(sample = function(n) rexp(n))
  expect_warning(never <- seeded(mc_tail(counted, 30, 1000)), class = "carlo_warning_rare")
  always <- seeded(mc_tail(counted, 30, 1000, lower.tail = TRUE))
  expect_identical(c(never$lower, always$upper), c(0, 1))
  expect_gt(never$upper, 0)
  expect_lt(always$lower, 1)
  limits <- unname(confint(rbind(never, always), level = 0.9999))
  expect_identical(c(limits[1, 1], limits[2, 2]), c(0, 1))
})
