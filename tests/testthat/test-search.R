missed_modes <- "carlo_warning_modes"
# Too far apart for a chain to cross by luck in warm-up, when R-hat would give the warning.
far_apart <- two_normals(0.3, c(-10, 210))

test_that("a missed mode is reported with its place and share", {
  for (sampler in c(mc_metropolis, mc_nuts)) {
    expect_warning(
      fit <- seeded(sampler(far_apart, -10)), "near .*210.*about (6[6-9]|7[0-4])%.*mc_temper",
      class = missed_modes
    )
    expect_output(print(fit), "missed a mode")
  }
})

test_that("modes are found when far, narrow, light, mirrored or in many dimensions", {
  cases <- list(
    list(two_normals(0.5, c(0, 300)), 0),
    list(two_normals(0.5, c(0, 12), c(1, 0.05)), 0),
    list(two_normals(0.95, c(0, 20)), 0),
    list(two_normals(0.4, c(-4, 4)), rep(-4, 10)),
    list(function(x) -50 * (x[1]^2 - 4)^2 - x[2]^2, c(2, 0)),
    list(unlabelled_means(c(-3, 0, 3)), c(-3, 0, 3))
  )
  for (case in cases) {
    # A walk may land in the other mode by itself, and then R-hat gives the warning.
    expect_warning(seeded(mc_metropolis(case[[1]], case[[2]])), "mc_temper")
    expect_warning(seeded(mc_nuts(case[[1]], case[[2]])), class = missed_modes)
  }
})

test_that("modes that are light, or that the chains visit, raise no alarm", {
  for (target in list(two_normals(1 - 1e-6, c(0, 20)), two_normals(0.5, c(-1.5, 1.5)))) {
    expect_quiet(seeded(mc_metropolis(target, 0)))
    expect_quiet(seeded(mc_nuts(target, 0)))
  }
})

test_that("the search keeps to the bounds, and survives errors and endless loops", {
  outside <- 0
  bounded <- function(p) {
    outside <<- outside + (p < 0 || p > 1)
    log(dbeta(p, 20, 400) + dbeta(p, 400, 20))
  }
  expect_warning(seeded(mc_metropolis(bounded, 0.05, lower = 0, upper = 1)), class = missed_modes)
  expect_identical(outside, 0)

  fussy <- function(x) if (abs(x) > 400) stop("too far") else far_apart(x) + 0 * sqrt(x + 300)
  for (compile in c(TRUE, FALSE)) {
    target <- mc_target(fussy, -10, compile = compile)
    expect_quiet(expect_warning(seeded(mc_metropolis(target)), class = missed_modes))
    endless <- function(x) {
      while (abs(x) > 500) x <- -x
      -x^2 / 2
    }
    fit <- seeded(mc_metropolis(mc_target(endless, 0, compile = compile)))
    expect_near(mc_estimate(fit), 0)
  }
})

test_that("the search takes under a fifth of the calls, changes no draw, and can be turned off", {
  calls <- 0
  counted <- function(x) {
    calls <<- calls + 1
    far_apart(x)
  }
  run <- function(...) {
    calls <<- 0
    seeded(list(draws = mc_metropolis(counted, -10, ...)$draws, after = runif(1)))
  }
  expect_warning(searched <- run(), class = missed_modes)
  with_search <- calls
  expect_identical(expect_quiet(run(search = FALSE)), searched)
  expect_lt(1 - calls / with_search, 0.2)
  withr::local_options(carlo.search = FALSE)
  expect_quiet(run())
  expect_error(run(search = "no"), "search", class = "carlo_error")
})

test_that("`search` is data for a function that has that argument", {
  fit <- seeded(mc_metropolis(function(x, search) -(x - search)^2 / 2, 0, search = 3))
  expect_near(mc_estimate(fit), 3)
})

test_that("a chain in a mode of negligible mass joins the others", {
  target <- two_normals(1e-30, c(-30, 0))
  for (sampler in c(mc_metropolis, mc_nuts)) {
    fit <- expect_quiet(seeded(sampler(target, cbind(c(0, -30, 0, 0)))))
    expect_equal(fit$joined, 2)
    expect_near(mc_estimate(fit, function(x) c(x, x^2)), 0:1)
    expect_false(any(duplicated(c(fit$draws[nrow(fit$draws), , ]))))
  }
})

test_that("a low, wide mode keeps its chain", {
  target <- two_normals(0.5, c(-300, 0), c(10, 0.01))
  fit <- unconverged(seeded(mc_metropolis(target, cbind(c(0, -300, 0, 0), c(0, -300, 0, 0)))))
  expect_null(fit$joined)
  expect_gt(max(mc_rhat(fit)), 1.1)
})

test_that("a mixture starts chains in all its components", {
  parts <- lapply(c(-50, 0, 50), function(mean) mc_dist("norm", mean))
  mixture <- mc_dist("mixture", parts, prob = c(0.9, 0.05, 0.05))
  fit <- unconverged(seeded(mc_metropolis(mixture)))
  expect_setequal(round(c(fit$starts) / 50), -1:1)
})
