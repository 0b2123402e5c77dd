covariance_at <- function(x) {
  s <- exp(-abs(outer(1:3, 1:3, "-")) * exp(x[1])) * tcrossprod(exp(x / 4))
  structure(s, dimnames = list(letters[1:3], letters[1:3]))
}
observed <- matrix(sin(1:12), 4, dimnames = list(LETTERS[1:4], NULL))

test_that("mvtnorm's densities compile with any of their arguments", {
  skip_if_not_installed("mvtnorm")
  expect_like_r_in_full(
    mvtnorm::dmvnorm(observed, x, covariance_at(x), log = TRUE), mvtnorm::dmvnorm(x),
    mvtnorm::dmvnorm(as.data.frame(observed), matrix(x)), mvtnorm::dmvnorm(x[1], 0, matrix(2)),
    mvtnorm::dmvnorm(x, sigma = covariance_at(x) + lower.tri(diag(3)), checkSymmetry = FALSE),
    mvtnorm::dmvt(observed, x, covariance_at(x), df = 2 + x[1]^2, type = "shifted"),
    mvtnorm::dmvt(x, df = Inf, log = FALSE), mvtnorm::dmvt(x, sigma = diag(exp(x)), df = 0)
  )
})

test_that("mnormt's densities compile", {
  skip_if_not_installed("mnormt")
  expect_like_r_in_full(
    mnormt::dmnorm(observed, x, covariance_at(x), log = TRUE), mnormt::dmnorm(x, varcov = diag(3)),
    mnormt::dmnorm(as.data.frame(observed), observed * x[1], covariance_at(x)),
    mnormt::dmnorm(1:4, x[1], exp(x[2])), mnormt::dmt(x, 1:3, covariance_at(x)),
    mnormt::dmt(observed, x, covariance_at(x), df = 4, log = TRUE),
    as.vector(mnormt::dmt(observed, x, covariance_at(x), df = exp(x[2]))),
    mnormt::dmt(1:4, x[1], exp(x[2]), 3, TRUE), mnormt::pd.solve(covariance_at(x)),
    attr(mnormt::pd.solve(covariance_at(x), log.det = TRUE), "log.det"), mnormt::pd.solve(exp(x[1]))
  )
})

test_that("MCMCpack's densities compile", {
  skip_if_not_installed("MCMCpack")
  shares <- function(x) exp(x) / sum(exp(x))
  expect_like_r_in_full(
    log(MCMCpack::dwish(covariance_at(x), 4 + x[1]^2, diag(3) + 1)),
    log(MCMCpack::diwish(covariance_at(x), 5, diag(exp(x)))), MCMCpack::dwish(exp(x[1]), 2, 3),
    MCMCpack::ddirichlet(shares(x), exp(x / 2)), MCMCpack::dinvgamma(exp(x), exp(x[1]), 2),
    MCMCpack::ddirichlet(rbind(shares(x), 0.2, c(-1, 1, 1), shares(-x)), 1:3),
    MCMCpack::vech(covariance_at(x)), MCMCpack::xpnd(x), MCMCpack::xpnd(c(x, x^2), 3)
  )
})

test_that("every statistic of rows and columns in matrixStats compiles", {
  skip_if_not_installed("matrixStats")
  gappy <- replace(observed, c(2, 7), NA)
  for (name in outer(c("row", "col"), names(column_statistics), paste0)) {
    fun <- getExportedValue("matrixStats", name)
    input <- function(x, m) if (grepl("Anys|Alls", name)) m > x else m * x + x[1]
    expect_like_r_in_full(fun(input(x, observed)))
    expect_all_compile(described(fun(input(x, observed), -1, c(3, 1), useNames = TRUE)))
    if (!grepl("Cum|Medians", name)) {
      expect_all_compile(fun(input(x, gappy)) * 1, fun(input(x, gappy), na.rm = TRUE))
    }
  }
})

test_that("matrixStats' statistics of vectors compile", {
  skip_if_not_installed("matrixStats")
  expect_like_r_in_full(
    matrixStats::logSumExp(c(x, NA, -Inf), na.rm = TRUE), matrixStats::logSumExp(x, idxs = 2:3),
    matrixStats::logSumExp(c(1, x[x > 0.5])), matrixStats::sum2(x, -1), matrixStats::mean2(x),
    matrixStats::product(x), exp(matrixStats::rowLogSumExps(rbind(x, -Inf)))
  )
})
