in_r <- function(x) -sum(x^2) / 2 + 0 * runif(1)
drifting <- mc_proposal(function(from) from + rnorm(2))
stepped <- list(a = function(b) rnorm(1, b / 2), b = mc_step(function(b, a) -(b - a / 2)^2 / 2))
samplers <- list(
  function(n) mc_metropolis(correlated_normal, c(1, 1), n, lower = c(0, -9), warmup = 30, thin = 3),
  function(n) mc_metropolis(in_r, c(1, 1), n, warmup = 30, thin = 3),
  function(n) mc_metropolis(standard_normal, 1, n, proposal = mc_dist("t", 3), warmup = 30),
  function(n) mc_metropolis(standard_normal, 1:2, n, proposal = drifting, warmup = 30, thin = 3),
  function(n) mc_gibbs(stepped, list(a = 0, b = 0), n, scan = "random", warmup = 30, thin = 3),
  function(n) mc_nuts(correlated_normal, c(1, 1), n, warmup = 30, thin = 3),
  function(n) mc_ising(9, 0.44, n, warmup = 30, thin = 3)
)

test_that("a saved run continues as an unbroken one, for every sampler", {
  for (sampler in samplers) {
    suppressWarnings({
      half <- unserialize(serialize(seeded(sampler(60)), NULL))
      expect_identical(mc_continue(half, 60)$draws, seeded(sampler(120))$draws)
    })
  }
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
  skip_on_os("windows")
  run <- function(seed) seeded(mc_metropolis(correlated_normal, c(0, 0), 50000), seed)$draws
  expect_identical(lapply(1:2, run), parallel::mclapply(1:2, run, mc.cores = 2))
})
