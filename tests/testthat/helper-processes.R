# Tests that need other R processes.

needs_processes <- function(package) {
  testthat::skip_if_not_installed(package)
  testthat::skip_if(nzchar(Sys.getenv("CARLO_SANITIZER")), "they would lack the sanitizer")
}

local_workers <- function(frame = parent.frame()) {
  needs_processes("future")
  future::plan(future::multisession, workers = 2)
  # Workers that were killed cannot be told to stop.
  withr::defer(suppressWarnings(future::plan(future::sequential)), frame)
}

# Tests wait for a signal. This limit only turns a hang into a failure.
patience <- 600

wait_until <- function(condition) {
  deadline <- Sys.time() + patience
  while (!condition() && Sys.time() < deadline) Sys.sleep(0.02)
  testthat::expect_true(condition())
}

new_session <- function(frame = parent.frame()) {
  needs_processes("callr")
  session <- callr::r_session$new(wait_timeout = 1000 * patience)
  withr::defer(session$kill_tree(), frame)
  session$run(function() NULL == library(carlo))
  session
}

# Runs `code`, and presses Ctrl-C when one piece of its work has made `reports` reports of progress
# at which `ready` held. Gives its value, or "interrupted".
interrupt_during <- function(session, code, reports = 3, ready = TRUE) {
  session$call(function(code, reports, ready) {
    options(carlo.progress_seconds = 0)
    pressed <- FALSE
    pressing_bar <- function(...) {
      left <- reports
      function(share) {
        if (is.null(share) || pressed || !eval(ready, globalenv())) {
          return()
        }
        left <<- left - 1
        pressed <<- left == 0
        if (pressed) tools::pskill(Sys.getpid(), tools::SIGINT)
      }
    }
    utils::assignInNamespace("new_progress", pressing_bar, "carlo")
    tryCatch(suppressWarnings(eval(code, globalenv())), interrupt = function(e) "interrupted")
  }, list(code, reports, ready))
  answered <- session$poll_process(1000 * patience) == "ready"
  if (!answered) stop("no answer to Ctrl-C in ", deparse(code)[1])
  reply <- session$read()
  if (!is.null(reply$error)) stop(reply$error)
  reply$result
}

drifting <- mc_proposal(function(from) from + rnorm(2))
stepped <- list(a = function(b) rnorm(1, b / 2), b = mc_step(function(b, a) -(b - a / 2)^2 / 2))
in_r <- function(x) -sum(x^2) / 2 + 0 * runif(1)
every_sampler <- list(
  function(n) mc_metropolis(correlated_normal, c(1, 1), n, lower = c(0, -9), warmup = 30, thin = 3),
  function(n) mc_metropolis(in_r, c(1, 1), n, warmup = 30, thin = 3),
  function(n) mc_metropolis(standard_normal, 1, n, proposal = mc_dist("t", 3), warmup = 30),
  function(n) mc_metropolis(standard_normal, 1:2, n, proposal = drifting, warmup = 30, thin = 3),
  function(n) mc_gibbs(stepped, list(a = 0, b = 0), n, scan = "random", warmup = 30, thin = 3),
  function(n) mc_nuts(correlated_normal, c(1, 1), n, warmup = 30, thin = 3),
  function(n) mc_ising(9, 0.44, n, warmup = 30, thin = 3),
  function(n) mc_temper(correlated_normal, c(1, 1), n, warmup = 30, thin = 3)
)
