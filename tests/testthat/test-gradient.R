y <- c(0.5, -0.7, 1.9, 0.1, 2.4, -1.3)
design <- cbind(1, y, y^2)
spd <- function(x) crossprod(design) + tcrossprod(x)

test_that("every elementwise function has its derivative", {
  names <- c(
    "abs", "sqrt", "exp", "log", "expm1", "log1p", "log2", "log10", "cos", "sin", "tan", "cospi",
    "sinpi", "tanpi", "acos", "asin", "atan", "cosh", "sinh", "tanh", "asinh", "atanh", "lgamma",
    "gamma", "digamma", "trigamma", "plogis", "qlogis", "floor", "cumsum", "cumprod", "cummax",
    "cummin", "prod", "max", "min", "var", "sort", "median"
  )
  for (name in names) eval(bquote(expect_all_gradients(.(as.name(name))(x))))
  expect_all_gradients(
    x + y, x - x[1], x * rev(x), 1 / x, x[1] / x, x^rev(x), (x - 0.5)^5, 2^x, x %% x[1],
    acosh(1 + x),
    atan2(x, x[2]), lbeta(x, x[3]), lchoose(9 * x + 3, 2), choose(9 * x + 3, 2),
    pmin(x, rev(x) / 2),
    pmax(x, 0.5), ifelse(x > 0.5, x^2, x[1]), plogis(x, log.p = TRUE), rep(x[1], 20) + x[2],
    prod(c(x, 0) + c(0, 0, 0, x[1] - x[1])), max(x[1], x[1], 0, 0)
  )
})

test_that("every density and distribution function has its derivatives", {
  for (family in c("norm", "lnorm", "cauchy", "logis", "gamma", "beta", "f", "weibull")) {
    for (prefix in c("d", "p")) {
      fun <- as.name(paste0(prefix, family))
      eval(
        bquote(expect_all_gradients(.(fun)(x, x[2], x[3] + 0.01), .(fun)(x[1], x, 2, log = TRUE)))
      )
    }
  }
  for (fun in alist(pnorm, pgamma, pbeta, qnorm, qlnorm, qcauchy, qlogis, qweibull)) {
    eval(bquote(expect_all_gradients(.(fun)(x, x[2] + 1, x[3], lower.tail = FALSE))))
  }
  expect_all_gradients(
    dunif(x, -x[1], 1 + x[2]), punif(x, -x[1], 1 + x[2]), qunif(x, -x[1], 1 + x[2]), dexp(x, x[1]),
    pexp(x, x[1], FALSE, TRUE), qexp(x, x[1]), dt(x, 5 * x[1]), pt(x, 5 * x[1]),
    dchisq(x, 3 * x[1]),
    pchisq(x, 3 * x[1]), dbinom(0:2, 2, x), dbinom(c(0, 1, 1), 1, x, TRUE), pbinom(0:2, 4, x),
    dpois(0:2, x), dpois(3e5, 3e5 * x[1], TRUE) / 1e5, ppois(0:2, x, log.p = TRUE), dgeom(0:2, x),
    pgeom(0:2, x), dnbinom(0:2, x[1], x), dnbinom(0:2, x[1], mu = x), pnbinom(0:2, x[1], x),
    pnbinom(0:2, x[1], mu = x), dmultinom(1:3, prob = x), dchisq(x, 2 + x[1], x[2]),
    dbeta(x, 2, 1 + x[1], x[2]), df(x, 3, 4 + x[1], x[2]), dt(x, 4 + x[1], x[2])
  )
})

test_that("indexing and linear algebra have their derivatives", {
  long <- seeded(matrix(rnorm(300), 100))
  expect_all_gradients(
    x[c(1, 1, 3, 2, 1)] * x[2], x[which.max(x)]^2, sum(y[y > x[1]] * x[2]), design %*% x,
    sin(long %*% x),
    (design * x) %*% spd(x), x %*% t(design), drop(x %*% x), crossprod(long * x, long %*% x),
    rowSums(design * x)^2, colMeans(design * x)^2, chol(spd(x)), solve(spd(x)),
    solve(spd(x) + outer(x, 1:3), x),
    backsolve(chol(spd(x)), x), backsolve(chol(spd(x)), design[1:3, ] * x, transpose = TRUE),
    forwardsolve(t(chol(spd(x))), x), det(outer(x, 1:3) + diag(3)), determinant(spd(x))$modulus,
    sapply(1:9, function(i) max(x * i, 1, 0) + prod(x + i, 2))
  )
})

test_that("loops have their derivatives, unrolled or not", {
  expect_all_gradients(
    {
      h <- x[1]
      for (t in 2:40) h[t] <- x[2] * h[t - 1] + sin(t * x[3])
      h
    },
    {
      root <- 1 + x
      while (max(abs(root^2 - 1 - x)) > 1e-14) root <- (root + (1 + x) / root) / 2
      root
    },
    {
      total <- 0
      while (total < 9) {
        scale <- exp(x[2])
        inner <- x[1]
        repeat {
          inner <- inner * scale + x[3]
          if (inner > 2) break
        }
        total <- total + log(inner + total)
      }
      total * exp(x[2])
    }
  )
})

test_that("a branch that is not taken leaks no NaN", {
  target <- mc_target(function(x) if (x < 0) -x^2 / 2 else -2 * x^2, -1)
  expect_identical(mc_gradient(target, c(1, -1)), c(-4, 1))
  gappy <- rbind(design, NA)
  expect_all_gradients(
    ifelse(x > 0.5, sqrt(x - 0.5), x), if (x[1] > 0.5) log(x[1] - 0.5) * x else x^2,
    if (x[1] > 0.5) chol(diag(x[1] - 0.5, 3)) %*% x else matrix(x), sum(gappy %*% x, na.rm = TRUE),
    sum(log(x - 0.5)[x > 0.5]), if (x[1] > 0.5) cumprod(log(x[1] - 0.5) * x) else x,
    dbinom(0, 3, x * (x > 0.5), log = TRUE)
  )
})

test_that("random functions have their gradients", {
  for (seed in seq_len(as.integer(Sys.getenv("CARLO_FUZZ", "150")) / 3)) {
    expect_gradient(seeded(random_function(), seed), test_points(1:3, 4)[2:4, ], least = 0)
  }
})

test_that("the reference posteriors have their gradients", {
  for (file in posterior_files()) {
    model <- load_posterior(file)
    points <- probe_points(model$init, model$lower, model$upper)[2:4, ]
    expect_gradient(model$log_density, structure(points, dimnames = list(NULL, names(model$init))))
  }
})

test_that("a target in R uses the user's gradient, or differences, and says so", {
  bessel <- function(x, k) log(besselI(x, k))
  exact <- function(x, k) besselI(x, k + 1) / besselI(x, k) + k / x
  plain <- mc_target(bessel, 1, k = 1, lower = 0, compile = FALSE)
  expect_message(found <- mc_gradient(plain, c(1e-3, 2, -1)), "finite differences")
  expect_equal(found, c(exact(c(1e-3, 2), 1), NaN), tolerance = 1e-7)
  given <- mc_target(bessel, 1, k = 1, lower = 0, gradient = exact, compile = FALSE)
  expect_message(expect_identical(mc_gradient(given, 2), exact(2, 1)), "your `gradient`")
  expect_error(
    mc_target(standard_normal, c(0, 0), gradient = function(x) x), "is wrong",
    class = "carlo_error_gradient"
  )
})

test_that("one plain point takes the short way, with the same answers", {
  f <- function(p) if (p["b"] > 5) stop("far") else dnorm(1, p["a"], p["b"], log = TRUE)
  target <- mc_target(f, c(a = 0, b = 1), lower = c(b = 0))
  for (copy in 1:2) {
    for (at in list(c(2, 3), c(a = 2, b = 3), c(b = 3, a = 2), c(2, -1), c(NA, 1), 2:3)) {
      on_each_instruction_set({
        expect_equal(mc_log_density(target, at), mc_log_density(target, at, threads = 1))
        expect_equal(mc_gradient(target, at), mc_gradient(target, at, threads = 1))
      })
    }
    expect_equal(cpp_at_one_point(target, c(2, 1), TRUE, format_version), c(a = -1, b = 0))
    expect_error(mc_log_density(target, c(0, 6)), "far")
    target <- unserialize(serialize(target, NULL))
  }
})

test_that("any number of wide points gives each its own value and gradient", {
  size <- 5000
  target <- mc_target(function(x) sum(sin(x) * seq_along(x)), numeric(size))
  for (count in c(2, 7, 8, 9, 19)) {
    points <- matrix(seq_len(count * size) / 1000, count)
    expect_equal(mc_log_density(target, points), c(sin(points) %*% seq_len(size)))
    expect_equal(mc_gradient(target, points), cos(points) * col(points))
  }
})
