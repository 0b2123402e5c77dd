source_compiled("models.R")
source_compiled("classroom-in-r.R")
normal <- mc_dist("norm")

compare(
  "mc_expect, 1e7", function() mc_expect(function(x) cos(x) * x^2, normal, 1e7),
  "vectorized R", function() with_error((function(x) cos(x) * x^2)(rnorm(1e7))), 10
)
square <- mc_dist("unif", min = c(0, 0), max = 1)
compare(
  "mc_expect for pi, 1e7", function() mc_expect(function(x) 4 * (sum(x^2) <= 1), square, 1e7),
  "vectorized R", function() with_error(4 * (runif(1e7)^2 + runif(1e7)^2 <= 1)), 10
)

beta <- function(x) log(6 * x * (1 - x))
compare("mc_reject, 1e7", function() {
  mc_reject(beta, mc_dist("unif"), 1e7, log_bound = log(1.5))
}, "vectorized R", function() {
  x <- runif(1.5e7)
  x[runif(1.5e7) < 4 * x * (1 - x)]
}, 10)

compare(
  "the queue, 1e5", function() mc_simulate(shop_is_empty, 1e5), "replicate",
  function() replicate(1e3, shop_is_empty()), 30, c(100, 1)
)

wide <- mc_dist("norm", sd = 2)
compare("importance estimate, 1e7", function() {
  mc_estimate(mc_importance(normal, wide, 1e7), function(x) x^2)
}, "vectorized R", function() {
  x <- rnorm(1e7, sd = 2)
  with_error(exp(dnorm(x, log = TRUE) - dnorm(x, sd = 2, log = TRUE)) * x^2)
}, 8)

sample <- mc_importance(normal, wide, 1e6)
w <- weights(sample)
# Each side gives the picked draws.
x <- c(sample$draws)
compare(
  "systematic resampling, 1e6", function() mc_resample(sample, 1e6, "systematic"),
  "findInterval", function() {
    ends <- cumsum(w)
    x[findInterval((seq_len(1e6) - runif(1)) * (ends[1e6] / 1e6), ends) + 1L]
  }, 5
)
compare(
  "multinomial resampling, 1e6", function() mc_resample(sample, 1e6, "multinomial"),
  "sample.int", function() x[sample.int(1e6, 1e6, TRUE, w)], 5
)
if (is_installed("loo")) {
  compare(
    "Pareto smoothing, 1e6",
    function() mc_weighted(sample$draws, sample$log_weights, smooth = TRUE),
    "loo::psis", function() loo::psis(sample$log_weights, r_eff = 1), 5
  )
}
