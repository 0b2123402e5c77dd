# The headline jobs again, on each narrower instruction set that the processor has.
source_compiled("models.R")

for (set in rev(setdiff(mc_info()$simd_available, mc_info()$simd))) {
  Sys.setenv(CARLO_SIMD = set)
  if (is_installed("mcmc")) {
    against_metrop(paste0(set, ": banana, 1e6 steps"), banana, c(0, 0), 2.5, 1e6, NA)
    against_metrop(
      paste0(set, ": Pima, 2e5 steps"), logistic, rep(0, 8), 0.1, 2e5, pima_goals[[set]]
    )
  }
  normal <- mc_dist("norm")
  compare(
    paste0(set, ": mc_expect, 1e6"), function() mc_expect(function(x) cos(x) * x^2, normal, 1e6),
    "vectorized R", function() with_error((function(x) cos(x) * x^2)(rnorm(1e6)))
  )
  if (is_installed("dqrng")) {
    compare(
      paste0(set, ": norm, 1e4"), brief(function() mc_draw(normal, 1e4)),
      "dqrng", function() dqrng::dqrnorm(1e4)
    )
  }
}
