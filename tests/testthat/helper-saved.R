# What a saved object must still tell.
figures_of <- function(x) {
  if (inherits(x, "mc_draws")) {
    list(as.matrix(x), coef(suppressWarnings(mc_estimate(x), classes = "carlo_warning_short")))
  } else if (inherits(x, "mc_estimate")) {
    confint(x, level = 0.5)
  } else if (inherits(x, "mc_markov")) {
    predict(x, 1, 2)
  } else {
    mc_log_density(x, c(1.5, 2))
  }
}

# As if its programs were from a version with other operations, and had to be translated again.
outdated <- function(x) {
  if (is.list(x) && !is.data.frame(x)) {
    x[] <- lapply(x, outdated)
    if (!is.null(x[["layout"]])) x[c("layout", "code")] <- list("0-0", 1:3)
  }
  x
}
