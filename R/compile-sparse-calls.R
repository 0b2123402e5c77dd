# What R's functions and Matrix's do with the objects of R/compile-sparse-base.R.

matrix_questions <- words(
  "dim dimnames nrow ncol NROW NCOL length rownames colnames names is.numeric is.matrix is.array"
)

matrix_movers <- c(matrix_makers, words(
  "t [ [<- diag diag<- cbind rbind cbind2 rbind2 as as.array drop",
  "dim<- dimnames<- rownames<- colnames<- unname head tail rep"
))

zero_preserving <- words("abs sign sqrt expm1 log1p sin tan sinh tanh asin atan asinh atanh")

# These give what they do for a plain matrix.
dense_functions <- c(unlist(s3_groups[c("Ops", "Math", "Summary")]), words(
  "[ is.na is.finite is.infinite anyNA norm isSymmetric cov2cor diff chol2inv pmin pmax as.matrix",
  "as.vector as.numeric as.logical as.integer mean"
))

matrix_call <- function(name, fun, arguments) {
  # These begin with as.matrix().
  if (name %in% c("apply", "backsolve", "forwardsolve")) {
    return(do.call(fun, as_plain_matrices(arguments)))
  }
  if (name %in% c("show", "print", "image", "writeMM") || any(vapply(arguments, is.function, NA))) {
    op_refuse("it does not compile for a Matrix object")
  }
  if (op_is_known(arguments)) {
    return(op_native(do.call, fun, arguments))
  }
  if (grepl("::", name, fixed = TRUE)) {
    return(do.call(fun, as_plain_matrices(arguments)))
  }
  matrix_call_at_point(name, fun, arguments)
}

as_plain_matrices <- function(arguments) {
  lapply(arguments, function(x) if (isS4(x)) as.matrix(x) else x)
}

matrix_call_at_point <- function(name, fun, arguments) {
  if (!name %in% c(matrix_questions, matrix_movers, dense_functions, names(matrix_calls))) {
    op_refuse("it does not compile for a Matrix object that depends on the point")
  }
  if (name == "as" && !op_native(is_matrix_class, arguments[[2]])) {
    op_refuse("it compiles for the classes of matrices only")
  }
  models <- models_of(arguments)
  if (name %in% names(factor_calls)) models <- op_native(lapply, models, well_conditioned)
  like <- op_native(do.call, fun, models)
  if (name %in% matrix_questions) {
    return(like)
  }
  indices <- if (name == "[") {
    arguments[-1]
  } else {
    if (name == "[<-") arguments[-c(1, length(arguments))]
  }
  if (!op_is_known(indices)) op_refuse("its index into a Matrix object depends on the point")
  # A vector need not be traced through codes.
  if (name == "drop" && !isS4(like)) name <- "as.matrix"
  if (name %in% matrix_movers) {
    return(rearranged(fun, arguments, like))
  }
  found <- if (name %in% names(matrix_calls)) {
    do.call(matrix_calls[[name]], c(arguments, list(like = like, name = name)))
  }
  found %||% entries_as(
    like, do.call(op_native(find_in_library, name), lapply(arguments, as_dense))
  )
}

is_matrix_class <- function(class) {
  class %in% c("matrix", "numeric", "vector") ||
    identical(methods::getClassDef(class)@package, "Matrix")
}

# Each of these gives NULL where the dense form of its arguments will do.
sparse_arithmetic <- function(e1, e2, like, name) {
  a <- entries(e1)
  operator <- match.fun(name)
  if (missing(e2)) {
    return(entries_as(like, operator(a$x), a$key))
  }
  b <- entries(e2)
  sparse <- c(!is.null(a$key), !is.null(b$key))
  key <- switch(name,
    `*` = if (all(sparse)) intersect(a$key, b$key) else a$key %||% b$key,
    `/` = if (!sparse[2]) a$key,
    `^` = if (op_is_known(b$x) && !sparse[2] && all(b$x > 0)) a$key,
    if (all(sparse)) sort(union(a$key, b$key))
  )
  if (is.null(key)) {
    return(NULL)
  }
  # The zeros that are not stored must stay zeros.
  for (other in list(a, b)[!sparse]) op_defer_if(!is.finite(other$x) | (name == "/" & other$x == 0))
  entries_as(like, operator(numbers_at(a, key), numbers_at(b, key)), key)
}

sparse_map <- function(x, like, name) {
  e <- entries(x)
  entries_as(like, match.fun(name)(e$x), e$key)
}

# A vector is a row or a column, as the result requires.
sparse_product <- function(x, y = NULL, like, name) {
  if (is.null(y)) y <- x
  a <- entries(x)
  b <- entries(y)
  if (name == "crossprod") a <- transposed(a)
  if (name == "tcrossprod") b <- transposed(b)
  if (is.null(dim(x))) a$dim <- c(nrow(like), length(x) / nrow(like))
  if (is.null(dim(y))) b$dim <- c(length(y) / ncol(like), ncol(like))
  found <- entries_product(a, b)
  entries_as(like, found$x, found$key)
}

sparse_totals <- function(x, like, name) {
  e <- entries(x)
  if (startsWith(name, "col")) e <- transposed(e)
  totals <- entries_product(e, list(dim = c(e$dim[2], 1), x = rep(1, e$dim[2])))$x
  entries_as(like, if (endsWith(name, "Means")) totals / e$dim[2] else totals)
}

sparse_kronecker <- function(X, Y, FUN = "*", ..., like, name) { # nolint: object_name_linter.
  if (!identical(FUN, "*")) op_refuse("it compiles for products only")
  a <- entries(X)
  b <- entries(Y)
  if (length(a$x) * as.numeric(length(b$x)) > most_sparse_terms) op_refuse("it is too large")
  offsets <- function(e, rows, columns) {
    keys_of(e) %% e$dim[1] * rows + keys_of(e) %/% e$dim[1] * columns * nrow(like)
  }
  key <- rep(offsets(a, b$dim[1], b$dim[2]), each = length(b$x)) + offsets(b, 1, 1)
  sorted <- order(key)
  x <- a$x[(sorted - 1) %/% length(b$x) + 1] * b$x[(sorted - 1) %% length(b$x) + 1]
  entries_as(like, x, key[sorted])
}

factor_calls <- list(
  determinant = function(x, logarithm = TRUE, sqrt, like, name) {
    found <- entries_determinant(entries(x), is_symmetric_class(x))
    if (is_of_class(x, "CHMfactor")) {
      # Versions of Matrix differ on whether this is the determinant of the factor or of the matrix.
      found$modulus <- found$modulus * op_native(determinant_power, model_of(x), like, logarithm)
    }
    like$modulus <- shaped_like(if (logarithm) found$modulus else exp(found$modulus), like$modulus)
    like$sign <- found$sign
    like
  },
  chol = function(x, like, name) {
    found <- entries_chol(symmetric_entries(x))
    entries_as(like, found$x, found$key)
  },
  # The factor stands for its matrix, since nothing reads its own entries.
  Cholesky = function(A, perm, LDL, super, like, name) { # nolint: object_name_linter.
    if (!is_of_class(like, "CHMfactor")) op_refuse("it compiles for sparse matrices only")
    e <- symmetric_entries(A)
    entries_chol(e, any_order = TRUE)
    op_seal(object = like, dim = e$dim, key = e$key, x = e$x)
  },
  update = function(object, parent, like, name) {
    if (!is_of_class(parent, "symmetricMatrix")) {
      op_refuse("it compiles for symmetric matrices only")
    }
    factor_calls$Cholesky(parent, like = like)
  },
  solve = function(a, b, system = "A", sparse, like, name) {
    if (!identical(system, "A")) op_refuse("its `system` does not compile")
    e <- entries(a)
    right <- if (missing(b)) diag(e$dim[1]) else as.matrix(as_dense(b))
    entries_as(like, entries_solve(e, right, is_symmetric_class(a)))
  }
)

matrix_calls <- c(
  factor_calls,
  sapply(words("+ - * / ^"), function(name) sparse_arithmetic),
  sapply(zero_preserving, function(name) sparse_map),
  sapply(words("%*% crossprod tcrossprod"), function(name) sparse_product),
  sapply(words("rowSums colSums rowMeans colMeans"), function(name) sparse_totals),
  kronecker = sparse_kronecker,
  sum = function(..., na.rm = FALSE, like, name) {
    sum(unlist(lapply(list(...), function(x) entries(x)$x)), na.rm = na.rm)
  }
)

is_symmetric_class <- function(x) is_of_class(x, "symmetricMatrix") || is_of_class(x, "CHMfactor")

symmetric_entries <- function(x) {
  e <- entries(x)
  if (!is_symmetric_class(x)) {
    gaps <- e$x - numbers_at(transposed(e), keys_of(e))
    op_defer_if(!(abs(gaps) <= 50 * .Machine$double.eps * abs(e$x)))
  }
  e
}

determinant_power <- function(factor, found, logarithm) {
  whole <- 2 * sum(log(Matrix::diag(Matrix::expand(factor)$L)))
  round(2 * c(if (logarithm) found$modulus else log(found$modulus)) / whole) / 2
}
