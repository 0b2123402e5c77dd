banana <- function(x) -x[1]^2 / 200 - (x[2] + 0.03 * x[1]^2 - 3)^2 / 2
banana_moments <- function(fit) mc_estimate(fit, function(x) c(x, x^2))
banana_map <- seeded(mc_transport(banana, c(0, 0)))

test_that("the flow fits the banana, and makes every sampler exact", {
  expect_gt(banana_map$ess, 0.9)
  expect_lt(abs(mc_log_normalizer(banana_map)$estimate - 4.140462), 0.02)
  fits <- seeded(list(
    suppressWarnings(mc_importance(banana, banana_map, 1e5), classes = "carlo_warning_tails"),
    mc_metropolis(banana, c(0, 0), 20000, proposal = banana_map, warmup = 100),
    suppressWarnings(
      mc_nuts(banana, transport = banana_map, n = 5000, acceptance = 0.9),
      classes = "carlo_warning_divergence"
    )
  ))
  for (fit in fits) expect_near(banana_moments(fit), c(0, 0, 100, 19))
})

test_that("the flow fits the funnel, and NUTS through it finds the neck", {
  map <- seeded(mc_transport(funnel, rep(0, 10)))
  expect_gt(map$ess, 0.7)
  expect_lt(abs(mc_log_normalizer(map)$estimate - 10.287998), 0.02)
  fit <- suppressWarnings(
    seeded(mc_nuts(funnel, rep(0, 10), 2500, transport = map)),
    classes = "carlo_warning_divergence"
  )
  expect_near(mc_estimate(fit, function(x) c(x[1], x[1]^2, x[1] < -6)), c(0, 9, pnorm(-2)))
})

test_that("a flow follows a thin ridge in any direction, and finds all its mass", {
  crests <- list(function(t) 3 * t^2, function(t) sin(4 * t), function(t) t^3)
  for (case in 1:6) {
    crest <- crests[[(case - 1) %% 3 + 1]]
    angle <- c(0, pi / 2, 0.7, pi / 2, 2.3, 4)[case]
    target <- function(x) {
      t <- cos(angle) * x[1] + sin(angle) * x[2]
      y <- cos(angle) * x[2] - sin(angle) * x[1]
      dnorm(t, log = TRUE) + dnorm(y, crest(t), 0.1 * exp(t / 2), log = TRUE)
    }
    map <- withr::with_seed(case, mc_transport(target, c(1, 1)))
    expect_gt(map$ess, 0.95)
    expect_lt(abs(mc_log_normalizer(map)$estimate), 0.005)
  }
})

test_that("a ridge is exact about itself, within bounds and on a simplex", {
  target <- function(x) dgamma(x[2], 2, log = TRUE) + dnorm(x[1], x[2]^2, x[2] / 5, log = TRUE)
  map <- seeded(mc_transport(target, c(1, 1), lower = c(-Inf, 0)))
  expect_gt(length(map$map$ridge), 0)
  expect_gt(map$ess, 0.9)
  z <- c(0.3, -1.1)
  x <- mc_forward(map, z, log_jacobian = TRUE)
  back <- mc_inverse(map, c(x), log_jacobian = TRUE)
  expect_equal(c(back), z, ignore_attr = TRUE)
  expect_equal(attr(back, "log_jacobian"), -attr(x, "log_jacobian"))
  # The map has knots, which a longer difference may straddle.
  slope <- function(h) (mc_forward(map, z + h) - mc_forward(map, z - h)) / (2 * sum(h))
  jacobian <- apply(diag(1e-6, 2), 2, slope)
  expect_equal(log(abs(det(jacobian))), attr(x, "log_jacobian"), tolerance = 1e-5)
  fit <- suppressWarnings(seeded(mc_nuts(target, transport = map, lower = c(-Inf, 0))))
  expect_near(mc_estimate(fit), c(6, 2))
  expect_lt(mean(fit$leapfrogs), 10)

  dirichlet <- function(p) sum((c(2, 3, 4) - 1) * log(p))
  map <- seeded(mc_transport(dirichlet, rep(1 / 3, 3), constraints = "simplex"))
  expect_gt(map$ess, 0.95)
  expect_lt(abs(mc_log_normalizer(map)$estimate - sum(lgamma(2:4)) + lgamma(9)), 0.01)

  map$map$ridge <- 1:7
  expect_error(mc_forward(map, z), class = "carlo_error")
})

test_that("a ring, which no ridge can follow, keeps all its mass", {
  map <- seeded(mc_transport(function(x) dnorm(sqrt(sum(x^2)), 3, 0.5, log = TRUE), c(3, 0)))
  expect_lt(abs(mc_log_normalizer(map)$estimate - log(6 * pi)), 0.05)
})

skewed <- function(x) {
  dgamma(x[1], 3, log = TRUE) + dnorm(x[2], log(x[1]), 0.5, log = TRUE) +
    dbeta(x[3], 2, 6, log = TRUE)
}
skewed_draws <- seeded(local({
  first <- rgamma(5000, 3)
  cbind(first, rnorm(5000, log(first), 0.5), rbeta(5000, 2, 6), deparse.level = 0)
}))

test_that("every kind of map, trained either way, is exact about itself and keeps its bounds", {
  bounds <- list(lower = c(0, -Inf, 0), upper = c(Inf, Inf, 1))
  z <- rbind(test_points(1:3, 8), 0, 0.8, -4)
  for (type in c("affine", "polynomial", "flow")) {
    for (source in list(list(skewed, c(1, 0, 0.5)), list(skewed_draws))) {
      map <- suppressWarnings(seeded(do.call(mc_transport, c(source, bounds, map = type))))
      x <- mc_forward(map, z, log_jacobian = TRUE)
      back <- mc_inverse(map, x, log_jacobian = TRUE)
      expect_equal(c(back), c(z), tolerance = 1e-8)
      expect_equal(attr(back, "log_jacobian"), -attr(x, "log_jacobian"))
      jacobian <- sapply(
        1:3, function(i) numerical_gradient(function(z) mc_forward(map, z)[i], z[2, ] / 3)
      )
      expected <- attr(mc_forward(map, z[2, ] / 3, TRUE), "log_jacobian")
      expect_equal(log(det(jacobian)), expected, tolerance = 1e-6)
      expect_equal(
        mc_log_density(map, x), rowSums(dnorm(z, log = TRUE)) - attr(x, "log_jacobian"),
        ignore_attr = TRUE
      )
      expect_identical(mc_log_density(map, c(-1, 0, 0.5)), -Inf)
      weighted <- suppressWarnings(
        seeded(do.call(mc_importance, c(list(skewed, map, 2e4), bounds)))
      )
      expect_gt(weighted$ess / 2e4, if (type == "affine") 0.4 else 0.7)
      fit <- suppressWarnings(seeded(do.call(mc_nuts, c(list(skewed, transport = map), bounds))))
      expect_near(mc_estimate(fit), c(3, digamma(3), 0.25))
      expect_lt(mean(fit$leapfrogs), 10)
    }
  }
})

test_that("maps are finite and invertible far out and at their knots", {
  z <- as.matrix(expand.grid(c(-1e6, -7, -4, 0, 0.8, 7, 1e6), c(-1e6, -0.8, 0, 4, 1e6)))
  others <- lapply(c("polynomial", "affine"), function(type) {
    suppressWarnings(seeded(mc_transport(banana, c(0, 0), map = type)))
  })
  for (map in c(list(banana_map), others)) {
    x <- mc_forward(map, z)
    expect_true(all(is.finite(c(x, mc_log_density(map, z)))))
    expect_same_numbers(mc_inverse(map, x), z, 1e-6)
  }
})

test_that("the map x = 2z has its density", {
  map <- seeded(mc_transport(function(x) -x^2 / 8, 5, map = "affine"))
  expect_equal(mc_log_density(map, 0), -1.612086, tolerance = 0.005)
  map$map[c("center", "factor", "weights")] <- list(0, 2, c(0, 0))
  expect_equal(mc_log_density(map, 0), -1.612086, tolerance = 1e-6)
  expect_identical(mc_forward(map, 1:2), c(2, 4))
})

test_that("a flow fits a skewed target in one dimension, and a poor fit warns", {
  expect_gt(seeded(mc_transport(function(x) x - exp(x), 0))$ess, 0.97)
  expect_warning(
    seeded(mc_transport(funnel, rep(0, 10), map = "affine")),
    class = "carlo_warning_fit"
  )
  expect_warning(
    seeded(mc_transport(function(x) -x[1]^2 / 2, c(0, 0), max_steps = 200)),
    class = "carlo_warning_fit"
  )
  expect_error(mc_transport(cbind(1:20, 1)), "do not vary")
})
