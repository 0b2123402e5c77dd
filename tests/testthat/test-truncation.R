shares <- c(1e-6, 0.01, 0.3, 0.5, 0.9, 0.999)

# `relative` is the exact log density at an offset from `origin`, and `unit` the law's scale.
expect_truncated <- function(dist, origin, relative, unit) {
  ends <- pmin(pmax((c(dist$lower, dist$upper) - origin) / unit, -200), 200)
  mass <- function(to) {
    integrate(function(t) exp(relative(unit * t)), ends[1], to, rel.tol = 1e-12)$value
  }
  cdf <- function(x) {
    vapply(pmin(pmax((x - origin) / unit, ends[1]), ends[2]), mass, 0) / mass(ends[2])
  }
  x <- mc_draw(dist, uniforms = shares)
  step <- abs(x) * .Machine$double.eps
  expect_lt(max(cdf(x - step) - shares, shares - cdf(x + step)), 1e-9, label = dist$label)
  exact <- relative(x - origin) - log(unit * mass(ends[2]))
  expect_lt(max(abs(mc_log_density(dist, x) - exact)), 1e-9, label = dist$label)
  expect_lt(max(abs(exp(log_cdf_of(dist)(x, TRUE)) - cdf(x))), 1e-9, label = dist$label)
}

test_that("a normal keeps its precision however far it is cut", {
  for (a in c(9, 40, 250, 1e5, 1e7, 1e100)) {
    dist <- expect_quiet(mc_dist("norm", lower = a))
    expect_truncated(dist, a, function(d) -a * d - d^2 / 2, 1 / a)
  }
  far <- mc_dist("norm", upper = -1e5)
  expect_truncated(far, -1e5, function(d) 1e5 * d - d^2 / 2, 1e-5)
  expect_near(mc_estimate(-1e5 * (seeded(mc_draw(far, 1e4)) + 1e5)), 1)
})

test_that("other families do, where R's own functions give out", {
  expect_truncated(mc_dist("exp", 3.3, lower = 1e12), 1e12, function(d) -3.3 * d, 1)
  expect_truncated(mc_dist("gamma", 1e8, upper = 1), 1, function(d) (1e8 - 1) * log1p(d) - d, 1e-8)
  expect_truncated(
    mc_dist("beta", 9962, 39, upper = 0.5), 0.5,
    function(d) 9961 * log1p(2 * d) + 38 * log1p(-2 * d), 5e-5
  )
  expect_truncated(
    mc_dist("chisq", 3, ncp = 2, lower = 500), 500,
    function(d) sqrt(1000 + 2 * d) - sqrt(1000) - d / 2, 2
  )
  powers <- list(
    list(mc_dist("weibull", 3, lower = 1e-200, upper = 2e-200), 2),
    list(mc_dist("cauchy", lower = 1e200, upper = 2e200), -2),
    list(mc_dist("t", 3, ncp = 2, lower = 1e20, upper = 2e20), -4),
    list(mc_dist("f", 3, 8, ncp = 1, lower = 1e30, upper = 2e30), -5)
  )
  for (case in powers) {
    a <- case[[1]]$lower
    expect_truncated(case[[1]], a, function(d) case[[2]] * log1p(d / a), a)
  }
})

test_that("the densities for far tails are R's in the bulk", {
  for (dist in list(
    mc_dist("t", 3, ncp = 2), mc_dist("t", 0.5, ncp = -1), mc_dist("t", 300, ncp = 8),
    mc_dist("chisq", 0.5, ncp = 20), mc_dist("chisq", 300, ncp = 200), mc_dist("weibull", 0.5, 3)
  )) {
    x <- suppressWarnings(quantile_function(dist)(c(0.1, 0.4, 0.7, 0.9)))
    expect_equal(far_log_density(dist)(x), log_density_of(dist)(x), tolerance = 1e-7)
  }
})

test_that("a narrow range keeps its precision", {
  flat <- mc_dist("norm", sd = 1e16, lower = 0, upper = 1)
  expect_fits(seeded(mc_draw(flat, 1e5)), punif, qunif)
  expect_truncated(flat, 0, function(d) 0 * d, 1)
  for (a in c(0, 1, 30)) {
    expect_truncated(mc_dist("norm", lower = a, upper = a + 1e-12), a, function(d) -a * d, 1e-12)
  }
  expect_truncated(mc_dist("norm", 1e9, lower = 0, upper = 1e-9), 0, function(d) 1e9 * d, 1e-9)
})

test_that("counts keep their precision", {
  cases <- list(
    list(mc_dist("binom", 1e4, 0.5, upper = 38), 0:38, lchoose(1e4, 0:38)),
    list(mc_dist("binom", 2000, 0.5, lower = 1980), 1980:2000, lchoose(2000, 20:0)),
    list(mc_dist("pois", 1e6, upper = 10), 0:10, 0:10 * log(1e6) - lfactorial(0:10)),
    list(mc_dist("pois", 1e14, lower = 1e14, upper = 1e14 + 5), 1e14 + 0:5, rep(0, 6)),
    list(mc_dist("geom", 0.3, lower = 1e12), 1e12 + 0:99, 0:99 * log(0.7)),
    list(mc_dist("hyper", 5000, 5000, 5000, upper = 30), 0:30, 2 * lchoose(5000, 0:30))
  )
  for (case in cases) {
    exact <- case[[3]] - log_sum_exp(case[[3]])
    expect_equal(mc_log_density(case[[1]], case[[2]]), exact, tolerance = 1e-9)
    expect_equal(
      expect_quiet(mc_draw(case[[1]], uniforms = shares + 1e-7)),
      case[[2]][findInterval(shares + 1e-7, cumsum(exp(exact))) + 1],
      tolerance = 0
    )
  }
  many <- mc_dist("geom", 1e-9, lower = 1e15)
  expect_equal(mc_draw(many, uniforms = shares[-6]) - 1e15, qgeom(shares[-6], 1e-9))
  expect_equal(mc_log_density(many, 1e15 + c(7, 7.5)), c(dgeom(7, 1e-9, TRUE), -Inf))
})

test_that("a mixture is cut far out, and a part that was cut before is cut again", {
  far <- mc_dist("mixture", list(mc_dist("norm"), mc_dist("norm", 1e-5)), lower = 1e5)
  expect_equal(far$prob, plogis(c(-1, 1)), tolerance = 1e-5)
  expect_equal(1e5 * (mc_draw(far, uniforms = shares) - 1e5), qexp(shares), tolerance = 1e-5)
  twice <- mc_dist("mixture", list(mc_dist("pois", 3, lower = 30)), lower = 32)
  expect_equal(min(seeded(mc_draw(twice, 100))), 32)
})
