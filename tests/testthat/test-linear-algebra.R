test_that("factorizations agree with R on each side of every block size", {
  on_each_instruction_set(for (n in c(1, 2, 7, 8, 9, 16, 17, 23, 33, 70)) {
    general <- seeded(matrix(rnorm(n * n), n))
    spd <- crossprod(general) + diag(n)
    root <- chol(spd)
    functions <- list(
      function(x) chol(spd * x), function(x) solve(general * x),
      function(x) solve(general * x, spd[, 1]), function(x) det(general * x),
      function(x) backsolve(root * x, general), function(x) backsolve(root * x, general[, 1]),
      function(x) backsolve(root * x, general, transpose = TRUE),
      function(x) backsolve(root * x, general[, 1], transpose = TRUE)
    )
    for (f in functions) expect_compiles(f, 1, cbind(c(0.7, 1.3)))
  })
})

test_that("a system is left to R wherever R finds it singular", {
  hilbert <- function(n) 1 / (outer(1:n, 1:n, "+") - 1)
  # The second kind has no small pivot.
  matrices <- c(
    lapply(2:15, hilbert), lapply(c(10, 30, 55, 60), function(n) diag(n) - upper.tri(diag(n))),
    list(matrix(1, 3, 3), matrix(1:9, 3))
  )
  for (a in matrices) {
    size <- nrow(a)
    f <- program_of(function(x) solve(a * x[1] + diag(size) * x[2], rep(1, size)), c(1, 9))
    deferred <- cpp_run_program(f$program, cbind(1, 0))$deferred
    if (rcond(a) < .Machine$double.eps) expect_true(deferred)
    if (rcond(a) > 1e-14) expect_false(deferred)
  }
})

test_that("blocked factors and their gradients hold past every block size", {
  n <- 301
  general <- seeded(matrix(rnorm(n * n), n)) / sqrt(n)
  spd <- crossprod(general)
  y <- general[, 1]
  functions <- list(
    function(x) sum(general * chol(spd * x[1] + diag(x[2], n))),
    function(x) sum(solve(general * x[1] + diag(3 + x[2], n), y)^2),
    function(x) c(determinant(general * x[1] + diag(3 + x[2], n))$modulus),
    function(x) sum(spd * backsolve(general * x[1] + diag(3 + x[2], n), spd, transpose = TRUE))
  )
  for (f in functions) {
    target <- mc_target(f, c(1, 1), compile = TRUE)
    slope <- (f(c(0.7, 0.4) + 1e-5) - f(c(0.7, 0.4) - 1e-5)) / 2e-5
    on_each_instruction_set({
      expect_equal(mc_log_density(target, c(0.7, 0.4)), f(c(0.7, 0.4)), tolerance = 1e-11)
      expect_equal(sum(mc_gradient(target, c(0.7, 0.4))), slope, tolerance = 1e-6)
    })
  }
})
