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
