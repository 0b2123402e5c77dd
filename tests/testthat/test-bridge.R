bridge_of <- function(sampler, ...) seeded(mc_log_normalizer(sampler(...)))

test_that("bridge sampling finds known constants, with bounds and constraints", {
  skewed <- function(x) sum(dgamma(x[1], 1.5, log = TRUE), dbeta(x[2], 2, 9, log = TRUE)) - 1e6
  counts <- c(0, 3, 9)
  for (sampler in c(mc_nuts, mc_metropolis)) {
    expect_near(bridge_of(sampler, correlated_normal, c(1, 1)), log(2 * pi * sqrt(9 * 0.19)))
    expect_near(bridge_of(sampler, skewed, c(1, 0.5), lower = 0, upper = c(Inf, 1)), -1e6)
    expect_near(
      bridge_of(
        sampler, function(w) sum(counts * log(w)), list(w = rep(1 / 3, 3)),
        constraints = list(w = "simplex")
      ),
      sum(lgamma(counts + 1)) - lgamma(15)
    )
  }
  expect_near(bridge_of(mc_nuts, mc_dist("wishart", 6, correlated_sigma)), 0)
  expect_near(bridge_of(mc_metropolis, function(x) dexp(x, log = TRUE), 1), 0)
  expect_near(bridge_of(mc_metropolis, mc_dist("norm"), proposal = mc_dist("t", 3)), 0)
  wide <- bridge_of(mc_nuts, standard_normal, numeric(600), 300, warmup = 200)
  expect_near(wide, 300 * log(2 * pi))
  ridge <- function(x) sum(dnorm(x - c(0, x[1]), 0, c(1, 1e-5), log = TRUE))
  expect_lt(bridge_of(mc_nuts, ridge, c(0, 0))$se, 0.01)
})

test_that("the bridge is built in the source space of a transport map", {
  banana <- function(x) sum(dnorm(x - c(0, x[1]^2), log = TRUE))
  map <- seeded(mc_transport(banana, c(0, 0), map = "polynomial"))
  found <- bridge_of(mc_nuts, banana, transport = map)
  expect_near(found, 0)
  expect_lt(found$se, 0.003)
})

test_that("the error of a bridge allows for autocorrelation", {
  target <- mc_target(function(x) sum(dgamma(x, 2, log = TRUE)), c(1, 1, 1), lower = 0)
  found <- seeded(do.call(rbind, replicate(200, simplify = FALSE, {
    unconverged(mc_log_normalizer(
      mc_metropolis(target, n = 1500, chains = 2, proposal = mc_walk(1), threads = 1),
      threads = 1
    ))
  })))
  expect_lt(median(found$ess), 3000 / 3)
  expect_gt(mean(found$lower < 0 & found$upper > 0), 0.9)
  expect_equal(sd(found$estimate / found$se), 1, tolerance = 0.2)
})

test_that("a bridge follows the seed, and not the threads or the compiler", {
  fit <- seeded(mc_nuts(correlated_normal, c(1, 1), 300))
  found <- seeded(mc_log_normalizer(fit, threads = 1))
  expect_identical(seeded(mc_log_normalizer(fit, threads = 2)), found)
  expect_false(seeded(mc_log_normalizer(fit), 2)$estimate == found$estimate)
  fit$sampler$target$f$program <- NULL
  expect_equal(seeded(mc_log_normalizer(fit)), found, tolerance = 1e-6)
  saved <- readRDS(test_path("saved", "format-1.rds"))$objects
  old <- Find(function(x) inherits(x, "mc_chain") && x$sampler$kind == "nuts", saved)
  expect_true(is.finite(mc_log_normalizer(mc_continue(old, 500))$se))
})

test_that("a bridge says when it cannot be trusted, or built", {
  unmixed <- function(...) suppressWarnings(seeded(mc_metropolis(...)))
  expect_warning(
    mc_log_normalizer(unmixed(standard_normal, numeric(40), 300)),
    class = "carlo_warning_overlap"
  )
  expect_warning(
    mc_log_normalizer(unmixed(standard_normal, 0, 2000, proposal = mc_walk(0.1))),
    class = "carlo_warning_convergence"
  )
  walled <- function(x) if (x > 1) -Inf else -x^2 / 2
  expect_warning(
    mc_log_normalizer(suppressWarnings(seeded(mc_nuts(walled, 0)))),
    class = "carlo_warning_divergence"
  )
  refused <- function(fit, says) expect_error(mc_log_normalizer(fit), says, class = "carlo_error")
  refused(unmixed(standard_normal, 0.5, 100, proposal = mc_walk(1e9)), "do not vary")
  refused(unmixed(function(x) -x^2 + rnorm(1), 0, 100), "random")
  refused(unconverged(every_sampler[[5]](50)), "no joint log density")
  both <- mc_dist("product", list(k = mc_dist("pois", 3), z = mc_dist("norm")))
  refused(unmixed(both, proposal = both), "discrete in k")

  halves <- mc_proposal(function(from) from + sample(c(-0.5, 0.5), 1))
  expect_near(
    mc_log_normalizer(unmixed(standard_normal, 0, proposal = halves)),
    log(sum(exp(-(-40:40 / 2)^2 / 2)))
  )
})

test_that("a bridge agrees with the bridgesampling package", {
  skip_if_not_installed("bridgesampling")
  log_posterior <- function(p, data) {
    sum(dnorm(data$dist, p[[1]] + p[[2]] * data$speed, p[[3]], log = TRUE)) +
      sum(dnorm(p, 0, 30, log = TRUE))
  }
  lower <- c(a = -Inf, b = -Inf, sigma = 0)
  fit <- seeded(mc_nuts(log_posterior, c(a = 0, b = 0, sigma = 1), data = cars, lower = lower))
  theirs <- seeded(bridgesampling::bridge_sampler(
    as.matrix(fit),
    log_posterior = log_posterior, data = cars, lb = lower, ub = replace(lower, TRUE, Inf),
    silent = TRUE
  ))
  error <- bridgesampling::error_measures(theirs)$cv
  ours <- seeded(mc_log_normalizer(fit))
  expect_near(ours, theirs$logml, truth_se = error)
  expect_lt(ours$se, 0.01)
})
