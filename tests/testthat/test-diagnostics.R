autoregression <- function(n, coefficient) {
  c(stats::filter(rnorm(n), coefficient, "recursive", init = rnorm(1) / sqrt(1 - coefficient^2)))
}

test_that("R-hat and the bulk and tail ESS agree with posterior", {
  skip_if_not_installed("posterior")
  set.seed(1)
  chains <- function(n, count, coefficient) replicate(count, autoregression(n, coefficient))
  cases <- list(
    chains(1000, 4, 0.5), chains(1001, 3, 0.9), chains(500, 1, 0), chains(400, 2, -0.7),
    chains(8000, 2, 0.9995), chains(13, 4, 0.3),
    round(chains(600, 4, 0.8)), exp(5 * chains(300, 4, 0.2)),
    chains(200, 4, 0.1) + rep(1:4, each = 200),
    as.array(mc_metropolis(standard_normal, 0))[, , 1]
  )
  for (x in cases) {
    ours <- array(x, c(dim(x), 1))
    theirs <- suppressWarnings(
      c(posterior::rhat(x), posterior::ess_bulk(x), posterior::ess_tail(x))
    )
    expect_same_numbers(c(mc_rhat(ours), mc_ess(ours), mc_ess(ours, "tail")), theirs, 1e-6)
  }
})

test_that("the summary has the documented columns and R's own figures", {
  fit <- seeded(mc_metropolis(standard_normal, c(a = 0, `b[1]` = 0), 999))
  table <- summary(fit)
  expect_named(
    table,
    c("variable", "mean", "mcse", "sd", "q5", "median", "q95", "ess_bulk", "ess_tail", "rhat")
  )
  expect_identical(table$variable, c("a", "b[1]"))
  x <- as.matrix(fit)[, 2]
  expect_equal(
    unname(unlist(table[2, c(2, 4:7)])),
    c(mean(x), sd(x), quantile(x, c(0.05, 0.5, 0.95), names = FALSE))
  )
  expect_equal(table$mcse, unname(mc_mcse(fit)))
  expect_equal(quantile(fit, c(0.025, 0.975))["b[1]", ], quantile(x, c(0.025, 0.975)))
  expect_equal(c(mean(fit)[[2]], median(fit)[[2]]), c(mean(x), median(x)))
  expect_error(sd(fit), "several variables", class = "carlo_error")
  expect_identical(x, c(as.array(fit)[, , 2]))
  expect_named(as.data.frame(fit), c("a", "b[1]", ".chain", ".iteration"))
  expect_identical(mc_rhat(as.data.frame(fit)), mc_rhat(fit))
  expect_output(print(fit), "4 chains of 999 draws")
  expect_identical(summary(unserialize(serialize(fit, NULL))), table)
})

test_that("intervals cover as they claim on short, slow chains", {
  for (coefficient in c(0.95, 0.5, 0)) {
    chains <- seeded(replicate(4000, autoregression(1000, coefficient)))
    found <- unconverged(mc_estimate(chains))
    ideal <- 2 * qnorm(0.975) * sd(colMeans(chains))
    coverage <- mean(found$lower < 0 & found$upper > 0)
    expect_true(coverage >= 0.935 && coverage <= 0.97, label = paste("coverage", coverage))
    expect_lt(mean(found$upper - found$lower) / ideal, 1.25)
  }
})

test_that("intervals hold up on the skewed output of Metropolis chains", {
  for (sigma in c(1, 5)) {
    found <- unconverged(mc_estimate(seeded(replicate(2000, rw.chain(rexp(1), 3000, sigma)))))
    expect_equal(mean(found$lower < 1 & found$upper > 1), 0.9525, tolerance = 0.0175 / 0.9525)
  }
})

test_that("both methods find the ESS of an autoregression, and quantiles have their errors", {
  x <- seeded(autoregression(4e5, 0.8))
  for (method in c("autocorrelation", "batch")) {
    expect_equal(unname(mc_ess(x, method)), 4e5 / 9, tolerance = 0.15)
  }
  iid <- seeded(rnorm(4e5))
  p <- c(0.1, 0.5, 0.99)
  expect_equal(
    c(mc_mcse(iid, probs = p)) / (sqrt(p * (1 - p) / 4e5) / dnorm(qnorm(p))), rep(1, 3),
    tolerance = 0.15
  )
})

test_that("the diagnostics take anyone's draws, at any scale", {
  x <- seeded(array(autoregression(2400, 0.6), c(400, 3, 2), list(NULL, NULL, c("a", "b"))))
  for (scale in 2^c(-700, 700)) {
    expect_equal(mc_mcse(x * scale) / scale, mc_mcse(x))
    expect_equal(mc_rhat(x * scale), mc_rhat(x))
  }
  expect_equal(mc_ess(x + 1e9, "autocorrelation"), mc_ess(x, "autocorrelation"), tolerance = 1e-5)
  expect_identical(mc_ess(ts(x[, 1, 1] > 0)), mc_ess(as.integer(x[, 1, 1] > 0)))
  expect_identical(mc_ess(as.data.frame(x[, 1, ])), mc_ess(x[, 1, ]))
  skip_if_not_installed("coda")
  skip_if_not_installed("posterior")
  listed <- coda::mcmc.list(lapply(1:3, function(chain) coda::mcmc(x[, chain, ])))
  formats <- list(
    posterior::as_draws_df, posterior::as_draws_matrix, posterior::as_draws_list,
    posterior::as_draws_array, identity
  )
  for (format in formats) expect_equal(mc_rhat(format(listed)), mc_rhat(x))
})

test_that("degenerate draws give NA with the reason, or are flagged", {
  x <- cbind(gap = c(NA, 1:99), flat = 0.1, far = c(Inf, 1:99))
  for (found in list(mc_ess(x), mc_mcse(x), mc_rhat(x))) {
    expect_true(all(is.na(found)))
    expect_match(paste(attr(found, "reason"), collapse = " "), "NA.*constant.*infinite")
  }
  expect_warning(found <- mc_estimate(x), "^flat was 0.1", class = "carlo_warning_constant")
  expect_output(print(found), "flat: the draws are constant")
  stuck <- array(rep(1:4, each = 100), c(100, 4, 1))
  expect_gt(mc_rhat(stuck), 10)
  expect_warning(found <- mc_estimate(stuck), class = "carlo_warning_short")
  expect_lt(found$ess, 5)
  expect_error(mc_ess("a"), class = "carlo_error_argument")
})

test_that("an estimate has its columns, coef() and confint()", {
  x <- seeded(cbind(a = rnorm(500), b = rexp(500)))
  found <- mc_estimate(
    x, function(p, by) c(sum = p[["a"]] + p[["b"]], high = p[["b"]] > by),
    by = 1, level = 0.9
  )
  expect_named(found, c("estimate", "se", "lower", "upper", "ess"))
  expect_equal(coef(found), c(sum = mean(rowSums(x)), high = mean(x[, 2] > 1)))
  expect_identical(unname(confint(found)), cbind(found$lower, found$upper))
  expect_equal(
    unname(confint(found, "high", 0.99)), unname(confint(mc_estimate(x[, 2] > 1, level = 0.99)))
  )
})

test_that("joined estimates keep their own intervals, and claim no level that they lack", {
  few <- mc_estimate(new_sample(cbind(x = c(1, 2, 4)), "Runs"))
  many <- seeded(mc_expect(identity, mc_dist("norm"), 1000, level = 0.5))
  joined <- rbind(many = many, few = few)
  expect_equal(unname(confint(joined, "few", 0.9)), unname(confint(few, level = 0.9)))
  expect_equal(unname(confint(joined, "many")), unname(confint(many, level = 0.95)))
  expect_false(any(grepl("%", capture.output(print(joined)))))
  expect_output(print(joined[0, ]), "0 rows")
})

test_that("the stopping rule covers, and warns of a proposal that would fool it", {
  exponential <- mc_target(function(x) -x, 1, lower = 0)
  stopped <- function(proposal) {
    mc_until(unconverged(mc_metropolis(exponential, n = 200, proposal = proposal)), 0.1)
  }
  limits <- seeded(replicate(400, confint(mc_estimate(unconverged(stopped(mc_walk(1)))))))
  expect_equal(mean(limits[, 1, ] < 1 & limits[, 2, ] > 1), 0.95, tolerance = 0.04)
  expect_quiet(seeded(stopped(mc_dist("exp", 0.5))))
  light <- suppressWarnings(seeded(stopped(mc_dist("exp", 2))))
  expect_match(light$concerns, "seldom reaches", all = FALSE)
})
