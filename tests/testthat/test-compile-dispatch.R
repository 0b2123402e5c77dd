y <- c(0.5, -0.7, 1.9, 0.1, 2.4, -1.3)
design <- cbind(one = 1, y = y, square = y^2)
spd <- function(x) crossprod(design) + tcrossprod(x)

test_that("S3 generics dispatch on the classes of their arguments", {
  log_prior <- function(prior, ...) UseMethod("log_prior")
  assign("log_prior.normal", function(prior, at, ...) sum(dnorm(at, prior$mean, log = TRUE)))
  assign("log_prior.matrix", function(prior, ...) -sum(prior^2))
  assign("log_prior.integer", function(prior, ...) 7)
  assign("log_prior.default", function(prior, ...) sum(prior))
  wide <- structure(list(mean = 2), class = c("wide", "normal"))
  expect_all_compile(
    log_prior(wide, x), log_prior(at = x, wide), log_prior(design * x), log_prior(x),
    log_prior(sum(x > 0)), log_prior(y[y > x[1]]), log_prior(x > 0),
    log_prior(structure(list(mean = x[1]), class = "normal"), y)
  )
  expect_null(program_of(function(x) log_prior(if (x > 0) 1L else 2), 1)$program)
  runs <- seeded(mc_simulate(function() log_prior(wide, rnorm(1, 2)), 1e4, compile = TRUE))
  expect_near(mc_estimate(runs), -0.5 * log(2 * pi) - 0.5)
})

test_that("S4 generics do too", {
  where <- globalenv()
  laplace <- methods::setClass("laplace", methods::representation(rate = "numeric"), where = where)
  withr::defer(methods::removeClass("laplace", where))
  suppressMessages(
    methods::setGeneric("penalty", function(prior, at) standardGeneric("penalty"), where = where)
  )
  withr::defer(methods::removeGeneric("penalty", where))
  penalty <- where$penalty
  add <- function(classes, method) methods::setMethod("penalty", classes, method, where = where)
  add(c("laplace", "numeric"), function(prior, at) -prior@rate * sum(abs(at)))
  add(c("numeric", "missing"), function(prior, at) -sum(prior^2))
  steep <- laplace(rate = 3)
  expect_all_compile(penalty(steep, x), penalty(at = x, steep), penalty(x))
})

test_that("base R's functions compile with Matrix attached", {
  skip_if_not_installed("Matrix")
  withr::local_package("Matrix")
  bodies <- alist(
    t(design * x), diag(x), solve(spd(x), x), chol(spd(x)), mean(x), mean(y[y < x[1] + 9]),
    det(spd(x)), determinant(spd(x))$modulus, crossprod(design, y * x), tcrossprod(x),
    colSums(design * x), rowMeans(design * x), diff(x), drop(design %*% x), head(x, 2), unname(x),
    sum(which(x > 0)), chol2inv(chol(spd(x))), cov2cor(spd(x)), as.matrix(x), norm(spd(x), "F"),
    isSymmetric(spd(x)), kronecker(diag(x), diag(2)), require(Matrix) * x,
    (function(m) `diag<-`(m, x))(diag(3)),
    {
      library("Matrix")
      x
    }
  )
  # The tests' own environment would find base R's first.
  attached <- list2env(list(y = y, design = design), parent = globalenv())
  attached$spd <- `environment<-`(spd, attached)
  for (body in bodies) expect_compiles(as.function(c(argument("x"), body), attached))
  draws <- function() mean(t(rnorm(3)))
  environment(draws) <- attached
  expect_near(mc_estimate(seeded(mc_simulate(draws, 1e4, compile = TRUE))), 0)
})

test_that("Vectorize(), negative indices and a test of symmetry compile", {
  each <- Vectorize(function(a, b = 2, by = y) if (a > 0) a * b else sum(by), c("a", "b"))
  expect_all_compile(
    each(x), each(b = 1:3, x), each(x, by = x), sum(x[-which.max(x)]), mean(y[-order(x)[1:2]]),
    replace(y, -which.min(x), 0), sum(design[-which.max(x), 2]), isSymmetric(spd(x)),
    isSymmetric(design * x)
  )
  expect_all_compile(sum(y[if (x[1] > 0) -0.5 else -2]), deferred = 0.7)
  expect_all_compile(isSymmetric(matrix(c(1, pmax(x[1:2], 0), 1), 2)), deferred = 0.9)
})

test_that("mvtnorm's densities compile, with their gradients", {
  skip_if_not_installed("mvtnorm")
  expect_all_compile(
    mvtnorm::dmvnorm(x), mvtnorm::dmvnorm(design, x, spd(x), log = TRUE),
    mvtnorm::dmvnorm(y[1:3], sigma = spd(x)), mvtnorm::dmvt(design, x, spd(x), df = 1 + x[1]^2),
    mvtnorm::dmvt(x, df = 0, log = FALSE), mvtnorm::dmvnorm(rbind(first = x), x^2)["first"]
  )
  expect_all_compile(mvtnorm::dmvnorm(1:2, sigma = diag(2) + (1 - diag(2)) * x[1]), deferred = 0.8)
  expect_all_gradients(mvtnorm::dmvnorm(design, x, spd(x), TRUE), mvtnorm::dmvt(x, df = x[2]))
})

test_that("matrixStats' sums of exponentials compile, with their gradients", {
  skip_if_not_installed("matrixStats")
  expect_all_compile(
    matrixStats::logSumExp(1000 * x), matrixStats::rowLogSumExps(design * x),
    matrixStats::colLogSumExps(design * x), length(names(matrixStats::colLogSumExps(design * x)))
  )
  expect_all_gradients(matrixStats::logSumExp(x), matrixStats::rowLogSumExps(design * x))
})
