log_dirichlet <- function(w, alpha) {
  lgamma(sum(alpha)) - sum(lgamma(alpha)) + sum((alpha - 1) * log(w))
}
log_det <- function(s) 2 * sum(log(diag(chol(s))))
wishart_scale <- matrix(c(4, 1, 0, 1, 1, -0.1, 0, -0.1, 0.09), 3)
concentrations <- rbind(c(1, 2, 3), c(6, 1, 1))

# Each has exact moments of `f`, an exact log `constant`, and the elements whose `density` it is.
constrained_models <- list(
  simplex = list(
    target = function(w) log_dirichlet(w, c(0.7, 2, 5, 2.3)), init = rep(0.25, 4),
    f = function(w) c(w, w[1]^2), moments = c(0.07, 0.2, 0.5, 0.23, 0.7 * 1.7 / 110),
    constant = 0, density = 1:3
  ),
  simplex = list(
    target = local({
      alpha <- concentrations
      function(w) sum((alpha - 1) * log(w))
    }),
    init = matrix(1 / 3, 2, 3), f = function(w) w, moments = c(concentrations / c(6, 8)),
    constant = -log(60 * 42), density = 1:4
  ),
  ordered = list(
    target = function(w) sum(dnorm(w, log = TRUE)), init = -1:1,
    f = function(w) w, moments = -1:1 * 1.5 / sqrt(pi), constant = -log(6), density = 1:3
  ),
  ordered = list(
    target = function(w) 0 * w[1], init = 1:4 / 3, lower = 0, upper = 2,
    f = function(w) w, moments = 1:4 * 0.4, constant = log(16 / 24), density = 1:4
  ),
  ordered = list(
    target = function(w) sum(w), init = -3:-1, upper = 0,
    f = function(w) w, moments = -rev(cumsum(1 / 3:1)), constant = -log(6), density = 1:3
  ),
  ordered = list(
    target = function(w) -w[2], init = c(0.5, 3), lower = c(0, 1), upper = c(2, Inf),
    f = function(w) w[1] < 1, moments = 1 / (2 - exp(-1)), constant = log(2 * exp(-1) - exp(-2)),
    density = 1:2
  ),
  sum_to_zero = list(
    target = function(w) -sum((w - 1:4)^2) / 2, init = numeric(4),
    f = function(w) c(w, w[1] * w[4]), moments = c(1:4 - 2.5, -2.25 - 0.25),
    constant = 1.5 * log(2 * pi) - log(2) - 12.5, density = 1:3
  ),
  covariance = list(
    target = local({
      inverse <- solve(wishart_scale)
      function(w) 1.5 * log_det(w) - sum(inverse * w) / 2
    }),
    init = diag(3), f = function(w) w, moments = 7 * c(wishart_scale),
    constant = 10.5 * log(2) + 3.5 * log(det(wishart_scale)) + 1.5 * log(pi) +
      sum(lgamma(7:5 / 2)),
    density = which(lower.tri(diag(3), TRUE))
  ),
  correlation = list(
    target = function(w) 0 * w[1], init = diag(4),
    f = function(w) c(w[2, 1], w[lower.tri(w)]^2), moments = c(0, rep(1 / 5, 6)),
    constant = log(32 * pi^2 / 27), density = which(lower.tri(diag(4)))
  )
)

each_constrained <- function(check, ...) {
  Map(function(kind, model) {
    target <- mc_target(
      model$target, list(w = model$init),
      lower = model$lower %||% -Inf, upper = model$upper %||% Inf, constraints = list(w = kind), ...
    )
    seeded(check(target, model, kind))
  }, names(constrained_models), constrained_models)
}

differences <- function(f, x) {
  moved <- function(j, by) f(replace(x, j, x[j] + by))
  sapply(seq_along(x), function(j) (moved(j, 1e-6) - moved(j, -1e-6)) / 2e-6)
}

test_that("each change of variables has the Jacobian, inverse and gradient that it claims", {
  each_constrained(function(target, model, kind) {
    change <- function(x, use) c(rescaled(t(x), target, target$init, use))
    size <- length(target$init)
    for (u in lapply(1:3, function(k) rnorm(length(model$density)))) {
      x <- change(u, "to_user")
      jacobian <- differences(function(u) change(u, "to_user"), u)
      expect_equal(x[size + 1], log(abs(det(jacobian[model$density, ]))), tolerance = 1e-6)
      expect_equal(change(x[1:size], "to_free"), c(u, x[size + 1]))
      slopes <- rnorm(size)
      chained <- c(c(slopes, 1) %*% jacobian)
      expect_equal(change(c(u, slopes), "pull_back"), chained, tolerance = 1e-6)
    }
  })
})

test_that("chains have the exact moments under each constraint, and raise no warning", {
  each_constrained(function(target, model, kind) {
    step <- mc_step(model$target, lower = target$lower, upper = target$upper, constraints = kind)
    fits <- expect_quiet(list(
      mc_nuts(target, n = 1000, warmup = 300, acceptance = 0.95), mc_metropolis(target, n = 1e4),
      mc_gibbs(list(w = step), list(w = model$init), 1e4, warmup = 5000)
    ))
    for (fit in fits) {
      expect_near(mc_estimate(fit, model$f), model$moments)
      expect_true(all(inside_bounds(as.matrix(fit), target)))
    }
  }, compile = TRUE)
})

test_that("maps give the exact constant under each constraint, and serve every method", {
  each_constrained(function(target, model, kind) {
    map <- mc_transport(target, map = "polynomial", max_steps = 600)
    expect_near(mc_log_normalizer(map), model$constant)
    expect_lt(mc_log_normalizer(map)$se, 0.01)
    z <- rnorm(length(model$density))
    expect_equal(mc_inverse(map, mc_forward(map, z)), z)
    fit <- mc_nuts(target, n = 500, warmup = 100, transport = map, acceptance = 0.95)
    expect_near(mc_estimate(fit, model$f), model$moments)
  })
})

test_that("a map from draws and SMC keep to the constraints", {
  prior <- function(w, s) log_dirichlet(w, c(2, 3, 4)) + dexp(s, log = TRUE)
  target <- mc_target(
    prior, list(w = rep(1 / 3, 3), s = 1),
    lower = list(s = 0), constraints = list(w = "simplex")
  )
  learned <- seeded(mc_transport(mc_nuts(target), map = "polynomial", max_steps = 300))
  # A polynomial's tails are lighter than those of the log of an exponential.
  despite_tails <- function(code) suppressWarnings(code, classes = "carlo_warning_tails")
  weighted <- expect_quiet(despite_tails(seeded(mc_importance(prior, learned, 1e4))))
  expect_near(mc_log_normalizer(weighted), 0)
  expect_near(despite_tails(mc_estimate(weighted, function(w) w)), 2:4 / 9)
  chained <- seeded(mc_metropolis(target, proposal = learned))
  expect_near(mc_estimate(chained), c(2:4 / 9, 1))

  fit <- seeded(mc_smc(function(w, s) sum(c(6, 1, 0) * log(w)), learned, 1000))
  drawn <- seeded(mc_draw(learned, 1e5))
  reference <- mc_log_normalizer(mc_weighted(drawn, c(log(drawn[, 1:2]) %*% c(6, 1))))
  expect_near(mc_log_normalizer(fit), reference$estimate, truth_se = reference$se)
  expect_true(all(inside_bounds(fit$draws, target)))

  normal <- mc_dist("norm", numeric(3))
  sorted <- seeded(mc_smc(function(x) -sum(x^2) / 2, normal, 4000, constraints = "ordered"))
  expect_near(mc_log_normalizer(sorted), -log(6) - 1.5 * log(2))
  expect_near(mc_estimate(sorted), -1:1 * 1.5 / sqrt(2 * pi))
  expect_error(mc_importance(target, mc_dist("exp", rep(1, 4)), 100), "`w`.*not in `proposal`")
  expect_error(mc_nuts(prior, transport = learned), "`w`.*not in the target")
})

test_that("a long simplex and a large correlation matrix stay stable", {
  long <- seeded(mc_nuts(
    function(w) sum(c(-0.5, 1) * log(w)), list(w = rep(0.001, 1000)), 150,
    constraints = list(w = "simplex"), chains = 1, warmup = 150
  )) |> unconverged()
  expect_equal(long$divergences, 0)
  expect_lt(max(abs(rowSums(as.matrix(long)) - 1)), 1e-12)
  expect_near(mc_estimate(long, function(w) c(sum(w[c(TRUE, FALSE)]), w[1000])), c(0.2, 2 / 1250))

  large <- seeded(mc_nuts(
    function(r) log_det(r), list(r = diag(50)), 100,
    constraints = list(r = "correlation"), chains = 1, warmup = 150
  )) |> unconverged()
  expect_equal(large$divergences, 0)
  squares <- function(r) c(mean(r[lower.tri(r)]^2), mean(r[50, -50]^2))
  expect_near(mc_estimate(large, squares), 1 / 53)
})

test_that("a function that runs in R is called only on its constraints", {
  strict <- function(w, s, z, o) {
    stopifnot(abs(sum(w) - 1) < 1e-9, isSymmetric(s), abs(sum(z)) < 1e-9, !is.unsorted(o))
    sum(1:3 * log(w)) + log_det(s) - sum(s * (diag(2) + 0.3)) - sum((c(z, o) - 1:5)^2)
  }
  init <- list(w = 1:3 / 6, s = diag(2) + 0.4, z = c(1, 2, -3), o = c(0, 1e-7))
  kinds <- list(w = "simplex", s = "covariance", z = "sum_to_zero", o = "ordered")
  exact <- function(w, s, z, o) {
    list(s = solve(s) - diag(2) - 0.3, w = 1:3 / w, z = -2 * (z - 1:3), o = -2 * (o - 4:5))
  }
  free_gradient <- function(slopes) rescaled(t(c(u, slopes)), target, target$init, "pull_back")
  for (gradient in list(NULL, exact)) {
    target <- mc_target(strict, init, constraints = kinds, gradient = gradient, compile = FALSE)
    u <- rescaled(t(target$init), target, target$init, "to_free")[1:9]
    found <- evaluate_function(gradient_function(target), t(target$init))[-1]
    truth <- pack(target$layout, do.call(exact, init))
    expect_equal(free_gradient(found), free_gradient(truth), tolerance = 1e-4)
  }
  expect_equal(suppressMessages(mc_gradient(target, init)), truth)
  expect_equal(mc_log_density(target, replace(init, "w", list(1:3 / 5))), -Inf)
  wrong <- function(w, s, z, o) replace(exact(w, s, z, o), "w", list(1 / w))
  expect_error(mc_target(strict, init, constraints = kinds, gradient = wrong), "is wrong")
})

test_that("rounding in a start is put right, and anything more is refused by block", {
  build <- function(w, kind, ...) {
    mc_target(function(b, w) -b^2 - sum(w^2), list(b = 0, w = w), constraints = list(w = kind), ...)
  }
  expect_equal(unname(build(rep(0.333, 3), "simplex")$init), c(0, rep(1 / 3, 3)))
  expect_equal(sum(build(c(0.33, 0.33, -0.67), "sum_to_zero")$init), 0)
  mended <- build(matrix(c(0.999, 0.5, 0.502, 1), 2), "correlation")
  expect_equal(unname(mended$init), c(0, 1, 0.501, 0.501, 1))
  expect_equal(mc_log_density(mended, c(0, 2, 0.5, 0.5, 1)), -Inf)
  starts <- list(list(b = 0, w = diag(2)), list(w = matrix(c(1, 0.1, 0.101, 1), 2), b = 1))
  expect_equal(unconverged(mc_metropolis(mended, starts, 9))$starts[[2, 3]], 0.1005)
  starts[[2]]$w[1] <- 2
  expect_error(mc_metropolis(mended, starts), "chain 2.*`w`.*diagonal holds 2")

  refused <- function(code, text) expect_error(code, text, class = "carlo_error")
  refused(build(rep(0.3, 3), "simplex"), "`w`: it sums to 0.9.*rep\\(1 / 3, 3\\)")
  refused(build(matrix(c(0.5, 0.5, 0.5, 0.9), 2), "simplex"), "row 2 sums to 1.4")
  refused(build(0:1, "simplex"), "`w`: it must be positive")
  refused(build(c(0, 0), "ordered"), "`w`: it must be increasing")
  refused(build(1:2, "sum_to_zero"), "`w`: it sums to 3")
  refused(build(matrix(1:4, 2), "covariance"), "`w`: it is not symmetric.*diag\\(2\\)")
  refused(build(matrix(1, 2, 2), "correlation"), "`w`: it is not positive definite")
  refused(build(1:4, "covariance"), "`w` must be a square matrix")
  refused(build(diag(2), "ordered"), "`w` must be a vector")
  refused(build(1, "positive"), "`constraints\\$w` must be one of")
  refused(build(diag(2), "covariance", lower = 0), "`w` conflict.*w\\[2,1\\]")
  refused(build(c(0.5, 0.5), "simplex", upper = list(w = 0.9)), "`w` conflict")
  refused(build(1:2, "ordered", lower = list(w = 1:0), upper = list(w = 2:1)), "`w` conflict")
  refused(mc_target(sum, list(w = 1), constraints = list(v = "simplex")), "`v`.*name is `w`")
  refused(mc_target(sum, list(w = 1), constraints = "simplex"), "fix every parameter")
  refused(mc_metropolis(mended, proposal = mc_walk(step = "lattice")), "cannot move `w`")
  refused(mc_metropolis(mended, proposal = mc_walk(diag(5))), "2 free coordinates")
  step <- mc_step(function(w) 0, constraints = list(w = "simplex"))
  refused(mc_gibbs(list(w = step), list(w = 1:2)), "`w`: it sums to 3")
  expect_equal(free_size(build(c(0.5, 0.5), "simplex", lower = 0, upper = 1)), 2)
  for (kind in list("simplex", list(p = "simplex"))) {
    expect_equal(free_size(mc_target(function(p) p[1], 1:3 / 6, constraints = kind)), 2)
  }
})

test_that("`constraints` stays the data of a function that takes it", {
  own <- function(x, constraints) -sum((x - constraints)^2)
  dotted <- function(x, ...) -sum((x - list(...)$constraints)^2)
  for (f in c(own, dotted)) {
    expect_equal(mc_log_density(expect_quiet(mc_target(f, 0, constraints = 3)), 1), -4)
    expect_equal(mc_log_density(f, 1, constraints = 3), -4)
    expect_near(mc_estimate(expect_quiet(seeded(mc_nuts(f, 0, constraints = 3)))), 3)
  }
})

test_that("fixed and repeated elements are quiet, and stay out of sight", {
  fit <- expect_quiet(seeded(mc_metropolis(
    function(r, b) -b^2, list(r = diag(2), b = 0),
    constraints = list(r = "correlation"), proposal = mc_walk(c(b = 1, r = 2))
  )))
  expect_near(mc_estimate(fit, function(r) r[1, 2]^2), 1 / 3)
  table <- expect_silent(summary(fit, variables = "r"))
  expect_equal(table$mcse[c(1, 4)], c(0, 0))
  expect_equal(expect_quiet(mc_estimate(fit))$se[1], 0)
  shown <- capture.output(print(fit))
  expect_equal(sum(grepl("r[", shown, fixed = TRUE)), 1)
  expect_false(any(grepl("NA|other", shown)))
  expect_true(mc_until(fit, half_width = 0.05)$reached)
  withr::local_pdf(NULL)
  expect_quiet(plot(fit, "pairs"))
  expect_quiet(plot(fit, variables = "r[1,1]"))
  expect_quiet(summary(mc_resample(fit)))
  expect_quiet(mc_estimate(mc_resample(fit)))
})
