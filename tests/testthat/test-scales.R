# An estimate of c * f is c times the estimate of f, for any c that leaves f's values in range.
units <- c(1e-290, 1e-200, 1e-160, 1e160, 1e200, 1e290)

expect_scales <- function(estimate, scaled = c("estimate", "se", "lower", "upper"), kept = "ess") {
  plain <- seeded(estimate(1))
  for (unit in units) {
    found <- expect_silent(seeded(estimate(unit)))
    for (name in scaled) expect_equal(found[[name]] / unit, plain[[name]], tolerance = 1e-7)
    for (name in kept) expect_equal(found[[name]], plain[[name]], tolerance = 1e-7)
  }
}

normal <- mc_dist("norm")
weighted <- seeded(mc_importance(normal, mc_dist("t", 3), 5000))
chain <- seeded(mc_metropolis(standard_normal, 0))

test_that("integrals of tiny and huge functions keep their errors", {
  for (method in c("iid", "antithetic", "sobol", "halton")) {
    expect_scales(function(unit) mc_expect(function(x) unit * cos(x), normal, 1e4, method = method))
  }
  expect_scales(function(unit) mc_integrate(function(x) unit * x^2, 0, 1, 1e4))
  expect_scales(function(unit) mc_expect(function(x) unit * sign(x), normal, 1e4))
  for (unit in units) {
    expect_warning(
      seeded(mc_expect(function(x) unit * (x < 2^-12), mc_dist("unif"), 1e4, method = "sobol")),
      "handful",
      class = "carlo_warning_rare"
    )
  }
})

test_that("estimates from every kind of draws keep their errors", {
  kinds <- seeded(list(
    weighted, mc_resample(weighted), mc_reweight(chain, mc_dist("norm", 0.1, 0.9)), chain,
    mc_simulate(function() rnorm(1), 1000), mc_smc(standard_normal, normal, 1000)
  ))
  for (draws in kinds) {
    for (own in c(TRUE, FALSE)) {
      expect_scales(function(unit) {
        mc_estimate(draws, function(x) unit * cos(x), self_normalized = own)
      })
    }
  }
  expect_scales(function(unit) {
    mc_sweep(weighted, function(x, theta) -(x - theta)^2, 0:1, function(x) unit * cos(x))
  })
})

test_that("summaries of tiny and huge draws keep their spread", {
  columns <- c("mean", "mcse", "sd", "q5", "median", "q95")
  expect_scales(
    function(unit) summary(mc_weighted(unit * weighted$draws, weighted$log_weights)), columns, NULL
  )
  expect_scales(
    function(unit) summary(replace(chain, "draws", list(unit * chain$draws))), columns, "ess_bulk"
  )
  expect_scales(function(unit) {
    x <- unit * as.array(chain)
    list(se = c(mc_mcse(x, "batch"), mc_mcse(x, probs = 0.9)), ess = mc_ess(x, "autocorrelation"))
  }, "se")
})

test_that("an event seen only by the lightest draws keeps its error", {
  hits <- seeded(rexp(1000))
  estimate <- function(unit) {
    draws <- mc_weighted(rep(0:1, each = 1000), c(numeric(1000), log(unit * hits)))
    mc_estimate(draws, self_normalized = FALSE)$se / unit
  }
  expect_equal(estimate(1e-200), sd(c(numeric(1000), hits)) / sqrt(2000))
})
