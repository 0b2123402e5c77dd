# Both sides run one chain with the same function and the same normal steps. Our time includes the
# translation and the check for convergence.
source("models.R", local = TRUE)
models <- reference_models()

# metrop collects garbage before it starts its own clock, and that is not held against it.
metrop <- function(...) structure(list(), seconds = mcmc::metrop(...)$time[["elapsed"]])

against_metrop <- function(job, f, init, scale, steps, goal, ..., their_f = f, share = 0.1) {
  compare(
    job,
    function() {
      mc_metropolis(f, init, steps, ..., proposal = mc_walk(scale), chains = 1, warmup = 0)
    },
    "mcmc::metrop", function() metrop(their_f, init, steps * share, scale = scale), goal,
    c(1, share)
  )
}

if (is_installed("mcmc")) {
  against_metrop("banana, 1e6 steps", banana, c(0, 0), 2.5, 1e6, 20)
  against_metrop("Pima, 2e5 steps", logistic, rep(0, 8), 0.1, 2e5, 15)
  against_metrop("Pima by dbinom, 2e5 steps", logistic_by_dbinom, rep(0, 8), 0.1, 2e5, 15)
  garch <- models$garch11
  if (!is.null(garch)) {
    # metrop has no bounds, and drops the names.
    bounded <- function(x) {
      if (any(x < garch$lower | x > garch$upper)) {
        -Inf
      } else {
        garch$log_density(setNames(x, names(garch$init)))
      }
    }
    against_metrop(
      "garch11, 1e5 steps", garch$log_density, garch$init + c(5, 0, 0, 0), 0.1, 1e5, 50,
      lower = garch$lower, upper = garch$upper, their_f = bounded, share = 0.01
    )
  }
  against_metrop("banana in R, 1e5 steps", banana, c(0, 0), 2.5, 1e5, 1, compile = FALSE, share = 1)
  against_metrop(
    "Pima in R, 2e4 steps", logistic, rep(0, 8), 0.1, 2e4, 1,
    compile = FALSE, share = 1
  )
  compare(
    "banana, learned walk, 1e6 steps", function() mc_metropolis(banana, c(0, 0), 125000),
    "mcmc::metrop", function() metrop(banana, c(0, 0), 1e5, scale = 2.5), 20, c(10, 1)
  )
  compare(
    "banana, 500 steps", function() mc_metropolis(banana, c(0, 0), 500, chains = 1, warmup = 0),
    "mcmc::metrop", function() metrop(banana, c(0, 0), 50000), NA, c(1, 100)
  )
}

on_threads <- function(threads) {
  function() mc_metropolis(logistic, rep(0, 8), 2e5, threads = threads)
}
compare("Pima, 4 chains, two threads", on_threads(2), "one thread", on_threads(1), 1.8)

for (name in names(models)) {
  model <- models[[name]]
  target <- mc_target(model$log_density, model$init)
  points <- matrix(model$init, 2e4, length(model$init), byrow = TRUE)
  compare(
    paste(name, "density, 2e4 points"), function() mc_log_density(target, points),
    "the R function", function() for (i in 1:200) model$log_density(model$init), 10, c(100, 1)
  )
}

if (is_installed("posterior")) {
  fit <- mc_metropolis(logistic, rep(0, 8), 10000)
  draws <- posterior::as_draws_array(as.array(fit))
  compare(
    "summary, 8 by 4e4 draws", function() summary(fit), "posterior",
    function() posterior::summarise_draws(draws), 10
  )
}
