test_that("a saved run continues as an unbroken one, for every sampler", {
  for (sampler in every_sampler) {
    suppressWarnings({
      half <- unserialize(serialize(seeded(sampler(60)), NULL))
      expect_identical(mc_continue(half, 60)$draws, seeded(sampler(120))$draws)
    })
  }
})

test_that("no draw depends on where a run pauses, on any instruction set", {
  tilted <- function(x) -sum((x - mean(x) * 0.9)^2)
  samplers <- c(every_sampler, function(n) mc_metropolis(tilted, 1:5, n, warmup = 3000))
  on_each_instruction_set(suppressWarnings(for (sampler in samplers) {
    paused <- Reduce(mc_continue, c(1, 6, 20, 57, 3, 150), seeded(sampler(13)))
    expect_true(identical(paused$draws, seeded(sampler(250))$draws))
  }))
})

test_that("a checkpoint continues, and a damaged or foreign file is an error", {
  path <- withr::local_tempfile()
  fit <- seeded(mc_metropolis(standard_normal, 0, checkpoint = path))
  expect_identical(mc_continue(path, 50)$draws, mc_continue(fit, 50)$draws)
  bytes <- readBin(path, "raw", file.size(path))
  for (damaged in list(head(bytes, -999), replace(bytes, 5000:5009, as.raw(7)), as.raw(1:9))) {
    writeBin(damaged, path)
    expect_error(mc_continue(path, 50), class = "carlo_error_damaged")
  }
  saveRDS(1:3, path)
  expect_error(mc_continue(path, 50), class = "carlo_error_damaged")
})

test_that("an interrupt hands back the run, ready to continue", {
  skip_on_os("windows")
  calls <- 0
  interrupting <- function(x) {
    if ((calls <<- calls + 1) == 3000) tools::pskill(Sys.getpid(), tools::SIGINT)
    -x^2 / 2
  }
  run <- function() seeded(mc_metropolis(interrupting, 0, 5000, warmup = 20))
  expect_warning(stopped <- run(), class = "carlo_warning_interrupted")
  expect_true(stopped$interrupted)
  expect_identical(mc_continue(stopped, 5000 - nrow(stopped$draws))$draws, run()$draws)
})

test_that("the stopping rule reaches its width, and never stops on constant draws", {
  fit <- seeded(mc_metropolis(function(x) -x, 1, 1000, lower = 0))
  longer <- mc_until(fit, 0.01)
  found <- mc_estimate(longer)
  expect_true(longer$reached && found$upper - found$estimate <= 0.01)
  expect_near(found, 1)
  square <- mc_estimate(mc_until(fit, 0.02, function(x) x^2, relative = TRUE), function(x) x^2)
  expect_equal((square$upper / square$estimate - 1) / 0.02, 0.85, tolerance = 0.18)
  never <- function(x) x > 99
  expect_warning(capped <- mc_until(fit, 1, never, max_n = 3000), class = "carlo_warning_max_n")
  expect_identical(nrow(capped$draws), 3000L)
})

test_that("samplers work in forked processes", {
  needs_processes("parallel")
  skip_on_os("windows")
  run <- function(seed) seeded(mc_metropolis(correlated_normal, c(0, 0), 50000), seed)$draws
  expect_identical(lapply(1:2, run), parallel::mclapply(1:2, run, mc.cores = 2))
})

test_that("a run that is killed goes on from its checkpoint, in a new session", {
  path <- withr::local_tempfile()
  session <- new_session()
  run <- function(n, path = NULL) {
    set.seed(1)
    mc_metropolis(function(x) -sum(x^2) / 2, c(0, 0), n, warmup = 99, thin = 500, checkpoint = path)
  }
  session$run(function() options(carlo.checkpoint_seconds = 0))
  session$call(run, list(1e6, path))
  wait_until(function() file.exists(path) && nrow(readRDS(path)$draws) > 500)
  session$kill()
  resumed <- mc_continue(path, 100)
  expect_lt(nrow(resumed$draws), 1e6)
  expect_true(identical(resumed$draws, run(nrow(resumed$draws))$draws))
})

test_that("Ctrl-C stops every kind of long call, endless loops too", {
  skip_on_os("windows")
  skip_on_cran()
  session <- new_session()
  session$run(function() {
    evalq(envir = globalenv(), {
      bowl <- function(x) -sum(x^2) / 2
      endless <- function(x) {
        while (x > 4) x <- x + 1
        -x^2 / 50
      }
      pressing <- function(x) {
        if ((left <<- left - 1) == 0) tools::pskill(Sys.getpid(), tools::SIGINT)
        x
      }
      left <- 100
      slow <- mc_metropolis(bowl, 0, 100, thin = 1e3)
      quick <- mc_metropolis(bowl, 0)
      NULL
    })
  })
  # Work that never ends reports again and again, by which time it is on its threads.
  unending <- expression(
    est_naive(1e12), mc_expect(bowl, mc_dist("norm"), 1e13),
    mc_expect(endless, mc_dist("norm"), 1e9), mc_simulate(function() sum(rnorm(1e5)), 1e7),
    mc_reject(bowl, mc_dist("cauchy"), 10, log_bound = 40, max_trials = 1e14)
  )
  for (call in unending) expect_identical(interrupt_during(session, call), "interrupted")
  finite <- expression(
    mc_smc(bowl, mc_dist("norm", rep(9, 100)), 1e5), mc_transport(bowl, rep(1, 150))
  )
  for (call in finite) expect_identical(interrupt_during(session, call, 1), "interrupted")
  chains <- expression(
    mc_metropolis(bowl, 0, 1e4, thin = 1e7), mc_metropolis(endless, 0),
    mc_nuts(bowl, 1:5, thin = 1e7), mc_ising(300, 0.44, 1e6),
    mc_gibbs(list(a = function() rnorm(1)), list(a = 0), thin = 1e8)
  )
  for (call in chains) expect_true(interrupt_during(session, call)$interrupted)
  expect_true(interrupt_during(session, quote(mc_until(slow, 1e-9)))$interrupted)
  expect_true(interrupt_during(session, quote(mc_until(quick, 1, pressing)), Inf)$interrupted)
  skip_if_not_installed("future")
  session$run(function() is.null(future::plan(future::multisession, workers = 2)))
  # A checkpoint shows that a round has come back from the workers.
  path <- withr::local_tempfile()
  call <- bquote(mc_metropolis(bowl, 0, 1e5, thin = 1e7, checkpoint = .(path)))
  stopped <- interrupt_during(session, call, 1, bquote(file.exists(.(path))))
  expect_true(stopped$interrupted && stopped$steps > 0)
})

test_that("progress shows after its delay, unless knitr runs or it is switched off", {
  shown <- function(seconds, ...) {
    withr::local_options(carlo.progress = TRUE, carlo.progress_seconds = seconds)
    withr::local_options(list(...))
    grep("%", capture_messages(est_naive(2e6)), value = TRUE)
  }
  expect_identical(progress_delay(), 2)
  expect_gt(length(shown(0)), 0)
  expect_length(shown(Inf), 0)
  expect_length(shown(0, knitr.in.progress = TRUE), 0)
  expect_length(shown(0, carlo.progress = FALSE), 0)
})
