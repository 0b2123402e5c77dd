# A function with one call that the compiler does not know.

cases <- 1000
columns <- 50
wide <- matrix(rnorm(cases * columns), cases)
outcome <- rbinom(cases, 1, 0.5)
native <- function(q) .Call(asNamespace("stats")$C_pnorm, q, 0, 1, TRUE, TRUE)
with_prior <- function(prior) {
  force(prior)
  function(b) {
    eta <- wide %*% b
    sum(outcome * eta - log1p(exp(eta))) + prior(b[1])
  }
}
partly <- mc_target(with_prior(native), rep(0, columns))
wholly <- mc_target(with_prior(function(q) pnorm(q, log.p = TRUE)), rep(0, columns), compile = TRUE)
stopifnot(identical(partly$in_r, "prior(b[1])"))
points <- matrix(rnorm(1000 * columns, sd = 0.1), 1000)
compare(
  "gradient of a logistic regression with one native call", function() mc_gradient(partly, points),
  "the same, wholly compiled", function() mc_gradient(wholly, points), 1 / 5
)
