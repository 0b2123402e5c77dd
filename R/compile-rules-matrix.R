# Rules for linear algebra.

labelled <- function(values, rows, columns, row_names, column_names) {
  labels <- if (!is.null(row_names) || !is.null(column_names)) list(row_names, column_names)
  op_native(`attributes<-`, values, list(dim = c(rows, columns), dimnames = labels))
}

# A vector is a row or a column, whichever conforms.
matrix_product <- function(x, y) {
  if (is.list(x) || is.list(y)) stop("not numbers")
  if (is.null(attributes(x)) && is.null(attributes(y)) && length(x) == length(y)) {
    return(labelled(op_array("dot", length(x), x, y), 1, 1, NULL, NULL))
  }
  if (!is.matrix(x)) {
    inner <- if (is.matrix(y)) nrow(y) else if (length(x) == 1) 1 else length(y)
    x <- if (length(x) == inner) matrix(x, nrow = 1) else matrix(x, ncol = 1)
  }
  if (!is.matrix(y)) y <- if (length(y) == ncol(x)) matrix(y, ncol = 1) else matrix(y, nrow = 1)
  if (ncol(x) != nrow(y)) stop("non-conformable arguments")
  values <- if (nrow(x) == 1 && ncol(y) == 1) {
    op_array("dot", ncol(x), x, y)
  } else if (nrow(x) == 1 && op_is_known(y)) {
    op_array("%*%", c(ncol(y), nrow(y)), t(y), x)
  } else {
    op_array("%*%", c(nrow(x), ncol(x), ncol(y)), x, y)
  }
  labelled_product(values, x, y)
}

labelled_product <- function(values, x, y) {
  product <- labelled(values, nrow(x), ncol(y), rownames(x), colnames(y))
  titles <- c(names(dimnames(x))[1] %||% "", names(dimnames(y))[2] %||% "")
  if (!is.null(c(names(dimnames(x)), names(dimnames(y)))) && !is.null(dimnames(product))) {
    names(dimnames(product)) <- titles
  }
  product
}

square_matrix <- function(x) {
  x <- as.matrix(x)
  if (nrow(x) != ncol(x)) stop("not a square matrix")
  x
}

# A factorization ends with a flag, which is set where R would raise an error.
unless_failed <- function(result) {
  op_defer_if(result[length(result)])
  result[-length(result)]
}

solve_system <- function(a, b) {
  if (inherits(a, "qr")) {
    return(qr_solution(a, b))
  }
  a <- square_matrix(a)
  if (missing(b)) b <- labelled(diag(nrow(a)), nrow(a), nrow(a), NULL, rownames(a))
  if (NROW(b) != nrow(a)) stop("non-conformable arguments")
  x <- if (op_is_known(a) && rcond(a) > 1e-4) {
    bare(solve(a) %*% b)
  } else {
    unless_failed(op_array("solve", c(nrow(a), 1, NCOL(b)), a, b))
  }
  if (is.matrix(b)) {
    labelled(x, nrow(b), ncol(b), colnames(a), colnames(b))
  } else {
    setNames(x, colnames(a))
  }
}

solve_triangle <- function(r, x, k, upper, transpose) {
  if (!isTRUE(fixed(k, "its size") >= 1)) stop("a bad size")
  r <- r[seq_len(k), seq_len(k), drop = FALSE]
  # Some versions of BLAS pass over a missing value where it meets a zero.
  if (op_is_known(r)) op_defer_if(is.na(r[upper.tri(r, TRUE) == upper | diag(k) == 1]))
  right <- as.matrix(x)[seq_len(k), , drop = FALSE]
  sizes <- c(k, 1, ncol(right), transpose == upper)
  solution <- unless_failed(op_array("backsolve", sizes, if (upper) r else t(r), right))
  if (is.matrix(x)) matrix(solution, k) else solution
}

# TRUE where R's tolerance is met with room to spare. Any other point is left to R.
nearly_symmetric <- function(x, tolerance) {
  op_defer_if(!(abs(bare(x) - bare(t(x))) <= tolerance / 2 * abs(bare(x))))
  TRUE
}

symmetry <- function(object, tol, ...) {
  options <- list(...)
  loose <- identical(options, list(check.attributes = FALSE))
  if (is.object(object)) op_refuse("it compiles for plain matrices only")
  if (length(options) > 0 && !loose) op_refuse("its options do not compile")
  if (!is.matrix(object) || nrow(object) != ncol(object)) {
    return(FALSE)
  }
  if (!loose && !identical(dimnames(object), rev(dimnames(object)))) op_refuse("its names differ")
  nearly_symmetric(as_double(object), min(tol, 800 * .Machine$double.eps))
}

diagonal <- function(x, nrow, ncol, names) {
  sizes <- c(if (!missing(nrow)) list(nrow = nrow), if (!missing(ncol)) list(ncol = ncol))
  options <- c(sizes, if (!missing(names)) list(names = names))
  if (!op_is_known(options) || (length(x) == 1 && !is.matrix(x) && length(options) == 0)) {
    op_refuse("the size of the matrix depends on the point")
  }
  op_join(do.call, diag, c(list(x), options))
}

# nolint start: object_name_linter.
matrix_rules <- list( # nolint: cyclocomp_linter. It adds up the whole table.
  `%*%` = matrix_product,
  crossprod = function(x, y) {
    if (is.null(y)) y <- x
    if (!is.matrix(x) && length(x) != NROW(y) && length(x) != 1) stop("non-conformable arguments")
    (if (is.matrix(x)) t(x) else x) %*% y
  },
  tcrossprod = function(x, y) {
    if (is.null(y)) y <- x
    if (is.matrix(y)) {
      return(x %*% t(y))
    }
    if (is.list(x) || (is.matrix(x) && ncol(x) != 1)) op_refuse("it pairs a matrix with a vector")
    as.matrix(unname_vector(x)) %*% matrix(y, nrow = 1)
  },
  diag = diagonal,
  isSymmetric = symmetry,
  chol = function(x) {
    x <- square_matrix(x)
    shaped_like(unless_failed(op_array("chol", nrow(x), x)), x)
  },
  chol2inv = function(x, size) {
    if (length(size) != 1 || is.list(x)) stop("a bad size")
    tcrossprod(backsolve(x, diag(fixed(size, "its size")), size))
  },
  solve = solve_system,
  backsolve = function(r, x, k, upper.tri, transpose) {
    r <- as.matrix(r)
    solve_triangle(r, x, k, upper.tri, transpose)
  },
  forwardsolve = function(l, x, k, upper.tri, transpose) {
    l <- as.matrix(l)
    solve_triangle(l, x, k, upper.tri, transpose)
  },
  determinant = function(x, logarithm) {
    if (!is.matrix(x)) stop("not a matrix")
    parts <- op_array("determinant", nrow(square_matrix(x)), x)
    modulus <- structure(if (logarithm) parts[1] else exp(parts[1]), logarithm = logarithm)
    structure(list(modulus = modulus, sign = op_retype(parts[2], 0L)), class = "det")
  },
  norm = function(x, type) {
    type <- type[1]
    if (!is.numeric(x) || (type != "2" && !is.matrix(x))) stop("not a numeric matrix")
    x <- as_double(x)
    op_defer_if(is.na(x))
    switch(toupper(substr(type, 1, 1)),
      `F` = ,
      E = sqrt(sum(x^2)),
      `2` = if (NCOL(x) == 1) sqrt(sum(x^2)) else svd(x, 0, 0)$d[1],
      O = ,
      `1` = max(colSums(abs(x))),
      I = max(rowSums(abs(x))),
      M = max(abs(x)),
      stop("unknown type")
    )
  }
)
# nolint end

unname_vector <- function(x) if (is.matrix(x)) x else bare(x)
