# Every argument runs over a grid with the edges of its range, and R's own function is the judge.
expect_like_r <- function(.name, ..., flags = list(), tolerance = 1e-10, floor = 1e-290) {
  grid <- as.matrix(expand.grid(...))
  arguments <- lapply(seq_len(ncol(grid)), function(j) bquote(x[[.(j)]]))
  names(arguments) <- c("", colnames(grid)[-1])
  fun <- as.function(c(argument("x"), as.call(c(as.name(.name), arguments, flags))))
  logged <- isTRUE(flags[["log"]]) || isTRUE(flags[["log.p"]])
  expect_compiles(
    fun, unname(grid[1, ]), unname(grid),
    # The point masses of a beta law are left to R.
    deferred = if (.name == "pbeta") 0.2 else 0,
    tolerance = tolerance, floor = if (logged) 1 else floor
  )
}

reals <- c(0.7, -2.5, 0, 1e-8, 30, -1e4, Inf, -Inf, NaN)
positives <- c(1.3, 0.2, 1, 2, 45, 1e-3, 3e6, 0, -1, Inf, NA)
shares <- c(0.3, 0.999, 1e-9, 0.5, 0, 1, -0.1, 1.2, NaN)
counts <- c(3, 0, 1, 17, 400, 2e6, 2.5, -1, Inf)

families <- list(
  norm = list(reals, mean = reals, sd = positives),
  lnorm = list(positives, meanlog = reals, sdlog = positives),
  cauchy = list(reals, location = reals, scale = positives),
  logis = list(reals, location = reals, scale = positives),
  unif = list(reals, min = reals, max = reals), exp = list(c(positives, 1e-300), rate = positives),
  gamma = list(positives, shape = positives, rate = positives),
  gamma = list(positives, shape = positives, scale = positives),
  chisq = list(positives, df = positives),
  beta = list(shares, shape1 = positives, shape2 = positives),
  t = list(c(reals, 1e200), df = c(positives, 1e12)),
  f = list(positives[-10], df1 = positives[-6], df2 = positives[-6]),
  weibull = list(positives, shape = positives[-c(7, 10)], scale = positives),
  binom = list(counts, size = counts[-9], prob = shares),
  pois = list(counts, lambda = positives), geom = list(counts, prob = shares),
  nbinom = list(counts[-9], size = positives[-10], prob = shares),
  nbinom = list(counts[-9], size = positives, mu = positives[-10])
)

test_that("densities agree with R at ordinary and extreme arguments", {
  on_each_instruction_set(for (i in seq_along(families)) {
    do.call(
      expect_like_r,
      c(paste0("d", names(families)[i]), families[[i]], list(flags = list(log = TRUE)))
    )
  })
  expect_like_r("dnorm", reals, mean = reals, sd = positives)
  expect_like_r(
    "dhyper", counts,
    m = counts[-9], n = counts[-9], k = counts[-9], flags = list(log = TRUE)
  )
  expect_all_compile(
    dbinom(c(0, 1, 1), 1, x, log = TRUE), dbinom(0:2, 2, plogis(x)),
    dmultinom(c(2, 0, 5), prob = exp(x), log = TRUE),
    dsignrank(round(x * 3), 5), dwilcox(round(x * 3), 3, 4, log = TRUE), dnorm(1:6, x, c(1, 2)),
    dnorm(matrix(x), t(1:3))[3, 1],
    dpois(c(1, NA, 4), exp(x), log = TRUE), sum(dexp(rep(x, 10), log = TRUE))
  )
})

# R's noncentral functions are themselves only this precise.
test_that("noncentral densities agree with R", {
  x <- c(0.4, 0.05, 0.9)
  expect_like_r("dchisq", x * 10, df = c(1, 4.5), ncp = c(0, 0.5, 12), tolerance = 1e-9)
  expect_like_r("dbeta", x, shape1 = c(0.5, 4), shape2 = c(1, 7), ncp = c(0, 0.5, 30))
  expect_like_r("df", x * 5, df1 = c(1, 6), df2 = c(3, 40), ncp = c(0, 2, 15))
  expect_like_r("dt", c(-1, 0, 0.5, 3), df = c(1, 4.5, 60), ncp = c(-1, 0, 2), tolerance = 1e-7)
})

# With huge parameters R's far tails are wrong, so the next test has another judge for those.
test_that("distribution functions agree with R in both tails and on both scales", {
  for (lower in c(TRUE, FALSE)) {
    for (logged in c(TRUE, FALSE)) {
      for (i in seq_along(families)) {
        flags <- list(lower.tail = lower, log.p = logged)
        grid <- c(
          families[[i]][1], lapply(families[[i]][-1], function(x) x[is.na(x) | abs(x) < 1e6])
        )
        do.call(expect_like_r, c(paste0("p", names(families)[i]), grid, list(flags = flags)))
      }
    }
  }
})

test_that("distribution functions with huge parameters are the sums of their masses", {
  value <- function(fun, x) evaluate_function(program_of(fun, 1), x)
  expect_equal(
    value(function(p) pbinom(17, 2e6, p, log.p = TRUE), 0.3),
    log_sum_exp(dbinom(0:17, 2e6, 0.3, TRUE)),
    tolerance = 1e-12
  )
  expect_equal(
    value(function(m) ppois(40, m, log.p = TRUE), 3e6), log_sum_exp(dpois(0:40, 3e6, TRUE)),
    tolerance = 1e-12
  )
  expect_equal(
    value(function(m) ppois(2e6, m, FALSE, TRUE), 45), log_sum_exp(dpois(2e6 + 1:9, 45, TRUE)),
    tolerance = 1e-12
  )
  expect_equal(
    value(function(p) pnbinom(3, 3e6, p, log.p = TRUE), 0.999),
    log_sum_exp(dnbinom(0:3, 3e6, 0.999, log = TRUE)),
    tolerance = 1e-10
  )
})

test_that("closed-form quantile functions agree with R", {
  for (name in c("norm", "lnorm", "cauchy", "logis", "unif", "exp", "weibull")) {
    parameters <- lapply(families[[name]][-1], `[`, 1:4)
    for (lower in c(TRUE, FALSE)) {
      do.call(
        expect_like_r,
        c(
          paste0("q", name), list(shares), parameters,
          list(flags = list(lower.tail = lower), floor = 1e-4)
        )
      )
      logs <- c(-0.5, -1e-9, -200, 0, -Inf, 1)
      do.call(
        expect_like_r,
        c(
          paste0("q", name), list(logs), parameters,
          list(flags = list(lower.tail = lower, log.p = TRUE))
        )
      )
    }
  }
})
