normals <- function(size) mc_dist("norm", rep(0, size))

expect_tail <- function(found, truth, most_error) {
  expect_lt(abs(found$estimate - truth), 4.5 * found$se)
  expect_lt(found$se / truth, most_error)
}

test_that("rare events of many variables are reached, down to 1e-20", {
  found <- seeded(mc_tail(normals(10), 20, 1e4, f = sum))
  expect_identical(rownames(found), "P(f(X) > 20)")
  expect_tail(found, 1.26981e-10, 0.05)
  for (threshold in c(60, 103.4)) {
    found <- seeded(mc_tail(normals(5), threshold, 1e4, f = function(x) sum(x^2)))
    expect_tail(found, pchisq(threshold, 5, lower.tail = FALSE), 0.1)
  }
})

test_that("separate pieces are found, even where the function gives no sign of one", {
  pieces <- list(
    function(x) abs(x[1]), function(x) max(x[1], 6 + 10 * (x[2] - 6)),
    function(x) if (x[1] > 6 || x[2] < -6) 7 else 0
  )
  for (f in pieces) expect_tail(seeded(mc_tail(normals(3), 6, 5000, f = f)), 2 * pnorm(-6), 0.12)
})

test_that("a narrow piece that only splitting finds is reported", {
  f <- function(x) {
    max(5.2 - 300 * sum((x - c(1, 1, 1))^2), 5 * (x[1] < -5.6) * 2 - 1e4 * (x[1] > -5.6))
  }
  expect_warning(
    found <- seeded(mc_tail(normals(3), 5, 4000, f = f)), class = "carlo_warning_pieces"
  )
  expect_tail(found, pchisq(0.2 / 300, 3, ncp = 3) + pnorm(-5.6), 0.3)
})

test_that("`f` must give one number", {
  expect_error(mc_tail(normals(2), 3, 100, f = identity), "`f` must return 1 number, not 2")
})
