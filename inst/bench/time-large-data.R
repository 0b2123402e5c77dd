# Dense matrices, many rows and long recursions, each at one point unless it says otherwise.

gaussian_process <- function(n) {
  x <- sort(runif(n, 0, 10))
  y <- sin(x) + rnorm(n, 0, 0.3)
  squares <- outer(x, x, "-")^2
  function(p) {
    root <- chol(exp(2 * p[1]) * exp(squares * (-0.5 / exp(2 * p[2]))) + diag(exp(2 * p[3]), n))
    -sum(log(diag(root))) - sum(backsolve(root, y, transpose = TRUE)^2) / 2 - sum(p^2) / 2
  }
}
for (n in c(500, 1000)) {
  f <- gaussian_process(n)
  point <- c(0, 0, -1)
  target <- mc_target(f, point, compile = TRUE)
  mc_gradient(target, point)
  job <- sprintf("Gaussian process of %d points,", n)
  compare(
    paste(job, "value"), function() mc_log_density(target, point), "the R function",
    function() f(point), 1.5
  )
  compare(
    paste(job, "gradient"), function() mc_gradient(target, point), "the R function",
    function() f(point), 1 / 3
  )
}

withr::with_makevars(c(CXXFLAGS = "-O3 -march=native -ffast-math"), Rcpp::cppFunction("
  double one_pass(NumericVector x, NumericVector y) {
    return std::accumulate(x.begin(), x.end(), 0.0) + std::accumulate(y.begin(), y.end(), 0.0);
  }", env = environment()))

for (n in c(1e6, 1e7)) {
  design <- matrix(rnorm(10 * n), n)
  point <- rep(0.1, 10)
  y <- as.double(rbinom(n, 1, plogis(design %*% point)))
  f <- function(beta) sum(dbinom(y, 1, plogis(design %*% beta), log = TRUE)) - sum(beta^2) / 200
  job <- sprintf("logistic regression, 1e%d by 10,", log10(n))
  compare(
    paste(job, "build"), function() mc_gradient(mc_target(f, point), point),
    "the R function", function() f(point)
  )
  target <- mc_target(f, point, compile = TRUE)
  mc_gradient(target, point)
  compare(
    paste(job, "gradient"), function() mc_gradient(target, point),
    "one pass over the data", function() one_pass(design, y), 1 / 1.3
  )
  points <- rbind(point, point)
  compare(
    paste(job, "two threads"), function() mc_gradient(target, points, threads = 2),
    "one thread", function() mc_gradient(target, points)
  )
}
rm(design, y, f, target)

y <- rnorm(400, rep(c(0, 2), each = 20))
forward <- function(p) {
  stay <- plogis(p[1:2])
  moves <- matrix(c(stay[1], 1 - stay[2], 1 - stay[1], stay[2]), 2)
  chances <- c(0.5, 0.5)
  total <- 0
  for (t in seq_along(y)) {
    chances <- (chances %*% moves) * dnorm(y[t], p[3:4], exp(p[5]))
    total <- total + log(sum(chances))
    chances <- chances / sum(chances)
  }
  total
}
point <- c(1, 1, 0, 2, 0)
target <- mc_target(forward, point, compile = TRUE)
points <- matrix(point, 1e4, 5, byrow = TRUE)
compare(
  "forward algorithm, one gradient", brief(function() mc_gradient(target, point)),
  "a value in a batch", function() mc_log_density(target, points), 1 / 4, c(1, 1e4)
)

for (model in large_models()["bym2_offset_only"]) {
  if (is.null(model)) next
  target <- mc_target(model$log_density, model$init)
  point <- unname(model$init) + 0.01
  points <- matrix(point, 500, length(point), byrow = TRUE)
  compare(
    "gradient, bym2_offset_only at 500 points", function() mc_gradient(target, points),
    "one at a time", function() for (i in 1:500) mc_gradient(target, point), 1
  )
}
