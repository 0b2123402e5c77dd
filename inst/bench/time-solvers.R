# A compiled gradient of a function that calls a solver, beside one value in R.
against_value <- function(job, f, init, goal = NA) {
  target <- mc_target(f, init, compile = TRUE)
  points <- matrix(init * (1 + 0.05 * runif(1e4 * length(init))), 1e4, byrow = TRUE)
  point <- setNames(points[1, ], names(init))
  compare(
    paste0(job, ", 1e4 gradients"), function() mc_gradient(target, points),
    "values of the R function", function() f(point), goal, c(1e4, 1)
  )
}

counts <- rpois(20, 3)
against_value("integrate(), 20 random effects", function(p) {
  sum(log(sapply(counts, function(y) {
    integrate(function(u) dpois(y, exp(u)) * dnorm(u, p[1], p[2]), -8, 8)$value
  })))
}, c(1, 0.5))

anomalies <- seq(0.1, 6, length.out = 20)
against_value("uniroot(), 20 of Kepler's equations", function(p) {
  sum(sapply(anomalies, function(mean) {
    cos(uniroot(function(angle) angle - p[1] * sin(angle) - mean - p[2], c(0, 8))$root)
  }))
}, c(0.3, 0.2))

if (is_installed("deSolve")) {
  reactions <- function(t, y, k) {
    rates <- k * c(y[1], y[2] * y[3], y[2]^2)
    list(c(rates[2] - rates[1], rates[1] - rates[2] - rates[3], rates[3]))
  }
  against_value("ode(), Robertson's stiff reactions", function(k) {
    sum(log(deSolve::ode(c(1, 0, 0), c(0, 10^(0:4)), reactions, k, atol = 1e-10)[-1, -1]))
  }, c(0.04, 1e4, 3e7))

  file <- file.path(dirname(Sys.getenv("CARLO_POSTERIORS")), "large-posteriors", "lotka_volterra.R")
  if (file.exists(file) && is_installed("jsonlite")) {
    model <- source_compiled(file, new.env(parent = globalenv()))
    typical <- setNames(model$reference$mean, names(model$init))
    against_value("ode(), lotka_volterra", model$log_density, typical, 200)
  }
}
