positive_points <- function(count = 8) seeded(matrix(runif(3 * count, 0.3, 2.5), count))

# Each expression is the body of a function of three positive numbers.
expect_all_as_in_r <- function(..., deferred = 0, tolerance = 1e-9) {
  points <- positive_points()
  for (body in eval(substitute(alist(...)))) {
    fun <- as.function(c(argument("x"), body), parent.frame())
    expect_compiles(fun, points[1, ], points, deferred, tolerance = tolerance)
  }
}

expect_slopes <- function(fun, exact, tolerance = 1e-6) {
  points <- positive_points(4)
  target <- mc_target(fun, points[1, ], compile = TRUE)
  expect_false(any(cpp_run_program(gradient_program(target$f), points)$deferred))
  expect_same_numbers(
    t(mc_gradient(target, points)), apply(points, 1, numerical_gradient, fun = exact), tolerance,
    info = shorten(deparse(fun), 200)
  )
}

test_that("integrate() gives R's own numbers", {
  parts <- function(found) c(found$value, found$subdivisions, log(found$abs.error) / 1e9)
  expect_all_as_in_r(
    parts(integrate(function(u) exp(-x[1] * u^2), 0, x[2])),
    parts(integrate(dgamma, x[1], Inf, shape = x[2], rate = x[3])),
    parts(integrate(function(u, s) dnorm(u, x[1], s) * plogis(u), -Inf, Inf, s = x[2])),
    parts(integrate("dlogis", -Inf, x[1], rel.tol = 1e-10)),
    parts(integrate(function(u) u^(x[1] - 1) * log(u), 0, 1)),
    parts(integrate(function(u) abs(u - x[1]), 3, 0, abs.tol = 0, subdivisions = 50L)),
    integrate(function(u) ifelse(u < x[1], 1, u), 0, 3)[[1]],
    integrate(function(u) sapply(u, max, x[1]), 0, 3)$value,
    integrate(function(u) max(u, x[1]) + 0 * u, 0, 3)$value,
    x / integrate(function(u) exp(-u^4), -Inf, Inf)$value,
    if (x[1] > 1) integrate(function(u) if (x[2] > 1) u^x[1] else u, 0, 1)$value else 0
  )
})

test_that("a peak that R misses is missed", {
  narrow <- function(x) integrate(dnorm, -Inf, Inf, mean = 40 * x[1], sd = 0.1)$value
  expect_lt(narrow(2), 1e-10)
  expect_compiles(narrow, 2, cbind(c(2, 0.01, 0.3)), deferred = 0.5)
})

test_that("solvers nest", {
  inner <- function(u, x) integrate(function(v) exp(-x[1] * u * v), 0, u)$value
  expect_all_as_in_r(
    integrate(function(u) sapply(u, inner, x), 0, x[2])$value,
    uniroot(function(q) inner(q, x) - 0.1, c(0, 2))$root,
    integrate(sapply, 0, 1, FUN = function(u) uniroot(function(r) r^(1 + x[1]) - u, 0:1)$root)$value
  )
  below <- Vectorize(function(u, rate) integrate(dexp, 0, u, rate)$value, "u")
  expect_slopes(
    function(x) integrate(below, 0, x[2], x[1])$value,
    function(x) x[2] + expm1(-x[1] * x[2]) / x[1]
  )
})

test_that("the rows of data share a few programs", {
  y <- rep(0:9, 10)
  exposure <- seq(0.5, 2, length.out = 100)
  marginal <- function(x) {
    sum(log(sapply(seq_along(y), function(i) {
      integrate(function(u) dpois(y[i], exposure[i] * u) * dgamma(u, x[1] + 1, x[2]), 0, Inf)$value
    })))
  }
  expect_lte(length(program_of(marginal, c(1, 1, 1))$program$routines), 8)
  expect_all_as_in_r(marginal(x))
  expect_slopes(
    marginal, function(x) sum(dnbinom(y, x[1] + 1, x[2] / (x[2] + exposure), log = TRUE)), 1e-3
  )
})

test_that("an integral has its derivative at limits, poles and jumps", {
  expect_slopes(
    function(x) integrate(dnorm, x[1], Inf, x[2], x[3])$value,
    function(x) pnorm(x[1], x[2], x[3], FALSE)
  )
  expect_slopes(
    function(x) integrate(function(u) u^(x[1] - 1) * (1 - u)^(x[2] - 1), 0, 1, rel.tol = 1e-8)[[1]],
    function(x) beta(x[1], x[2])
  )
  expect_slopes(
    function(x) integrate(function(u) ifelse(u > x[1], x[3] * u, 0), x[1], x[1] + x[2])$value,
    function(x) x[3] * ((x[1] + x[2])^2 - x[1]^2) / 2
  )
  expect_slopes(
    function(x) integrate(function(u) x[2] * u * (u < x[1]), 0, 3, rel.tol = 1e-8)$value,
    function(x) x[2] * x[1]^2 / 2, 1e-4
  )
})

test_that("uniroot() takes R's own steps", {
  parts <- function(found) with(found, c(root, f.root, iter, init.it, estim.prec))
  expect_all_as_in_r(
    parts(uniroot(function(r) r^3 - x[1], c(0, 5))),
    parts(uniroot(function(r, k) sin(k * r) + r / 9, lower = -20, upper = 17, k = 3 * x[1])),
    parts(uniroot(function(r) log(r) - x[1], c(0, 20), tol = 1e-6)),
    parts(uniroot(function(r) pgamma(r, x[1]) - 0.3, c(10 + x[2], 0))),
    parts(uniroot(function(r) r^3 - 9 * x[1], 0:1, extendInt = "yes")),
    parts(uniroot(function(r) exp(-r) - x[1], 2:3, extendInt = "down")),
    parts(uniroot(function(r) exp(r) - x[1], c(-1, 0), extendInt = "upX")),
    parts(uniroot(function(r) r * x[1], c(0, 1)))
  )
})

test_that("a root has the derivative of the implicit function", {
  expect_slopes(
    function(x) uniroot(function(r) pweibull(r, x[1] + 1, x[2]) - 0.7, c(0, 9 + x[3]))$root,
    function(x) qweibull(0.7, x[1] + 1, x[2]), 1e-8
  )
  expect_slopes(
    function(x) uniroot(function(r) r / 9 + (r > x[1]^2) - 0.9, c(0, 7))$root, function(x) x[1]^2
  )
})

test_that("where R stops or warns, the point is left to R", {
  left <- function(fun) cpp_run_program(program_of(fun, 0.5)$program, cbind(c(0.5, 2)))$deferred
  for (fun in list(
    function(x) integrate(function(u) u^-x, 0, 1)$value,
    function(x) integrate(function(u) sqrt(1 - x * u), 0, 1)$value,
    function(x) integrate(function(u) sin(100^x * u), 0, 1, subdivisions = 5)$value,
    function(x) integrate(function(u) if (x > 1) stop("no") else u, 0, 1)$value,
    function(x) integrate(dnorm, 0, 1 / (2 - x))$value,
    function(x) uniroot(function(r) r - x, 0:1)$root,
    function(x) uniroot(function(r) r - 0.7, lower = x, upper = 1)$root,
    function(x) uniroot(function(r) r^2 + x - 1, 0:1, extendInt = "yes")$root,
    function(x) uniroot(function(r) (r - 0.3)^(4 * x - 1), 0:1, maxiter = 4)$root
  )) {
    expect_identical(left(fun), c(FALSE, TRUE), label = deparse(body(fun)))
  }
  guarded <- function(x) tryCatch(uniroot(function(r) r - x, 0:1)$root, error = function(e) -Inf)
  expect_equal(mc_log_density(mc_target(guarded, 0.5, compile = TRUE), c(0.25, 2)), c(0.25, -Inf))
})

test_that("a function with effects gets no solver", {
  counts <- function(x) {
    calls <- 0
    integrate(function(u) (calls <<- calls + 1) * 0 + abs(u - x), 0, 1)$value + calls
  }
  target <- suppressMessages(mc_target(counts, 0.3))
  expect_false(uses_solver(target$f$program))
  expect_equal(mc_log_density(target, 0.4), counts(0.4))
})

test_that("a damaged solver is an error", {
  program <- program_of(function(x) integrate(dnorm, 0, 1, x)$value, 1)$program
  routine <- program$routines[[1]]
  for (change in list(
    list(settings = list(size = 15)), list(settings = list(size = -1)), list(roles = 1),
    list(settings = list(method = "ode")), list(settings = list(method = "root")),
    list(settings = list(outputs = 2)), list(settings = list(relative = NULL)), list(value = NULL),
    list(slope = routine$value), list(value = list(workspace = 1))
  )) {
    program$routines[[1]] <- utils::modifyList(routine, change)
    expect_error(cpp_run_program(program, cbind(1)), "damaged")
  }
})

test_that("random integrals and roots are R's", {
  for (family in list(random_integral, random_root)) {
    for (seed in 1:60) expect_null(fuzz_solver(family, seed)$fault, label = paste("Seed", seed))
  }
})
