gradient_at <- function(fun, p) mc_gradient(mc_target(fun, p, compile = TRUE), p)

test_that("zeros and infinities in the data, and a huge size, leave the gradient right", {
  expect_equal(
    gradient_at(function(p) -sum((c(0, 1, 2) / p[1])^p[2]), c(1, 0.5)),
    c(0.5 + sqrt(0.5), -sqrt(2) * log(2))
  )
  counts <- c(30, 25, 20, 25)
  edges <- c(0, 1, 2, 4)
  expect_equal(
    gradient_at(function(p) sum(counts * log(diff(pexp(c(edges, Inf), p)))), 0.5),
    sum(counts * diff(c(edges * exp(-edges / 2), 0)) / diff(pexp(c(edges, Inf), 0.5)))
  )
  expect_equal(gradient_at(function(p) dt(p[1], exp(p[2]), log = TRUE), c(2, 800)), c(-2, 0))
  y <- rep(2:8, 30)
  for (p in c(16, 20, 30, 100, 300, 800)) {
    found <- gradient_at(function(p) sum(dnbinom(y, size = exp(p), mu = 5, log = TRUE)), p)
    expect_lt(abs(found - sum(y - (y - 5)^2) / 2 / exp(p)), 1e-10)
  }
})

# `body` has two positive parameters a and b, and the data d. The gradient is taken in their logs,
# and compared with differences of R's function wherever that is finite and smooth. It gives how
# many slopes were compared.
expect_slopes <- function(body, data, logs) {
  fun <- as.function(c(argument("p"), bquote({
    a <- exp(p[1])
    b <- exp(p[2])
    d <- .(data)
    sum(.(body))
  })))
  f <- translate(new_function(fun, list(c(0, 0)), outputs = 3), with_gradient = TRUE)
  run <- cpp_run_program(f$program, logs)
  values <- apply(logs, 1, function(p) suppressWarnings(fun(p)))
  rows <- which(is.finite(values) & abs(values) < 1e100 & !run$deferred)
  if (length(rows) == 0) {
    return(0)
  }
  unit <- pmax(abs(values[rows]) / 1e3, 1)
  expected <- t(vapply(seq_along(rows), function(k) {
    numerical_gradient(function(p) fun(p) / unit[k], logs[rows[k], ])
  }, c(0, 0)))
  known <- which(is.finite(expected))
  for (found in run[c("by_point", "by_lane")]) {
    expect_same_numbers((found[rows, -1] / unit)[known], expected[known], 2e-6, info = function(i) {
      c(deparse(body), "with", deparse(data), "at", logs[rows[row(expected)[known[i]]], ])
    })
  }
  length(known)
}

ordinary <- rbind(c(0.3, -0.7), c(-0.9, 0.6))
far <- c(-150, -30, -12, 12, 30, 150)
remote <- unname(rbind(cbind(far, 0.4), cbind(-0.3, far)))

expect_sweep <- function(bodies, data, ordinary_data = c(0.4, 2)) {
  for (body in bodies) {
    compared <- expect_slopes(body, ordinary_data, rbind(ordinary, remote))
    for (edge in data) compared <- compared + expect_slopes(body, c(edge, ordinary_data), ordinary)
    expect_gt(compared, 3, label = deparse(body))
  }
}

test_that("every elementary derivative holds at zeros, infinities and remote parameters", {
  unary <- words(
    "sqrt exp expm1 log log1p log2 log10 atan sinh cosh tanh asinh abs gamma lgamma digamma",
    "trigamma plogis pnorm"
  )
  expect_sweep(lapply(unary, function(name) bquote(b * atan(.(as.name(name))(d * a)))), c(0, Inf))
  expect_sweep(expression(
    exp(-(d / a)^b), exp(-(a * d)^b), exp(-(a * d^b)^0.3), 1 / (1 + (d / a)^-b), exp(-a / d) * b,
    exp(-sqrt(d * a + d * b)), exp(-sqrt(cbind(d, 2 * d) %*% c(a, b))), exp(-a^d) * b,
    atan2(d * a, b), atan2(a, d) + b,
    atanh(0.5 / (1 + d * a)) * b, log(asinh(a * d)) + b,
    log(-expm1(-a * d)) * b, log(1 / (1 + a^3 * d)) + b, log(a^-2.5) + atan(d * b),
    pmin(d * a, b), exp(-pmax(d, a) * b), exp(-max(d * a, b)), exp(-prod(d + a)) * b,
    exp(-cumsum(d * a)) * b, lbeta(a + d, b), lchoose(a + 3, 3) + atan(d * b),
    pexp(d, a)^b, sqrt(pgamma(d, a, b)), sqrt(pweibull(d, a, b, lower.tail = FALSE)),
    log(sum(exp(-d * a - b))), pnorm((log(d) - a) / b)^0.7
  ), c(0, Inf))
  # A tiny `a` would round these to where their slopes are infinite.
  for (body in expression(asin(1 / (1 + d * a)), acos(exp(-d * a)), atan(acosh(1 + d * a)))) {
    for (edge in c(0, Inf)) expect_gt(expect_slopes(body, c(edge, 2), ordinary), 3)
  }
  expect_identical(gradient_at(sqrt, 0), Inf)
  expect_equal(gradient_at(function(p) log(1 / (1 + exp(-p))), -400), 1)
  expect_equal(gradient_at(function(p) pnorm(p, log.p = TRUE), -1e9), 1e9)
  expect_equal(gradient_at(function(p) pexp(3, p), 0), 3)
  for (n in c(-2, 0, 1, 2, 3, 5)) {
    expect_equal(gradient_at(function(p) choose(p, 3), n), (3 * n^2 - 6 * n + 2) / 6)
  }
})

continuous <- expression(
  norm(d, a, b), lnorm(d, log(a), b), cauchy(d, a, b), logis(d, a, b), unif(d, -a, b + 3),
  exp(d, a * b), gamma(d, a, b), gamma(d, a, scale = b), chisq(d, a + b), beta(d / 3, a, b),
  t(d * b, a), t(d * a * b, Inf), f(d, a, b), f(d * a, b, Inf), weibull(d, a, b),
  gamma(d * a, 2, b), weibull(d * a, 1, b), lnorm(d * a, 0, b), norm(d * a, 0, b)
)
discrete <- expression(
  pois(d, a * b), binom(d, 9, a / (a + b)), geom(d, a / (a + b)), nbinom(d, a, b / (1 + b)),
  nbinom(d, a, mu = b), nbinom(d, Inf, mu = a * b), pois(d, d * a), nbinom(d, a, mu = d * b),
  binom(d, 2 * d, a / (a + b))
)
with_prefix <- function(calls, prefix, ...) {
  lapply(calls, function(call) {
    as.call(c(as.name(paste0(prefix, call[[1]])), as.list(call)[-1], list(...)))
  })
}

test_that("every density's derivative holds there", {
  for (log in c(TRUE, FALSE)) {
    expect_sweep(with_prefix(continuous, "d", log = log), c(0, Inf, -Inf))
    expect_sweep(with_prefix(discrete, "d", log = log), c(0, -1, Inf), c(1, 4))
  }
})

test_that("every cdf's derivative holds there, in both tails and on both scales", {
  for (lower in c(TRUE, FALSE)) {
    for (log in c(TRUE, FALSE)) {
      expect_sweep(with_prefix(continuous, "p", lower.tail = lower, log.p = log), c(0, Inf, -Inf))
      expect_sweep(
        with_prefix(discrete, "p", lower.tail = lower, log.p = log), c(0, -1, Inf, 0.1 * 30 - 1e-9),
        c(1, 4)
      )
    }
  }
})

test_that("every quantile function's derivative holds there", {
  calls <- expression(
    norm(d, a, b), lnorm(d, log(a), b), cauchy(d, a, b), logis(d, a, b), unif(d, -a, b),
    exp(d, a * b), weibull(d, a, b), norm(d^a, 0, b),
    weibull(d / (1 + d * a), 2, b), unif(d^a, 0, b)
  )
  for (lower in c(TRUE, FALSE)) {
    bodies <- lapply(with_prefix(calls, "q", lower.tail = lower), function(x) call("atan", x))
    expect_sweep(bodies, 0:1, c(0.2, 0.7))
  }
})

test_that("the same holds in a long sum, whose data are summed once", {
  exposure <- rep(0:3, 30)
  y <- exposure * rep(0:4, 24)
  for (body in expression(
    dpois(y, exposure * a, log = TRUE) + b, b * dpois(y, exposure * a, log = TRUE),
    dnbinom(y, a, mu = exposure * b, log = TRUE), b * dnbinom(y, a, mu = 2, log = TRUE),
    dt(y * b, a, log = TRUE), dbeta((y + 1) / 14, a, b, log = TRUE), -(y / a)^b,
    dgamma(y + 1, a, b, log = TRUE), pweibull(y, a, b, FALSE, TRUE)
  )) {
    filled <- do.call(substitute, list(body, list(y = y, exposure = exposure)))
    expect_gt(expect_slopes(filled, 0, rbind(ordinary, remote)), 8)
  }
})

test_that("a law with no spread has no slope", {
  expect_all_gradients(punif(x, c(0, 0, 1), c(1, 0, 1)), qcauchy(x, scale = c(0, 1, 2)))
})
