test_that("truncation works far into either tail", {
  far <- mc_dist("norm", lower = 9)
  expect_near(mc_estimate(seeded(mc_draw(far, 1e5))), 9.108523)
  expect_equal(
    mc_log_density(far, c(8, 10)), c(-Inf, dnorm(10, log = TRUE) - pnorm(-9, log.p = TRUE))
  )
  expect_inverts(
    mc_dist("norm", upper = -200),
    function(x) exp(pnorm(x, log.p = TRUE) - pnorm(-200, log.p = TRUE))
  )
  log_upper <- function(x) pgamma(x, 2, lower.tail = FALSE, log.p = TRUE)
  expect_inverts(
    mc_dist("gamma", 2, lower = 900), function(x) -expm1(log_upper(x) - log_upper(900))
  )
  expect_inverts(
    mc_dist("t", 3, lower = -1, upper = 2),
    function(x) (pt(x, 3) - pt(-1, 3)) / (pt(2, 3) - pt(-1, 3))
  )
  counts <- mc_dist("pois", 2, lower = 299.5)
  expect_equal(sum(exp(mc_log_density(counts, 290:330))), 1)
  expect_near(mc_estimate(seeded(mc_draw(counts, 1e5)) == 300), exp(mc_log_density(counts, 300)))
  expect_error(mc_dist("exp", upper = -1), "no probability", class = "carlo_error")
})

test_that("a cdf is inverted to 1e-10", {
  for (cdf in list(
    pnorm, function(x) pcauchy(x, 100, 1e-3), function(x) pgamma(x, 0.3),
    function(x) (punif(x) + punif(x, 5, 9)) / 2
  )) {
    expect_inverts(mc_custom(cdf = cdf), cdf)
  }
  expect_inverts(mc_custom(cdf = function(x) x^3, lower = 0, upper = 1), function(x) x^3)
})

test_that("the generalized inverse has the jumps and skips the flat parts", {
  mixed <- mc_custom(cdf = function(x) 0.25 * punif(x) + 0.5 * (x >= pi) + 0.25 * punif(x, 4, 5))
  expect_equal(mc_draw(mixed, uniforms = c(0.125, 0.25, 0.875)), c(0.5, 1, 4.5))
  expect_identical(mc_draw(mixed, uniforms = c(0.2500001, 0.5, 0.75)), rep(pi, 3))
  u <- 1:999 / 1000
  expect_identical(mc_draw(mc_custom(cdf = function(x) ppois(x, 4)), uniforms = u), qpois(u, 4))
  expect_identical(
    mc_draw(mc_custom(cdf = ecdf(c(2, 7, 7, 9))), uniforms = c(0.1, 0.3, 0.75, 0.9)), c(2, 7, 7, 9)
  )
})

test_that("a bare density is found, normalized and inverted to 1e-10", {
  expect_inverts(mc_custom(log_density = function(x) 500 - x^2 / 2), pnorm)
  expect_inverts(
    mc_custom(log_density = function(x) -((x - 1234) / 0.01)^2 / 2),
    function(x) pnorm(x, 1234, 0.01)
  )
  expect_inverts(mc_custom(log_density = function(x) -log1p(x^2)), pcauchy)
  expect_inverts(
    mc_custom(log_density = function(x) -0.5 * log(x) - x, lower = 0), function(x) pgamma(x, 0.5)
  )
  expect_inverts(
    mc_custom(log_density = function(x) dunif(x, 100, 100.7, log = TRUE)),
    function(x) punif(x, 100, 100.7)
  )
  expect_inverts(
    mc_custom(log_density = function(x) log(dnorm(x) + 3 * dnorm(x, 500))),
    function(x) (pnorm(x) + 3 * pnorm(x, 500)) / 4
  )
  expect_equal(
    mc_log_density(mc_custom(log_density = function(x) -x, lower = 2), c(1, 3)), c(-Inf, -1)
  )
  expect_error(mc_custom(log_density = function(x) -log1p(abs(x))), class = "carlo_error_improper")
  expect_error(
    mc_custom(log_density = function(x) -log(x), lower = 0, upper = 1),
    class = "carlo_error_improper"
  )
  expect_error(mc_custom(cdf = function(x) dnorm(x)), class = "carlo_error")
})

test_that("finite and countable mass functions are drawn exactly", {
  prob <- seeded(rexp(1000))
  many <- mc_dist("discrete", prob = prob)
  expect_gt(
    chisq.test(tabulate(seeded(mc_draw(many, 1e7)), 1000), p = prob, rescale.p = TRUE)$p.value, 1e-5
  )
  odd <- mc_dist("discrete", prob = c(1, 0, 2, 1), values = c(2.5, 9, -1, 2.5))
  expect_equal(mc_log_density(odd, c(-1, 2.5, 9, 0)), log(c(0.5, 0.5, 0, 0)))
  expect_identical(mc_draw(odd, uniforms = c(0, 0.5, 0.51, 1)), c(-1, -1, 2.5, 2.5))
  poisson <- mc_custom(
    log_density = function(k) k * log(4) - lfactorial(k), lower = 0, discrete = TRUE
  )
  expect_identical(mc_draw(poisson, uniforms = 1:99 / 100), qpois(1:99 / 100, 4))
  expect_equal(mc_log_density(poisson, c(2, 2.5)), c(dpois(2, 4, log = TRUE), -Inf))
})

test_that("multivariate normals and ts have their moments and densities", {
  normal <- mc_dist("mvnorm", mean = c(a = 0, b = 0), sigma = correlated_sigma)
  for (method in c("cholesky", "eigen", "inversion")) {
    expect_correlated_moments(seeded(mc_draw(normal, 1e6, method)))
  }
  expect_identical(colnames(mc_draw(normal, 1)), c("a", "b"))
  expect_equal(
    mc_log_density(normal, 1:2), dnorm(1, log = TRUE) + dnorm(2, 2.7, sqrt(9 - 2.7^2), log = TRUE)
  )
  student <- mc_dist("mvt", mean = 1:2, sigma = correlated_sigma, df = 3)
  for (method in c("auto", "inversion")) {
    distances <- mahalanobis(seeded(mc_draw(student, 1e6, method)), 1:2, correlated_sigma) / 2
    expect_fits(distances, function(x) pf(x, 2, 3), function(p) qf(p, 2, 3))
  }
  expect_equal(mc_log_density(mc_dist("mvt", 1, 4, df = 3), 0), dt(-0.5, 3, log = TRUE) - log(2))
})

test_that("covariances are checked, and a singular one draws equal coordinates", {
  expect_error(mc_dist("mvnorm", sigma = rbind(c(2, 1), c(0, 2))), "symmetric")
  expect_error(mc_dist("mvnorm", sigma = rbind(c(1, 3), c(3, 1))), "semidefinite")
  for (method in c("auto", "eigen")) {
    x <- mc_draw(mc_dist("mvnorm", sigma = matrix(1, 2, 2)), 100, method)
    expect_equal(x[, 1], x[, 2], tolerance = 1e-12)
    expect_gt(sd(x[, 1]), 0.5)
  }
})

test_that("the disk is uniform by either method", {
  for (method in c("polar", "rejection", "inversion")) {
    x <- seeded(mc_draw(mc_dist("disk", radius = 2), 1e6, method))
    expect_fits(rowSums(x^2) / 4, punif, qunif)
    expect_fits(atan2(x[, 1], x[, 2]) / (2 * pi) + 0.5, punif, qunif)
  }
  expect_equal(mc_log_density(mc_dist("disk"), rbind(c(0, 0), c(0.9, 0.9))), c(-log(pi), -Inf))
})

test_that("mixtures draw, evaluate, invert and truncate", {
  parts <- list(mc_dist("norm"), mc_dist("gamma", 9))
  mixture <- mc_dist("mixture", components = parts, prob = c(1, 3))
  cdf <- function(x) (pnorm(x) + 3 * pgamma(x, 9)) / 4
  expect_fits(cdf(seeded(mc_draw(mixture, 1e6))), punif, qunif)
  expect_inverts(mixture, cdf)
  expect_equal(
    mc_log_density(mixture, c(-60, 3)),
    c(dnorm(-60, log = TRUE) - log(4), log((dnorm(3) + 3 * dgamma(3, 9)) / 4))
  )
  expect_inverts(
    mc_dist("mixture", parts, c(1, 3), lower = 1), function(x) (cdf(x) - cdf(1)) / (1 - cdf(1))
  )
})

test_that("the own families have densities that integrate to their cdfs", {
  for (dist in list(mc_dist("laplace", 1, 2), mc_dist("gengamma", a = 3, b = 2, sigma = 1.5))) {
    x <- mc_draw(dist, uniforms = 0.7)
    expect_equal(
      integrate(function(x) exp(mc_log_density(dist, x)), dist$lower, x, rel.tol = 1e-9)$value, 0.7,
      tolerance = 1e-7
    )
  }
})

test_that("any family in scope works", {
  dpareto <- function(x, a) ifelse(x < 1, 0, a / x^(a + 1))
  ppareto <- function(q, a) 1 - pmax(q, 1)^-a
  qpareto <- function(p, a) (1 - p)^(-1 / a)
  rpareto <- function(n, a) qpareto(runif(n), a)
  pareto <- mc_dist("pareto", a = 3)
  expect_near(mc_estimate(seeded(mc_draw(pareto, 1e5))), 1.5)
  expect_equal(mc_log_density(pareto, 2), log(3 / 16))
  expect_inverts(mc_dist("pareto", a = 3, lower = 2), function(x) 1 - (2 / x)^3)
  expect_error(mc_dist("normal"), "family is `norm`")
  expect_error(mc_dist("norm", sd = -1), "not a distribution")
  expect_error(mc_dist("gamma", shap = 1), "`shape`")
})

test_that("a transform recovers the density from the Jacobian", {
  square <- mc_dist("unif", min = c(0, 0), max = c(1, 1))
  forward <- function(u) sqrt(-2 * log(u[1])) * c(cos(2 * pi * u[2]), sin(2 * pi * u[2]))
  inverse <- function(z) c(exp(-sum(z^2) / 2), (atan2(z[2], z[1]) / (2 * pi)) %% 1)
  at <- rbind(c(0.3, -1), c(-2, 0.1), c(3, 2.5), c(1, -0.01))
  for (normal in list(mc_transform(square, forward, inverse), mc_transform(square, forward))) {
    expect_equal(mc_log_density(normal, at), rowSums(dnorm(at, log = TRUE)), tolerance = 1e-8)
  }
  expect_fits(c(seeded(mc_draw(normal, 1e6))), pnorm, qnorm)
  x <- c(-1, 1e-4, 2, 500)
  expect_equal(
    mc_log_density(mc_transform(mc_dist("norm"), exp), x), dlnorm(x, log = TRUE),
    tolerance = 1e-8
  )
  expect_equal(
    mc_log_density(mc_transform(mc_dist("geom", 0.3), function(k) k + 1), 0:2),
    dgeom(-1:1, 0.3, log = TRUE)
  )
})

test_that("a transform that is not one to one draws, but has no density", {
  squared <- mc_transform(mc_dist("norm"), function(x) x^2)
  expect_near(mc_estimate(seeded(mc_draw(squared, 1e5))), 1)
  expect_error(mc_log_density(squared, 1), "one to one", class = "carlo_error_density")
  expect_error(mc_transform(mc_dist("norm"), function(x) x^2, sqrt), "does not undo")
})

test_that("a function that draws does so afresh for each point", {
  claims <- function(k) sum(rexp(k))
  compound <- mc_transform(mc_dist("pois", 2), claims)
  expect_false(compound$discrete)
  expect_near(seeded(mc_expect(function(x) c(x, x^2, x == 0), compound, 2e4)), c(2, 8, exp(-2)))
  expect_error(mc_log_density(compound, 1), "draws random numbers", class = "carlo_error_density")
  expect_true(mc_transform(mc_dist("pois", 6), function(k) rbinom(1, k, 0.5))$discrete)

  beyond <- sum(dpois(1:60, 2) * pgamma(8, 1:60, lower.tail = FALSE))
  expect_near(seeded(mc_tail(mc_dist("pois", 2), 8, 2e4, f = claims)), beyond)
  noisy <- function(x) x + rnorm(1)
  expect_near(seeded(mc_tail(mc_dist("norm"), 4, 2e4, f = noisy)), pnorm(-4 / sqrt(2)))
  expect_warning(seeded(mc_tail(mc_dist("norm"), 9, 1000, f = noisy)), class = "carlo_warning_rare")
})

test_that("a function that draws only far in the tail is known to be random", {
  beyond_eight <- function(x) if (x > 8) x + rnorm(1) else x
  expect_no_density <- function(dist) {
    expect_error(mc_log_density(dist, 1), "draws random numbers", class = "carlo_error_density")
  }
  expect_no_density(mc_transform(mc_dist("norm"), beyond_eight))
  expect_warning(
    seeded(mc_tail(mc_dist("norm"), 9, 1000, f = beyond_eight)), "only be counted",
    class = "carlo_warning_rare"
  )
  for (compile in c(TRUE, FALSE)) {
    withr::local_options(carlo.compile = compile)
    expect_no_density(mc_transform(mc_dist("pois", 1), beyond_eight))
  }
})

test_that("a branch that can never be taken does not make a function random", {
  is_noisy <- FALSE
  shifted <- mc_transform(mc_dist("pois", 1), function(k) if (is_noisy) k + rnorm(1) else k + 1)
  expect_equal(mc_log_density(shifted, 3), dpois(2, 1, log = TRUE))
})

test_that("a joint law is drawn in stages, and a marginal by dropping columns", {
  for (compile in c(TRUE, FALSE)) {
    withr::local_options(carlo.compile = compile)
    joint <- mc_custom(sample = function(n) {
      x <- rexp(n)
      cbind(x = x, y = rnorm(n, x))
    })
    y <- seeded(mc_draw(mc_transform(joint, function(p) p["y"]), 1e5))
    expect_near(mc_estimate(y, function(y) c(y, y^2)), c(1, 3))
  }
  expect_near(mc_estimate(seeded(mc_draw(mc_custom(function() max(runif(2))), 1e4))), 2 / 3)
  expect_identical(
    mc_draw(mc_custom(quantile = function(u) 2 * u), uniforms = mc_lcg(2, 1, 3, 0, 7)), c(0.75, 0.5)
  )
})

test_that("a summary of draws, asked of a distribution, says how to get it", {
  expect_error(quantile(mc_dist("norm"), 0.9), "quantile\\(mc_draw", class = "carlo_error_argument")
  expect_error(median(mc_dist("exp")), "median\\(mc_draw", class = "carlo_error_argument")
})
