# Both sides get the same 4,000 draws of the Pima regression.
source_compiled("models.R")

if (is_installed("bridgesampling")) {
  fit <- mc_nuts(logistic, rep(0, 8))
  draws <- as.matrix(fit)
  open <- setNames(rep(Inf, 8), colnames(draws))
  by_point <- function(beta, data) logistic(beta)
  compare(
    "Bridge sampling, pima", function() mc_log_normalizer(fit), "bridgesampling",
    function() {
      bridgesampling::bridge_sampler(
        draws,
        log_posterior = by_point, data = NULL, lb = -open, ub = open, silent = TRUE
      )
    }, 10
  )
}
