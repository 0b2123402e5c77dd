test_that("the inverse gamma is the reciprocal of a gamma", {
  dist <- mc_dist("invgamma", 3, 2)
  x <- c(0.1, 1, 50)
  expect_equal(
    mc_log_density(dist, c(-1, 0, x, Inf)),
    c(-Inf, -Inf, dgamma(1 / x, 3, 2, log = TRUE) - 2 * log(x), -Inf)
  )
  expect_equal(mc_log_density(mc_dist("invgamma", 3, rate = 2), x), mc_log_density(dist, x))
  cdf <- function(x) pgamma(1 / x, 3, 2, lower.tail = FALSE)
  expect_fits(seeded(mc_draw(dist, 1e5)), cdf, function(p) 1 / qgamma(1 - p, 3, 2))
  expect_inverts(dist, cdf)
  expect_inverts(mc_dist("invgamma", 3, 2, upper = 1), function(x) cdf(x) / cdf(1))
  expect_near(mc_estimate(seeded(mc_nuts(dist)), function(x) 1 / x), 1.5)
  expect_error(mc_dist("invgamma", 3, scale = 1, rate = 2), class = "carlo_error_argument")
  expect_error(mc_dist("invgamma", 3, -1), class = "carlo_error_argument")
})

test_that("a script's own inverse gamma keeps its parameters", {
  rinvgamma <- function(n, scale) 1 / rexp(n, 1 / scale)
  dinvgamma <- function(x, scale) dexp(1 / x, 1 / scale) / x^2
  pinvgamma <- function(q, scale) exp(-1 / (q * scale))
  qinvgamma <- function(p, scale) 1 / abs(log(p) * scale)
  expect_equal(mc_log_density(mc_dist("invgamma", scale = 4), 2), log(dinvgamma(2, 4)))
})

test_that("the Dirichlet has beta margins, even at tiny shapes", {
  alpha <- c(a = 0.3, b = 1, c = 6)
  dist <- mc_dist("dirichlet", alpha)
  for (method in c("auto", "inversion")) {
    draws <- seeded(mc_draw(dist, 5e4, method))
    expect_equal(rowSums(draws), rep(1, 5e4))
    for (name in names(alpha)) {
      shapes <- c(alpha[[name]], 7.3 - alpha[[name]])
      expect_fits(
        draws[, name], function(x) pbeta(x, shapes[1], shapes[2]),
        function(p) qbeta(p, shapes[1], shapes[2])
      )
    }
  }
  expect_equal(
    mc_log_density(dist, rbind(c(0.2, 0.3, 0.5), c(0.2, 0.3, 0.6), c(-0.1, 0.6, 0.5))),
    c(dbeta(0.2, 0.3, 7, log = TRUE) + dbeta(0.3 / 0.8, 1, 6, log = TRUE) - log(0.8), -Inf, -Inf)
  )
  sparse <- mc_dist("dirichlet", c(1, 3) * 1e-4)
  draws <- seeded(mc_draw(sparse, 1e4))
  expect_true(all(is.finite(mc_log_density(sparse, draws))))
  expect_near(mc_estimate(draws), c(0.25, 0.75))
  expect_error(mc_log_density(mc_transform(dist, sqrt), alpha), class = "carlo_error_density")
})

test_that("the Wishart has its moments and its textbook density", {
  sigma <- matrix(c(2, 1, 0, 1, 3, -1, 0, -1, 1), 3)
  for (df in c(2.5, 7)) {
    draws <- seeded(mc_draw(mc_dist("wishart", df, sigma), 5e4))
    expect_near(mc_estimate(draws), df * c(sigma))
    expect_near(
      mc_estimate(t(t(draws) - df * c(sigma))^2), df * c(sigma^2 + tcrossprod(diag(sigma)))
    )
  }
  expect_identical(colnames(draws)[1:2], c("x[1,1]", "x[2,1]"))
  expect_equal(mc_log_density(mc_dist("wishart", 5, 2), 1:3), dgamma(1:3, 2.5, 0.25, log = TRUE))
  dist <- mc_dist("wishart", 7, sigma)
  expect_identical(mc_log_density(dist, c(diag(c(1, -1, -1)))), -Inf)
  expect_error(mc_dist("wishart", 2, sigma), "above 2", class = "carlo_error_argument")
  expect_error(mc_dist("wishart", 3, matrix(1, 2, 2)), "definite", class = "carlo_error_argument")
  skip_if_not_installed("MCMCpack")
  x <- draws[1, ]
  expect_equal(mc_log_density(dist, x), log(MCMCpack::dwish(matrix(x, 3), 7, sigma)))
})

test_that("a product joins blocks of any size, and keeps their constraints", {
  parts <- list(
    v = mc_dist("invgamma", 5, 4), w = mc_dist("dirichlet", 1:3),
    S = mc_dist("wishart", 4, diag(2)), m = mc_dist("mvnorm", 1:2)
  )
  prior <- mc_dist("product", parts)
  draw <- mc_draw(prior, 1)
  expect_identical(colnames(draw)[c(1, 2, 6, 10)], c("v", "w[1]", "S[2,1]", "m[2]"))
  expect_equal(
    mc_log_density(prior, draw),
    sum(mapply(mc_log_density, parts, split(unname(draw), rep(1:4, c(1, 3, 4, 2)))))
  )
  means <- c(1, 1:3 / 6, 4 * diag(2), 1:2)
  expect_near(seeded(mc_expect(identity, prior, 4096, method = "sobol")), means, 5)
  fit <- seeded(mc_nuts(prior))
  expect_true(fit$compiled)
  expect_near(mc_estimate(fit), means)
  expect_near(seeded(mc_log_normalizer(fit)), 0)

  either <- mc_dist("mixture", list(mc_dist("dirichlet", 2:4), mc_dist("dirichlet", 4:2)))
  expect_near(mc_estimate(seeded(mc_nuts(either))), rep(1 / 3, 3))
  unlike <- mc_dist("mixture", list(parts$w, mc_dist("norm", 1:3)))
  expect_error(mc_log_density(unlike, 1:3 / 6), class = "carlo_error_density")
})

test_that("the conjugate Gibbs sampler of a multivariate normal compiles, and is exact", {
  y <- as.matrix(iris[1:20, 1:3])
  updates <- list(
    mu = function(precision) colMeans(y) + backsolve(chol(20 * precision), rnorm(3)),
    precision = function(mu) rWishart(1, 24, solve(diag(3) + crossprod(sweep(y, 2, mu))))[, , 1]
  )
  fit <- seeded(expect_quiet(mc_gibbs(updates, list(mu = numeric(3), precision = diag(3)), 2000)))
  expect_true(fit$compiled)
  expect_near(mc_estimate(fit), c(colMeans(y), 23 * solve(diag(3) + 19 * cov(y))))
})
