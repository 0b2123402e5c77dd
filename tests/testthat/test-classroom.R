source(system.file("bench", "classroom-in-r.R", package = "carlo"), local = TRUE)

expect_same_run <- function(ours, theirs, compare = expect_identical, ...) {
  kinds <- list(
    c("Mersenne-Twister", "Inversion"), c("L'Ecuyer-CMRG", "Kinderman-Ramage"),
    c("Wichmann-Hill", "Box-Muller")
  )
  for (kind in kinds) {
    run <- function(code) seeded(list(eval(code), .Random.seed), 7, kind)
    actual <- run(substitute(ours))
    expected <- run(substitute(theirs))
    compare(actual[[1]], expected[[1]], ...)
    expect_identical(actual[[2]], expected[[2]])
  }
}

test_that("the estimators match the R code", {
  expect_same_run(est_naive(20001), est_naive_in_r(20001), expect_equal, tolerance = 1e-12)
  expect_same_run(
    est_naive(1000, -0.5), est_naive_in_r(1000, -0.5), expect_equal,
    tolerance = 1e-12
  )
  expect_same_run(est_is(20001), est_is_in_r(20001), expect_equal, tolerance = 1e-12)
  expect_same_run(est_is(1000, -2), est_is_in_r(1000, -2), expect_equal, tolerance = 1e-12)
  expect_same_run(
    est_is(1000, 20)[1] * 1e89, est_is_in_r(1000, 20)[1] * 1e89, expect_equal,
    tolerance = 1e-12
  )
})

test_that("the chains are identical to the R loops", {
  expect_same_run(ind.chain(c(3, 1), 5000, 0.3), ind_chain_in_r(c(3, 1), 5000, 0.3))
  expect_same_run(ind.chain(2L, 5000, 2), ind_chain_in_r(2, 5000, 2))
  expect_same_run(rw.chain(1, 5001, 5), rw_chain_in_r(1, 5001, 5))
  expect_same_run(rw.chain(-1, 5000, 0.2), rw_chain_in_r(-1, 5000, 0.2))
  expect_same_run(gibbs.chain(2000), gibbs_chain_in_r(2000))
  expect_same_run(
    gibbs.chain(500, captured = c(9, 12, 7), new.captures = c(9, 6, 1), prior = c(2, 3)),
    gibbs_chain_in_r(500, c(9, 12, 7), c(9, 6, 1), c(2, 3))
  )
})

test_that("the course's seeded answers hold", {
  expect_identical(seeded(est_naive(100), 123), c(0, NaN))
  expect_equal(seeded(est_is(100), 123) / c(0.0007478989, 3.4296517837), c(1, 1), tolerance = 1e-7)
  expect_equal(sum(seeded(ind.chain(1, 500, 2))), 511.089033656994, tolerance = 1e-14)
  expect_equal(sum(seeded(rw.chain(1, 500, 0.2))), 339.446021307312, tolerance = 1e-14)
  size <- seeded(gibbs.chain(1000))[, 1]
  expect_identical(size[1:5], c(86, 87, 92, 89, 91))
  expect_equal(mean(size), 89.541)
})

test_that("feeding a chain back continues it", {
  expect_identical(seeded(rw.chain(rw.chain(ts(c(a = 1)), 40), 60)), seeded(rw.chain(1, 100)))
  expect_identical(ind.chain(c(a = 1, b = 2), 0), c(1, 2))
})

test_that("bad arguments and impossible counts are refused", {
  expect_error(est_is(2.5), "`n`.*2.5", class = "carlo_error_argument")
  expect_error(rw.chain(1, 10, -1), "`sigma`")
  expect_error(ind.chain(numeric(), 10), "`x`")
  expect_error(rw.chain(1, 1e12), "8,000 GB", class = "carlo_error_size")
  expect_error(gibbs.chain(10, captured = c(5, 4), new.captures = c(5, 6)), "Census 2")
  expect_error(gibbs.chain(10, captured = c(5, 9), new.captures = c(5, 2)), "Census 2")
  expect_error(gibbs.chain(10, captured = c(5, 4), new.captures = c(4, 1)), "Census 1")
  expect_error(gibbs.chain(10, captured = c(5, 4)), "`new.captures`")
  expect_error(gibbs.chain(10, alpha.start = rep(0, 7)), "`alpha.start`")
})
