test_that("the default matches the means and sds of the reference posteriors", {
  for (file in posterior_files()) {
    model <- load_posterior(file)
    fit <- seeded(
      mc_metropolis(
        model$log_density, model$init, 50000,
        lower = model$lower, upper = model$upper, warmup = 10000
      )
    )
    expect_reference(fit, model)
  }
})

test_that("every proposal has the right moments over a million draws", {
  drifting <- mc_proposal(
    function(from) rnorm(2, 0.8 * from + 0.2, c(0.6, 1.5)),
    function(to, from) sum(dnorm(to, 0.8 * from + 0.2, c(0.6, 1.5), log = TRUE))
  )
  proposals <- list(
    mc_walk(), mc_walk(step = "uniform"), mc_walk(step = "t"), mc_walk(1),
    mc_walk(c(1, 3), "uniform"),
    mc_walk(2 * correlated_sigma, "t", df = 2),
    mc_dist("mvt", c(0.3, 0), 1.5 * correlated_sigma, df = 5), drifting,
    mc_proposal(function(from) from + runif(2, -2, 2))
  )
  for (proposal in proposals) {
    fit <- seeded(
      mc_metropolis(correlated_normal, c(0, 0), 250000, proposal = proposal, warmup = 2000)
    )
    expect_true(fit$compiled)
    expect_correlated_moments(fit)
  }
})

test_that("the R fallback samples the same distribution", {
  withr::local_options(carlo.compile = FALSE)
  multiply <- mc_proposal(
    function(from) rlnorm(1, log(from)), function(to, from) dlnorm(to, log(from), log = TRUE)
  )
  by_hand <- mc_custom(function(n) rexp(n, 0.5), function(x) dexp(x, 0.5, log = TRUE), lower = 0)
  for (proposal in list(mc_walk(), multiply, by_hand)) {
    fit <- seeded(mc_metropolis(function(x) -x, 1, lower = 0, proposal = proposal))
    expect_false(fit$compiled)
    expect_near(mc_estimate(fit, function(x) c(x, x^2)), c(1, 2))
  }
})

test_that("looking ahead does not change the chain", {
  cases <- expand.grid(size = c(1, 2, 6), lower = c(-Inf, 0), scale = c(0.1, 2, 9), thin = c(1, 13))
  gapped <- function(x) if (x[1] > 4) NaN else -abs(x[1]) - sum(x^2) / 9
  for (case in split(cases, seq_len(nrow(cases)))) {
    run <- function(compile) {
      suppressWarnings(seeded(mc_metropolis(
        gapped, rep(1, case$size), 600,
        lower = case$lower, compile = compile, proposal = mc_walk(case$scale), thin = case$thin,
        chains = 1
      )))[c("draws", "acceptance")]
    }
    on_each_instruction_set(expect_true(identical(run(TRUE), run(FALSE))))
  }
})

test_that("a given scale is used as it is", {
  steps <- function(proposal) {
    diff(
      as.matrix(
        unconverged(
          seeded(
            mc_metropolis(function(x) 0, c(a = 0, b = 0), 40000, proposal = proposal, chains = 1)
          )
        )
      )
    )
  }
  expect_equal(unname(apply(steps(mc_walk(c(b = 5, a = 2))), 2, sd)), c(2, 5), tolerance = 0.02)
  expect_equal(unname(var(steps(mc_walk(correlated_sigma)))), correlated_sigma, tolerance = 0.03)
  expect_equal(range(steps(mc_walk(3, "uniform"))), c(-3, 3), tolerance = 1e-3)
  expect_gt(ks.test(steps(mc_walk(2, "t", df = 3))[, 1] / 2, "pt", 3)$p.value, 1e-3)
  expect_setequal(rowSums(abs(steps(mc_walk(2, "lattice")))), 1:2)
})

test_that("lattice walks, fixed and learned, sample a Poisson distribution", {
  for (case in list(list(3, 1), list(400, NULL))) {
    mean <- case[[1]]
    fit <- seeded(
      mc_metropolis(
        function(k) k * log(mean) - lfactorial(k), 0, 50000,
        lower = 0, proposal = mc_walk(case[[2]], "lattice")
      )
    )
    expect_near(mc_estimate(fit, function(k) c(k, (k - mean)^2)), c(mean, mean))
    expect_near(mc_log_normalizer(fit), mean)
    expect_gt(mc_ess(fit), 5000)
  }
})

test_that("warm-up copes with a far start and scales that differ by 1e8", {
  sds <- c(1e-4, 1, 1e4, 0.01)
  fit <- expect_quiet(seeded(mc_metropolis(function(x) -sum(((x - 5) / sds)^2) / 2, rep(0, 4))))
  expect_near(mc_estimate(fit, function(x) c((x - 5) / sds, ((x - 5) / sds)^2)), rep(0:1, each = 4))
  expect_gt(min(mc_ess(fit)), 800)
  ridge <- seeded(
    mc_metropolis(function(x) -((x[1] + x[2]) / 100)^2 / 2 - ((x[1] - x[2]) / 0.01)^2 / 2, c(3, -3))
  )
  expect_gt(min(mc_ess(ridge)), 1500)
})

test_that("the shape is learned in warm-up only", {
  short <- seeded(mc_metropolis(correlated_normal, c(0, 0), 1000, warmup = 500))
  long <- seeded(mc_metropolis(correlated_normal, c(0, 0), 9000, warmup = 500))
  expect_identical(
    short$states[[1]][c("directions", "scales")], long$states[[1]][c("directions", "scales")]
  )
})

test_that("a target is never called outside its bounds", {
  flat <- function(x) if (x <= 2 || x >= 3) stop("outside") else 0
  for (compile in c(TRUE, FALSE)) {
    for (proposal in list(mc_walk(), mc_walk(1), mc_dist("norm", 2.5))) {
      fit <- seeded(
        mc_metropolis(flat, 2.5, lower = 2, upper = 3, compile = compile, proposal = proposal)
      )
      expect_near(mc_estimate(fit, function(x) c(x, (x - 2.5)^2)), c(2.5, 1 / 12))
    }
  }
  expect_lt(seeded(mc_metropolis(flat, 2.5, lower = 2, upper = 3))$states[[1]]$scales, 20)
})

test_that("every kind of bound keeps its Jacobian, and a start may lie on one", {
  target <- function(x) -x[1] + x[2] + dbeta(x[3] / 4, 2, 5, log = TRUE) - x[4]^2 / 2
  fit <- seeded(
    mc_metropolis(
      target, c(0, 1, 1, 0), 30000,
      lower = c(0, -Inf, 0, -1e300), upper = c(Inf, 1, 4, 1e300)
    )
  )
  expect_near(mc_estimate(fit, function(x) c(x, x[4]^2)), c(1, 0, 8 / 7, 0, 1))
})

test_that("a seed fixes the draws for any number of threads, and chains never share a stream", {
  run <- function(threads) mc_metropolis(correlated_normal, c(0, 0), 20000, threads = threads)$draws
  draws <- seeded(run(1))
  expect_identical(seeded(run(2)), draws)
  expect_false(identical(seeded(list(run(1), run(1)))[[2]], draws))
  expect_lt(max(abs(cor(diff(draws[, , 1]))[upper.tri(diag(4))])), 0.04)
})

test_that("a target that draws random numbers does not disturb the proposals", {
  fit <- seeded(mc_metropolis(function(x) -x^2 / 2 + 0 * runif(1), 0))
  expect_identical(anyDuplicated(rle(c(fit$draws))$values), 0L)
  expect_near(mc_estimate(fit, function(x) c(x, x^2)), 0:1)
})

test_that("starts may be a matrix, a column, a target's own or left to a distribution", {
  first <- function(...) {
    unconverged(mc_metropolis(..., n = 1, warmup = 0, proposal = mc_walk(1e-9)))$draws[1, , ]
  }
  expect_equal(
    unname(first(standard_normal, rbind(1:2, 3:4, 5:6))), rbind(1:2, 3:4, 5:6),
    tolerance = 1e-6
  )
  expect_equal(first(standard_normal, matrix(1:3)), 1:3, tolerance = 1e-6)
  expect_equal(
    first(function(x) -x[1]^2 - x[3]^2, matrix(1:3), chains = 1),
    c(`x[1]` = 1, `x[2]` = 2, `x[3]` = 3),
    tolerance = 1e-6
  )
  expect_equal(
    first(mc_target(standard_normal, c(a = 1, b = 2)), chains = 1), c(a = 1, b = 2),
    tolerance = 1e-6
  )
  expect_near(mc_estimate(seeded(mc_metropolis(mc_dist("gamma", 3)))), 3)
  expect_error(mc_metropolis(standard_normal, rbind(1:2, 3:4), chains = 3), "3 chains")
})

test_that("a start outside the support is an error before sampling", {
  expect_error(
    mc_metropolis(function(x) dexp(x, log = TRUE), -5), "Chain 1 starts at -5.*-Inf",
    class = "carlo_error_start"
  )
  expect_error(mc_metropolis(function(x) dexp(x, log = TRUE), matrix(c(1, -5))), "Chain 2")
  expect_error(mc_metropolis(standard_normal, -1, proposal = mc_dist("exp")), "no density")
})

test_that("NaN is a rejection, and is reported once with an example", {
  for (compile in c(TRUE, FALSE)) {
    warnings <- capture_warnings(
      fit <- seeded(mc_metropolis(function(x) -x^2 / 2 + 0 * sqrt(3 - x), 0, compile = compile))
    )
    expect_length(warnings, 1)
    expect_match(warnings, "NaN or NA at [0-9,]+ points, such as [0-9.]+")
    expect_near(mc_estimate(fit), -dnorm(3) / pnorm(3))
  }
})

test_that("a bad value in mid-run is an error that keeps the draws", {
  for (bad in alist(Inf, NULL, c(1, 2), stop("my words"))) {
    target <- as.function(c(argument("x"), bquote(if (x > 4) .(bad) else -x^2 / 2)))
    error <- expect_error(
      seeded(mc_metropolis(target, 0, 1e5, proposal = mc_walk(0.5), warmup = 0)),
      class = "carlo_error_chain"
    )
    expect_match(conditionMessage(error), "Chain [1-4] stopped in iteration [0-9,]+, at [0-9.]+")
    expect_gt(error$point, 4)
    expect_gte(nrow(error$draws), error$iteration - 1)
    expect_true(all(abs(error$draws) < 6))
    expect_s3_class(error$fit, "mc_chain")
  }
  expect_match(conditionMessage(error), "my words")
})

test_that("a run that has not converged says what to try", {
  expect_warning(
    seeded(mc_metropolis(function(x) dnorm(x), 0)), "log = TRUE",
    class = "carlo_warning_drift"
  )
  expect_warning(
    seeded(mc_metropolis(function(x) dnorm(x), 0, proposal = mc_walk(1))), "log = TRUE"
  )
  expect_warning(
    seeded(mc_metropolis(standard_normal, 0, proposal = mc_walk(0.005))), "larger `scale`"
  )
  expect_warning(
    fit <- seeded(mc_metropolis(standard_normal, 0, proposal = mc_walk(1e9))), "never moved"
  )
  expect_output(print(fit), "has not converged")
  modes <- function(x) log(dnorm(x, -30) + dnorm(x, 30))
  expect_warning(seeded(mc_metropolis(modes, matrix(c(-30, 30)), proposal = mc_walk(2))), "R-hat")
  expect_warning(
    seeded(mc_metropolis(standard_normal, 1, proposal = mc_dist("exp"))),
    class = "carlo_warning_support"
  )
})

test_that("a long run that fell back says so once", {
  slow <- function(x) -x^2 + 0 * .Internal(besselJ(abs(x), 0))
  messages <- capture_messages(seeded(mc_metropolis(slow, 0, 15000)))
  expect_length(messages, 1)
  expect_match(messages, "besselJ")
})

test_that("bad arguments are refused at once", {
  expect_error(
    mc_metropolis(standard_normal, 0, 1e12), "32,000 GB.*thin",
    class = "carlo_error_size"
  )
  expect_error(mc_metropolis(standard_normal, 0, chians = 2), "`chains`")
  expect_error(mc_metropolis(standard_normal), "`init` is missing")
  expect_error(mc_metropolis(standard_normal, 1:2, proposal = mc_walk(1:3)), "`scale`")
  expect_error(mc_metropolis(standard_normal, 1:2, proposal = mc_dist("norm")), "1 dimension")
  expect_error(mc_metropolis(mc_target(standard_normal, 0), lower = 0), "cannot be changed")
  expect_error(mc_walk(0), "`scale`")
  expect_error(mc_walk(matrix(1, 2, 2)), "positive definite")
  expect_error(mc_walk(1.5, "lattice"), "whole numbers")
})
