sizes <- c(1e-20, 1e-3, 0.3, 2.5, 17, 300, 1e4, 3e4, 9e5, 3e6, 1e9, 1e12, 1e15)
scores <- c(-30, -6, -1, 0, 0.3, 2, 9, 30)

# `call` has the columns of `points` as x[1], x[2] and so on. R's answer is taken to be as uncertain
# as the last digits of the arguments make it.
expect_extremes <- function(call, points, tolerance = 1e-9, floor = 1e-280) {
  points <- unname(as.matrix(points))
  in_r <- function(points) suppressWarnings(eval(call, list(x = asplit(points, 2))))
  expected <- in_r(points)
  noise <- Reduce(pmax, lapply(seq_len(2 * ncol(points)), function(k) {
    nudge <- (col(points) == (k + 1) %/% 2) * (-1)^k * 4e-16
    pmax(abs(in_r(points * (1 + nudge)) - expected), 0, na.rm = TRUE)
  }))
  fun <- as.function(c(argument("x"), call))
  run <- cpp_run_program(program_of(fun, points[1, ])$program, points)
  expect_false(any(run$deferred))
  for (found in run[c("by_point", "by_lane")]) {
    expect_same_numbers(
      found, expected, tolerance, floor + 4 * noise / tolerance,
      function(i) c(deparse(call), format_point(points[i, ], 17))
    )
  }
}

# R's own log of a beta tail is unreliable once the tail underflows, so those points are left out.
expect_tails <- function(call, points) {
  points <- points[points[[1]] > 0, ]
  for (lower in c(TRUE, FALSE)) {
    call$lower.tail <- lower
    call$log.p <- FALSE
    expect_extremes(call, points)
    kept <- eval(call, list(x = points)) > 1e-250
    call$log.p <- TRUE
    expect_extremes(call, points[kept, ])
  }
}

test_that("a Poisson cdf with a huge mean is right", {
  f <- program_of(function(m) ppois(1e12, m), 1)
  expect_equal(evaluate_function(f, 1e12), 0.5 + 2 / 3 / sqrt(2 * pi * 1e12), tolerance = 1e-13)
})

test_that("gamma tails agree with R near the mean and far from it, for any shape", {
  grid <- expand.grid(z = c(scores, -3000, 3000, 1e6), a = c(sizes, 1e20, 1e100))
  points <- with(grid, data.frame(a + z * sqrt(a), a))
  expect_tails(quote(pgamma(x[[1]], x[[2]])), rbind(points, setNames(
    expand.grid(sizes, sizes), names(points)
  )))
  expect_tails(quote(ppois(x[[1]], x[[2]])), points)
  for (lower in c(TRUE, FALSE)) {
    call <- bquote(pgamma(x[[1]], x[[2]], lower.tail = .(lower), log.p = TRUE))
    expect_extremes(call, points[points[[1]] > 0, ])
  }
})

test_that("beta tails agree with R for any pair of shapes", {
  grid <- expand.grid(z = scores, a = sizes, b = sizes)
  near <- with(grid, data.frame(q = (a + z * sqrt(a * b / (a + b + 1))) / (a + b), a, b))
  far <- expand.grid(q = c(1e-100, 1e-12, 1e-4, 0.3, 0.99, 1 - 1e-9), a = sizes, b = sizes)
  expect_tails(quote(pbeta(x[[1]], x[[2]], x[[3]])), rbind(near[near$q < 1, ], far))
  expect_tails(
    quote(pf(x[[1]], x[[2]], x[[3]])), with(grid, data.frame(1 + z * sqrt(2 / a + 2 / b), a, b))
  )
  remote <- c(1e-300, 1e-100, 1e-15, 1e-9, 0.5)
  expect_tails(quote(pbeta(x[[1]], x[[2]], x[[3]])), expand.grid(remote, remote, remote))
  expect_tails(
    quote(pt(x[[1]], x[[2]])), expand.grid(c(scores, 1e-8, 1e8, 1e300), c(1, sizes, 1e20, 1e40))
  )
  grid <- expand.grid(z = scores, n = sizes[-(1:4)], p = c(1e-12, 1e-4, 0.3, 0.5, 0.999))
  expect_tails(
    quote(pbinom(x[[1]], x[[2]], x[[3]])),
    with(grid, data.frame(round(n * p + z * sqrt(n * p * (1 - p))), n, p))
  )
})

test_that("beta tails that underflow are the sums of their masses", {
  f <- program_of(function(x) pbinom(x[1], x[2], x[3], log.p = TRUE), c(1, 2, 0.5))
  points <- as.matrix(expand.grid(c(0, 3, 17, 400), 10^c(4, 6, 9, 12, 15), c(0.2, 0.9, 1 - 1e-9)))
  expected <- apply(points, 1, function(x) {
    log_sum_exp(lchoose(x[2], 0:x[1]) + 0:x[1] * log(x[3]) + (x[2] - 0:x[1]) * log1p(-x[3]))
  })
  expect_same_numbers(evaluate_function(f, points), expected, 1e-12)
})

test_that("a negative binomial near its Poisson limit agrees with R", {
  points <- expand.grid(c(0, 1, 5, 40), 1.37 * 10^(3:16), c(0.5, 5))
  expect_extremes(quote(dnbinom(x[[1]], x[[2]], mu = x[[3]], log = TRUE)), points, floor = 1)
})

test_that("special functions agree with R over the whole range of doubles", {
  wide <- 10^c(-150, -20, -6, -0.5, 0.4, 1.3, 2.2, 4, 9, 15, 20, 100, 300)
  for (name in words("gamma lgamma digamma trigamma expm1 asinh sinpi")) {
    expect_extremes(call(name, quote(x[[1]])), c(wide, -wide[1:7]))
  }
  expect_extremes(quote(lbeta(x[[1]], x[[2]])), expand.grid(wide, wide), floor = 1)
  # Versions of R differ on whether 29 + 1e-6, which stands in for -1e-6, is a whole number.
  expect_extremes(quote(lchoose(x[[1]], x[[2]])), expand.grid(c(wide, -wide[-3]), c(0:2, 30, 1e4)))
  expect_extremes(quote(dt(x[[1]], x[[2]], log = TRUE)), expand.grid(wide, wide), floor = 1)
})
