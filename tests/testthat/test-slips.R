# Slips that would otherwise give a healthy-looking run of the wrong distribution.

normal <- mc_dist("norm")
y <- c(0.2, 0.9, 1.4)

test_that("a density in place of its log is named, however it reaches the result", {
  prior <- function(x) dexp(x)
  slips <- list(
    dnorm, function(x) stats::dbeta(x, 2, 2, log = FALSE), function(x) prod(dnorm(y, x)) * dexp(x),
    function(x) sum(dnorm(y, x, log = TRUE)) + prior(x), function(x) if (x > 0) dexp(x) / 2 else 0,
    function(x) {
      total <- 0
      for (i in 1:3) total <- total + dnorm(y[i], x)
      return(total)
    }
  )
  for (slip in slips) {
    expect_warning(
      seeded(mc_metropolis(slip, 0.5, 1000, lower = 0, upper = 1)), "log = TRUE",
      class = "carlo_warning_log"
    )
  }
  slip <- function(p) dbinom(7, 20, p)
  unit <- mc_dist("unif")
  move <- mc_proposal(function(x) x + rnorm(1), function(y, x) dnorm(y, x))
  calls <- expression(
    mc_smc(slip, unit, 500), mc_importance(slip, unit, 500, lower = 0, upper = 1),
    mc_nuts(slip, 0.5, lower = 0, upper = 1), mc_custom(log_density = slip, lower = 0, upper = 1),
    mc_gibbs(list(p = mc_step(slip, lower = 0, upper = 1)), list(p = 0.5)),
    mc_metropolis(normal, proposal = move)
  )
  for (call in calls) expect_warning(seeded(eval(call)), "`d[a-z]+\\(", class = "carlo_warning_log")
})

test_that("an indicator in place of its log gets a warning", {
  disk <- function(x) sum(x^2) < 1
  square <- mc_dist("unif", min = c(-1, -1), max = c(1, 1))
  calls <- expression(
    mc_metropolis(disk, c(0, 0), lower = -1, upper = 1), mc_smc(disk, square, 500),
    mc_importance(disk, square, 500, lower = -1, upper = 1),
    mc_reject(disk, square, 500, lower = -1, upper = 1)
  )
  for (call in calls) {
    expect_warning(seeded(eval(call)), "TRUE or FALSE", class = "carlo_warning_log")
  }
  expect_silent(seeded(mc_importance(function(x) log(disk(x)), square, 500)))
})

test_that("a density that is logged later, or is only an ingredient, is no slip", {
  either <- function(x, log = FALSE) if (log) dnorm(x, log = TRUE) else dnorm(x)
  passing <- function(...) dnorm(...)
  sound <- list(
    function(x) log(0.3 * dnorm(x) + 0.7 * dnorm(x, 1)), function(x) dnorm(x, 0, 1, TRUE),
    function(x) either(x, TRUE), function(x) passing(x, log = TRUE), function(x) 0 - dnorm(x) - x^2,
    function(x) sum(y * log(dnorm(y, x)) - dnorm(y, x)), function(x) -sum((y - dnorm(y, x))^2),
    function(x) {
      p <- dnorm(cbind(y)[, 1], x)
      if (any(p == 0)) {
        return(-Inf)
      }
      p[] <- log(p)
      sum(p)
    },
    local({
      dnorm <- function(x) -x^2
      function(x) dnorm(x)
    })
  )
  for (f in sound) expect_quiet(seeded(mc_metropolis(f, 0.5, 1000, lower = 0, upper = 1)))
  expect_quiet(seeded(mc_metropolis(dnorm, 0, log = TRUE)))
})

test_that("continuous steps on a mass function are reported, and a narrow target is not", {
  count <- function(k) dpois(k, 3, log = TRUE)
  # From 4.4, R itself warns of the counts that are left to it.
  seeded <- function(code) {
    withCallingHandlers(withr::with_seed(1, code), carlo_warning = function(w) {
      if (grepl("non-integer x", conditionMessage(w))) invokeRestart("muffleWarning")
    })
  }
  expect_warning(fit <- seeded(mc_metropolis(count, 3)), class = "carlo_warning_lattice")
  expect_match(fit$concerns, "lattice", all = FALSE)
  expect_warning(
    seeded(mc_metropolis(function(p) count(p[2]) - p[1]^2, c(a = 0, k = 0))), "in k,.*mc_gibbs"
  )
  mixed <- list(a = function() rnorm(1), k = mc_step(count))
  expect_warning(seeded(mc_gibbs(mixed, list(a = 0, k = 3))), "discrete in k")
  expect_quiet(seeded(mc_metropolis(function(x) dnorm(x, 3, 1e-8, log = TRUE), 3)))
})

test_that("a discrete distribution gets a discrete proposal, and no other", {
  expect_near(mc_estimate(seeded(mc_metropolis(mc_dist("pois", 3)))), 3)
  gapped <- mc_dist("discrete", c(1, 1, 2), c(0, 0.5, 99))
  expect_near(mc_estimate(seeded(mc_metropolis(gapped))), 49.625)
  counts <- mc_dist("geom", 0.3)
  calls <- expression(
    mc_importance(normal, counts, 9), mc_reject(normal, counts, 9), mc_reject(counts, normal, 9),
    mc_metropolis(counts, proposal = mc_walk()),
    mc_metropolis(normal, proposal = mc_walk(1, "lattice")),
    mc_reweight(mc_importance(counts, counts, 9), normal)
  )
  for (call in calls) expect_error(eval(call), "discrete", class = "carlo_error_argument")
})

test_that("a custom mass function is known for one", {
  u <- 1:99 / 100
  for (mean in c(3, 5000)) {
    poisson <- mc_custom(log_density = function(k) dpois(k, mean, log = TRUE), lower = 0)
    expect_identical(mc_draw(poisson, uniforms = u), qpois(u, mean))
  }
  by_hand <- mc_custom(function(n) rgeom(n, 0.2), function(k) log(0.2) + k * log(0.8))
  expect_near(mc_estimate(seeded(mc_importance(mc_dist("pois", 3), by_hand, 1e4))), 3)
})

test_that("a sampler and a density that disagree get a warning", {
  wide <- function(n) rnorm(n, 0, 2)
  expect_warning(mc_custom(wide, function(x) dnorm(x, 1, 2, log = TRUE)), "do not follow")
  expect_warning(mc_custom(wide, function(x) -x^2 / 8), "about 5,", class = "carlo_warning_density")
  halving <- function(x) rnorm(1, x / 2)
  swapped <- mc_proposal(halving, function(x, y) dnorm(y, x / 2, log = TRUE))
  expect_warning(seeded(mc_metropolis(normal, 3, proposal = swapped)), "do not follow")
  named <- mc_proposal(halving, function(from, y) dnorm(y, from / 2, log = TRUE))
  fit <- expect_quiet(seeded(mc_metropolis(normal, 3, proposal = named)))
  expect_near(mc_estimate(fit, function(x) x^2), 1)

  islands <- mc_dist("mixture", list(mc_dist("unif"), mc_dist("unif", 1000, 1000.01)))
  dists <- list(mc_dist("cauchy"), mc_dist("gamma", 0.05), mc_dist("beta", 0.3, 0.3), islands)
  for (dist in c(dists, list(mc_dist("lnorm", 0, 9), mc_dist("norm", 1e6, 1e-3)))) {
    expect_quiet(mc_custom(function(n) mc_draw(dist, n), log_density_of(dist)))
  }
})

test_that("a step that is shared by all variables gets a warning", {
  along <- mc_proposal(function(x) x + rnorm(1))
  expect_warning(seeded(mc_metropolis(standard_normal, 1:2, proposal = along)), "Draw 2 numbers")
  sometimes <- mc_proposal(function(x) x + if (runif(1) < 0.5) rnorm(1) else rnorm(2))
  expect_quiet(seeded(mc_metropolis(standard_normal, 1:2, proposal = sometimes)))
})

test_that("a Gibbs step reports its NaNs, its missed support, and that it never moved", {
  run <- function(...) {
    seeded(mc_gibbs(list(a = function() rnorm(1), b = mc_step(...)), list(a = 0, b = 1)))
  }
  expect_warning(run(function(b) -b^2 / 2 + 0 * sqrt(2 - b)), "such as b = ")
  expect_warning(run(standard_normal, mc_dist("exp")), class = "carlo_warning_support")
  expect_warning(run(standard_normal, mc_walk(1e9)), "b never moved")
})

test_that("an independence chain warns of light tails, and only of those", {
  run <- function(...) seeded(mc_metropolis(mc_dist("exp"), 1, 20000, proposal = mc_dist(...)))
  expect_warning(fit <- run("exp", 2), class = "carlo_warning_tails")
  expect_match(fit$concerns, "heavier tails", all = FALSE)
  for (rate in c(0.1, 0.5, 1, 1.2)) expect_quiet(run("exp", rate))
})

test_that("names in another order are put in order, or refused", {
  expect_identical(
    mc_log_density(mc_dist("norm", c(a = 0, b = 9), sd = c(b = 1, a = 5)), c(0, 9)),
    mc_log_density(mc_dist("norm", c(a = 0, b = 9), sd = c(5, 1)), c(0, 9))
  )
  ab <- mc_dist("norm", c(a = 0, b = 3))
  ba <- mc_dist("norm", c(b = 3, a = 0))
  fit <- seeded(mc_metropolis(ab, c(b = 3, a = 0)))
  expect_near(mc_estimate(fit)[c("a", "b"), ], c(0, 3))
  expect_identical(mc_until(fit, c(b = 1, a = 0.02))$draws, mc_until(fit, c(0.02, 1))$draws)
  expect_identical(mc_tilt(ab, c(b = 1, a = 0))$log_mgf, 3.5)
  expect_identical(mc_kernel(c(a = 1, b = 2), c(b = 9, a = 1)), mc_kernel(c(a = 1, b = 2), c(1, 9)))
  map <- seeded(mc_transport(ba, map = "affine"))
  calls <- expression(
    mc_metropolis(ab, proposal = ba), mc_importance(ab, ba, 9), mc_reject(ab, ba, 9),
    mc_smc(mc_target(standard_normal, c(a = 0, b = 0)), ba, 99), mc_reweight(fit, ba),
    mc_reweight(fit, ab, from = ba), mc_nuts(ab, transport = map), mc_dist("mixture", list(ab, ba)),
    mc_integrate(sum, c(a = 0, b = 0), 1, 9, proposal = ba),
    mc_dist("mvnorm", c(a = 0, b = 0), cov(cbind(b = 1:3, a = y))),
    mc_target(standard_normal, c(a = 1, b = 1), lower = c(b = 0, 0))
  )
  for (call in calls) expect_error(eval(call), "same order", class = "carlo_error_argument")
  expect_error(mc_target(standard_normal, c(1, 1), lower = c(b = 0)), "named after")
})

test_that("names that are numbers are the values", {
  expect_identical(mc_draw(mc_dist("discrete", table(c(5, 5, 9))), uniforms = c(0.5, 0.9)), c(5, 9))
  from_zero <- mc_markov(matrix(c(1, 0, 0, 1), 2, dimnames = list(0:1, 0:1)))
  expect_identical(predict(from_zero, 1), c(`0` = 0, `1` = 1))
  expect_identical(simulate(from_zero, 1), "0")
})

test_that("arguments that go astray are errors with the mend", {
  expect_error(mc_expect(function(x, n) x^n, normal, 100, n = 2), "given twice")
  expect_error(mc_simulate(est_is, 100, n = 50), "given twice")
  expect_identical(dim(mc_simulate(rnorm, n = 50, 3)$draws), c(50L, 3L))
  expect_error(mc_metropolis(function(mu, sigma) -sigma, 1:2), "`sigma` has no value")
  expect_error(mc_metropolis(standard_normal, 0, burn.in = 9), "`warmup`")
  expect_error(mc_metropolis(standard_normal, 0, seed = 9), "set.seed")
  expect_error(mc_dist("uniform"), "family is `unif`")
  expect_error(mc_estimate(y, median), "one draw at a time")
  expect_error(mc_estimate(data.frame(a = 1:2, g = "x")), "column `g`")
})

test_that("an estimate that rests on a handful of draws says so", {
  expect_warning(seeded(mc_integrate(function(x) dnorm(x, 1000), -Inf, Inf, 1e4)), "handful")
  rare <- function(hits) mc_estimate(new_sample(cbind(x = as.numeric(1:500 <= hits)), "Runs"))
  expect_warning(rare(4), "handful", class = "carlo_warning_rare")
  expect_quiet(rare(5))
  expect_warning(short <- mc_estimate(seeded(rw.chain(1, 500, 0.2))), class = "carlo_warning_short")
  expect_output(print(short), "too narrow")
  # All the scramblings are likely to miss the sliver, and so to agree.
  sliver <- seeded(mc_expect(function(x) x < 0.5001, mc_dist("unif"), 160, method = "sobol"))
  expect_true(sliver$lower < 0.5001 && sliver$upper > 0.5001)
})
