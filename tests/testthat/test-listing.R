# A listing of simple operations happens to be R code.
run_listing <- function(lines, ...) eval(parse(text = lines), list(...))

test_that("a listing names the variables, and computes what the function does", {
  f <- function(a, b) if (a > 1) exp(a * b) - 3 else log(b)
  lines <- mc_listing(mc_target(f, c(a = 2, b = 3)))
  expect_match(lines, "exp\\(v[0-9]\\)  # only if v1", all = FALSE)
  expect_equal(run_listing(lines, a = 2, b = 3), f(2, 3))
  expect_equal(run_listing(lines, a = 0, b = 3), f(0, 3))
  expect_output(print(lines), "^v1 <- ")
})

test_that("the stages differ as they say", {
  target <- mc_target(function(mu) {
    total <- 0
    for (y in precip) total <- total - abs(y - mu)
    total
  }, c(mu = 30))
  expect_gt(length(mc_listing(target, "translated")), 140)
  expect_lt(length(mc_listing(target, "batched")), 8)
  expect_match(mc_listing(target), " numbers>", all = FALSE)
  expect_match(rev(mc_listing(target, "gradient"))[1], "^return\\(c\\(v[0-9]+, v[0-9]+\\)\\)$")
})

test_that("a long listing stops, and a target without a program says why", {
  recursion <- function(x) {
    for (i in 1:10500) x <- sin(x)
    x
  }
  expect_identical(mc_listing(mc_target(recursion, 1))[10001], "# and 500 more")
  expect_error(mc_listing(mc_target(sin, 1, compile = FALSE)), "compile = FALSE")
  expect_error(mc_listing(sin), "`target` must be an `mc_target`")
})
