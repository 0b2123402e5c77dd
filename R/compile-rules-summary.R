# Rules for the functions that combine the elements of a vector.

# A list of terms as one vector, with `neutral` for those that are left out.
pooled <- function(terms, neutral) {
  terms <- lapply(terms, function(x) {
    if (is_ragged(x) || !is.object(x)) {
      return(filled(x, neutral))
    }
    if (is.data.frame(x)) unlist(lapply(x, as_plain), use.names = FALSE) else as_plain(x)
  })
  if (any(vapply(terms, is.list, NA))) stop("not numbers")
  if (length(terms) == 1) terms[[1]] else unlist(terms, use.names = FALSE)
}

# Steps aside for a factor or a date, which unlist() would take for its codes.
as_plain <- function(x) bare(op_retype(x, x))

reduce_terms <- function(operation, neutral, x, na.rm = FALSE) {
  if (na.rm) x <- op_map("ifelse", is.na(x), neutral, x)
  if (length(x) == 0) neutral else op_array(operation, length(x), x)
}

total_of <- function(terms, na.rm) {
  x <- pooled(terms, 0)
  checked_total(op_promote(reduce_terms("sum", 0, x, na.rm), sum, list(x)), x)
}

# The extreme of no integers is an infinite double.
extreme_of <- function(operation, neutral, terms, na.rm) {
  found <- reduce_terms(operation, neutral, pooled(terms, neutral), na.rm)
  typed <- op_promote(found, max, lapply(terms, function(x) pooled(op_native(list, x), 0)))
  may_be_empty <- na.rm || all(vapply(terms, function(x) is_ragged(x) || length(x) == 0, NA))
  if (may_be_empty) op_retype(found, typed, 0) else typed
}

# One sum finds any() or all(). A test that settles it counts 1, and no vector has enough missing
# values to add up to that.
reduce_tests <- function(neutral, terms, na.rm) {
  x <- pooled(terms, neutral)
  settles <- if (neutral == 0) x != 0 else x == 0
  total <- reduce_terms("sum", 0, op_map("ifelse", is.na(x), if (na.rm) 0 else 2^-40, settles))
  unsettled <- op_map("ifelse", total == 0, neutral, NA)
  op_retype(op_map("ifelse", total >= 1, 1 - neutral, unsettled), TRUE)
}

cumulate <- function(operation, fun, x) {
  if (is_ragged(x)) {
    return(selection(fun(filled(x, as.numeric(operation == "cumprod"))), ordered_keep(x)))
  }
  setNames(op_promote(op_array(operation, length(x), x), fun, list(x)), names(x))
}

column_sums <- function(x, na.rm, averaged) {
  if (is.data.frame(x)) x <- as.matrix(x)
  if (!is.matrix(x)) op_refuse("it compiles for matrices only")
  add_up <- function(x) op_array("sum", c(nrow(x), 1, ncol(x)), x)
  sums <- add_up(if (na.rm) ifelse(is.na(x), 0, x) else x)
  if (averaged) sums <- sums / if (na.rm) add_up(!is.na(x)) else nrow(x)
  setNames(sums, colnames(x))
}

row_sums <- function(x, na.rm, averaged) {
  if (is.data.frame(x)) x <- as.matrix(x)
  if (!is.matrix(x)) op_refuse("it compiles for matrices only")
  add_up <- function(x) op_array("%*%", c(nrow(x), ncol(x)), x, rep(1, ncol(x)))
  sums <- add_up(if (na.rm) ifelse(is.na(x), 0, x) else x)
  if (averaged) sums <- sums / if (na.rm) add_up(!is.na(x)) else ncol(x)
  setNames(sums, rownames(x))
}

# An array's first `dims` dimensions are the rows of a matrix.
margin_sums <- function(x, na.rm, dims, averaged, by_row) {
  add_up <- if (by_row) row_sums else column_sums
  if (length(dim(x)) <= 2 && identical(as.numeric(dims), 1)) {
    return(add_up(x, na.rm, averaged))
  }
  like <- op_native(if (by_row) rowSums else colSums, as_double(x), dims = fixed(dims, "its shape"))
  shaped_like(add_up(matrix(x, prod(dim(x)[seq_len(dims)])), na.rm, averaged), like)
}

bare_sums <- function(add_up, x, m, n, na.rm, averaged) {
  if (length(x) != fixed(m * n, "its shape")) op_refuse("its sizes are not those of the matrix")
  add_up(matrix(x, m, n), na.rm, averaged)
}

covariance <- function(x, y, na.rm) {
  has_columns <- function(v) !is_ragged(v) && length(dim(v)) == 2
  if (has_columns(x) || has_columns(y)) {
    if (na.rm) op_refuse("na.rm compiles for vectors only")
    if (NROW(x) < 2 || NROW(x) != NROW(y %||% x)) stop("too few rows, or rows that differ")
    centered <- function(m) {
      m <- if (has_columns(m)) as.matrix(m) else matrix(m)
      gaps <- bare(m) - rep(bare(colMeans(m)), each = nrow(m))
      labelled(gaps, nrow(m), ncol(m), NULL, colnames(m))
    }
    return(crossprod(centered(x), centered(y %||% x)) / (NROW(x) - 1))
  }
  x <- bare(op_retype(x, 0))
  if (is.null(y)) {
    if (na.rm) x <- without_missing(x)
    y <- x
  } else if (na.rm) {
    op_refuse("na.rm compiles for one argument only")
  }
  y <- bare(op_retype(y, 0))
  op_defer_if(length(x) != length(y))
  ifelse(length(x) > 1, sum((x - mean(x)) * (y - mean(y))) / (length(x) - 1), NA_real_)
}

# Every way to treat missing values is the same where there are none.
check_complete <- function(x, y, use) {
  if (identical(use, "everything")) {
    return()
  }
  if (is_ragged(x) || is_ragged(y) || NROW(x) < 2) op_refuse("its `use` does not compile")
  op_defer_if(c(is.na(x), is.na(y)))
}

increasing_order <- function(x, decreasing) {
  x <- op_retype(x, 0)
  op_retype(op_array("order", length(x), if (decreasing) -x else x), 0L)
}

first_match <- function(x, best) {
  op_defer_if(all(is.na(x)))
  found <- min(ifelse(is_true(bare(x) == best), seq_along(x), length(x)))
  setNames(found, op_unknown_names(names(x), 1))
}

differenced <- function(x, lag, differences) {
  if (is.ts(x) && is.null(dim(x))) {
    like <- op_native(diff, as_double(x), fixed(lag, "its lag"), fixed(differences, "its lag"))
    return(shaped_like(differenced(bare(x), lag, differences), like))
  }
  if (is.object(x) || length(dim(x)) > 2) op_refuse("it compiles for vectors and matrices only")
  steps <- fixed(c(lag, differences), "its lag")
  if (length(steps) != 2 || any(steps < 1 | steps != floor(steps))) stop("a bad lag")
  if (NROW(x) <= lag * differences) {
    return(x[0])
  }
  for (i in seq_len(differences)) {
    later <- (lag + 1):NROW(x)
    x <- if (is.matrix(x)) {
      x[later, , drop = FALSE] - x[later - lag, , drop = FALSE]
    } else {
      x[later] - x[later - lag]
    }
  }
  x
}

middle_value <- function(x, na.rm) {
  middle <- (length(x) + 1) / 2
  found <- sort(as_plain(x))[unique(c(floor(middle), ceiling(middle)))]
  if (length(found) == 1) found else mean(found)
}

summary_rules <- list( # nolint: cyclocomp_linter. It adds up the whole table.
  sum = ragged(function(..., na.rm) total_of(op_native(list, ...), na.rm)),
  prod = ragged(function(..., na.rm) {
    reduce_terms("prod", 1, pooled(op_native(list, ...), 1), na.rm)
  }),
  min = ragged(function(..., na.rm) extreme_of("min", Inf, op_native(list, ...), na.rm)),
  max = ragged(function(..., na.rm) extreme_of("max", -Inf, op_native(list, ...), na.rm)),
  range = ragged(function(..., na.rm) {
    check_no_options(op_native(list, ...))
    c(min(..., na.rm = na.rm), max(..., na.rm = na.rm))
  }),
  any = ragged(function(..., na.rm) reduce_tests(0, op_native(list, ...), na.rm)),
  all = ragged(function(..., na.rm) reduce_tests(1, op_native(list, ...), na.rm)),
  mean = ragged(function(x, trim, na.rm) {
    x <- op_retype(x, 0)
    if (!identical(as.numeric(fixed(trim, "its trimming")), 0)) {
      if (!isTRUE(trim > 0 & trim < 0.5)) op_refuse("its `trim` does not compile")
      dropped <- floor(length(x) * trim)
      x <- sort(bare(x))[(dropped + 1):(length(x) - dropped)]
    }
    if (na.rm) x <- without_missing(x)
    sum(x) / length(x)
  }),
  weighted.mean = ragged(function(x, w, na.rm) {
    if (na.rm) op_defer_if(any(is.na(x)))
    if (missing(w)) {
      return(sum(x) / length(x))
    }
    op_defer_if(length(x) != length(w))
    sum(ifelse(w == 0, FALSE, x * w)) / sum(w)
  }),
  var = ragged(function(x, y, na.rm) covariance(x, y, na.rm)),
  cov = ragged(function(x, y, use) {
    check_complete(x, y, use)
    if (is.null(y) && (is_ragged(x) || length(dim(x)) != 2)) stop("one vector has no covariance")
    covariance(x, y, FALSE)
  }),
  sd = ragged(function(x, na.rm) sqrt(covariance(as.numeric(x), NULL, na.rm))),
  cumsum = ragged(function(x) {
    found <- cumulate("cumsum", cumsum, x)
    if (is_ragged(x)) found else checked_total(found, x)
  }),
  cumprod = ragged(function(x) cumulate("cumprod", cumprod, x)),
  cummin = function(x) cumulate("cummin", cummin, x),
  cummax = function(x) cumulate("cummax", cummax, x),
  diff = differenced,
  colSums = function(x, na.rm, dims) margin_sums(x, na.rm, dims, FALSE, FALSE),
  colMeans = function(x, na.rm, dims) margin_sums(x, na.rm, dims, TRUE, FALSE),
  rowSums = function(x, na.rm, dims) margin_sums(x, na.rm, dims, FALSE, TRUE),
  rowMeans = function(x, na.rm, dims) margin_sums(x, na.rm, dims, TRUE, TRUE),
  .colSums = function(x, m, n, na.rm) bare_sums(column_sums, x, m, n, na.rm, FALSE),
  .colMeans = function(x, m, n, na.rm) bare_sums(column_sums, x, m, n, na.rm, TRUE),
  .rowSums = function(x, m, n, na.rm) bare_sums(row_sums, x, m, n, na.rm, FALSE),
  .rowMeans = function(x, m, n, na.rm) bare_sums(row_sums, x, m, n, na.rm, TRUE),
  order = function(..., decreasing) {
    keys <- list(...)
    if (length(keys) == 0 || any(lengths(keys) != length(keys[[1]]))) {
      stop("the keys differ in length")
    }
    # Ties keep their order, so the last key is sorted first.
    found <- NULL
    for (key in rev(keys)) {
      found <- if (is.null(found)) {
        increasing_order(key, decreasing)
      } else {
        found[increasing_order(key[found], decreasing)]
      }
    }
    found
  },
  sort = function(x, decreasing) {
    op_defer_if(is.na(x))
    x[increasing_order(x, decreasing)]
  },
  is.unsorted = function(x, strictly) {
    op_defer_if(is.na(x))
    x <- bare(x)
    earlier <- x[-length(x)]
    any(if (strictly) earlier >= x[-1] else earlier > x[-1])
  },
  median = middle_value,
  which.max = function(x) first_match(x, max(x, na.rm = TRUE)),
  which.min = function(x) first_match(x, min(x, na.rm = TRUE)),
  tabulate = function(bin, nbins) {
    if (!is.numeric(bin)) stop("not numbers")
    op_defer_if(!(bin >= 1 & bin < .Machine$integer.max))
    vapply(seq_len(nbins), function(k) sum(trunc(bin) == k), 0L)
  }
)
