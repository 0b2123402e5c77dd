# A chi-square test on cells of known probability, with cells far out in both tails.
expect_fits <- function(x, cdf, quantile, label = "the sample") {
  tail <- 10^-(3:7)
  tail <- tail[tail * length(x) >= 10]
  cuts <- unique(quantile(c(rev(tail), 1:99 / 100, 1 - tail)))
  expected <- length(x) * diff(c(0, cdf(cuts), 1))
  observed <- tabulate(findInterval(x, cuts, left.open = TRUE) + 1, length(expected))
  kept <- expected > 1e-6
  p <- pchisq(sum(((observed - expected)^2 / expected)[kept]), sum(kept) - 1, lower.tail = FALSE)
  testthat::expect(
    !anyNA(x) && sum(observed[!kept]) == 0 && p > 1e-5,
    sprintf("%s does not fit: p = %g.", label, p)
  )
}

expect_family <- function(.family, ..., method = "auto", draws = 1e7) {
  dist <- mc_dist(.family, ...)
  with_parameters <- function(prefix) function(x) find_family(.family, emptyenv())[[prefix]](x, ...)
  expect_fits(
    seeded(mc_draw(dist, draws, method)), with_parameters("p"), with_parameters("q"),
    paste(dist$label, method)
  )
}

expect_inverts <- function(dist, cdf) {
  u <- c(10^-(12:2), 1:1999 / 2000, 1 - 10^-(2:12))
  testthat::expect_lt(max(abs(cdf(mc_draw(dist, uniforms = u)) - u)), 1e-10)
}
