set.seed(1)
u <- rnorm(2000)
w <- runif(2000)
group <- rep(1:2, 1000)

for_offsets <- function(bodies, check) {
  for (offset in c(5e3, 1.7e9, 1.7e12, -1.7e15)) {
    times <- offset + 50 * u
    near <- cbind(offset + c(0, 3.25, -40, mean(times - offset)), c(0.3, 1, 7, 50), offset + 1)
    for (body in bodies) check(as.function(c(argument("x"), body), environment()), near)
  }
}

centered <- expression(
  sum(times - x[1]), sum(x[1] - times) / x[2], sum(-times + x[1]), sum((times - x[1]) / x[2]),
  sum(w * (times - x[1]) * x[2]), sum(u * (times - x[1] - x[2] * u)),
  sum(times - x[c(1, 3)][group]), sum((times - x[1])^2), sum(dnorm(times, x[1], x[2], log = TRUE)),
  sum(dnorm(times, x[c(1, 3)][group], x[2], log = TRUE) * w),
  sum(dnorm(w, (times - x[1]) * x[2], 3, log = TRUE)),
  sum(dexp(times - x[1] + 900, x[2], log = TRUE)), sum(x[2] * (times - x[1]) - exp(u * x[2] / 50)),
  {
    total <- 0
    for (time in times) total <- total + (time - x[1]) * x[2]
    total
  }
)

test_that("data with a large offset keep their digits, and are still summed once", {
  for_offsets(centered, function(fun, near) {
    expect_true("rescue" %in% operations_in(fun, near[1, ]), label = deparse(body(fun))[1])
    expect_compiles(fun, near[1, ], near)
  })
})

test_that("their gradients keep their digits too", {
  for (offset in c(1.7e9, 1.7e15)) {
    for (body in centered) {
      gradient <- function(times, at) {
        mc_gradient(mc_target(as.function(c(argument("x"), body)), at, compile = TRUE), at)
      }
      far <- offset + 50 * u
      expect_same_numbers(
        gradient(far, c(offset + 3, 0.7, offset - 1)), gradient(far - offset, c(3, 0.7, -1)), 1e-9,
        info = deparse(body)
      )
    }
  }
})

test_that("parts that cancel in any other way are summed as they were written", {
  for_offsets(expression(
    sum(times - (x[1] + x[2] * u)), sum(pmax(times, x[3]) - x[1]), sum(times - pmin(times, x[1])),
    sum(times / x[2] - x[1] / x[2]), sum(w * (times * x[2] - x[1] * x[2])),
    sum(u + (x[c(1, 3)][group] - x[1])), sum((replace(times, group == 2, 0) - x[1]) * (group == 1))
  ), function(fun, near) expect_compiles(fun, near[1, ], near, tolerance = 1e-9))
})

test_that("the gap between two large parameters is squared as it was written", {
  some <- rep(1:2, c(1900, 100))
  gaps <- function(x) sum(dnorm(u, x[some] - x[1], 3, log = TRUE))
  expect_compiles(gaps, c(0, 0), cbind(1.7e12 + c(0.3, 7.7), 1.7e12 + 1.1))
})

test_that("a running total does not sum the times apart from their start", {
  times <- 1.7e12 + round(50 * u)
  running <- function(x) {
    total <- 0
    for (time in times) total <- total + time - x[1] + x[2]
    total
  }
  expect_compiles(running, c(1.7e12, 0), cbind(1.7e12 + c(0.25, -3.125), 0.5), tolerance = 1e-12)
})
