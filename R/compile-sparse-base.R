# Objects of the Matrix package. One that depends on the point is sealed, with its entries: the
# numbers `x` at the positions `key`, which count from 0 by columns. A dense one has no `key`.
#
# Its `object` is a constant of the same class. Each call is also made on those constants, so Matrix
# itself, in whatever version, settles the class and shape of the result and what does not conform.

is_matrix_object <- function(x) isS4(x) && identical(attr(class(x), "package"), "Matrix")

# These give a Matrix object even where they are given none.
matrix_makers <- words(
  "Matrix Diagonal .sparseDiagonal .symDiagonal sparseMatrix spMatrix bandSparse bdiag .bdiag",
  "drop0 forceSymmetric triu tril band"
)

constant_entries <- function(x) {
  if (methods::is(x, "CHMfactor")) {
    parts <- Matrix::expand(x)
    x <- Matrix::tcrossprod(Matrix::crossprod(parts$P, parts$L))
  }
  if (!methods::is(x, "sparseMatrix")) {
    return(list(dim = dim(x), x = as.numeric(as.matrix(x))))
  }
  general <- methods::as(methods::as(x * 1, "CsparseMatrix"), "generalMatrix")
  columns <- rep(seq_len(ncol(x)) - 1, diff(general@p))
  list(dim = dim(x), key = general@i + columns * nrow(x), x = as.numeric(general@x))
}

entries <- function(x) {
  if (isS4(x)) {
    return(op_open(x) %||% op_native(constant_entries, x))
  }
  list(dim = dim(x) %||% c(length(x), 1L), x = as.numeric(x))
}

keys_of <- function(e) e$key %||% (seq_along(e$x) - 1)

# A dense operand is recycled.
numbers_at <- function(e, key) {
  if (is.null(e$key)) {
    return(if (length(e$x) == 1) e$x else e$x[key %% length(e$x) + 1])
  }
  if (identical(key, e$key)) e$x else c(e$x, 0)[match(key, e$key, length(e$x) + 1L)]
}

all_numbers <- function(e) {
  if (is.null(e$key)) {
    return(e$x)
  }
  if (prod(e$dim) > 5e7) op_refuse("it makes a dense matrix of more than 50 million numbers")
  x <- numeric(prod(e$dim))
  x[e$key + 1] <- e$x
  x
}

as_dense <- function(x) if (isS4(x)) matrix(all_numbers(entries(x)), dim(model_of(x))[1]) else x

# The value with these entries, and the class and shape of `like`.
entries_as <- function(like, x, key = NULL) {
  if (!isS4(like)) {
    x <- all_numbers(list(dim = length(like), key = key, x = x))
    if (length(x) != length(like)) op_refuse("its result has another size than for a plain matrix")
    return(shaped_like(bare(x), like))
  }
  if (length(dim(like)) != 2) op_refuse("its result is a sparse vector")
  op_seal(object = like, dim = dim(like), key = key, x = bare(x))
}

# A constant in place of numbers that depend on the point, with no symmetry and no further zeros.
plain_model <- function(x, is_logical) {
  unknown <- is.na(x)
  values <- replace(c(unclass(x)), unknown, 1.25 + sin(seq_len(sum(unknown))) / 2)
  `attributes<-`(if (is_logical) values > 0 else values, attributes(x))
}

models_of <- function(arguments) {
  lapply(arguments, function(x) {
    if (op_is_known(x) || isS4(x)) {
      return(model_of(x))
    }
    if (is.list(x)) models_of(x) else op_native(plain_model, x, is.logical(x))
  })
}

# A square model of the same class and pattern that is symmetric and far from singular.
well_conditioned <- function(x) {
  if (!methods::.hasSlot(x, "x") || length(dim(x)) != 2 || nrow(x) != ncol(x) ||
    methods::is(x, "CHMfactor") || !is.double(x@x)) {
    return(x)
  }
  if (methods::.hasSlot(x, "factors")) x@factors <- list()
  x@x <- seq_along(x@x) + 1
  places <- constant_entries(x)
  x@x <- ifelse(x@x %in% places$x[keys_of(places) %% (nrow(x) + 1) == 0], 2, 1 / (nrow(x) + 1))
  x
}

# Functions that only move numbers are run on codes, which no data could be mistaken for.
code_unit <- 2^500
code_base <- 2^30

coded <- function(e, model, used) {
  codes <- ifelse(is.na(e$x) | e$x != 0, (code_base + used + seq_along(e$x)) * code_unit, 0)
  if (!isS4(model)) {
    return(`attributes<-`(codes, attributes(model)))
  }
  if (is.null(e$key)) {
    return(
      methods::new(
        "dgeMatrix", Dim = dim(model), Dimnames = dimnames(model) %||% list(NULL, NULL), x = codes
      )
    )
  }
  Matrix::sparseMatrix(
    e$key %% nrow(model) + 1, e$key %/% nrow(model) + 1,
    x = codes, dims = dim(model), dimnames = dimnames(model)
  )
}

rearranged <- function(fun, arguments, like) {
  pool <- numeric()
  encode <- function(x) {
    if (op_is_known(x)) {
      return(x)
    }
    if (is.list(x)) {
      return(lapply(x, encode))
    }
    e <- entries(x)
    if (!op_may_be(if (isS4(x)) e$x else x, 0)) op_refuse("it moves numbers that are not doubles")
    codes <- op_native(coded, e, model_of(x), length(pool))
    pool <<- c(pool, e$x)
    codes
  }
  moved <- op_native(do.call, fun, lapply(arguments, encode))
  if (!is.double(if (isS4(moved)) moved@x else moved)) op_refuse("it changes the type of numbers")
  e <- entries(moved)
  places <- which(abs(e$x) >= code_base * code_unit & is.finite(e$x))
  origins <- e$x[places] / code_unit - code_base
  if (any(origins < 1 | origins > length(pool))) op_refuse("it adds up entries that share a place")
  x <- e$x
  x[places] <- pool[origins]
  entries_as(like, x, e$key)
}

# `Q@x <- value`, on a matrix whose pattern is known.
with_stored_numbers <- function(object, name, value) {
  if (name != "x" || !op_is_known(object) || !is.double(value) ||
    !op_native(takes_numbers, object, value)) {
    op_refuse("how the matrix is stored may depend on the point")
  }
  rearranged(op_native(storing, object), list(value), object)
}

storing <- function(object) function(numbers) copy_with_slot(object, "x", numbers)

# Matrix would go on using a factorization of the old numbers.
takes_numbers <- function(object, value) {
  is.double(object@x) && length(object@x) == length(value) &&
    !(methods::.hasSlot(object, "factors") && length(object@factors) > 0)
}

# How to add up the products a[left] * b[right] that share a `group`: in batches of groups with the
# same count, each a matrix with a row for each group.
sum_plan <- function(left, right, group) {
  sorted <- order(group)
  runs <- rle(group[sorted])
  before <- cumsum(runs$lengths) - runs$lengths
  batches <- lapply(unname(split(seq_along(before), runs$lengths)), function(members) {
    count <- runs$lengths[members[1]]
    terms <- outer(before[members], seq_len(count), "+")
    wide <- count > length(members)
    terms <- sorted[if (wide) t(terms) else terms]
    list(members = members, count = count, wide = wide, left = left[terms], right = right[terms])
  })
  list(groups = runs$values, batches = batches)
}

sums_of_products <- function(a, b, plan) {
  sums <- numeric(length(plan$groups))
  for (batch in plan$batches) {
    terms <- a[batch$left] * b[batch$right]
    size <- length(batch$members)
    sums[batch$members] <- if (batch$count == 1) {
      terms
    } else if (batch$wide) {
      op_array("sum", c(batch$count, 1, size), terms)
    } else {
      op_array("%*%", c(size, batch$count), terms, rep(1, batch$count))
    }
  }
  sums
}

most_sparse_terms <- 3e7

product_plan <- function(a, b) {
  inner <- keys_of(a) %/% a$dim[1]
  counts <- tabulate(inner + 1, a$dim[2])
  rows <- keys_of(b) %% b$dim[1] + 1
  if (sum(as.numeric(counts[rows])) > most_sparse_terms) stop("the product has too many terms")
  left <- sequence(counts[rows], from = (cumsum(counts) - counts + 1)[rows])
  right <- rep(seq_along(rows), counts[rows])
  sum_plan(left, right, keys_of(a)[left] %% a$dim[1] + keys_of(b)[right] %/% b$dim[1] * a$dim[1])
}

transposed <- function(e) {
  key <- keys_of(e) %/% e$dim[1] + keys_of(e) %% e$dim[1] * e$dim[2]
  sorted <- order(key)
  list(dim = rev(e$dim), key = if (!is.null(e$key)) key[sorted], x = e$x[sorted])
}

entries_product <- function(a, b) {
  size <- c(a$dim[1], b$dim[2])
  if (is.null(a$key) && is.null(b$key)) {
    return(list(dim = size, x = bare(matrix(a$x, size[1]) %*% matrix(b$x, ncol = size[2]))))
  }
  plan <- op_native(product_plan, a, b)
  found <- list(dim = size, key = plan$groups, x = sums_of_products(a$x, b$x, plan))
  if (is.null(a$key) || is.null(b$key)) list(dim = size, x = all_numbers(found)) else found
}
