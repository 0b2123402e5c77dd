# How often the 95% interval of a chain's mc_log_normalizer() covers the truth, on conjugate models.
# Arguments: the number of runs of each case, and a pattern that picks cases.

library(carlo)
options(carlo.threads = 1, carlo.progress = FALSE)
settings <- replace(c("200", ""), seq_along(commandArgs(TRUE)), commandArgs(TRUE))
set.seed(1)

log_normal_density <- function(y, sigma) {
  mc_log_density(mc_dist("mvnorm", sigma = sigma), y)
}

# Each gives a target and the log of its integral.
regression <- function(size) {
  design <- matrix(rnorm(100 * size), 100) + rnorm(100) / sqrt(size)
  y <- c(design %*% rnorm(size) + rnorm(100))
  f <- function(b) sum(dnorm(y, design %*% b, log = TRUE), dnorm(b, log = TRUE))
  list(mc_target(f, numeric(size)), log_normal_density(y, diag(100) + tcrossprod(design)))
}

regression_with_variance <- function(size) {
  design <- matrix(rnorm(60 * (size - 1)), 60)
  y <- c(design %*% rnorm(size - 1) + rnorm(60))
  f <- function(b, v) {
    sum(dnorm(y, design %*% b, sqrt(v), log = TRUE), dnorm(b, 0, sqrt(v), log = TRUE)) +
      dgamma(1 / v, 3, 3, log = TRUE) - 2 * log(v)
  }
  list(
    mc_target(f, list(b = numeric(size - 1), v = 1), lower = list(v = 0)),
    mc_log_density(mc_dist("mvt", sigma = diag(60) + tcrossprod(design), df = 6), y)
  )
}

poisson_rates <- function(size) {
  y <- rpois(size, 3)
  f <- function(rate) sum(dpois(y, rate, log = TRUE), dgamma(rate, 2, 0.5, log = TRUE))
  list(mc_target(f, rep(1, size), lower = 0), sum(dnbinom(y, 2, 1 / 3, log = TRUE)))
}

binomial_chances <- function(size) {
  y <- rbinom(size, 10, 0.2)
  f <- function(p) sum(dbinom(y, 10, p, log = TRUE))
  list(mc_target(f, rep(0.5, size), lower = 0, upper = 1), -size * log(11))
}

multinomial_shares <- function(size) {
  y <- rpois(size + 1, 4)
  start <- list(w = rep(1 / (size + 1), size + 1))
  list(
    mc_target(function(w) sum(y * log(w)), start, constraints = list(w = "simplex")),
    sum(lgamma(y + 1)) - lgamma(sum(y + 1))
  )
}

normal_precision <- function(size) {
  order <- floor(sqrt(2 * size))
  spread <- diag(order) + crossprod(matrix(rnorm(20 * order), 20))
  f <- function(w) (22 - order) / 2 * determinant(w)$modulus - sum(spread * w) / 2
  list(
    mc_target(f, list(w = diag(order)), constraints = list(w = "covariance")),
    c(23 / 2 * (order * log(2) - determinant(spread)$modulus)) + choose(order, 2) / 2 * log(pi) +
      sum(lgamma((24 - seq_len(order)) / 2))
  )
}

# Chains of NUTS and of a random walk, by the model's dimension. 0 leaves one out.
cases <- rbind.data.frame(
  list(model = "regression", size = 1, nuts = 1000, walk = 2000),
  list("regression", 10, 1000, 5000),
  list("regression", 50, 500, 0),
  list("regression_with_variance", 5, 500, 5000),
  list("regression_with_variance", 20, 500, 0),
  list("poisson_rates", 1, 250, 2000),
  list("poisson_rates", 20, 500, 20000),
  list("poisson_rates", 50, 500, 0),
  list("binomial_chances", 2, 500, 2000),
  list("multinomial_shares", 9, 500, 5000),
  list("normal_precision", 6, 500, 5000)
)

covered <- logical()
for (k in seq_len(nrow(cases))) {
  model <- get(cases$model[k])(cases$size[k])
  for (kind in c("nuts", "walk")) {
    n <- cases[[kind]][k]
    case <- sprintf("%s in %d, %s of 4 x %d", cases$model[k], cases$size[k], kind, n)
    if (n == 0 || !grepl(settings[2], case)) next
    sampler <- if (kind == "nuts") function(...) mc_nuts(..., warmup = 500) else mc_metropolis
    warned <- 0
    found <- do.call(rbind, replicate(as.numeric(settings[1]), simplify = FALSE, {
      fit <- suppressWarnings(sampler(model[[1]], n = n))
      withCallingHandlers(mc_log_normalizer(fit), warning = function(w) {
        warned <<- warned + 1
        invokeRestart("muffleWarning")
      })
    }))
    hits <- found$lower < model[[2]] & model[[2]] < found$upper
    covered <- c(covered, hits)
    z <- (found$estimate - model[[2]]) / found$se
    cat(sprintf(
      "%-50s %.3f  median se %.4f  z has mean %5.2f and sd %.2f  %d warned\n", case, mean(hits),
      median(found$se), mean(z), sd(z), warned
    ))
  }
}
cat(sprintf("%-50s %.3f\n", sprintf("All %d runs", length(covered)), mean(covered)))
