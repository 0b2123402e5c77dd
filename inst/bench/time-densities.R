source_compiled("models.R")
models <- c(reference_models(), list(pima = pima_model))
near <- function(init, count) {
  matrix(init + 0.05 * runif(count * length(init)), count, byrow = TRUE)
}

against_r <- function(job, f, init, goal) {
  target <- mc_target(f, init, compile = TRUE)
  points <- near(init, 1e4)
  plain <- without_names(f, setNames(points[1, ], names(init)))
  f <- plain$f
  point <- plain$point
  compare(
    job, function() mc_log_density(target, points),
    "the R function", function() for (i in 1:100) f(point), goal, c(100, 1)
  )
}
for (name in names(models)) {
  model <- models[[name]]
  against_r(paste("density,", name, "at 1e4 points"), model$log_density, model$init, 10)
}
add_mean("density, reference posteriors", "^density, (?!pima)", 30, "the R function")

# Special functions of each observation are the slowest case.
counts <- rpois(532, 4)
regressions <- list(
  probit = function(b) sum(pnorm((2 * diabetic - 1) * (design %*% b), log.p = TRUE)),
  Poisson = function(b) sum(dpois(counts, exp(design %*% b), log = TRUE)),
  `negative binomial` = function(b) {
    sum(dnbinom(counts, size = exp(b[1]), mu = exp(design %*% b), log = TRUE))
  },
  beta = function(b) {
    mean <- plogis(design %*% b)
    sum(dbeta((counts + 1) / 20, 5 * mean, 5 * (1 - mean), log = TRUE))
  },
  `censored gamma` = function(b) sum(pgamma(counts + 1, 2, exp(design %*% b), log.p = TRUE))
)
for (name in names(regressions)) {
  against_r(
    paste(name, "regression at 1e4 points"), regressions[[name]], rep(0, 8),
    if (name == "censored gamma") 10 else NA
  )
}

compiler_flags <- paste0("-O3 -march=native -std=gnu++17 -I", normalizePath("../../src"))
withr::with_makevars(
  c(CXXFLAGS = compiler_flags, CXX17FLAGS = compiler_flags),
  Rcpp::sourceCpp("plain-logistic.cpp", env = environment())
)
target <- mc_target(logistic, rep(0, 8))
points <- near(rep(0, 8), 1e4)
stopifnot(all.equal(mc_log_density(target, points), plain_logistic(design, diabetic, points)))
compare(
  "Pima density at 1e4 points", function() mc_log_density(target, points),
  "hand-written vector C++", function() plain_logistic(design, diabetic, points), 1 / 1.3
)

# RTMB tapes the same code, with its own densities, and with branches on parameters left out.
for_rtmb <- function(f) {
  tools <- new.env(parent = environment(f))
  list2env(mget(c("dnorm", "dgamma", "dbeta", "diag"), asNamespace("RTMB")), tools)
  tools$`if` <- function(...) NULL
  tools$dcauchy <- function(x, location = 0, scale = 1, log) {
    -base::log(pi * scale * (1 + ((x - location) / scale)^2))
  }
  tools$log_add <- RTMB::logspace_add
  tools$log_dmvnorm <- function(y, sigma) RTMB::dmvnorm(y, 0, sigma, log = TRUE)
  environment(f) <- tools
  function(point) {
    for (name in c("c", "[<-")) assign(name, RTMB::ADoverload(name), tools)
    f(point)
  }
}

rtmb <- is_installed("RTMB")
for (name in names(models)) {
  model <- models[[name]]
  target <- mc_target(model$log_density, model$init)
  points <- near(model$init, 1e4)
  compare(
    paste("gradient,", name, "at 1e4 points"), function() mc_gradient(target, points),
    "the density alone", function() mc_log_density(target, points), 0.25
  )
  if (!rtmb) next
  point <- setNames(points[1, ], names(model$init))
  tape <- RTMB::MakeTape(for_rtmb(model$log_density), point)
  tape$simplify()
  stopifnot(all.equal(c(tape$jacobian(point)), unname(mc_gradient(target, point))))
  jacobian <- tape$jacobian
  both <- function() for (i in 1:100) c(tape(point), jacobian(point))
  # A sampler gets the two at once, with no call to R for each point.
  compare(
    paste("value and gradient,", name, "at 1e4 points"), function() mc_gradient(target, points),
    "RTMB", function() for (i in 1:100) jacobian(point), 3, c(100, 1)
  )
  compare(
    paste("value and gradient,", name, "in 100 calls"),
    brief(function() for (i in 1:100) c(mc_log_density(target, point), mc_gradient(target, point))),
    "RTMB", both, 3
  )
}
