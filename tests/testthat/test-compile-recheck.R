# The translator takes mean() for R's default, so a method of the user's stands in for a fault.
local_fault <- function(method, frame = parent.frame()) {
  assign("mean.numeric", function(x, ...) method(x), globalenv()) # nolint: object_name_linter.
  withr::defer(rm("mean.numeric", envir = globalenv()), frame)
}

expect_redone <- function(code) {
  expect_warning(result <- seeded(suppressMessages(code)), class = "carlo_warning_mismatch")
  result
}

test_that("a program that differs from R at the start is not used", {
  local_fault(sum)
  target <- expect_redone(mc_target(function(x) -mean(x^2), c(1, 2)))
  expect_identical(mc_log_density(target, c(1, 2)), -5)
})

test_that("a random program is compared with R on the same draws", {
  local_fault(function(x) mean.default(x) + 1e-6)
  bodies <- alist(
    mean(rnorm(1)), rnorm(1, mean(runif(1))), sum(sample(5, 2, prob = mean(rexp(1)) + 1:5)),
    stats::rbinom(1, 3, mean(runif(1)) / 2)
  )
  for (body in bodies) expect_false(expect_redone(mc_simulate(as.function(list(body)), 5))$compiled)
})

test_that("a replay follows generators through names, lists, packages and lazy arguments", {
  skip_if_not_installed("MASS")
  kit <- list(draw = rnorm)
  sample <- c(1, 2)
  either <- function(test, a, b) if (test) a else b
  family <- "exp"
  bodies <- alist(
    kit$draw(2), do.call(paste0("r", family), list(1)), sapply(1:2, "rnorm")[[2]],
    sample(sample), MASS::mvrnorm(1, 1:2, diag(2)), either(runif(1) < 0.5, rnorm(1), rnorm(1)),
    ifelse(runif(1) < 0.5, rnorm(1), rnorm(1)), dnorm(mean = rnorm(1), x = rnorm(1)),
    c(rnorm(1), rnorm(1))[2], tryCatch(rgamma(1, 2), error = function(e) 0)
  )
  for (body in bodies) {
    runs <- expect_silent(seeded(mc_simulate(as.function(list(body)), 2000)))
    expect_true(runs$compiled, label = deparse(body))
  }
  chaotic <- function() {
    x <- runif(1)
    for (i in 1:200) x <- 4 * exp(log(x)) * (1 - x)
    if (x > 0.5) rnorm(1, x) else rexp(1)
  }
  expect_true(expect_silent(seeded(mc_simulate(chaotic, 2000)))$compiled)
})

test_that("a branch that is seldom taken is compared, whatever it gives", {
  local_fault(function(x) mean.default(x) + 1e-3)
  rare <- function(x) if (abs(x - 0.777) < 1e-4) mean(x) else x
  found <- expect_redone(mc_expect(rare, mc_dist("unif"), 5e4))
  expect_near(found, 0.5)
  runs <- expect_redone(mc_simulate(function() rare(runif(1)), 5e4))
  expect_false(runs$compiled)
  in_loop <- function() {
    total <- 0
    while (total < 3) total <- total + rare(runif(1))
    total
  }
  expect_false(expect_redone(mc_simulate(in_loop, 1e4))$compiled)
  fit <- expect_redone(mc_gibbs(list(a = function() rare(runif(1))), list(a = 0), 1e4))
  expect_false(fit$compiled)
  target <- mc_target(rare, 0, compile = TRUE)
  expect_identical(expect_redone(mc_log_density(target, 0.777)), 0.777 + 1e-3)
  expect_equal(expect_redone(mc_gradient(target, 0.777)), 1, tolerance = 1e-6)
})

test_that("every method compares the extremes that it visits, and then gives R's result", {
  local_fault(function(x) if (length(x) == 1 && x > 3.2) x + 0.5 else mean.default(x))
  density <- function(x) -mean(x)^2 / 2
  normal <- mc_dist("norm")
  jobs <- alist(
    mc_metropolis(density, 0, ...), mc_nuts(density, 0, n = 2000, ...),
    mc_importance(density, mc_dist("t", 20), 1e4, ...), mc_reject(density, normal, 1e4, ...),
    mc_smc(function(x) density(x) / 100, normal, 5000, ...),
    mc_simulate(function() mean(rnorm(1)), 1e4, ...)
  )
  for (job in jobs) {
    run <- as.function(c(formals(function(...) NULL), job))
    expect_false(expect_redone(run())$compiled, label = deparse(job))
  }
  draws <- seeded(mc_draw(normal, 1e4))
  found <- expect_redone(mc_estimate(draws, function(x) mean(x)))
  expect_equal(found$estimate, sum(draws + 0.5 * (draws > 3.2)) / 1e4)
  far <- expect_redone(mc_expect(function(x) mean(x) - x, normal, 1e5))
  expect_near(far, 0.5 * pnorm(-3.2))
})

test_that("a damaged target is redone in R, with the draws that R gives", {
  target <- mc_target(function(x) -1.25 * x^2, 1)
  damaged <- target
  damaged$f$program$constants[target$f$program$constants == -1.25] <- -2
  in_r <- seeded(mc_metropolis(function(x) -1.25 * x^2, 1, compile = FALSE))
  expect_identical(expect_redone(mc_metropolis(damaged))$draws, in_r$draws)
  local_workers()
  expect_identical(expect_redone(mc_metropolis(damaged))$draws, in_r$draws)
})

test_that("branches that R compared at the start cost nothing afterwards", {
  y <- seq(-1, 1, length.out = 200)
  model <- function(x) {
    total <- if (x > 50) 1 else 0
    for (value in y) total <- total + if (value > x) x else x^2
    total
  }
  operations <- cpp_program_operations(mc_target(model, 0)$f$program)
  expect_identical(sum(operations == "mark"), 1L)
})

test_that("NUTS names the call in which a gradient is lost", {
  blind <- function(p) -sum(p^2) / 2 + sqrt(p[1] - p[1])
  warnings <- capture_warnings(fit <- seeded(mc_nuts(blind, c(1, 1), n = 100, warmup = 100)))
  expect_match(fit$concerns, "lost in `sqrt(p[1] - p[1])`", fixed = TRUE, all = FALSE)
  expect_match(warnings, "gradient is not finite", all = FALSE)
  expect_no_match(warnings, "max_depth")
})
