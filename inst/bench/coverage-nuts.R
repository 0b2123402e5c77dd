# How often NUTS warns of a sound run, and how often it misses the truth without a word.

library(carlo)
source("inst/bench/coverage-report.R")
options(carlo.threads = 1, carlo.progress = FALSE)
set.seed(1)

# The mean of `f`, with the default settings.
report_nuts <- function(case, target, init, truth, f = function(x) x[1], ..., runs = 100,
                        sound = TRUE) {
  target <- mc_target(target, init, ...)
  report_shares(case, function() mc_estimate(mc_nuts(target), f), truth, runs, sound)
}

report_nuts("Exp(1)", function(x) -x, 1, 1, lower = 0)
report_nuts("Gamma(0.5)", function(x) dgamma(x, 0.5, log = TRUE), 1, 0.5, lower = 0)
report_nuts("Half-normal", function(x) -x^2 / 2, 1, sqrt(2 / pi), lower = 0)
report_nuts(
  "Beta(0.5, 3)", function(x) dbeta(x, 0.5, 3, log = TRUE), 0.5, 1 / 7,
  lower = 0, upper = 1
)
report_nuts("Gumbel", function(x) -x - exp(-x), 0, -digamma(1))
report_nuts(
  "Skew normal, with slant 20", function(x) -x^2 / 2 + pnorm(20 * x, log.p = TRUE), 1,
  sqrt(2 / pi * 400 / 401)
)
report_nuts("t with 3 degrees of freedom", function(x) dt(x, 3, log = TRUE), 0, 0.5, \(x) x > 0)
dose <- 1:10 - 5.5
report_nuts(
  "Logistic regression with separation",
  function(b) sum(dbinom(dose > 0, 1, plogis(b[1] + b[2] * dose), log = TRUE)) - sum(b^2) / 50,
  c(0, 0), 0
)

report_nuts("Exp(1), its bound not stated", function(x) dexp(x, log = TRUE), 1, 1)
report_nuts("Beta(2, 5), its bounds not stated", function(x) dbeta(x, 2, 5, log = TRUE), 0.5, 2 / 7)
report_nuts(
  "Two normals, with their order as a wall", function(x) if (x[1] > x[2]) -Inf else -sum(x^2) / 2,
  c(0, 1), -1 / sqrt(pi)
)

funnel <- function(x) {
  dnorm(x[1], 0, 3, log = TRUE) + sum(dnorm(x[-1], 0, exp(x[1] / 2), log = TRUE))
}
in_neck <- function(x) x[1] < -6
report_nuts("The neck of the funnel", funnel, rep(0.1, 10), pnorm(-2), in_neck)

effects <- c(28, 8, -3, 7, -1, 1, 18, 12)
errors <- c(15, 10, 16, 11, 9, 11, 10, 18)
schools <- function(tau, mu, theta) {
  sum(dnorm(effects, theta, errors, log = TRUE) + dnorm(theta, mu, tau, log = TRUE)) +
    dnorm(mu, 0, 5, log = TRUE) + dcauchy(tau, 0, 5, log = TRUE)
}
marginal <- Vectorize(function(tau) {
  covariance <- diag(errors^2 + tau^2) + 25
  exp(25 - sum(effects * solve(covariance, effects)) / 2) / sqrt(det(covariance)) / (25 + tau^2)
})
report_nuts(
  "The centered eight schools, P(tau < 1)", schools, list(tau = 1, mu = 0, theta = numeric(8)),
  integrate(marginal, 0, 1)$value / integrate(marginal, 0, Inf)$value, function(tau) tau < 1,
  lower = list(tau = 0)
)

# No one parameter is the scale, so it cannot be rescaled.
turn <- function(x) c(x[1] + x[2], x[1] - x[2], sqrt(2) * x[-(1:2)]) / sqrt(2)
report_nuts(
  "The neck of a funnel that lies askew", function(x) funnel(turn(x)), rep(0.1, 10), pnorm(-2),
  function(x) in_neck(turn(x)),
  runs = 50, sound = FALSE
)
report_nuts(
  "A neck too narrow for any step",
  function(x) dnorm(x[1], log = TRUE) + dnorm(x[2], 0, exp(7 * pmin(x[1], 0)), log = TRUE),
  c(1, 1), 0,
  runs = 20, sound = FALSE
)
for (shape in c(0.7, 0.4)) {
  report_nuts(
    sprintf("Gamma(%g), its bound not stated", shape), function(x) dgamma(x, shape, log = TRUE), 1,
    shape,
    sound = FALSE
  )
}
