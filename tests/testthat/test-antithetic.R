autoregression <- function(n, phi) {
  c(stats::filter(rnorm(n), phi, "recursive", init = rnorm(1) / sqrt(1 - phi^2)))
}

test_that("the error of an antithetic chain is the true one", {
  for (phi in c(-0.3, -0.5, -0.8, -0.95, -0.99)) {
    for (n in c(2001, 10000)) {
      truth <- sqrt(sum(phi^(0:2000) * (n - 0:2000) * c(1, rep(2, 2000)))) /
        sqrt(1 - phi^2) / n
      ratios <- seeded(replicate(40, mc_mcse(autoregression(n, phi)))) / truth
      expect_equal(mean(ratios), 1, tolerance = 0.04)
      expect_lt(sd(ratios), 0.1)
    }
  }
})

test_that("a slow component is not lost behind an antithetic one", {
  mixed <- function() autoregression(1e4, -0.9) + 0.1 * autoregression(1e4, 0.9)
  truth <- sqrt((1 / 1.9^2 + 1) / 1e4)
  expect_equal(mean(seeded(replicate(40, mc_mcse(mixed())))) / truth, 1, tolerance = 0.05)
})

test_that("a chain that cancels exactly keeps the error of its ends", {
  expect_equal(unname(mc_mcse(rep(c(-1, 1), 500))) * 1000, sqrt(0.5), tolerance = 0.01)
})

test_that("a capped ESS says so, and no other does", {
  x <- seeded(autoregression(10000, -0.8))
  expect_message(bulk <- mc_ess(x), "capped", class = "carlo_message_capped")
  expect_equal(unname(bulk), 40000)
  expect_equal(unname(expect_silent(mc_ess(x, "autocorrelation"))), 90000, tolerance = 0.2)
  expect_silent(mc_ess(seeded(autoregression(10000, -0.3))))
  fit <- seeded(mc_metropolis(standard_normal, 0, 10000, chains = 1))
  expect_null(attr(summary(fit), "capped"))
  fit$draws[] <- x
  expect_output(print(fit), "capped")
})
