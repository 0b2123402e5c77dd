centered_funnel <- function(...) {
  suppressWarnings(seeded(mc_nuts(funnel, setNames(numeric(10), letters[1:10]), ...)))
}

test_that("the record of each draw adds up to the run's totals", {
  walled <- function(...) suppressWarnings(seeded(mc_nuts(walled_funnel, numeric(10), ...)))
  fit <- walled(400)
  by_chain <- function(fact, f) unname(apply(fit$transitions[, , fact], 2, f))
  expect_gt(sum(fit$divergences), 0)
  expect_equal(by_chain("divergent", sum), fit$divergences)
  expect_equal(by_chain("acceptance", mean), fit$acceptance)
  expect_equal(by_chain("leapfrogs", mean), fit$leapfrogs)
  expect_equal(by_chain("tree_depth", max), fit$tree_depth)
  expect_equal(by_chain("energy", function(e) sum(diff(e)^2) / sum((e - mean(e))^2)), fit$ebfmi)
  thinned <- walled(100, thin = 4)
  expect_identical(thinned$transitions, fit$transitions[1:100 * 4, , ])
})

test_that("the record survives a checkpoint, and a run saved without it goes on", {
  path <- withr::local_tempfile()
  centered_funnel(30, checkpoint = path)
  whole <- centered_funnel(50)
  expect_identical(suppressWarnings(mc_continue(path, 20))$transitions, whole$transitions)

  skip_if_not_installed("bayesplot")
  saved <- readRDS(test_path("saved", "format-1.rds"))$objects
  old <- Find(function(x) inherits(x, "mc_chain") && x$sampler$kind == "nuts", saved)
  longer <- unconverged(mc_continue(old, 9))
  expect_error(bayesplot::nuts_params(longer), "did not keep", class = "carlo_error_format")
  expect_equal(nrow(bayesplot::log_posterior(longer)), nrow(as.matrix(longer)))
})

test_that("bayesplot reads a fit's diagnostics", {
  skip_if_not_installed("bayesplot")
  gamma <- function(x) sum(dgamma(x, 3, log = TRUE))
  for (sampler in c(mc_metropolis, mc_nuts)) {
    fit <- unconverged(seeded(sampler(gamma, c(a = 1, b = 2), 60, lower = 0)))
    lp <- bayesplot::log_posterior(fit)
    expect_equal(lp$Value, unname(apply(as.matrix(fit), 1, gamma)))
  }
  np <- bayesplot::nuts_params(fit)
  by_chain <- lapply(1:4, function(chain) {
    facts <- fit$transitions[, chain, ]
    cbind(
      accept_stat__ = facts[, "acceptance"], stepsize__ = fit$step_size[chain],
      treedepth__ = facts[, "tree_depth"], n_leapfrog__ = facts[, "leapfrogs"],
      divergent__ = facts[, "divergent"], energy__ = facts[, "energy"]
    )
  })
  sorted <- function(x) `rownames<-`(x[order(x$Chain, x$Parameter), ], NULL)
  expect_identical(sorted(np), sorted(bayesplot::nuts_params(by_chain)))
  expect_identical(levels(bayesplot::nuts_params(fit, "energy__")$Parameter), "energy__")
  expect_s3_class(bayesplot::mcmc_nuts_energy(np), "ggplot")
  expect_equal(bayesplot::rhat(fit, "b"), mc_rhat(fit)["b"])
  expect_equal(bayesplot::neff_ratio(fit), mc_ess(fit) / 240)

  gibbs <- unconverged(every_sampler[[5]](9))
  expect_error(bayesplot::nuts_params(gibbs), "mc_nuts", class = "carlo_error_argument")
  expect_error(bayesplot::log_posterior(gibbs), "no joint", class = "carlo_error_argument")
})
