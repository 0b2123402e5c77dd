tall <- function(x) {
  values <- c(2 + x[1], 1, x[2], -1, x[3], 3, 1, x[1] * x[2], 0.5, -2, 4 + x[3], 1)
  matrix(values, 4, dimnames = list(letters[1:4], c("u", "v", "w")))
}
square <- function(x) unname(tall(x)[1:3, ]) + diag(3, 3)
gram <- function(x) crossprod(tall(x))
# A product of symmetric matrices, one of them definite, has real eigenvalues.
skewed <- function(x) diag(c(1, 2, 4)) %*% (gram(x) - 9.3 * diag(3))
response <- c(a = 0.3, b = -1, c = 2, d = 0.7)

test_that("qr() and its kin compile", {
  expect_like_r_in_full(
    qr(tall(x)), qr(t(tall(x))), qr(square(x)), qr(x + 0.1), qr.Q(qr(tall(x))),
    qr.Q(qr(tall(x)), complete = TRUE), qr.R(qr(tall(x))), qr.R(qr(tall(x)), TRUE),
    qr.X(qr(tall(x))), qr.solve(tall(x), response), qr.solve(tall(x)[-1, ]),
    qr.solve(t(tall(x)), x), solve(qr(square(x)), tall(x)[-1, ]), solve(qr(tall(x)[-1, ])),
    qr.coef(qr(tall(x)), cbind(response, 1)), qr.resid(qr(tall(x)), response),
    qr.fitted(qr(tall(x)), cbind(response, x[1]), k = 2), qr.qy(qr(tall(x)), response),
    qr.qty(qr(tall(x)), tall(x^2))
  )
})

test_that("a fixed qr() of deficient rank takes a response that depends on the point", {
  fit <- qr(cbind(a = 1, b = 1:4, c = 2:5, d = c(0, 1, 0, 5)))
  expect_all_compile(
    described(qr.coef(fit, response * x[1])), described(qr.resid(fit, tall(x))),
    described(qr.fitted(fit, c(x, 1)))
  )
})

test_that("a matrix whose rank R would reduce is left to R", {
  f <- program_of(function(x) qr(cbind(1, 1 + x * 1:3))$rank, 1)
  gaps <- cbind(c(1, 1e-6, 1e-7, 1e-12, 0, NA, Inf))
  expect_identical(cpp_run_program(f$program, gaps)$deferred, rep(c(FALSE, TRUE), c(2, 5)))
})

test_that("eigen() and svd() give R's values and R's signs", {
  expect_all_compile(described(eigen(square(x), TRUE)), described(eigen(square(x) + t(square(x)))))
  # LAPACK's signs for a symmetric matrix hang on its last bits, which spoils differences.
  upright <- function(e) c(e$values, t(e$vectors) * sign(e$vectors[1, ]))
  expect_like_r_in_full(
    upright(eigen(gram(x))), upright(eigen(square(x), symmetric = TRUE)), eigen(skewed(x)),
    eigen(gram(x), symmetric = FALSE), eigen(skewed(x), only.values = TRUE),
    eigen(gram(x), TRUE, TRUE), eigen(x[1]), svd(tall(x)), svd(t(tall(x))), svd(square(x), 0, 0),
    svd(tall(x), nu = 2, nv = 0), svd(x), La.svd(tall(x), 1, 2), norm(tall(x), "2")
  )
})

test_that("points at which a decomposition stops or turns complex are left to R", {
  for (fun in list(
    function(x) sum(eigen(matrix(c(1, x, 1, 1), 2))$values),
    function(x) sum(eigen(diag(2) * log(x), TRUE)$values), function(x) svd(c(1, sqrt(x)))$d
  )) {
    deferred <- cpp_run_program(program_of(fun, 2)$program, cbind(c(2, -1, Inf, NA)))$deferred
    expect_identical(deferred, c(FALSE, TRUE, TRUE, TRUE))
  }
})

test_that("a smooth function has the right gradient where values are repeated", {
  weights <- matrix(sin(1:9), 3)
  near <- function(x, d) diag(d) + matrix(x[c(1, 2, 3, 2, 1, 1, 3, 1, 2)], 3)
  through <- function(e, g) sum(weights * (e$vectors %*% (g(e$values) * solve(e$vectors))))
  polar <- function(s) sum(weights * (s$u %*% (sinh(s$d) * t(s$v))))
  at_zero <- function(fun, tolerance = 1e-6) {
    found <- mc_gradient(mc_target(fun, numeric(3), compile = TRUE), numeric(3))
    expect_same_numbers(found, numerical_gradient(fun, numeric(3)), tolerance)
    # Its value is that of the values as they are.
    f <- translate(new_function(fun, list(numeric(3)), outputs = 4), with_gradient = TRUE)
    run <- cpp_run_program(f$program, t(numeric(3)))
    expect_false(run$deferred)
    expect_same_numbers(run$by_point[1], fun(numeric(3)), 1e-14)
  }
  for (d in list(c(1, 1, 1), c(2, -1, 2), c(0, 0, 0))) {
    at_zero(function(x) through(eigen(near(x, d), symmetric = TRUE), exp))
    at_zero(function(x) through(eigen(near(x, d)), exp))
    at_zero(function(x) polar(svd(near(x, d) + upper.tri(weights) * x[1])))
  }
  at_zero(function(x) through(eigen(near(x, c(1, 0, 0))), exp), 1e-3)
  # These leave the symmetric matrices, and keep a value repeated.
  at_zero(function(x) through(eigen((1 + diag(1:3)) * exp(x)), sin))
  at_zero(function(x) through(eigen(exp(x[1]) * diag(3) + tcrossprod(1:3 + x)), log))
  at_zero(function(x) {
    e <- eigen(tcrossprod(1:3 + x), symmetric = TRUE)
    through(e, function(values) ifelse(values > 1e-8, 1 / values, 0))
  })
})

test_that("a decomposition has its gradient inside a branch or a loop", {
  root <- function(s) with(eigen(s, TRUE), vectors %*% (sqrt(values) * t(vectors)))
  expect_all_gradients(
    if (x[1] > 0.5) root(gram(x)) else root(diag(x) + 1) * 2,
    {
      s <- gram(x)
      while (s[1, 1] > 1.3) s <- root(s)
      s
    }
  )
})

test_that("Kronecker products and chol2inv() compile", {
  expect_like_r_in_full(
    kronecker(tall(x), square(x)), x %x% t(x), kronecker(x, tall(x), "+"),
    base::kronecker(gram(x), gram(x), make.dimnames = TRUE), chol2inv(chol(gram(x))),
    chol2inv(qr.R(qr(tall(x)))), chol2inv(qr(tall(x))$qr, size = 2)
  )
})

rates <- function(x) {
  q <- matrix(exp(x)[c(1, 2, 3, 1, 1, 2, 3, 3, 1)], 3, dimnames = list(1:3, letters[1:3]))
  q - diag(rowSums(q))
}

test_that("expm's matrix exponential compiles", {
  skip_if_not_installed("expm")
  expect_like_r_in_full(
    expm::expm(rates(x)), expm::expm(square(x) / 50), expm::expm(20 * rates(x), method = "Ward77"),
    expm::expm(matrix(x[1])), expm::expm(rates(x), "Higham08"), expm::expm(diag(x))
  )
})

test_that("Matrix's matrix exponential compiles, with what is done to its result", {
  skip_if_not_installed("Matrix")
  expect_like_r_in_full(
    as.matrix(Matrix::expm(rates(x))), Matrix::expm(rates(x))[1, 2], Matrix::expm(rates(x))[2, ],
    as.vector(c(0.2, 0.3, 0.5) %*% Matrix::expm(3 * rates(x))), as.matrix(Matrix::expm(diag(x))),
    as.numeric(Matrix::expm(square(x) / 4) %*% x), sum(log(Matrix::expm(rates(x)))),
    as.matrix(Matrix::expm(Matrix::Matrix(square(x) / 9))), Matrix::expm(rates(x))[cbind(1:2, 3:2)]
  )
})
