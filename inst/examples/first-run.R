library(carlo)
set.seed(1)

banana <- function(x, y) dnorm(x, log = TRUE) + dnorm(y, x^2, 1, log = TRUE)
print(mc_estimate(mc_metropolis(banana, init = c(x = 0, y = 0), n = 1e5)))
cat("\n")

# A logistic regression, from a plain R function.
pima <- rbind(MASS::Pima.tr, MASS::Pima.te)
x <- cbind(intercept = 1, scale(pima[1:7]))
y <- pima$type == "Yes"
log_posterior <- function(beta) {
  sum(dbinom(y, 1, plogis(x %*% beta), log = TRUE)) + sum(dnorm(beta, 0, 10, log = TRUE))
}
print(mc_metropolis(log_posterior, init = setNames(rep(0, 8), colnames(x)), n = 20000))

# How many fur seal pups are there? The first column is their number.
seals <- gibbs.chain(10000)
colnames(seals) <- c("N", paste0("alpha", 1:7))
cat("\nFur seal pups\n")
print(mc_estimate(seals))
