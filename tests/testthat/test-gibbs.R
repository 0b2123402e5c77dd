caught <- c(30, 22, 29, 26, 31, 32, 35)
seal_updates <- list(
  N = function(alpha) 84 + rnbinom(1, 85, 1 - prod(1 - alpha)),
  alpha = function(N) rbeta(7, caught + 0.5, N - caught + 0.5) # nolint: object_name_linter.
)
seal_start <- list(N = 94, alpha = rep(0.5, 7))

expect_seal_posterior <- function(fit) {
  moments <- mc_estimate(fit, function(x) c(x[1:2], (x[1] - 89.47592)^2))
  expect_near(moments, c(89.475920, 0.3374123, 2.74989^2))
  expect_identical(unlist(summary(fit)[1, c("q5", "q95")]), c(q5 = 86, q95 = 94))
}

test_that("the seal model has its exact posterior, in both scans and with a Metropolis step", {
  for (scan in c("fixed", "random")) {
    fit <- seeded(mc_gibbs(seal_updates, seal_start, 50000, scan = scan))
    expect_true(fit$compiled)
    expect_seal_posterior(fit)
  }
  expect_identical(dimnames(as.array(fit))$variable, c("N", sprintf("alpha[%d]", 1:7)))
  log_size <- function(x, alpha) lchoose(x, 84) + x * sum(log1p(-alpha))
  log_rates <- function(alpha, N) sum(dbeta(alpha, caught + 0.5, N - caught + 0.5, log = TRUE)) # nolint
  steps <- list(
    N = mc_step(log_size, mc_walk(step = "lattice"), lower = 84),
    alpha = mc_step(log_rates, lower = 0, upper = 1)
  )
  for (name in names(steps)) {
    fit <- seeded(
      mc_gibbs(
        replace(seal_updates, name, steps[name]), seal_start, 1e5,
        scan = "random", warmup = 3000
      )
    )
    expect_seal_posterior(fit)
    expect_true(
      all(fit$acceptance[, name] > 0.15 & fit$acceptance[, name] < 0.6) &&
        all(fit$acceptance[, names(steps) != name] == 1)
    )
  }
})

test_that("a conjugate regression has its exact posterior", {
  design <- cbind(1, cars$speed)
  updates <- list(
    beta = function(variance, x, y) {
      root <- chol(crossprod(x) / variance)
      solve(crossprod(x), crossprod(x, y)) + backsolve(root, rnorm(2))
    },
    variance = function(beta, x, y) 1 / rgamma(1, length(y) / 2, sum((y - x %*% beta)^2) / 2)
  )
  fit <- seeded(
    mc_gibbs(
      updates, list(beta = c(0, 0), variance = 1), 50000,
      x = design, y = cars$dist, compile = TRUE
    )
  )
  exact <- lm(dist ~ speed, cars)
  moments <- mc_estimate(fit, function(p) c(p, (p[1:2] - coef(exact))^2))
  expect_near(moments, c(coef(exact), c(sigma(exact)^2, diag(vcov(exact))) * 48 / 46))
})

test_that("the coal-mining change point has its exact posterior", {
  skip_if_not_installed("boot")
  y <- tabulate(floor(boot::coal$date) - 1850)
  years <- length(y)
  before <- cumsum(y)[-years]
  k <- seq_len(years - 1)
  updates <- list(
    early = function(k) rgamma(1, 1 + sum(y[1:k]), 1 + k),
    late = function(k) rgamma(1, 1 + sum(y[-(1:k)]), 1 + length(y[(k + 1):years])),
    k = function(early, late) {
      log_p <- before * log(early / late) + seq_along(before) * (late - early)
      sample(years - 1, 1, prob = exp(log_p - max(log_p)))
    }
  )
  fit <- seeded(mc_gibbs(updates, list(early = 1, late = 1, k = 50L), 25000, compile = TRUE))
  after <- sum(y) - before
  log_p <- lgamma(1 + before) - (1 + before) * log(1 + k) + lgamma(1 + after) -
    (1 + after) * log(1 + years - k)
  p <- exp(log_p - log_sum_exp(log_p))
  expect_true(fit$compiled)
  truth <- colSums(p * cbind((1 + before) / (1 + k), (1 + after) / (1 + years - k), k, k == 41))
  expect_near(mc_estimate(fit, function(x) c(x, x[3] == 41)), truth)
})

test_that("discrete, logical and matrix blocks work, compiled or not", {
  y <- c(-1.2, 0.3, 2.5)
  updates <- list(
    z = function(mu) sapply(1:3, function(i) sample(2, 1, prob = dnorm(y[i], c(0, mu)))),
    mu = function(z) rnorm(1, sum(y[z == 2]) / (1 + sum(z == 2)), 1 / sqrt(1 + sum(z == 2))),
    shifted = function(z) z == 2,
    grid = function(shifted, z, mu) matrix(c(sum(y[shifted]), c(0, mu)[z]), 2)
  )
  weight <- function(mu) vapply(mu, function(m) dnorm(m) * prod(dnorm(y) + dnorm(y, m)), 0)
  expect <- function(f) {
    integrate(function(mu) f(mu) * weight(mu), -9, 9)$value / integrate(weight, -9, 9)$value
  }
  share <- function(mu, i) dnorm(y[i], mu) / (dnorm(y[i]) + dnorm(y[i], mu))
  truth <- c(
    expect(identity), sum(y * sapply(1:3, function(i) expect(function(mu) share(mu, i)))),
    expect(function(mu) mu * share(mu, 3))
  )
  for (compile in c(TRUE, FALSE)) {
    fit <- seeded(
      mc_gibbs(
        updates, list(z = c(1, 1, 1), mu = 0, shifted = c(0, 0, 0), grid = diag(2)), 2500,
        compile = compile
      )
    )
    expect_near(mc_estimate(fit)[c("mu", "grid[1,1]", "grid[2,2]"), ], truth)
  }
})

test_that("a Metropolis step never uses a stale density", {
  for (proposal in list(mc_walk(), mc_dist("t", 3), mc_proposal(function(from) from + rnorm(1)))) {
    updates <- list(
      x = function(y) rnorm(1, 0.8 * y, 0.6),
      y = mc_step(function(x, y) dnorm(y, 0.8 * x, 0.6, log = TRUE), proposal)
    )
    expect_near(
      mc_estimate(seeded(mc_gibbs(updates, list(x = 0, y = 0), 1e5)), function(p) c(p^2, prod(p))),
      c(1, 1, 0.8)
    )
  }
  exact <- list(
    x = function(y) rnorm(1, 0.3 * y, sqrt(0.19)), y = function(x) rnorm(1, 2.7 * x, 3 * sqrt(0.19))
  )
  expect_correlated_moments(seeded(mc_gibbs(exact, list(x = 0, y = 0), 250000)))
})

test_that("a fixed scan keeps the order given, and one block falls back alone", {
  updates <- list(b = function(a) a + 1, a = function(b) b * 2 + 0 * .Internal(besselJ(1 / b, 0)))
  fit <- unconverged(mc_gibbs(updates, list(a = 0, b = 0), 3, warmup = 0, chains = 1))
  expect_identical(as.matrix(fit), cbind(a = c(2, 6, 14), b = c(1, 3, 7)))
  expect_identical(
    vapply(fit$sampler$blocks, function(block) is.null(block$f$reason), NA), c(b = TRUE, a = FALSE)
  )
})

test_that("a seed fixes the sweeps for any number of threads", {
  run <- function(threads) seeded(mc_gibbs(seal_updates, seal_start, threads = threads))$draws
  expect_identical(run(1), run(2))
})

test_that("a bad update is an error that names the block and the sweep", {
  for (bad in alist(NA, c(1, 2), stop("my words"))) {
    counting <- list(
      turn = function(turn) turn + 1,
      late = as.function(c(argument("turn"), bquote(if (turn == 7) .(bad) else 0)))
    )
    expect_error(
      mc_gibbs(counting, list(turn = 0, late = 0)), "sweep 7.*`late`",
      class = "carlo_error_chain"
    )
  }
  expect_error(mc_gibbs(list(a = function() 1:2), list(a = 0)), "`a`.*sweep 1")
  expect_error(
    mc_gibbs(list(alpha = function(alhpa) 1), list(alpha = 0)), "nearest argument is `alpha`"
  )
  expect_error(mc_gibbs(seal_updates, list(N = 94)), "names of `updates`")
  expect_error(mc_gibbs(seal_updates, seal_start, warmpu = 5), "`warmup`")
})
