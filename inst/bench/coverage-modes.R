# How often the samplers miss a mode without a word, and whether tempering's error bars hold.

library(carlo)
source("inst/bench/coverage-report.R")
options(carlo.threads = 1, carlo.progress = FALSE)
set.seed(1)

# The second mode lies in a random direction, and has 70% of the mass.
two_modes <- function(size, distance, sd) {
  direction <- rnorm(size)
  center <- distance * direction / sqrt(sum(direction^2))
  log_density <- function(x) {
    near <- log(0.3) + sum(dnorm(x, log = TRUE))
    far <- log(0.7) + sum(dnorm(x, center, sd, log = TRUE))
    max(near, far) + log1p(exp(-abs(near - far)))
  }
  list(
    target = mc_target(log_density, numeric(size)),
    # Unlike an indicator it is never constant, which would have its own warning.
    along = function(x) sum(x * center) / distance^2
  )
}

samplers <- list(
  Metropolis = mc_metropolis, NUTS = mc_nuts,
  Tempering = function(target) mc_temper(target, n = 2000)
)
shapes <- rbind(
  c(1, 20, 1), c(1, 300, 1), c(1, 20, 0.1), c(2, 20, 1), c(2, 20, 0.5), c(5, 20, 1), c(5, 20, 0.5),
  c(10, 20, 1), c(10, 20, 2), c(10, 20, 0.5), c(20, 30, 1), c(20, 30, 0.5)
)
for (shape in asplit(shapes, 1)) {
  for (name in names(samplers)) {
    report_shares(
      sprintf("%s, %g-D, a mode %g away with sd %g", name, shape[1], shape[2], shape[3]),
      function() {
        case <- two_modes(shape[1], shape[2], shape[3])
        mc_estimate(samplers[[name]](case$target), case$along)
      },
      0.7, 100
    )
  }
}

single <- list(
  normal = list(function(x) -sum(x^2) / 2, numeric(5)),
  `a mild banana` = list(function(x) -x[1]^2 / 8 - (x[2] + 0.1 * x[1]^2)^2 / 2, c(0, 0)),
  `two modes that overlap` = list(function(x) log(dnorm(x, -1.5) + dnorm(x, 1.5)), 0),
  `a far mode without mass` = list(function(x) log(dnorm(x) + 1e-9 * dnorm(x, 20)), 0)
)
for (case in names(single)) {
  target <- do.call(mc_target, single[[case]])
  for (name in names(samplers)) {
    run <- function() mc_estimate(samplers[[name]](target))
    report_shares(paste0(name, ", ", case), run, 0, 100, sound = TRUE)
  }
}
