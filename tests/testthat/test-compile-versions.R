deferred_at <- function(fun, points) {
  points <- as.matrix(points)
  cpp_run_program(program_of(fun, points[1, ])$program, points)$deferred
}

test_that("a count that only some versions of R accept is left to R, and no other", {
  counts <- c(3, 3 + 1e-10, 3 - 1e-8, 3 + 1e-8, 3.5, 9876543.2, 1e12 + 0.5, NaN)
  disputed <- c(FALSE, FALSE, TRUE, TRUE, FALSE, TRUE, FALSE, FALSE)
  for (body in expression(
    dpois(x, 2), dbinom(x, 9, 0.3), dbinom(2, x, 0.3), dgeom(x, 0.3), dnbinom(x, 2, 0.3),
    dnbinom(x, 2, mu = 3), dhyper(x, 5, 6, 7), dhyper(1, 5, x, 3), pbinom(2, x, 0.3)
  )) {
    fun <- as.function(c(argument("x"), body))
    expect_identical(deferred_at(fun, counts), disputed, label = deparse(body))
    on_each_instruction_set(expect_compiles(fun, 3, cbind(counts), deferred = 0.4))
  }
  expect_identical(deferred_at(function(n) dbinom(0, n, 0.01), c(5, Inf)), c(FALSE, TRUE))
  expect_identical(deferred_at(function(x) dsignrank(x, 5), counts[1:5]), disputed[1:5])
})

test_that("data near a whole number get the running R's answer", {
  for (count in c(0.1 * 30, 3 + 1e-8)) {
    fun <- function(p) sum(dpois(c(1, count), p))
    target <- expect_silent(mc_target(fun, 2))
    expected <- suppressWarnings(fun(3))
    expect_equal(suppressWarnings(mc_log_density(target, 3)), expected)
    expect_identical(target$compiled, expected > dpois(1, 3))
  }
})

test_that("a point mass at an end of the beta cdf is left to R", {
  points <- expand.grid(q = c(0.3, 0, 1), a = c(2, 0, Inf), b = c(2, 0, Inf))
  expect_identical(
    deferred_at(function(x) pbeta(x[1], x[2], x[3]), points),
    with(points, q != 0.3 & (a != 2 | b != 2))
  )
})

test_that("the far normal tail follows the running R", {
  scores <- cbind(c(-37, -37.6, -38, -39))
  on_each_instruction_set({
    expect_compiles(function(x) log(pnorm(x)), 0, scores, tolerance = 1e-9)
    expect_compiles(function(x) log(plnorm(exp(x))), 0, scores, tolerance = 1e-9)
  })
})

test_that("the rules for distributions have R's own formals", {
  rules <- c(density_rules, cdf_rules)
  for (name in names(rules)) {
    expect_identical(formals(rules[[name]]), formals(getExportedValue("stats", name)), label = name)
  }
})
