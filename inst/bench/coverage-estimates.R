# Silent misses and false alarms of estimates: edges, heavy tails, constants and skewness.

library(carlo)
source("inst/bench/coverage-report.R")
options(carlo.threads = 1, carlo.progress = FALSE)
set.seed(1)

chains <- function(case, log_density, init, ..., f = identity, truth = NA, sound = FALSE) {
  target <- mc_target(log_density, init, ...)
  walk <- function() mc_estimate(mc_metropolis(target), f)
  report_shares(paste("Metropolis,", case), walk, truth, 100, sound)
  report_shares(paste("NUTS,", case), function() mc_estimate(mc_nuts(target), f), truth, 40, sound)
}
beta <- function(a, b) function(x) dbeta(x, a, b, log = TRUE)
student <- function(df) function(x) dt(x, df, log = TRUE)

chains("an improper scale", function(s) dnorm(1, 0, s, log = TRUE), 1, lower = 0)
chains("Beta(0.5, 0.05)", beta(0.5, 0.05), 0.5, lower = 0, upper = 1, truth = 10 / 11)
chains("Beta(0.5, 0.5)", beta(0.5, 0.5), 0.5, lower = 0, upper = 1, truth = 0.5, sound = TRUE)
shifted <- function(x) dgamma(x - 5, 0.07, log = TRUE)
chains("Gamma(0.07) above 5", shifted, 6, lower = 5, truth = 5.07)
chains("the size of a Cauchy", student(1), 0, f = abs)
chains("the same in 3 dimensions", function(x) -2 * log1p(sum(x^2)), 1:3, f = function(x) abs(x[1]))
chains("the square of a t(3)", student(3), 0, f = function(x) x^2, truth = 3)
chains("the square of a Cauchy", student(1), 0, f = function(x) x^2)
chains("t(5)", student(5), 0, truth = 0, sound = TRUE)
chains(
  "lognormal", function(x) dlnorm(x, log = TRUE), 1,
  lower = 0, truth = exp(0.5), sound = TRUE
)
cauchy <- mc_target(student(1), 0)
report_shares("The size of a Cauchy, from the bare draws of a chain", function() {
  mc_estimate(abs(as.array(suppressWarnings(mc_metropolis(cauchy)))))
}, NA)

normal <- mc_dist("norm")
step <- function(x) if (x > 4) 1000 else 5
for (method in c("iid", "antithetic", "sobol", "halton")) {
  expect <- function(f) function() mc_expect(f, normal, 1e4, method = method)
  report_shares(paste0(method, ", a rare step"), expect(step), 5 + 995 * pnorm(-4))
  report_shares(paste0(method, ", exp of a normal"), expect(exp), exp(0.5), sound = TRUE)
  for (power in c(0.25, 0.5, 0.75)) {
    integral <- function() mc_integrate(function(x) x^-power, 0, 1, 1e4, method = method)
    case <- sprintf("%s, x^-%g", method, power)
    report_shares(case, integral, 1 / (1 - power), sound = power < 0.3)
  }
}

for (walk in list(c(500, 0.2), c(2000, 0.1), c(2000, 0.2), c(20000, 0.2), c(2000, 1), c(2000, 5))) {
  report_shares(
    sprintf("rw.chain(1, %d, %g)", walk[1], walk[2]),
    function() mc_estimate(rw.chain(1, walk[1], walk[2])), 1, 1000, walk[2] >= 1
  )
}
for (n in c(30, 100, 1000)) {
  vector <- function(case, draw, truth) {
    report_shares(paste(n, case), function() mc_estimate(draw(n)), truth, 500, !is.na(truth))
  }
  vector("exponentials", rexp, 1)
  vector("lognormals", rlnorm, exp(0.5))
  vector("sizes of a Cauchy", function(n) abs(rcauchy(n)), NA)
}
