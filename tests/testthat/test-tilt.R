test_that("closed and numerical tilts have the tilted density", {
  dists <- list(
    mc_dist("norm", 1, 2), mc_dist("exp", 2), mc_dist("gamma", 3, 2), mc_dist("chisq", 4),
    mc_dist("pois", 3), mc_dist("binom", 9, 0.3),
    mc_dist("geom", 0.6), mc_dist("nbinom", size = 2, mu = 1), mc_dist("discrete", 1:3),
    mc_dist("unif", 0, 4), mc_dist("laplace"),
    mc_dist("weibull", 2), mc_dist("hyper", 5, 6, 4), mc_dist("pois", 3, lower = 1),
    mc_dist("mixture", list(mc_dist("norm"), mc_dist("logis", 2))),
    mc_transform(mc_dist("geom", 0.5), function(k) k + 1)
  )
  for (dist in dists) {
    tilted <- mc_tilt(dist, 0.3)
    expect_equal(
      mc_log_density(tilted, 1:3), mc_log_density(dist, 1:3) + 0.3 * 1:3 - tilted$log_mgf,
      tolerance = 1e-9
    )
    expect_near(seeded(mc_expect(function(x) exp(-0.3 * x), tilted, 1e5)), exp(-tilted$log_mgf))
  }
  expect_equal(mc_tilt(mc_dist("mvnorm", sigma = correlated_sigma), c(1, 0))$mean, c(1, 2.7))
})

test_that("a density with poles is tilted with all its mass", {
  tilted <- mc_tilt(mc_dist("beta", 0.1, 0.1), 2)
  moments <- exp(lbeta(0.1 + 0:40, 0.1) - lbeta(0.1, 0.1))
  expect_equal(tilted$log_mgf, log(sum(moments * 2^(0:40) / factorial(0:40))), tolerance = 1e-6)
  expect_near(seeded(mc_expect(function(x) exp(-2 * x), tilted, 1e4)), exp(-tilted$log_mgf))
})

test_that("a missing moment generating function is a clear error", {
  for (case in list(
    list(mc_dist("exp"), 1), list(mc_dist("t", 5), 0.1), list(mc_dist("lnorm"), 0.01),
    list(mc_dist("geom", 0.5), 1)
  )) {
    expect_error(mc_tilt(case[[1]], case[[2]]), "does not exist", class = "carlo_error_mgf")
  }
  expect_error(mc_tilt(mc_dist("lnorm"), 1e-20), class = "carlo_error_mgf")
  expect_error(mc_tilt(mc_transform(mc_dist("geom", 0.5), function(k) k + 1), 1), "not exist")
})

test_that("both tilts find the normal tail, also where it underflows", {
  found <- lapply(
    c("mean", "optimal"), function(tilt) seeded(mc_tail(mc_dist("norm"), 4, 1e5, tilt))
  )
  expect_equal(c(found[[1]]$tilt, found[[2]]$tilt), c(4, 4.119677), tolerance = 1e-6)
  expect_near(do.call(rbind, found), 3.167124e-05)
  far <- seeded(mc_tail(mc_dist("norm"), 40, 1e6))
  expect_near(list(estimate = far$log_estimate, se = far$log_se), -804.60844)
})

test_that("either tail of other distributions comes out", {
  cases <- list(
    list(mc_dist("gamma", 3), 40, FALSE, pgamma(40, 3, lower.tail = FALSE)),
    list(mc_dist("gamma", 3), 0.01, TRUE, pgamma(0.01, 3)),
    list(mc_dist("pois", 2), 20, FALSE, ppois(20, 2, FALSE)),
    list(mc_dist("binom", 100, 0.5), 20, TRUE, pbinom(20, 100, 0.5)),
    list(mc_dist("logis"), -30, TRUE, plogis(-30)),
    list(mc_dist("beta", 2, 9), 0.9, FALSE, pbeta(0.9, 2, 9, lower.tail = FALSE)),
    list(mc_dist("norm", 1e3, 1e-2), 1e3 - 0.01, FALSE, pnorm(1))
  )
  for (case in cases) {
    found <- seeded(mc_tail(case[[1]], case[[2]], 1e5, lower.tail = case[[3]]))
    expect_near(found, case[[4]])
    expect_lt(found$log_se, 0.03)
  }
  expect_identical(mc_tail(mc_dist("unif"), 2, 10)$estimate, 0)
  expect_identical(mc_tail(mc_dist("unif"), -1, 10)$estimate, 1)
})
