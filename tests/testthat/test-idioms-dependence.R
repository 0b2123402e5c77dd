# Log densities as they are written for series, space, mixtures, extremes and particles.
d <- study()

test_that("series: a test of stationarity, a spectrum and hidden states", {
  expect_idiom(c(0.3, 0.2), function(p) {
    if (any(Mod(polyroot(c(1, -p))) <= 1)) {
      return(-Inf)
    }
    lags <- embed(d$y, 3)
    -sum((lags[, 1] - lags[, -1] %*% p)^2) / 2
  })
  expect_idiom(c(0.3, 0.1), function(p) {
    spectrum <- exp(p[2]) / Mod(1 - p[1] * exp(-2i * pi * 1:11 / 24))^2
    -sum(log(spectrum) + Mod(fft(d$y))[2:12]^2 / 24 / spectrum)
  })
  expect_idiom(c(0.1, 0.2, -1, 1), function(p) {
    moves <- diag(2)
    moves[!moves] <- exp(p[1:2])
    moves <- moves / apply(moves, 1, sum)
    state <- solve(t(diag(2) - moves + 1), rep(1, 2))
    total <- 0
    for (y in d$y) {
      state <- state %*% moves * dnorm(y, p[3:4])
      total <- total + log(sum(state))
      state <- state / sum(state)
    }
    structure(total, last = state)
  })
})

test_that("space: latent positions, and sparse precisions and covariances", {
  expect_idiom(sin(1:8), function(p) {
    apart <- as.matrix(dist(scale(matrix(p, 4), scale = FALSE)))
    sum(dbinom(d$hit[1:6], 1, plogis(1 - apart[lower.tri(apart)]), log = TRUE))
  })
  skip_if_not_installed("Matrix")
  expect_idiom(c(0.3, 0.1), function(p) {
    precision <- Matrix::sparseMatrix(
      c(1:24, 1:23), c(1:24, 2:24),
      x = c(1, rep(1 + p[1]^2, 22), 1, rep(-p[1], 23)), symmetric = TRUE
    )
    root <- Matrix::chol(precision)
    sum(log(Matrix::diag(root))) - sum((root %*% (d$y - p[2]))^2) / 2
  })
  expect_idiom(c(0, 0), function(p) {
    groups <- Matrix::sparse.model.matrix(~ id - 1, d)
    v <- exp(p[1]) * Matrix::tcrossprod(groups) + exp(p[2]) * Matrix::Diagonal(24)
    -(Matrix::determinant(v)$modulus[1] + Matrix::crossprod(d$y, Matrix::solve(v, d$y))[1, 1]) / 2
  })
})

test_that("mixtures, copulas and extremes", {
  expect_idiom(c(-1, 1, 0.2), function(p) {
    parts <- mapply(
      function(m, w) log(w) + dnorm(d$y, m, log = TRUE), p[1:2], plogis(p[3] * c(1, -1))
    )
    top <- parts[cbind(seq_len(nrow(parts)), max.col(parts, "first"))]
    sum(top + log(.rowSums(exp(parts - top), nrow(parts), 2)))
  })
  expect_idiom(0.3, function(theta, family = c("clayton", "frank")) {
    density <- switch(match.arg(family),
      clayton = function(x, y) {
        (1 + theta) * (x * y)^(-1 - theta) * (x^-theta + y^-theta - 1)^(-2 - 1 / theta)
      },
      stop("unknown family: ", deparse(substitute(family)))
    )
    d[c("x", "y")] |> lapply(\(v) rank(v) / 25) |> do.call(what = density) |> log() |> sum()
  })
  expect_idiom(c(0, 0.2), function(p, threshold = median(d$y)) {
    excess <- d$y[d$y > threshold] - threshold
    if (isTRUE(all.equal(p[2], 0))) {
      return(sum(dexp(excess, exp(-p[1]), log = TRUE)))
    }
    w <- 1 + p[2] * excess / exp(p[1])
    if (min(w) <= 0) -Inf else -length(w) * p[1] - (1 + 1 / p[2]) * sum(log(w))
  })
})

test_that("physics: pairs of particles in a box", {
  expect_idiom(c(0, 0, 1.1, 0, 0.5, 1, 1.6, 1), function(q) {
    dim(q) <- c(2, 4)
    energy <- 0
    for (pair in combn(4, 2, simplify = FALSE)) {
      gap <- q[, pair[1]] - q[, pair[2]]
      r <- norm(gap - 5 * round(gap / 5), "2")
      if (r < 2.5) energy <- energy + 4 * (r^-12 - r^-6)
    }
    -energy
  })
})
