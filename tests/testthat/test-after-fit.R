stopping_terms <- function(a, b, sigma, data) {
  dnorm(data$dist, a + b * data$speed, sigma, log = TRUE)
}
stopping_fit <- seeded(mc_nuts(
  function(a, b, sigma) sum(stopping_terms(a, b, sigma, cars)), list(a = 0, b = 0, sigma = 1), 500,
  lower = list(sigma = 0)
))
# The target is Gamma(3), and half of the draws have no weight.
weighted_gamma <- seeded(mc_importance(
  function(x) dgamma(x, 3, log = TRUE), mc_dist("cauchy", 0, 3), 20000,
  lower = 0
))

test_that("derived quantities keep their chains, their names and their shapes", {
  found <- mc_derive(stopping_fit, function(a, b, at) {
    list(zero = -a / b, line = a + b * at, square = tcrossprod(c(a, b)))
  }, at = 1:2)
  draws <- stopping_fit$draws
  expect_true(found$compiled)
  expect_identical(
    variables_of(found),
    c("zero", "line[1]", "line[2]", "square[1,1]", "square[2,1]", "square[1,2]", "square[2,2]")
  )
  expect_equal(as.array(found)[, , "line[2]"], draws[, , "a"] + 2 * draws[, , "b"])
  expect_equal(
    mc_estimate(found)["zero", 1:5], mc_estimate(stopping_fit, function(a, b) c(zero = -a / b)),
    ignore_attr = TRUE
  )
  expect_equal(summary(found)$rhat[1], unname(mc_rhat(array(found$draws[, , 1], c(500, 4, 1)))))
  expect_output(print(found), "4 chains of 500 draws. Compiled")
  expect_equal(
    coef(mc_derive(found, function(square) c(trace = sum(diag(square))))),
    c(trace = mean(draws[, , "a"]^2 + draws[, , "b"]^2))
  )
  expect_error(mc_derive(found, function(zero, x) zero * x, x = 2), "given twice")
  expect_error(mc_continue(found, 9), "not a whole run", class = "carlo_error_argument")
  expect_error(mc_log_normalizer(found), "draws came from", class = "carlo_error_argument")
  expect_error(mc_derive(found, function(zero) numeric(2e6)), "GB", class = "carlo_error_size")
})

test_that("predictions are fresh at each draw, and follow the seed but not the threads", {
  new_car <- function(a, b, sigma) c(dist = rnorm(1, a + b * 20, sigma))
  for (compile in c(TRUE, FALSE)) {
    found <- seeded(mc_derive(stopping_fit, new_car, compile = compile, threads = 2))
    expect_identical(found$compiled, compile)
    noise <- with(as.data.frame(stopping_fit), (c(found$draws) - a - 20 * b) / sigma)
    expect_fits(noise, pnorm, qnorm)
    expect_false(anyDuplicated(signif(noise, 10)) > 0)
    expect_identical(
      seeded(mc_derive(stopping_fit, new_car, compile = compile, threads = 1))$draws, found$draws
    )
  }
  many <- function(threads) {
    seeded(mc_derive(weighted_gamma, function(x) max(rnorm(50, x)), threads = threads))$draws
  }
  expect_identical(many(1), many(2))
  expect_false(identical(mc_derive(stopping_fit, new_car), mc_derive(stopping_fit, new_car)))
})

test_that("derived quantities keep their weights, and skip the draws that have none", {
  found <- seeded(mc_derive(weighted_gamma, function(x) {
    stopifnot(x > 0)
    c(log = log(x), count = rpois(1, x))
  }))
  expect_s3_class(found, "mc_weighted")
  expect_identical(weights(found), weights(weighted_gamma))
  expect_near(mc_estimate(found), c(digamma(3), 3))
  expect_true(all(is.finite(as.matrix(summary(found)[-1]))))
  expect_true(all(is.finite(c(confint(found), as.matrix(mc_resample(found))))))
  expect_equal(diag(vcov(found)), c(log = trigamma(3), count = 6), tolerance = 0.05)

  sample <- mc_derive(mc_simulate(function() rnorm(1), 50), function(x) c(square = x^2))
  expect_s3_class(sample, "mc_sample")
  expect_output(print(sample), "square")
})

test_that("coef(), vcov() and confint() describe the draws", {
  draws <- as.matrix(stopping_fit)
  expect_equal(coef(stopping_fit), colMeans(draws))
  expect_equal(vcov(stopping_fit), cov(draws))
  expect_equal(
    confint(stopping_fit, "b", level = 0.9),
    matrix(quantile(draws[, "b"], c(0.05, 0.95)), 1, dimnames = list("b", c("5 %", "95 %")))
  )
  expect_identical(dimnames(confint(stopping_fit)), list(colnames(draws), c("2.5 %", "97.5 %")))
  expect_error(confint(stopping_fit, "c"), class = "carlo_error_argument")

  weighted <- suppressWarnings(mc_weighted(cbind(a = c(0, 1, 9), b = c(2, 0, 9)), log(c(1, 4, 0))))
  expect_equal(coef(weighted), c(a = 0.8, b = 0.4))
  expect_equal(unname(vcov(weighted)), 0.16 * matrix(c(1, -2, -2, 4), 2))
  expect_equal(c(confint(weighted_gamma)), qgamma(c(0.025, 0.975), 3), tolerance = 0.03)
})

test_that("window() cuts the draws with their records, and judges them afresh", {
  cut <- window(window(stopping_fit, 101, thin = 2), 3, 150, thin = 3)
  rows <- seq(105, 399, 6)
  expect_identical(cut$draws, stopping_fit$draws[rows, , ])
  expect_identical(cut$transitions, stopping_fit$transitions[rows, , ])
  expect_output(print(cut), "Draws 105 to 399, in steps of 6")
  expect_error(mc_continue(cut, 9), "not a whole run", class = "carlo_error_argument")
  expect_error(window(stopping_fit, 501), "`start`", class = "carlo_error_argument")
  expect_error(window(stopping_fit, 9, 8), "`end`", class = "carlo_error_argument")
  expect_error(window(weighted_gamma, 9), "chains", class = "carlo_error_argument")

  late <- unconverged(seeded(
    mc_metropolis(standard_normal, 400, 3000, proposal = mc_walk(1), warmup = 0)
  ))
  expect_match(late$concerns[1], "not converged")
  expect_null(window(late, 1500)$concerns)
  expect_near(seeded(expect_quiet(mc_log_normalizer(window(late, 1500)))), log(2 * pi) / 2)
  for (sampler in every_sampler) {
    expect_output(print(window(suppressWarnings(sampler(9)), 9)), "Draws 9 to 9")
  }

  skip_if_not_installed("coda")
  expect_equal(c(time(coda::as.mcmc.list(cut))), 1000 + rows)
})

test_that("pairs() marks each divergence", {
  fit <- suppressWarnings(seeded(mc_nuts(walled_funnel, numeric(10), 400)))
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  expect_identical(pairs(fit, 1:2), fit)
  drawn <- lapply(grDevices::recordPlot()[[1]], function(step) as.list(step[[2]])[-1])
  crosses <- Find(function(step) length(step) > 2 && isTRUE(all.equal(step[[3]], 4)), drawn)
  expect_equal(crosses[[1]]$x, unname(fit$draws[, , 1][fit$transitions[, , "divergent"] == 1]))
})

test_that("loo() gives what loo does with the log likelihood made by hand", {
  skip_if_not_installed("loo")
  terms <- aperm(apply(stopping_fit$draws, 1:2, function(p) {
    stopping_terms(p[[1]], p[[2]], p[[3]], cars)
  }), c(2, 3, 1))
  quietly <- function(code) suppressWarnings(code)
  theirs <- quietly(loo::loo(unname(terms), r_eff = loo::relative_eff(exp(terms))))
  ours <- quietly(loo::loo(stopping_fit, log_lik = stopping_terms, data = cars))
  expect_equal(ours$pointwise, theirs$pointwise)
  expect_equal(ours$diagnostics, theirs$diagnostics)
  expect_equal(
    quietly(loo::waic(stopping_fit, stopping_terms, data = cars))$estimates,
    quietly(loo::waic(terms))$estimates
  )

  # With a flat prior, each count is predicted by a negative binomial from the others.
  y <- c(2, 4, 3, 1, 5, 3, 2, 4)
  each <- function(x) dpois(y, x, log = TRUE)
  weighted <- seeded(mc_importance(function(x) sum(each(x)), mc_dist("exp", 0.1), 20000))
  expect_equal(
    loo::loo(weighted, log_lik = each)$pointwise[, "elpd_loo"],
    dnbinom(y, sum(y) - y + 1, 7 / 8, log = TRUE),
    tolerance = 0.005
  )
  refused <- function(f, says) expect_error(loo::loo(weighted, f), says, class = "carlo_error")
  refused(function(x) sum(each(x)), "Leave out the `sum")
  refused(function(x) c(each(x), NA), "observation 9")
  expect_error(loo::loo(weighted), "`log_lik` is missing", class = "carlo_error_argument")
})
