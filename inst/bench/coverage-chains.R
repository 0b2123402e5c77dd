# How often the 95% intervals of chains cover the truth.

library(carlo)
options(carlo.threads = 1, carlo.progress = FALSE)
set.seed(1)
report <- function(case, found, truth, extra = "") {
  coverage <- mean(found$lower < truth & truth < found$upper)
  cat(sprintf("%-46s %.3f  median ESS %6.0f  %s\n", case, coverage, median(found$ess), extra))
}

for (rho in c(0, 0.5, 0.95)) {
  chains <- replicate(10000, {
    c(stats::filter(rnorm(1000), rho, "recursive", init = rnorm(1) / sqrt(1 - rho^2)))
  })
  found <- suppressWarnings(mc_estimate(chains))
  width <- mean(found$upper - found$lower) / (2 * qnorm(0.975) * sd(colMeans(chains)))
  report(sprintf("AR(1) at %g, 1,000 draws", rho), found, 0, sprintf("width %.2f", width))
}

for (sigma in c(0.2, 1, 5)) {
  for (n in c(2000, 20000)) {
    found <- suppressWarnings(mc_estimate(replicate(2000, rw.chain(rexp(1), n, sigma))))
    report(sprintf("rw.chain with sd %g, %d steps", sigma, n), found, 1)
  }
}

exponential <- mc_target(function(x) -x, 1, lower = 0)
proposals <- c(
  lapply(c(`rate 0.5` = 0.5, `rate 1` = 1, `rate 2` = 2), function(rate) mc_dist("exp", rate)),
  lapply(c(`sd 0.2` = 0.2, `sd 1` = 1, `sd 5` = 5), mc_walk)
)
for (name in names(proposals)) {
  runs <- if (startsWith(name, "rate")) 1000 else 100
  found <- suppressWarnings(do.call(rbind, replicate(runs, simplify = FALSE, {
    mc_estimate(mc_until(mc_metropolis(exponential, n = 200, proposal = proposals[[name]]), 0.05))
  })))
  report(sprintf("mc_until(half_width = 0.05) on Exp(1), %s", name), found, 1)
}
