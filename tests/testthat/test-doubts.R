normal <- mc_dist("norm")

# The shares of `runs` estimates that miss the truth in silence, and that warn.
shares_of <- function(runs, truth, estimate) {
  rowMeans(seeded(replicate(runs, {
    found <- suppressWarnings(estimate())
    warned <- !is.null(attr(found, "doubts"))
    c(silent = !warned && !isTRUE(found$lower < truth && truth < found$upper), warned = warned)
  })))
}

test_that("any constant sample says that its error is unknown", {
  step <- function(x) if (x > 7) 1000 else 5
  chain <- seeded(mc_metropolis(standard_normal, 0))
  weighted <- seeded(mc_importance(function(x) -x^2 / 2, mc_dist("norm", sd = 1.2), 1000))
  estimators <- c(
    lapply(c("iid", "antithetic", "sobol", "halton"), function(method) {
      function() mc_expect(step, normal, 1000, method = method)
    }),
    lapply(list(chain, weighted, rep(0, 50)), function(x) function() mc_estimate(x, step)),
    function() mc_integrate(step, 0, 1, 1000),
    function() mc_estimate(mc_simulate(function() step(rnorm(1)), 100))
  )
  for (estimator in estimators) {
    expect_warning(found <- seeded(estimator()), "was 5 in all", class = "carlo_warning_constant")
    expect_equal(unlist(found[1:4]), c(estimate = 5, se = NA, lower = NA, upper = NA))
    expect_output(print(found), "constant|never varied")
  }
  expect_warning(mc_estimate(chain, function(x) sin(x)^2 + cos(x)^2), "only by rounding")
  expect_warning(mc_estimate(5 + 995 * (1:1000 == 7)), "handful", class = "carlo_warning_rare")
  expect_warning(seeded(mc_expect(function(x) 5 - (x > 3.7), normal, 2e4)), "handful")
  expect_quiet(mc_expect(step, normal, 100, method = "midpoint"))
  expect_quiet(seeded(mc_expect(function(x) 1e9 + x / 1000, normal, 100)))
})

test_that("heavy tails are found by every estimator, at any offset and on either side", {
  for (method in c("iid", "antithetic", "sobol", "halton")) {
    expect_warning(
      seeded(mc_integrate(function(x) 1e6 - x^-0.9, 0, 1, 1e4, method = method)),
      class = "carlo_warning_tails"
    )
  }
  x <- seeded(1e6 - abs(rcauchy(5000)))
  expect_warning(found <- mc_estimate(x), class = "carlo_warning_tails")
  expect_warning(mc_mcse(x), class = "carlo_warning_tails")
  expect_output(print(rbind(light = mc_estimate(seeded(rnorm(99))), heavy = found)), "ed: heavy")
  weighted <- seeded(mc_importance(function(x) -log1p(x^2), mc_dist("cauchy", 0, 2), 5000))
  expect_warning(mc_estimate(weighted, function(x) 1e6 - abs(x)), class = "carlo_warning_tails")
  runs <- seeded(mc_simulate(function() c(ratio = rnorm(1) / rnorm(1), sum = rnorm(1)), 5000))
  expect_warning(mc_estimate(runs), "^ratio is heavy", class = "carlo_warning_tails")
  expect_output(print(runs), "heavy tails.*: ratio\\.")
})

test_that("a chain in a heavy tail warns, however little of it the chain has seen", {
  cauchy <- mc_target(function(x) -log1p(x[1]^2) - sum(x[-1]^2) / 2, c(0, 0, 0))
  size <- function(x) abs(x[1])
  run <- function(...) unconverged(mc_metropolis(cauchy, ...))
  expect_lte(shares_of(25, NA, function() mc_estimate(run(), size))[["silent"]], 0.08)
  expect_warning(seeded(mc_until(run(), 1, size)), class = "carlo_warning_tails")
  round <- mc_target(function(x) -2 * log1p(sum(x^2)), c(0, 0, 0))
  jointly <- function() mc_estimate(unconverged(mc_metropolis(round)), size)
  expect_lte(shares_of(25, NA, jointly)[["silent"]], 0.08)
  line <- mc_target(function(x) -log1p(x^2), 0)
  bare <- function() mc_estimate(abs(as.array(mc_metropolis(line))))
  expect_gt(shares_of(40, NA, bare)[["warned"]], 0.8)
  # The square of a t with 3 degrees of freedom has k = 2 / 3, and its size has k = 1 / 3.
  fit <- seeded(mc_metropolis(function(x) dt(x, 3, log = TRUE), 0))
  shape <- function(f) tail_shape_along(fit, function(points) f(points[, 1]), 20, 1, 0)
  expect_equal(c(shape(function(x) x^2), shape(abs)), c(2 / 3, NA), tolerance = 1e-3)
})

test_that("skewed samples with light tails cover, and seldom warn", {
  lognormal <- mc_target(function(x) dlnorm(x, log = TRUE), 1, lower = 0)
  shares <- rbind(
    shares_of(400, exp(0.5), function() mc_estimate(rlnorm(300))),
    shares_of(400, 1, function() mc_estimate(new_sample(cbind(x = rnorm(30)^2), "Runs"))),
    shares_of(100, exp(0.5), function() mc_estimate(mc_metropolis(lognormal, n = 1000)))
  )
  expect_lte(max(shares[, "silent"]), 0.08)
  expect_lt(max(shares[, "warned"]), 0.05)
})

test_that("a short skewed chain is covered by its interval or by a warning", {
  found <- suppressWarnings(mc_estimate(seeded(replicate(1000, rw.chain(1, 2000, 0.2)))))
  missed <- found$lower > 1 | found$upper < 1
  expect_lt(mean(missed & !rownames(found) %in% names(attr(found, "doubts"))), 0.08)
  expect_lt(mean(missed), 0.12)
  expect_lt(median(found$upper - found$lower) / (2 * quantile(abs(found$estimate - 1), 0.95)), 1.7)
  expect_warning(mc_estimate(seeded(cumsum(rnorm(500)))), class = "carlo_warning_short")
})

test_that("point sets cover an integrand with a singularity", {
  for (method in c("sobol", "halton")) {
    integral <- function() mc_integrate(function(x) x^-0.5, 0, 1, 2000, method = method)
    expect_lte(shares_of(100, 2, integral)[["silent"]], 0.08)
  }
})

test_that("an interval leans toward the long tail, at any level, and only where it must", {
  x <- seeded(rexp(40))
  found <- mc_estimate(x)
  expect_gt(found$upper - found$estimate, 1.1 * (found$estimate - found$lower))
  expect_equal(unname(confint(mc_estimate(-x))), -cbind(found$upper, found$lower))
  expect_equal(confint(found, level = 0.99), confint(mc_estimate(x, level = 0.99)))
  many <- seeded(mc_expect(identity, mc_dist("exp"), 1e4))
  expect_equal(c(confint(many)), many$estimate + qt(c(0.025, 0.975), 9999) * many$se)
  attr(found, "basis") <- attr(found, "basis")[, c("df", "trials"), drop = FALSE]
  expect_equal(mean(confint(found, level = 0.99)), mean(x))
})
