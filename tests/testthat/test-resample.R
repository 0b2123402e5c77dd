schemes <- list(
  list(method = "systematic"), list(method = "multinomial"), list(method = "residual"),
  list(method = "stratified"),
  list(strata = c("a", "b", "a", "c", "b", "a"))
)

test_that("every scheme has the expected counts and stays properly weighted", {
  x <- c(3, -1, 4, 1, -5, 9)
  w <- c(0.05, 0.4, 0, 0.17, 0.3, 0.08)
  sample <- mc_weighted(x, log(w) + 2)
  for (scheme in schemes) {
    for (priority in list(NULL, sqrt, 1)) {
      scores <- if (is.null(priority)) w else if (is.function(priority)) sqrt(w) else rep(1, 6)
      runs <- seeded(replicate(400, {
        picked <- do.call(mc_resample, c(list(sample, 7, priority = priority), scheme))
        c(tabulate(picked$index, 6), mean(exp(picked$log_weights) * as.matrix(picked)))
      }))
      truth <- c(7 * scores / sum(scores), mean(exp(2) * w * x))
      expect_near(list(estimate = rowMeans(runs), se = apply(runs, 1, sd) / 20 + 1e-9), truth)
    }
  }
})

test_that("resampled draws have equal weights, and are not weighted twice", {
  picked <- mc_resample(mc_weighted(0:1, log(c(0.2, 0.8))), 1000)
  expect_equal(weights(picked), rep(0.001, 1000))
  expect_equal(mc_estimate(picked)$estimate, 0.8)
})

test_that("copies do not claim the precision of independent draws", {
  sample <- seeded(mc_importance(mc_dist("beta", 2, 2), mc_dist("unif"), 200))
  for (method in c("systematic", "multinomial", "residual", "stratified")) {
    picked <- mc_resample(sample, 1e5, method)
    expect_equal(mc_estimate(picked)$se, mc_estimate(sample)$se, tolerance = 0.05)
    expect_equal(mc_log_normalizer(picked)[1:2], mc_log_normalizer(sample)[1:2], tolerance = 0.05)
    expect_lt(mc_ess(mc_resample(picked)), 200)
  }
})

test_that("a priority that would lose weight is refused", {
  sample <- mc_weighted(1:3, c(0, 0, -Inf))
  expect_error(
    mc_resample(sample, 5, priority = c(1, 0, 1)), "have weight: 2",
    class = "carlo_error"
  )
  expect_error(mc_resample(sample, 5, strata = 1:2), "`strata`")
})

test_that("resampling keeps the error of the constant, and of a nearly constant integrand", {
  sample <- seeded(mc_importance(mc_dist("norm"), mc_dist("t", df = 5), 1000))
  before <- mc_log_normalizer(sample)$se
  nearly_one <- function(x) 1 + x / 1e4
  for (how in list("systematic", "multinomial", "residual", list(strata = rep(1:10, 100)))) {
    picks <- seeded(do.call(mc_resample, c(list(sample, 500), how)))
    expect_equal(mc_log_normalizer(picks)$se, before, tolerance = 1e-6)
    expect_equal(unname(mc_estimate(picks, nearly_one)$se / before), 1, tolerance = 0.05)
  }
  expect_gt(mc_log_normalizer(seeded(mc_resample(sample, 500, priority = sqrt)))$se, 0.999 * before)
})
