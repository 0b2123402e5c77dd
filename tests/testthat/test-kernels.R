by_kernel <- function(fun, x) evaluate_function(program_of(fun, 1), x)

test_that("elementary functions are within 3 ulp on every instruction set", {
  set.seed(1)
  wide <- c(10^runif(2e4, -307, 308), 1 + rnorm(2e4) * 10^runif(2e4, -16, -1), runif(2e4, 0, 4))
  cases <- list(
    list(function(x) exp(x), c(runif(4e4, -708, 709), rnorm(2e4) * 10^runif(2e4, -20, 0))),
    list(function(x) log(x), wide), list(function(x) log1p(x), c(wide, wide - 1, -wide[wide < 1])),
    list(function(x) sin(x), c(runif(4e4, -10, 10), 10^runif(1e4, -5, 12))),
    list(function(x) cos(x), runif(4e4, -1e4, 1e4))
  )
  on_each_instruction_set(for (case in cases) {
    expect_same_numbers(by_kernel(case[[1]], case[[2]]), case[[1]](case[[2]]), 3 * 2^-52, floor = 0)
  })
})

test_that("special functions keep 13 digits over their whole range", {
  set.seed(1)
  positive <- c(10^runif(1e4, -300, 300), runif(3e4, 0, 20), 1:30, 1:30 - 0.5, 1 + 10^-(1:15))
  scores <- c(runif(3e4, -37, 37), rnorm(1e4), 0)
  far <- c(scores, -10^runif(1e3, 1, 150))
  on_each_instruction_set({
    expect_same_numbers(by_kernel(function(x) lgamma(x), positive), lgamma(positive), 1e-13, 0.01)
    expect_same_numbers(by_kernel(function(x) digamma(x), positive), digamma(positive), 1e-13)
    expect_same_numbers(by_kernel(function(x) pnorm(x), scores), pnorm(scores), 1e-14, floor = 0)
    expect_same_numbers(
      by_kernel(function(x) pnorm(x, log.p = TRUE), far), pnorm(far, log.p = TRUE), 1e-14,
      floor = 0
    )
  })
})

test_that("kernels are right at the special values", {
  special <- rep(c(
    0, -0, 1, -1, -2, Inf, -Inf, NaN, NA, 5e-324, 1e-310, 2^-1022, .Machine$double.xmax, 709.78,
    709.79, -745.1, -745.2,
    -720, 2^52 + 1, -2^51 - 0.5, 0.49999999999999994
  ), 3)
  on_each_instruction_set(for (name in c(
    "exp", "log", "log1p", "sqrt", "floor", "abs", "plogis", "sin", "lgamma"
  )) {
    fun <- as.function(c(argument("x"), call(name, quote(x))))
    expect_same_numbers(
      by_kernel(fun, special), suppressWarnings(fun(special)), 1e-15,
      floor = 1e-308, info = name
    )
  })
})

test_that("reductions and products are right at every length", {
  set.seed(2)
  on_each_instruction_set(for (n in c(1:18, 31:34, 63:65, 130)) {
    weights <- rnorm(n)
    m <- matrix(rnorm(3 * n), n)
    expect_compiles(function(x) {
      v <- m %*% x
      c(
        sum(v), sum(v * weights), min(v), max(v), sum(log(abs(v))), sum(log1p(v^2)), crossprod(m, v)
      )
    })
  })
})

test_that("a sum of logs keeps the special values and the precision of its terms", {
  spread <- seq(0.5, 3, length.out = 50)
  points <- cbind(c(1, 0, -1, Inf, NaN, 1e-300, 1e300, 1e-320, 1e-12, 1e70), 1)
  on_each_instruction_set({
    expect_compiles(function(x) sum(log(x[1] * spread)), c(1, 1), points, floor = 0)
    expect_compiles(function(x) sum(log1p(exp(x[1] * spread))), c(1, 1), rbind(points, -50, 99))
    expect_compiles(function(x) sum(log1p(x[1] * spread)), c(1, 1), points, floor = 0)
    expect_compiles(
      function(x) sum(log(c(x[1], x[1], x[2] * spread) * 2)), c(1, 1), points,
      floor = 0
    )
  })
})

test_that("CARLO_SIMD caps the instruction set", {
  for (set in mc_info()$simd_available) {
    expect_identical(withr::with_envvar(c(CARLO_SIMD = set), mc_info()$simd), set)
  }
  withr::local_envvar(CARLO_SIMD = "sse9")
  expect_error(mc_info(), "sse9", class = "carlo_error")
})

test_that("the gamma cdf of a vector keeps its digits in both tails", {
  shape <- seeded(exp(runif(3000, -5, 5)))
  q <- shape * seeded(exp(rnorm(3000, 0, c(0.2, 1, 3))), 2)
  for (lower in c(TRUE, FALSE)) {
    for (logged in c(TRUE, FALSE)) {
      f <- function(x) pgamma(q, shape, x, lower.tail = lower, log.p = logged)
      on_each_instruction_set(expect_compiles(f, 1, cbind(1), tolerance = 1e-11, floor = 1e-280))
    }
  }
})

test_that("the quantiles of a vector keep their digits from the middle to the ends", {
  p <- seeded(
    c(runif(2000), 10^-runif(500, 0, 20), 1 - 10^-runif(200, 0, 15), 0.5 + 10^-(1:15), 0, 1, 2, NA)
  )
  functions <- list(
    function(x) qnorm(p * x), function(x) qexp(p * x, 3), function(x) qunif(p * x, 0, 3),
    function(x) qnorm(p * x, 0, 1:2, lower.tail = FALSE)
  )
  for (f in functions) {
    on_each_instruction_set(expect_compiles(f, 1, cbind(1), tolerance = 2e-14, floor = 1e-300))
  }
})

test_that("a recursion on a few states has R's value and gradient", {
  y <- seeded(rnorm(60))
  forward <- function(x) {
    moves <- matrix(c(x[1], 1 - x[2], 1 - x[1], x[2]), 2)
    chances <- c(0.5, 0.5)
    total <- 0
    for (t in seq_along(y)) {
      chances <- (chances %*% moves) * dnorm(y[t], c(0, x[3]))
      total <- total + log(sum(chances)) + max(chances)
      chances <- chances / sum(chances)
    }
    total
  }
  points <- seeded(matrix(runif(9, 0.1, 0.9), 3))
  expect_false("%*%" %in% operations_in(forward, points[1, ]))
  on_each_instruction_set(expect_compiles(forward, points[1, ], points))
  expect_gradient(forward, points)
})
