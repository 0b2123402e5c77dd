# Both sides run one chain with the same function and the same normal steps. Our time includes the
# translation and the check for convergence.
source_compiled("models.R")
models <- reference_models()

if (is_installed("mcmc")) {
  against_metrop("banana, 1e6 steps", banana, c(0, 0), 2.5, 1e6, 50)
  compare(
    "banana, 4 chains, 1e6 steps",
    function() mc_metropolis(banana, c(0, 0), 25e4, proposal = mc_walk(2.5), warmup = 0),
    "mcmc::metrop", function() metrop(banana, c(0, 0), 1e5, scale = 2.5), 40, c(10, 1)
  )
  against_metrop("Pima, 2e5 steps", logistic, rep(0, 8), 0.1, 2e5, pima_goals[[mc_info()$simd]])
  against_metrop("Pima by dbinom, 2e5 steps", logistic_by_dbinom, rep(0, 8), 0.1, 2e5, 15)
  garch <- models$garch11
  if (!is.null(garch)) {
    # metrop has no bounds, and drops the names.
    plain <- without_names(garch$log_density, garch$init)$f
    lower <- garch$lower
    upper <- garch$upper
    variables <- names(garch$init)
    bounded <- function(x) {
      names(x) <- variables
      if (any(x < lower | x > upper)) -Inf else plain(x)
    }
    against_metrop(
      "garch11, 1e5 steps", garch$log_density, garch$init + c(5, 0, 0, 0), 0.1, 1e5, 50,
      lower = garch$lower, upper = garch$upper, their_f = bounded, share = 0.1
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

if (is_installed("MCMCpack")) {
  hand_compiled <- function(steps) {
    MCMCpack::MCMClogit(
      diabetic ~ design - 1,
      burnin = 1000, mcmc = steps, B0 = 0.01, tune = 0.8, seed = sample.int(1e6, 1)
    )
  }
  learned <- function(steps) mc_metropolis(logistic, rep(0, 8), steps, chains = 1, warmup = 5000)
  compare(
    "Pima, learned walk, 2e5 steps", function() learned(195000),
    "MCMClogit", function() hand_compiled(199000), 20
  )
  compare_ess("Pima, walk", function() learned(2e5), "MCMClogit", function() hand_compiled(5e4), 20)
}

# Each learns its proposal in 20,000 steps, and then takes 80,000.
if (is_installed("adaptMCMC")) {
  for (name in c("banana", "logistic")) {
    f <- get(name)
    init <- rep(0, if (name == "banana") 2 else 8)
    compare_ess(
      paste(if (name == "banana") name else "Pima", "with adaptation", sep = ", walk "),
      function() mc_metropolis(f, init, 8e4, chains = 1, warmup = 2e4), "adaptMCMC", function() {
        utils::capture.output(run <- adaptMCMC::MCMC(
          f, 1e5, init,
          adapt = 2e4, acc.rate = 0.234, showProgressBar = FALSE
        ))
        run$samples[-(1:2e4), ]
      }
    )
  }
}

on_threads <- function(threads) {
  function() mc_metropolis(logistic, rep(0, 8), 2e5, threads = threads)
}
compare("Pima, 4 chains, two threads", on_threads(2), "one thread", on_threads(1), 1.9)

if (is_installed("posterior")) {
  fit <- mc_metropolis(logistic, rep(0, 8), 10000)
  draws <- posterior::as_draws_array(as.array(fit))
  compare(
    "summary, 8 by 4e4 draws", function() summary(fit), "posterior",
    function() posterior::summarise_draws(draws), 10
  )
}
