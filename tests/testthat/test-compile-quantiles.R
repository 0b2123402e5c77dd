# Every argument runs over a grid. Where the program answers, R gives the same and does not warn.
expect_answers_like_r <- function(.name, ..., flags = list(), answered = 0.5, floor = 1e-290) {
  grid <- as.matrix(expand.grid(...))
  arguments <- lapply(seq_len(ncol(grid)), function(j) bquote(x[[.(j)]]))
  names(arguments) <- names(list(...))
  fun <- as.function(c(argument("x"), as.call(c(as.name(.name), arguments, flags))))
  grid <- unname(grid)
  run <- cpp_run_program(program_of(fun, grid[1, ])$program, grid)
  expect_gte(mean(!run$deferred), answered, label = paste("The share answered by", .name))
  grid <- grid[!run$deferred, , drop = FALSE]
  expect_warning(expected <- apply(grid, 1, fun), NA)
  expect_same_numbers(run$by_point[!run$deferred], expected, 1e-9, floor, info = function(i) {
    c(.name, grid[i, ], deparse(flags))
  })
}

in_each_tail <- function(.name, first, ..., floor = 1e-290, answered = 0.3) {
  for (lower in c(TRUE, FALSE)) {
    for (logged in c(TRUE, FALSE)) {
      is_quantile <- startsWith(.name, "q")
      expect_answers_like_r(
        .name, if (logged && is_quantile) suppressWarnings(log(first)) else first, ...,
        flags = list(lower.tail = lower, log.p = logged), answered = answered,
        floor = if (logged && !is_quantile) 1 else floor
      )
    }
  }
}

middling <- c(0.3, 0.001, 0.52, 0.97)
chances <- c(middling, 0.5, 1e-9, 1e-80, 1e-280, 1 - 1e-13, 0, 1, 1.2, NA)
shapes <- c(1.3, 0.05, 0.6, 1, 2, 45, 3e5, 0, -1, Inf)

test_that("continuous quantile functions agree with R, or leave the point to it", {
  in_each_tail("qgamma", chances, shapes, rate = c(2, 1e-5, 30, 0))
  in_each_tail("qchisq", chances, shapes)
  in_each_tail("qbeta", chances, shapes, shapes)
  in_each_tail("qt", chances, c(shapes, 1e12), floor = 1)
  in_each_tail("qf", chances, shapes[-8], shapes[-(7:8)], answered = 0.25)
  expect_all_compile(qf(plogis(x), 3, Inf), qgamma(0:4 / 4, exp(x[1])), qt(pnorm(x), Inf))
})

test_that("discrete quantile functions agree with R, or leave the point to it", {
  in_each_tail("qbinom", chances, c(1, 7, 0, 300, 1e5, 2.5), c(0.3, 0.5, 1e-4, 0.9999, 0))
  in_each_tail("qpois", chances, shapes)
  in_each_tail("qgeom", chances, c(0.3, 0.5, 1e-4, 1))
  in_each_tail("qnbinom", chances, shapes[1:6], c(0.3, 0.5, 1e-3, 1))
  in_each_tail("qnbinom", chances, shapes[-9], mu = c(0.2, 8, 1000))
  in_each_tail("qhyper", chances, c(0, 4, 900), c(6, 2000), c(0, 5, 300), answered = 0.25)
  in_each_tail("phyper", c(-1, 0, 2, 3.5, 90, Inf), c(0, 4, 900), c(6, 2000), c(0, 5, 300))
  expect_all_compile(
    qsignrank(plogis(x + 0.1), 9), qwilcox(-exp(x / 2), 3, 5, FALSE, TRUE),
    qsignrank(c(0, 1) + 0 * x[1], 4), psignrank(round(9 * x), 6, FALSE),
    pwilcox(round(9 * x), 3, 4, log.p = TRUE)
  )
})

test_that("a probability on a step of the cdf is left to R", {
  for (fun in list(
    function(p) qbinom(p, 3, 0.5), function(p) qgeom(p, 0.5), function(p) qsignrank(p, 2),
    function(p) qhyper(p, 3, 3, 3)
  )) {
    run <- cpp_run_program(program_of(fun, 0.4)$program, cbind(0.5 + c(0, 1e-15, -1e-15, 1e-8)))
    expect_identical(run$deferred, c(TRUE, TRUE, TRUE, FALSE))
  }
})

# R's series have an absolute error, on whose scale the plain probabilities are compared.
test_that("noncentral distribution and quantile functions agree with R", {
  points <- c(0.4, 3, 20, 150, 0, -1, Inf)
  in_each_tail("pchisq", points, c(0.5, 4), ncp = c(0, 0.3, 12, 140, -1))
  in_each_tail("pbeta", chances, c(0.5, 4), c(1, 30), ncp = c(0, 2, 300), floor = 1e-4)
  in_each_tail("pf", points, c(1, 6), c(3, 40), ncp = c(0, 2, 150), floor = 1e-4)
  in_each_tail("pt", c(points, -4), c(0.7, 5, 90), ncp = c(-2, 0, 1, 9, 40), floor = 1e-4)
  in_each_tail("qchisq", c(middling, 0, 1, 1e-12), c(0.5, 4), ncp = c(0, 2, 140))
  in_each_tail("qbeta", c(middling, 0, 1, 1e-12), c(0.5, 4), c(1, 30), ncp = c(0, 25))
  in_each_tail("qf", middling, c(1, 6), c(0.3, 3, 40), ncp = c(0, 15, 1700))
  in_each_tail("qt", c(middling, 1e-12), c(0.7, 5, 90), ncp = c(-7, 0, 1, 9), floor = 1)
})

test_that("the studentized range agrees with R", {
  in_each_tail("ptukey", c(0, 1.5, 4), c(2, 9), c(1.5, 2, 14, 300, Inf), 1:2, floor = 1e-3)
  expect_answers_like_r("qtukey", c(0.3, 0.95, 0, 1), c(2, 9), c(3, 14, 300, Inf), answered = 0.9)
})

test_that("Bessel and polygamma functions agree with R", {
  points <- c(0.7, 1e-20, 0.01, 5, 80, 650, 703, 710, 9000, 2e5, 0, -1, Inf, NA)
  orders <- c(0, 1, 0.3, 0.5, 2.5, 14, 120, -1, -0.4, -3)
  for (scaled in c(FALSE, TRUE)) {
    for (name in c("besselI", "besselK")) {
      expect_answers_like_r(name, points, orders, flags = list(expon.scaled = scaled))
    }
  }
  for (name in c("besselJ", "besselY")) expect_answers_like_r(name, points, orders, floor = 1e-3)
  expect_answers_like_r("psigamma", c(points, -2.3), c(0:4, 2.2, 30, 100, 101, -1))
})

test_that("these functions keep names and shapes, recycle, and take selections", {
  grid <- matrix(1:6 / 7, 2, dimnames = list(c("a", "b"), NULL))
  expect_all_compile(
    described(qgamma(grid, exp(x / 2))), described(qt(0.3, c(a = 2, b = 3) + x[1]^2)),
    described(besselK(grid, x)), described(qf(grid, 3, 2 + x^2, ncp = 1)),
    described(qpois(grid, exp(x))), described(phyper(c(a = 2, b = 1) + (x[1] > 0), 5, 4, 3)),
    described(pf(exp(x), 2, c(a = 2, b = 3, c = 4), 1)),
    sum(qbeta(x[x > 0 & x < 1], 2, 3)), sum(besselI(x[x > 0], 1)),
    sum(qgamma(c(0.2, NA), exp(x[1])), na.rm = TRUE)
  )
})

test_that("these functions have the gradients of R's", {
  expect_all_gradients(
    qgamma(x[1], 3 * x[2], x[3]), qgamma(-9 * x, 4 * x, 2, lower.tail = FALSE, log.p = TRUE),
    qbeta(x[1], 5 * x[2], 2 * x[3]), qt(x, 1 + 5 * rev(x), lower.tail = FALSE),
    qf(x[1], 1 + x[2], 9 * x[3] + 2), qchisq(x[1], 4 * x[2], ncp = 9 * x[3]),
    pchisq(9 * x[1], 4 * x[2], 5 * x[3], FALSE, TRUE), pbeta(x[1], 3 * x[2], x[3], 9 * x[2]),
    pf(3 * x[1], 1 + x[2], 9 * x[3], 4 * x[1], FALSE), pt(4 * x - 2, 9 * x[2], x[3], log.p = TRUE),
    qbeta(x[1], 1 + x[2], 2 + x[3], x[2]), qf(x[1], 2, 5 + x[3], x[2]), qt(x[1], 3 + x[2], x[3]),
    ptukey(5 * x[1], 3 + x[2], 9 + x[3]), qpois(x, 4 * x) * x, psigamma(3 * x, 1:3),
    besselI(9 * x, 3 * rev(x)), besselI(c(9, 900) * x[1], x[2], TRUE), besselK(x, 4 * rev(x) - 2),
    besselK(c(9, 900) * x[1], x[2], TRUE), besselJ(9 * x, 3 * rev(x) - 1), besselY(9 * x, rev(x))
  )
  # R's quantile has only six digits or so, which differences would magnify.
  gradient <- mc_gradient(mc_target(function(p) qtukey(p, 4, 12), 0.9, compile = TRUE), 0.9)
  expect_equal(c(gradient), diff(qtukey(0.9 + c(-1, 1) * 1e-3, 4, 12)) / 2e-3, tolerance = 1e-3)
})

test_that("the ends of a support and a distance of zero leave a gradient finite", {
  distance <- abs(outer(1:3, 1:3, "-"))
  expect_all_gradients(
    diff(pgamma(qgamma(0:4 / 4, x[1], x[1]) * x[1], x[1] + 1)), qbeta(0:2 / 2, x[1], x[2]),
    pnorm(qt(0:2 / 2, 3 * x[1])), besselI(c(0, 1) * x[1], 0), besselJ(c(0, 1) * x[1], 1),
    ifelse(distance == 0, 1, (distance / x[1])^x[2] * besselK(distance / x[1], x[2]))
  )
  slope <- function(fun) c(mc_gradient(mc_target(fun, 1, compile = TRUE), 0))
  expect_identical(c(slope(function(k) besselI(k, 0)), slope(function(k) besselJ(k, 1))), c(0, 0.5))
})
