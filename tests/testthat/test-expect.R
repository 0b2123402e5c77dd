square <- mc_dist("unif", min = c(-1, -1), max = c(1, 1))
in_circle <- function(x) 4 * (sum(x^2) <= 1)
tent <- function(x) 1 - 2 * abs(x - 0.5)

test_that("pi comes with its running estimate and both intervals", {
  found <- seeded(mc_expect(in_circle, square, 1e6))
  expect_near(found, pi)
  expect_equal(found$se, sqrt(pi * (4 - pi) / 1e6), tolerance = 0.01)
  running <- attr(found, "running")
  expect_identical(
    unlist(running[nrow(running), c("n", "estimate")]), c(n = 1e6, estimate = found$estimate)
  )
  expect_true(nrow(running) > 100 && nrow(running) < 500)
  wide <- seeded(mc_expect(in_circle, square, 1e6, interval = "chebyshev"))
  expect_equal(wide$upper - wide$estimate, found$se * sqrt(20))
  repeats <- seeded(mc_simulate(function() mc_expect(in_circle, square, 1000), 100))
  expect_equal(sd(repeats), sqrt(pi * (4 - pi) / 1000), tolerance = 0.25)
})

test_that("the course's probabilities come out by every random method", {
  for (method in c("iid", "antithetic", "sobol", "halton")) {
    expect_near(
      seeded(
        mc_expect(function(x) sum(x^2) >= 10, mc_dist("mvnorm", rep(0, 5)), 2e5, method = method)
      ),
      0.0752352
    )
    expect_near(
      seeded(
        mc_expect(
          function(x) all(x < 0), mc_dist("mvnorm", sigma = (diag(6) + 1) / 2), 2e5,
          method = method
        )
      ),
      1 / 7
    )
  }
})

test_that("the tent integral has the course's variances and midpoint values", {
  plain <- seeded(mc_integrate(tent, 0, 1, 1e6))
  weighted <- seeded(mc_integrate(tent, 0, 1, 1e6, proposal = mc_dist("beta", 2, 2)))
  expect_near(rbind(plain, weighted), 0.5)
  expect_equal(
    1e6 * c(plain$se, weighted$se)^2 / c(0.0833333, 0.00752957), c(1, 1),
    tolerance = 0.01
  )
  expect_equal(mc_integrate(tent, 0, 1, 100, method = "midpoint")$estimate, 0.5)
  rule <- mc_integrate(tent, 0, 1, 100, proposal = mc_dist("beta", 2, 2), method = "midpoint")
  expect_equal(rule$estimate, 0.5000173, tolerance = 1e-7)
  expect_identical(rule$se, NA_real_)
})

test_that("infinite limits, several outputs, data and wide proposals work", {
  found <- seeded(
    mc_integrate(
      function(x, k) exp(-x[1]^2 / 2 - x[2]) * c(one = 1, power = x[2]^k), c(-Inf, 0), Inf, 1e5,
      k = 2
    )
  )
  expect_near(found, sqrt(2 * pi) * 1:2)
  expect_identical(rownames(found), c("one", "power"))
  expect_near(
    seeded(
      mc_integrate(
        function(x) if (x < 0) stop("outside") else exp(-x), 0, Inf, 1e5,
        proposal = mc_dist("cauchy")
      )
    ),
    1
  )
  expect_warning(
    mc_integrate(dnorm, -Inf, Inf, 100, proposal = mc_dist("exp")),
    class = "carlo_warning_support"
  )
})

test_that("variance reduction shows in the error and the ESS", {
  errors <- vapply(
    c("iid", "antithetic", "sobol"),
    function(m) seeded(mc_expect(exp, mc_dist("unif"), 2^14, method = m))$se, 0
  )
  expect_true(errors[2] < errors[1] / 4 && errors[3] < errors[2] / 50)
  expect_gt(seeded(mc_expect(exp, mc_dist("unif"), 2^14, method = "antithetic"))$ess, 20 * 2^14)
})

test_that("the result is the same on any threads, compiled or not", {
  run <- function(...) seeded(mc_expect(function(x) x^2, mc_dist("norm"), 3e5, ...))
  expect_identical(run(threads = 1), run(threads = 2))
  expect_equal(run(compile = FALSE, vectorized = TRUE), run())
})

test_that("sums stay accurate at 1e9 terms with a large offset", {
  found <- seeded(mc_expect(function(x) 1e9 + x, mc_dist("unif"), 1e9))
  expect_near(found, 1e9 + 0.5)
  expect_equal(found$se / sqrt(1 / 12e9), 1, tolerance = 1e-3)
})

test_that("an indicator that never fires has a bound, and heavy tails a warning", {
  expect_warning(
    found <- seeded(mc_expect(function(x) x > 7, mc_dist("norm"), 1e4)), "importance",
    class = "carlo_warning_rare"
  )
  expect_equal(unlist(found[1:4]), c(estimate = 0, se = NA, lower = 0, upper = 1 - 0.05^1e-4))
  expect_warning(seeded(mc_expect(identity, mc_dist("cauchy"), 1e5)), class = "carlo_warning_tails")
  expect_quiet(seeded(mc_expect(exp, mc_dist("norm"), 1e5)))
  expect_error(
    seeded(mc_expect(log, mc_dist("norm"), 100)), "NaN at -",
    class = "carlo_error_integrand"
  )
})
