skip_if_not_installed("Matrix")

# The neighbors on a square lattice, and what else the bodies below use.
lattice <- function(side) {
  path <- Matrix::bandSparse(side, k = 1, symmetric = TRUE) * 1
  one <- Matrix::Diagonal(side)
  w <- Matrix::forceSymmetric(Matrix::kronecker(path, one) + Matrix::kronecker(one, path))
  n <- side^2
  data <- list(
    w = w, n = n, degrees = Matrix::Diagonal(x = Matrix::rowSums(w)), v = sin(seq_len(n)),
    rows = w / Matrix::rowSums(w), dense = Matrix::Matrix(matrix(cos(1:9), 3)),
    z = Matrix::sparseMatrix(c(1, 2, 2, 4, 5), c(1, 1, 3, 2, 3), x = c(2, -1, 3, 1, 4))
  )
  env <- list2env(data, parent = globalenv())
  env$car <- function(x) exp(x[1]) * (degrees - plogis(x[2]) * w)
  env$sar <- function(x) Diagonal(n) - tanh(x[1]) * rows
  environment(env$car) <- environment(env$sar) <- env
  env
}

expect_all_sparse <- function(side, ..., deferred = 0) {
  withr::local_package("Matrix")
  env <- lattice(side)
  points <- test_points(c(0.3, -1.2, 2.1), 4)[1:5, ]
  for (body in eval(substitute(alist(...)))) {
    fun <- as.function(c(argument("x"), bquote(as.numeric(as.matrix(.(body))))), env)
    expect_compiles(fun, points = points, deferred = deferred, tolerance = 1e-9)
  }
}

test_that("products and arithmetic with Matrix objects are R's", {
  expect_all_sparse(
    3, z %*% x, (z %*% x)[, 1], drop(x %*% t(z)), crossprod(z, z %*% x), crossprod(z * x[1]),
    tcrossprod(z, z * x[2]), dense %*% x, t(v) %*% car(x) %*% v, z %*% (dense * x), car(x), -sar(x),
    z * (x[1] * 1:5), z / exp(x[1]), z + x[1], (z * x[1])^2, abs(z * x[2]), exp(z %*% x),
    car(x) * rows, sum(car(x)), rowSums(z * x[1]), colMeans(z * x[1]), max(z * x[1]),
    mean(z * x[1]),
    kronecker(Diagonal(x = x), z), kronecker(z, outer(x, x)), dim(car(x)), (z * x[1]) > 1,
    is(car(x), "sparseMatrix"), Reduce(`+`, Map(`*`, x, list(w, rows, degrees))), length(z %*% x),
    if (x[1] > 0) z %*% x else z %*% x^2
  )
})

test_that("Matrix objects are built from the point, and rearranged", {
  expect_all_sparse(
    3, Diagonal(x = x), Diagonal(4, x[1]), bdiag(outer(x, x), z, Diagonal(x = x)), diag(car(x)),
    sparseMatrix(1:3, c(2, 1, 3), x = x), Matrix(diag(x), sparse = TRUE) %*% x, t(z * x[1]),
    bandSparse(4, k = 0:1, diagonals = list(c(x, 1), x), symmetric = TRUE), car(x)[2:4, -1],
    cbind(z, z %*% x), forceSymmetric(sar(x)), as(outer(x, 1:3), "CsparseMatrix"), triu(car(x)),
    `diag<-`(w, x[1]), `[<-`(z, 2, 2:3, value = x[1:2]), z[2, 1] * x,
    (z %*% x)@x, apply(z * x[1], 1, max), z %x% diag(x), z@x * x[1],
    {
      z@x <- z@x * x[1] + x[2]
      z
    }
  )
  env <- lattice(3)
  expect_null(program_of(local(function(x) sum((z * x)@x), env), 1)$program)
  twice <- function(x) sum(Matrix::sparseMatrix(c(1, 1), c(1, 1), x = c(x, 2)))
  expect_null(program_of(twice, 1)$program)
})

test_that("small and large sparse matrices are factored", {
  for (side in c(3, 12)) {
    expect_all_sparse(
      side, determinant(car(x))$modulus, det(sar(x)), solve(car(x), v), solve(sar(x), cbind(v, 1)),
      sum(log(diag(chol(car(x))))), chol(car(x)) %*% v, solve(chol(car(x)), v),
      solve(degrees + w / 2, v * x[1]), solve(Cholesky(car(x)), v, system = "A"),
      solve(update(Cholesky(degrees + w / 2), car(x)), v),
      determinant(Cholesky(car(x)))$modulus, solve(Cholesky(degrees + w / 2), v * x[1])
    )
    expect_all_sparse(side, determinant(degrees - x[1] * w)$modulus, deferred = 0.8)
  }
  withr::local_package("Matrix")
  env <- lattice(12)
  expect_idiom(c(0.2, 0.4), local(envir = env, function(x) {
    determinant(car(x))$modulus + determinant(sar(x))$modulus - sum(v * solve(car(x), v))
  }))
  expect_false(
    "determinant" %in% operations_in(local(function(x) Matrix::det(car(x)), env), 1:2 / 3)
  )
})

test_that("a product with a large design stays sparse, with Matrix not attached", {
  rows <- 1e5
  columns <- 1e4
  design <- Matrix::sparseMatrix(
    rep(seq_len(rows), 2), c(seq_len(rows) %% columns, seq_len(rows) %/% 11) + 1,
    x = cos(seq_len(2 * rows))
  )
  counts <- seq_len(rows) %% 3
  fun <- function(b) {
    eta <- as.vector(design %*% b)
    sum(counts * eta - exp(eta))
  }
  at <- sin(seq_len(columns)) / 2
  target <- mc_target(fun, at, compile = TRUE)
  exact <- Matrix::crossprod(design, counts - exp(as.vector(design %*% at)))
  expect_same_numbers(mc_gradient(target, rbind(at)), as.vector(exact))
})
