caught <- c(30, 22, 29, 26, 31, 32, 35)
seals <- list(
  size = function(alpha) 84 + rnbinom(1, 85, 1 - prod(1 - alpha)),
  alpha = function(size) rbeta(7, caught + 0.5, size - caught + 0.5)
)
seals_in_r <- function(n) {
  draws <- matrix(0, n, 8)
  alpha <- rep(0.5, 7)
  for (i in seq_len(n)) {
    size <- seals$size(alpha)
    alpha <- seals$alpha(size)
    draws[i, ] <- c(size, alpha)
  }
  draws
}
compare(
  "seals by mc_gibbs, 2e5 sweeps",
  function() mc_gibbs(seals, list(size = 94, alpha = rep(0.5, 7)), 2e5, chains = 1, warmup = 0),
  "R loop, vector rbeta", function() seals_in_r(2e4), 10, c(10, 1)
)

# Both sides get the same raw data, and the row gives the time for 1,000 effective draws of the
# slowest variable.
group <- rep(1:20, each = 10)
y <- rnorm(20, 5, 2)[group] + rnorm(200)
updates <- list(
  theta = function(mu, between, within) {
    precision <- between + within * tabulate(group)
    rnorm(20, (between * mu + within * tapply(y, group, sum)) / precision, 1 / sqrt(precision))
  },
  mu = function(theta, between) {
    rnorm(1, between * sum(theta) / (20 * between + 1e-4), 1 / sqrt(20 * between + 1e-4))
  },
  between = function(theta, mu) rgamma(1, 1 + 20 / 2, 1 + sum((theta - mu)^2) / 2),
  within = function(theta) rgamma(1, 1 + 200 / 2, 1 + sum((y - theta[group])^2) / 2)
)
init <- list(theta = rep(0, 20), mu = 0, between = 1, within = 1)
bugs <- quote({
  for (i in 1:200) {
    y[i] ~ dnorm(theta[group[i]], within)
  }
  for (j in 1:20) {
    theta[j] ~ dnorm(mu, between)
  }
  mu ~ dnorm(0, 1e-4)
  between ~ dgamma(1, 1)
  within ~ dgamma(1, 1)
})
against_bugs <- function(peer, theirs) {
  ours <- function() mc_gibbs(updates, init, 2e4)
  compare_ess("Gibbs, hierarchical normal", ours, peer, theirs, 3)
}
timed <- function(draws) {
  seconds <- system.time(draws)[["elapsed"]]
  structure(draws, seconds = seconds)
}

if (is_installed("rjags")) {
  code <- c("model", deparse(bugs))
  by_jags <- function() {
    jags <- rjags::jags.model(
      textConnection(code), list(y = y, group = group),
      n.chains = 4, quiet = TRUE
    )
    timed({
      update(jags, 1000, progress.bar = "none")
      rjags::coda.samples(jags, names(updates), 2e4, progress.bar = "none")
    })
  }
  against_bugs("JAGS", by_jags)
  rjags::load.module("glm", quiet = TRUE)
  against_bugs("JAGS, glm module", by_jags)
}

if (is_installed("nimble")) {
  suppressMessages(library(nimble))
  nimbleOptions(verbose = FALSE, MCMCprogressBar = FALSE)
  model <- nimbleModel(bugs, list(group = group), list(y = y), init)
  built <- compileNimble(model, buildMCMC(model, monitors = names(updates)))[[2]]
  against_bugs("nimble", function() timed(runMCMC(built, 21000, 1000, nchains = 4)))
}

if (is_installed("markovchain")) {
  p <- prop.table(matrix(rexp(1e6), 1000), 1)
  compare(
    "classes, period and law, 1,000 states", function() mc_markov(p), "markovchain",
    function() {
      chain <- methods::new("markovchain", transitionMatrix = p)
      list(
        markovchain::communicatingClasses(chain), markovchain::period(chain),
        markovchain::steadyStates(chain)
      )
    }, 1
  )
}

Rcpp::sourceCpp("plain-ising.cpp", env = environment())
compare(
  "Ising, 2,000 sweeps at m = 250",
  function() mc_ising(250, 0.3, 2000, boundary = "periodic", method = "metropolis", warmup = 0),
  "Rcpp loop", function() plain_ising(250, 0.3, 100), 10, c(20, 1)
)
