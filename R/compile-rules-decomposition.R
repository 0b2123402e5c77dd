# Rules for qr(), eigen(), svd() and the matrix exponential.

plain_matrix <- function(x) {
  x <- as.matrix(x)
  if (is.object(x) || is.list(x) || is.character(x) || length(x) == 0) {
    op_refuse("it compiles for a plain matrix of numbers only")
  }
  as_double(x)
}

# LINPACK's arrangement: column j keeps the vector u of a reflection below the diagonal, and qraux
# keeps its first element. A matrix whose columns R would have to pivot is left to it.
householder_qr <- function(x, tol) {
  if (length(tol) != 1) op_refuse("its `tol` is not a single number")
  x <- plain_matrix(x)
  n <- nrow(x)
  p <- ncol(x)
  a <- matrix(bare(x), n, p)
  lengths <- sqrt(colSums(a^2))
  op_defer_if(!(lengths > 1e-140 & lengths < 1e140))
  qraux <- numeric(p)
  for (j in seq_len(min(n - 1, p))) {
    rows <- j:n
    column <- a[rows, j]
    size <- sqrt(sum(column^2)) * (1 - 2 * (column[1] < 0))
    u <- column / size + (rows == j)
    if (j < p) a[rows, (j + 1):p] <- reflected(a[rows, (j + 1):p, drop = FALSE], u)
    a[rows, j] <- c(-size, u[-1])
    qraux[j] <- u[1]
  }
  if (p >= n) qraux[n:p] <- abs(a[n, n:p])
  rank <- min(n, p)
  op_defer_if(!(abs(diag(a)) > pmax(1.1 * bare(tol), 1e-12) * lengths[seq_len(rank)]))
  parts <- list(qr = shaped_like(bare(a), x), rank = rank, qraux = qraux, pivot = seq_len(p))
  structure(parts, class = "qr")
}

reflected <- function(y, u) y - u * rep(bare(u %*% y) / u[1], each = length(u))

check_qr <- function(qr) {
  if (!is.list(qr) || !inherits(qr, "qr")) stop("not a QR decomposition")
  if (isTRUE(attr(qr, "useLAPACK"))) op_refuse("it compiles for the default QR only")
  fixed(c(qr$rank, qr$pivot), "its rank")
}

# Q'y or Qy, as a bare matrix.
rotated <- function(qr, y, transposed, rank = qr$rank) {
  n <- nrow(qr$qr)
  if (NROW(y) != n || length(dim(y)) > 2 || is.list(y)) stop("non-conformable arguments")
  y <- matrix(as_double(as_plain(y)), n)
  op_defer_if(!is.finite(y))
  steps <- seq_len(min(rank, n - 1))
  for (j in if (transposed) steps else rev(steps)) {
    y[j:n, ] <- reflected(y[j:n, , drop = FALSE], c(qr$qraux[j], bare(qr$qr[(j + 1):n, j])))
  }
  y
}

# The part of y that lies within the span of the first columns, or outside it.
projected <- function(qr, y, rank, within) {
  parts <- rotated(qr, y, TRUE, rank)
  parts[(seq_len(nrow(parts)) <= rank) != within, ] <- 0
  shaped_like(bare(rotated(qr, parts, FALSE, rank)), y)
}

qr_coefficients <- function(qr, y) {
  check_qr(qr)
  if (qr$rank == 0) op_refuse("its rank is zero")
  used <- seq_len(qr$rank)
  found <- matrix(NA_real_, ncol(qr$qr), NCOL(y))
  found[qr$pivot[used], ] <- backsolve(unname(qr$qr), rotated(qr, y, TRUE), qr$rank)
  columns <- if (is.matrix(y)) colnames(y)
  found <- labelled(bare(found), nrow(found), NCOL(y), colnames(qr$qr)[order(qr$pivot)], columns)
  if (is.matrix(y)) found else drop(found)
}

qr_solution <- function(qr, b) {
  if (qr$rank != min(dim(qr$qr))) stop("singular")
  if (missing(b)) {
    if (nrow(qr$qr) != ncol(qr$qr)) stop("not a square matrix")
    b <- diag(nrow(qr$qr))
    if (names_qr_inverse()) colnames(b) <- rownames(qr$qr)
  }
  found <- qr_coefficients(qr, b)
  op_defer_if(!is.finite(as.matrix(found)[qr$pivot[seq_len(qr$rank)], ]))
  found[rep(order(qr$pivot) > qr$rank, NCOL(b))] <- 0
  found
}

# Versions of R differ on this.
names_qr_inverse <- function() {
  !is.null(colnames(qr.solve(matrix(1, dimnames = list("a", NULL)))))
}

# The kinds are those of src/math/spectrum.h.
spectrum_of <- function(x, kind, with_vectors) {
  kind <- match(kind, c("symmetric", "general", "detected", "singular")) - 1
  unless_failed(op_array("spectrum", c(dim(x), 1 + with_vectors, kind), x))
}

eigen_parts <- function(x, symmetric, only.values) {
  x <- square_matrix(plain_matrix(x))
  n <- nrow(x)
  kind <- "detected"
  if (!missing(symmetric)) kind <- if (fixed(symmetric, "`symmetric`")) "symmetric" else "general"
  found <- spectrum_of(x, kind, !fixed(only.values, "`only.values`"))
  if (only.values) {
    return(list(values = found, vectors = NULL))
  }
  parts <- list(values = found[seq_len(n)], vectors = matrix(found[-seq_len(n)], n))
  structure(parts, class = "eigen")
}

singular_parts <- function(x, nu, nv) {
  count <- min(dim(x))
  wanted <- fixed(c(nu, nv), "the number of its vectors")
  if (length(nu) != 1 || length(nv) != 1 || !all(wanted %in% 0:count)) {
    op_refuse("it compiles for as many vectors as values, or fewer")
  }
  found <- spectrum_of(x, "singular", any(wanted > 0))
  parts <- list(d = found[seq_len(count)])
  if (nu > 0) parts$u <- matrix(found[count + seq_len(nrow(x) * nu)], nrow(x))
  if (nv > 0) parts$v <- matrix(found[count * (1 + nrow(x)) + seq_len(ncol(x) * nv)], ncol(x))
  parts
}

matrix_exponential <- function(x) {
  x <- square_matrix(plain_matrix(x))
  matrix(unless_failed(op_array("expm", nrow(x), x)), nrow(x), dimnames = dimnames(x))
}

# nolint start: object_name_linter.
decomposition_rules <- list(
  qr = householder_qr,
  qr.coef = qr_coefficients,
  qr.solve = function(a, b, tol) qr_solution(if (inherits(a, "qr")) a else qr(a, tol), b),
  qr.qy = function(qr, y) {
    check_qr(qr)
    shaped_like(bare(rotated(qr, y, FALSE)), y)
  },
  qr.qty = function(qr, y) {
    check_qr(qr)
    shaped_like(bare(rotated(qr, y, TRUE)), y)
  },
  qr.resid = function(qr, y) {
    check_qr(qr)
    if (qr$rank == 0) y else projected(qr, y, qr$rank, FALSE)
  },
  qr.fitted = function(qr, y, k) {
    check_qr(qr)
    if (length(k) != 1 || !fixed(k, "its `k`") %in% seq_len(qr$rank)) stop("a bad `k`")
    projected(qr, y, k, TRUE)
  },
  qr.Q = function(qr, complete) {
    check_qr(qr)
    rotated(qr, diag(1, nrow(qr$qr), if (complete) nrow(qr$qr) else min(dim(qr$qr))), FALSE)
  },
  qr.R = function(qr, complete) {
    check_qr(qr)
    r <- if (complete) qr$qr else qr$qr[seq_len(min(dim(qr$qr))), , drop = FALSE]
    r[lower.tri(r)] <- 0
    r
  },
  eigen = eigen_parts,
  svd = function(x, nu, nv) {
    x <- plain_matrix(x)
    singular_parts(x, if (missing(nu)) min(dim(x)) else nu, if (missing(nv)) min(dim(x)) else nv)
  },
  La.svd = function(x, nu, nv) {
    if (!is.numeric(x) && !is.logical(x)) stop("not numbers")
    count <- min(dim(as.matrix(x)))
    parts <- svd(x, if (missing(nu)) count else nu, if (missing(nv)) count else nv)
    c(parts[names(parts) != "v"], if (!is.null(parts$v)) list(vt = t(parts$v)))
  },
  `Matrix::expm` = function(x) {
    if (!is.matrix(x) && !isS4(x)) stop("not a matrix")
    Matrix::Matrix(matrix_exponential(x), sparse = FALSE, doDiag = FALSE)
  },
  `expm::expm` = function(x, method) {
    if (!is.matrix(x) || !is.numeric(x)) op_refuse("it compiles for a plain matrix only")
    if (!match.arg(method) %in% c("Higham08.b", "Higham08", "Ward77")) {
      op_refuse("its `method` does not compile")
    }
    matrix_exponential(x)
  }
)
# nolint end
