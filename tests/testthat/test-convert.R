fit <- seeded(mc_metropolis(standard_normal, c(a = 0, `b[1]` = 0), 2000, warmup = 500, thin = 2))
weighted <- seeded(mc_importance(mc_dist("norm", 1), mc_dist("t", 3), 500))

test_that("posterior gets the draws in every format, with their chains and weights", {
  skip_if_not_installed("posterior")
  formats <- paste0("as_draws", c("", "_array", "_df", "_matrix", "_list", "_rvars"))
  for (format in mget(formats, asNamespace("posterior"))) {
    expect_equal(c(unclass(posterior::as_draws_array(format(fit)))), c(as.array(fit)))
    expect_equal(posterior::nchains(format(fit)), 4)
    expect_message(converted <- format(weighted), "ignore", class = "carlo_message_weights")
    expect_equal(c(weights(converted)), weights(weighted))
    expect_equal(coef(mc_estimate(converted)), c(x = mean(weighted)))
  }
  theirs <- posterior::summarise_draws(fit, "mean", "rhat")
  expect_identical(theirs$variable, c("a", "b[1]"))
  expect_equal(as.numeric(theirs$rhat), summary(fit)$rhat)
})

test_that("posterior's summary of a weighted sample describes the target", {
  skip_if_not_installed("posterior")
  sample <- seeded(mc_importance(mc_dist("norm", c(a = 1, b = -1)), mc_dist("t", c(3, 3)), 1e5))
  theirs <- expect_silent(posterior::summarise_draws(sample))
  expect_named(theirs, names(posterior::summarise_draws(fit)))
  for (name in c("mean", "sd", "q5", "median", "q95")) {
    expect_equal(as.numeric(theirs[[name]]), summary(sample)[[name]])
  }
  expect_equal(as.numeric(theirs$mad), c(1, 1), tolerance = 0.03)
  expect_message(own <- posterior::summarize_draws(sample, "mean", "var"), "resample")
  expect_equal(as.numeric(c(own$mean, own$var)), c(1, -1, 1, 1), tolerance = 0.03)
  expect_silent(posterior::as_draws(mc_resample(sample)))
})

test_that("coda gets the chains and their schedule, and never a sample without its weights", {
  skip_if_not_installed("coda")
  chains <- coda::as.mcmc.list(fit)
  expect_equal(c(start(chains), end(chains), coda::thin(chains)), c(502, 4500, 2))
  expect_identical(as.matrix(chains), as.matrix(fit))
  expect_lt(coda::gelman.diag(chains)$mpsrf, 1.05)
  expect_identical(as.matrix(coda::as.mcmc(fit)), as.matrix(fit))
  expect_error(coda::as.mcmc(weighted), "mc_resample", class = "carlo_error")
  expect_equal(coda::niter(coda::as.mcmc(mc_resample(weighted, 40))), 40)
})

test_that("bayesplot draws a result as it is, or converted", {
  skip_if_not_installed("bayesplot")
  for (x in list(fit, as.array(fit), posterior::as_draws_df(fit))) {
    expect_equal(sort(bayesplot::mcmc_trace_data(x)$value), sort(c(fit$draws)))
  }
  withr::local_pdf(NULL)
  expect_s3_class(suppressWarnings(print(bayesplot::mcmc_intervals(fit))), "ggplot")
})
