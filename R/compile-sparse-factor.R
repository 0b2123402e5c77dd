# Gaussian elimination on the entries of a sparse matrix: see R/compile-sparse-base.R. Its pattern
# is known, so the order of elimination is settled once, and columns that do not depend on each
# other make one `level`, which is computed at once. A point that would need pivoting is left to R.

# NULL where the dense algorithm is the faster. The factor's entries are its lower triangle.
elimination_plan <- function(key, n, reorder) {
  if (is.null(key) || n <= 20) {
    return(NULL)
  }
  pattern <- Matrix::sparseMatrix(key %% n + 1, key %/% n + 1, x = -1, dims = c(n, n))
  model <- Matrix::forceSymmetric(pattern + Matrix::t(pattern) + Matrix::Diagonal(n, 4 * n))
  factor <- Matrix::Cholesky(model, perm = reorder, LDL = FALSE, super = FALSE)
  order <- if (length(factor@perm) > 0) factor@perm + 1 else seq_len(n)
  lower <- methods::as(factor, "CsparseMatrix")
  counts <- diff(lower@p)
  rows <- lower@i + 1
  columns <- rep(seq_len(n), counts)
  pivots <- lower@p[-(n + 1)] + 1
  terms <- sum(counts * (counts - 1) / 2)
  if (terms > n^3 / 200) {
    return(NULL)
  }
  if (terms > most_sparse_terms) stop("the factor of the sparse matrix is too large")
  # Each pair of entries below a pivot changes the entry at their two rows.
  below <- seq_along(rows) - pivots[columns]
  first <- rep(seq_along(rows), below)
  second <- sequence(below, from = pivots[columns] + 1)
  target <- match(rows[first] + n * rows[second], rows + as.numeric(n) * columns)
  stopifnot(!anyNA(target))
  level <- as.factor(dependence_levels(rows, columns, n))
  list(
    order = order, rows = rows, columns = columns, pivots = pivots,
    levels = unname(Map(
      function(own, pairs) {
        list(own = own, sums = sum_plan(first[pairs], second[pairs], target[pairs]))
      },
      split(seq_along(rows), level[columns]), split(seq_along(target), level[columns[target]])
    ))
  )
}

# Each row comes after the columns of its entries, in a lower or an upper triangle.
dependence_levels <- function(rows, columns, n) {
  level <- rep(1L, n)
  needs <- split(columns[rows != columns], factor(rows[rows != columns], seq_len(n)))
  for (i in if (all(rows >= columns)) seq_len(n) else n:1) level[i] <- max(
    0L, level[needs[[i]]]
  ) + 1L
  level
}

# The matrix, reordered, is L U. `lower` has L, whose diagonal is 1, and `upper` the transpose of U.
eliminated <- function(e, plan, symmetric) {
  rows <- plan$order[plan$rows] - 1
  columns <- plan$order[plan$columns] - 1
  upper <- numbers_at(e, columns + rows * e$dim[1])
  lower <- if (symmetric) upper else numbers_at(e, rows + columns * e$dim[1])
  diagonal <- upper[plan$pivots]
  for (level in plan$levels) {
    changed <- level$sums$groups
    if (!symmetric) lower[changed] <- lower[changed] - sums_of_products(lower, upper, level$sums)
    upper[changed] <- upper[changed] - sums_of_products(upper, lower, level$sums)
    own <- level$own
    pivots <- upper[plan$pivots[plan$columns[own]]]
    lower[own] <- (if (symmetric) upper[own] else lower[own]) / pivots
  }
  op_defer_if(!(upper[plan$pivots] > 1e-9 * abs(diagonal)))
  if (!symmetric) op_defer_if(!(abs(lower) < 1e3))
  list(lower = lower, upper = upper, pivots = upper[plan$pivots])
}

is_triangle <- function(key, n) {
  !is.null(key) && (all(key %% n >= key %/% n) || all(key %% n <= key %/% n))
}

diagonal_of <- function(e) numbers_at(e, (seq_len(e$dim[1]) - 1) * (e$dim[1] + 1))

entries_determinant <- function(e, symmetric) {
  n <- e$dim[1]
  if (is_triangle(e$key, n)) {
    op_defer_if(!(diagonal_of(e) > 0))
    return(list(modulus = sum(log(diagonal_of(e))), sign = 1L))
  }
  plan <- op_native(elimination_plan, e$key, n, TRUE)
  if (!is.null(plan)) {
    return(list(modulus = sum(log(eliminated(e, plan, symmetric)$pivots)), sign = 1L))
  }
  found <- determinant(matrix(all_numbers(e), n))
  # Matrix does not pivot in a symmetric matrix, and warns or stops if that is not positive
  # definite.
  if (symmetric) op_defer_if(found$sign < 0)
  list(modulus = bare(found$modulus), sign = found$sign)
}

entries_chol <- function(e, any_order = FALSE) {
  n <- e$dim[1]
  plan <- op_native(elimination_plan, e$key, n, any_order)
  if (is.null(plan)) {
    key <- which(upper.tri(diag(n), TRUE)) - 1
    return(list(key = key, x = chol(matrix(all_numbers(e), n))[key + 1]))
  }
  found <- eliminated(e, plan, TRUE)
  x <- found$lower * sqrt(found$pivots)[plan$columns]
  transposed(list(dim = e$dim, key = plan$rows - 1 + (plan$columns - 1) * n, x = x))
}

substitution_plan <- function(rows, columns, n, sides) {
  if (length(rows) * as.numeric(sides) > most_sparse_terms) stop("the system is too large")
  level <- as.factor(dependence_levels(rows, columns, n))
  off <- which(rows != columns)
  across <- function(places) c(outer(places, (seq_len(sides) - 1) * n, "+"))
  unname(Map(function(own, used) {
    list(
      rows = own, own = across(own),
      sums = sum_plan(rep(used, sides), across(columns[used]), across(rows[used]))
    )
  }, split(seq_len(n), level), split(off, level[rows[off]])))
}

# Solves a triangular system, whose `diagonal` is 1 unless it is given.
substituted <- function(rows, columns, x, right, diagonal = NULL) {
  solution <- as.numeric(right)
  for (level in op_native(substitution_plan, rows, columns, nrow(right), ncol(right))) {
    changed <- level$sums$groups
    solution[changed] <- solution[changed] - sums_of_products(x, solution, level$sums)
    if (!is.null(diagonal)) solution[level$own] <- solution[level$own] / diagonal[level$rows]
  }
  matrix(solution, nrow(right))
}

entries_solve <- function(e, right, symmetric) {
  n <- e$dim[1]
  if (is_triangle(e$key, n)) {
    op_defer_if(diagonal_of(e) == 0)
    return(substituted(e$key %% n + 1, e$key %/% n + 1, e$x, right, diagonal_of(e)))
  }
  plan <- op_native(elimination_plan, e$key, n, TRUE)
  if (is.null(plan)) {
    return(solve(matrix(all_numbers(e), n), right))
  }
  found <- eliminated(e, plan, symmetric)
  half <- substituted(plan$rows, plan$columns, found$lower, right[plan$order, , drop = FALSE])
  whole <- substituted(plan$columns, plan$rows, found$upper, half, found$pivots)
  whole[order(plan$order), , drop = FALSE]
}
