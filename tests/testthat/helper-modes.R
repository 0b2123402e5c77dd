# Normal modes of the given weights and widths, centered on the diagonal. The constant is 1.
two_normals <- function(weight, centers, sds = c(1, 1)) {
  force(weight)
  force(centers)
  force(sds)
  function(x) {
    left <- log(weight) + sum(dnorm(x, centers[1], sds[1], log = TRUE))
    right <- log(1 - weight) + sum(dnorm(x, centers[2], sds[2], log = TRUE))
    max(left, right) + log1p(exp(-abs(left - right)))
  }
}

# The means of a mixture, with one mode for each order of their labels.
unlabelled_means <- function(means) {
  y <- c(outer(qnorm(ppoints(15)) / 2, means, `+`))
  function(mu) sum(log(rowMeans(dnorm(outer(y, mu, `-`), 0, 0.5)))) - sum(mu^2) / 200
}
