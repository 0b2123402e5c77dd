# What a call gives, and where it leaves R's generator.
outcome <- function(run) seeded(list(suppressWarnings(suppressMessages(run())), runif(1)))

test_that("chains on workers equal those in one process", {
  fields <- function(fit) fit[setdiff(names(fit), "sampler")]
  slow <- function(x) -x^2 / 2 + 0 * runif(1) + length(Sys.sleep(1e-3))
  runs <- c(
    lapply(every_sampler, function(sampler) function() fields(mc_continue(sampler(40), 20))),
    function() fields(mc_metropolis(slow, 0, 300, warmup = 100, thin = 2, chains = 2)),
    function() fields(mc_metropolis(standard_normal, cbind(1:7, 0), 50))
  )
  here <- lapply(runs, outcome)
  local_workers()
  expect_identical(lapply(runs, outcome), here)
})

test_that("blocks on workers equal those in one process", {
  normal <- mc_dist("norm", c(0, 0))
  custom <- mc_custom(function(n) rev(rlogis(n)), function(x) dlogis(x, log = TRUE))
  noisy <- function(x) sum(x) + length(sample(letters, sample(3, 1)))
  runs <- list(
    function() mc_simulate(function() max(rnorm(3)), 5000)$draws,
    function() mc_simulate(function() est_is(10), 301)$draws,
    function() mc_simulate(function() est_is(10), 1)$draws,
    function() mc_expect(function(x) c(x, x[1] > 0, 1e200 * x[2]), normal, 1e5),
    function() mc_expect(noisy, normal, 3000, method = "antithetic"),
    function() mc_expect(function(x) exp(x[1]), normal, 2e4, method = "sobol"),
    function() mc_integrate(function(x) x^2, 0, 1, 10, method = "midpoint"),
    function() mc_importance(standard_normal, mc_dist("t", 3), 1e4)[c("draws", "log_weights")],
    function() mc_importance(in_r, custom, 2500)[c("draws", "log_weights", "pareto_k")]
  )
  here <- lapply(runs, outcome)
  local_workers()
  expect_identical(lapply(runs, outcome), here)
  ids <- mc_simulate(function() Sys.getpid(), 40)$draws[-1]
  expect_length(setdiff(ids, Sys.getpid()), 2)
})

test_that("workers see the workspace's data, helpers, counters and S3 methods", {
  script <- quote({
    observed <- c(1, 2, 4)
    calls <- 0
    misfit <- function(model, x) UseMethod("misfit")
    misfit.default <- function(model, x) x^2
    misfit.located <- function(model, x) sum((observed - x)^2)
    target <- function(x) {
      calls <<- calls + 1
      -misfit(structure(1, class = "located"), x)
    }
    run <- function() withr::with_seed(1, mc_metropolis(target, 0, 500)$draws)
    here <- run()
    future::plan(future::multisession, workers = 2)
    list(here, run(), parallel::mclapply(1:2, function(i) run(), mc.cores = 2)[[2]])
  })
  skip_on_os("windows")
  skip_if_not_installed("future")
  draws <- new_session()$run(function(script) eval(script, globalenv()), list(script))
  expect_equal(mean(draws[[1]]), 7 / 3, tolerance = 0.1)
  expect_identical(draws[2:3], draws[c(1, 1)])
})

test_that("errors and warnings come back from workers", {
  local_workers()
  failing <- function(x) if (x > 3) stop("too far {out}") else -x^2 / 2
  error <- expect_error(seeded(mc_metropolis(failing, 0, warmup = 0)), class = "carlo_error_chain")
  expect_match(conditionMessage(error$parent), "too far {out}", fixed = TRUE)
  expect_true(error$point > 3 && nrow(error$draws) > 0 && all(error$draws <= 3))
  expect_error(mc_expect(failing, mc_dist("norm"), 1e5), "too far")
  grumbling <- function() {
    warning("again")
    1
  }
  expect_warning(mc_simulate(grumbling, 21), "20 warnings", class = "carlo_warning_function")
})

test_that("a worker that dies is an error that keeps the finished chains", {
  skip_on_os("windows")
  home <- Sys.getpid()
  fatal <- function(x) {
    if (x > 50 && Sys.getpid() != home) tools::pskill(Sys.getpid(), tools::SIGKILL)
    -x^2 / 2
  }
  starts <- cbind(c(0, 0, 0, 99))
  run <- function(...) seeded(mc_metropolis(fatal, starts, proposal = mc_walk(2), ...))
  whole <- unconverged(run())
  local_workers()
  # With the search, chains wait for each other in warm-up, and none has finished.
  error <- expect_error(run(), "chain 4.*3 chains so far", class = "carlo_error_worker")
  suppressWarnings(future::plan(future::sequential))
  expect_identical(mc_continue(error$fit, 5000)$draws, whole$draws[, 1:3, , drop = FALSE])
  local_workers()
  error <- expect_error(run(search = FALSE), "chain 4", class = "carlo_error_worker")
  expect_identical(error$fit$draws, whole$draws[, 1:3, , drop = FALSE])
  suppressWarnings(future::plan(future::sequential))
  expect_identical(mc_continue(error$fit, 9)$draws[, , 1], mc_continue(whole, 9)$draws[, 1:3, 1])
  local_workers()
  expect_error(mc_simulate(function() fatal(99), 10), class = "carlo_error_worker")
})
