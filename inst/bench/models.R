banana <- function(x) -x[1]^2 / 200 - (x[2] + 0.03 * x[1]^2 - 3)^2 / 2

pima <- rbind(MASS::Pima.tr, MASS::Pima.te)
design <- cbind(1, scale(pima[1:7]))
dimnames(design) <- NULL
diabetic <- as.numeric(pima$type == "Yes")
logistic <- function(beta) {
  eta <- drop(design %*% beta)
  sum(diabetic * eta - log1p(exp(eta))) - sum(beta^2) / 200
}
logistic_by_dbinom <- function(beta) {
  sum(dbinom(diabetic, 1, plogis(design %*% beta), log = TRUE)) +
    sum(dnorm(beta, 0, 10, log = TRUE))
}
