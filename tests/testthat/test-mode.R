test_that("the mode and its covariance are those of glm() and lm()", {
  design <- model.matrix(am ~ hp + wt, mtcars)
  wanted <- glm(am ~ hp + wt, binomial, mtcars, epsilon = 1e-14)
  logistic <- function(b, y) sum(dbinom(y, 1, plogis(design %*% b), log = TRUE))
  for (compile in c(TRUE, FALSE)) {
    peak <- suppressMessages(mc_mode(logistic, 0 * coef(wanted), y = mtcars$am, compile = compile))
    expect_equal(coef(peak), coef(wanted), tolerance = 1e-6)
    expect_equal(vcov(peak), vcov(wanted), tolerance = if (compile) 1e-6 else 1e-3)
  }
  expect_equal(confint(peak), confint.default(wanted), tolerance = 1e-3)
  expect_equal(summary(peak)$sd, unname(coef(summary(wanted))[, 2]), tolerance = 1e-3)

  design <- model.matrix(Employed ~ ., longley)
  collinear <- mc_mode(function(b) -sum((longley$Employed - design %*% b)^2) / 2, numeric(7))
  wanted <- summary(lm(Employed ~ ., longley))
  expect_equal(coef(collinear), coef(wanted)[, 1], tolerance = 1e-6, ignore_attr = TRUE)
  expect_equal(vcov(collinear), wanted$cov.unscaled, tolerance = 1e-4, ignore_attr = TRUE)
})

test_that("the search copes with valleys, troughs, wild scales and far starts", {
  found <- function(f, init) unname(expect_quiet(coef(mc_mode(f, init))))
  expect_equal(found(function(x) -100 * (x[2] - x[1]^2)^2 - (1 - x[1])^2, c(-1.2, 1)), c(1, 1))
  expect_equal(abs(found(function(x) -(x^2 - 1)^2, 0)), 1)
  expect_equal(found(function(x) dcauchy(x, 1e4, log = TRUE), 0), 1e4)
  center <- c(1e9, 1e-6)
  expect_equal(found(function(x) -sum(((x - center) / c(1e7, 1e-9))^2), c(0, 0)) / center, c(1, 1))
})

test_that("bounds and constraints add no Jacobian to the mode, and the draws respect them", {
  peak <- mc_mode(function(x) dgamma(x, 5, 2, log = TRUE), 1e-30, lower = 0)
  expect_equal(c(coef(peak), vcov(peak), exp(peak$log_density)), c(x = 2, 1, dgamma(2, 5, 2)))
  expect_equal(mc_log_density(peak, 1:3), dlnorm(1:3, log(2), 0.5, log = TRUE))
  expect_fits(
    seeded(mc_draw(peak, 1e4)), function(x) plnorm(x, log(2), 0.5),
    function(p) qlnorm(p, log(2), 0.5)
  )

  counts <- c(20, 40, 80)
  shares <- counts / 140
  multinomial <- mc_target(
    function(w) sum(counts * log(w)), list(w = rep(1 / 3, 3)),
    constraints = list(w = "simplex")
  )
  peak <- mc_mode(multinomial)
  expect_equal(coef(peak), setNames(shares, sprintf("w[%d]", 1:3)))
  expect_equal(unname(vcov(peak)), (diag(shares) - tcrossprod(shares)) / 140, tolerance = 1e-6)
  expect_equal(rowSums(mc_draw(peak, 50)), rep(1, 50))
  expect_near(
    mc_log_normalizer(seeded(mc_importance(multinomial, peak, 5000))),
    sum(lgamma(counts + 1)) - lgamma(143)
  )

  peak <- mc_mode(mc_dist("wishart", 8, correlated_sigma))
  expect_equal(unname(coef(peak)), c(5 * correlated_sigma))
  expect_true(all(apply(mc_draw(peak, 50), 1, function(x) det(matrix(x, 2))) > 0))
  expect_output(print(peak), "x[2,1]", fixed = TRUE)
})

test_that("a mode on a bound is said to be so", {
  pressed <- function(a, b) -(a - 3)^2 / 2 - (b - a)^2
  expect_warning(
    peak <- mc_mode(pressed, list(a = 0.5, b = 0), lower = list(a = 0), upper = list(a = 1)),
    "on a bound, at a = 1", class = "carlo_warning_bound"
  )
  expect_equal(coef(peak), c(a = 1, b = 1), tolerance = 1e-6)
  expect_equal(unname(vcov(peak)), matrix(c(NA, NA, NA, 0.5), 2))
  expect_identical(peak$on_bound, "a")
  a <- seeded(mc_draw(peak, 1000))[, "a"]
  expect_true(all(a > 0 & a < 1) && sd(a) > 0.1)

  expect_warning(mc_mode(function(x) -x^2, 1, lower = 0), class = "carlo_warning_bound")
  expect_warning(
    peak <- mc_mode(
      function(m) -sum((m - c(2, 1, 5))^2), list(m = 1:3),
      constraints = list(m = "ordered")
    ),
    "\"ordered\" on `m`", class = "carlo_warning_bound"
  )
  expect_equal(unname(coef(peak)), c(1.5, 1.5, 5), tolerance = 1e-6)
  expect_equal(coef(expect_quiet(mc_mode(mc_dist("gamma", 1.01, 2)))), c(x = 0.005))
})

test_that("a target with no mode, or with a kink at it, is said to be so", {
  refused <- function(f, init, ..., says) {
    expect_error(mc_mode(f, init, ...), says, class = "carlo_error_mode")
  }
  refused(function(x) x, 1, says = "keeps rising")
  refused(function(x) x[1]^2 - x[2]^2, c(0, 0), says = "no mode")
  refused(function(x) -1 / x, 1, lower = 0, says = "mode")
  refused(function(x) dgamma(x, 0.5, log = TRUE), 1, lower = 0, says = "nears a bound")
  refused(function(x) 0, 0.3, lower = 0, upper = 1, says = "level")
  refused(function(a, b) -a^2, list(a = 1, b = 1), says = "level as b moves")
  refused(function(x) -(x[1] * x[2] - 2)^2, c(1, 3), says = "level")
  refused(function(x) dexp(x, log = TRUE), 1, says = "`lower` and `upper`")
  for (x in list(c(-2, -1, -0.5, 0.3, 1, 2), c(0, 0, 0, 0, 1, 1))) {
    separated <- function(b) sum(dbinom(rep(0:1, each = 3), 1, plogis(b[1] + b[2] * x), log = TRUE))
    refused(separated, c(0, 0), says = "separated")
  }
  multilevel <- function(theta, mu, tau) {
    sum(dnorm(c(28, 8, -3, 7), theta, 12, log = TRUE), dnorm(theta, mu, tau, log = TRUE))
  }
  refused(multilevel, list(theta = 1:4, mu = 0, tau = 5), lower = list(tau = 0), says = "tau nears")
  expect_warning(mc_mode(function(x) -abs(x - 1), 0), "kink", class = "carlo_warning_shape")
  expect_error(mc_mode(mc_dist("pois", 3)), "continuous", class = "carlo_error_argument")
  expect_error(mc_mode(standard_normal, numeric(2001)), "2,000", class = "carlo_error_size")
})
