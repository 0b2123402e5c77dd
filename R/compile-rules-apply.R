# Rules for the functions that call a function. They are used even when nothing depends on the
# point, so that the translator sees every call and can tell whether it is pure.
# nolint start: object_name_linter.

named_by_strings <- function(results, x, use_names) {
  if (use_names && is.character(x) && is.null(names(results))) names(results) <- x
  results
}

simplified <- function(results, simplify) {
  if (isFALSE(simplify) || length(results) == 0) {
    return(results)
  }
  simplify2array(results, higher = identical(simplify, "array"))
}

# Lets R's own apply() or tapply() cut the pieces and arrange the results, with `arrange(f)`
# standing for the call. The translator makes the calls in between.
split_and_combine <- function(arrange, x, by, FUN, ...) {
  results <- lapply(op_native(pieces_of, arrange, x, by), FUN, ...)
  tests <- vapply(results, op_is_logical, NA)
  combined <- op_native(combine_results, arrange, x, by, lapply(results, as_number))
  if (length(tests) > 0 && all(tests)) op_retype(combined, TRUE) else combined
}

as_number <- function(x) if (op_is_logical(x)) op_retype(x, FALSE) else x

pieces_of <- function(arrange, x, by) {
  pieces <- list()
  arrange(x, by, function(piece) {
    pieces[[length(pieces) + 1]] <<- piece
    0
  })
  pieces
}

combine_results <- function(arrange, x, by, results) {
  used <- 0
  arrange(x, by, function(piece) {
    used <<- used + 1
    results[[used]]
  })
}

fixed <- function(x) {
  if (is_ragged(x) || !op_is_known(x)) op_refuse("its groups depend on the point")
  x
}

whole_vector <- function(x) {
  if (is_ragged(x)) op_refuse("the length of its argument depends on the point")
  x
}

apply_rules <- list( # nolint: cyclocomp_linter. It adds up the whole table.
  sapply = function(X, FUN, ..., simplify = TRUE, USE.NAMES = TRUE) {
    simplified(named_by_strings(lapply(X, match.fun(FUN), ...), X, USE.NAMES), simplify)
  },
  vapply = function(X, FUN, FUN.VALUE, ..., USE.NAMES = TRUE) {
    results <- named_by_strings(lapply(X, match.fun(FUN), ...), X, USE.NAMES)
    if (any(lengths(results) != length(FUN.VALUE))) stop("values of the wrong length")
    values <- c(FUN.VALUE[0], unlist(results, use.names = FALSE))
    labels <- if (USE.NAMES) names(results)
    if (length(FUN.VALUE) == 1) {
      return(setNames(values, labels))
    }
    if (is.array(FUN.VALUE)) {
      return(array(values, c(dim(FUN.VALUE), length(results))))
    }
    rows <- if (!is.null(names(FUN.VALUE)) || length(results) == 0) FUN.VALUE else results[[1]]
    labelled(values, length(FUN.VALUE), length(results), if (USE.NAMES) names(rows), labels)
  },
  mapply = function(FUN, ..., MoreArgs = NULL, SIMPLIFY = TRUE, USE.NAMES = TRUE) {
    FUN <- match.fun(FUN)
    vectors <- list(...)
    turn <- function(i) {
      do.call(FUN, c(lapply(vectors, function(x) x[[(i - 1) %% length(x) + 1]]), MoreArgs))
    }
    results <- lapply(seq_len(if (all(lengths(vectors) > 0)) max(lengths(vectors)) else 0), turn)
    if (USE.NAMES) names(results) <- names(vectors[[1]])
    simplified(named_by_strings(results, vectors[[1]], USE.NAMES), SIMPLIFY)
  },
  Map = function(f, ...) mapply(FUN = match.fun(f), ..., SIMPLIFY = FALSE),
  Reduce = function(f, x, init, right = FALSE, accumulate = FALSE) {
    f <- match.fun(f)
    x <- unname(as.list(x))
    if (right) x <- rev(x)
    if (!missing(init)) x <- c(list(init), x)
    if (length(x) == 0) {
      return(NULL)
    }
    for (i in seq_along(x)[-1]) {
      x[[i]] <- if (right) f(x[[i]], x[[i - 1]]) else f(x[[i - 1]], x[[i]])
    }
    if (!accumulate) {
      return(x[[length(x)]])
    }
    if (right) x <- rev(x)
    if (all(lengths(x) == 1)) unlist(x) else x
  },
  apply = function(X, MARGIN, FUN, ...) {
    split_and_combine(apply, whole_vector(X), fixed(MARGIN), match.fun(FUN), ...)
  },
  tapply = function(X, INDEX, FUN, ...) {
    split_and_combine(tapply, whole_vector(X), fixed(INDEX), match.fun(FUN), ...)
  },
  outer = function(X, Y, FUN = "*", ...) {
    extent <- function(x) if (is.array(x)) dim(x) else length(x)
    labels <- function(x) if (is.array(x)) dimnames(x) else if (!is.null(names(x))) list(names(x))
    padded <- function(x) if (is.null(labels(x))) vector("list", length(extent(x))) else labels(x)
    values <- match.fun(FUN)(rep(X, times = length(Y)), rep(Y, each = length(X)), ...)
    dim(values) <- c(extent(X), extent(Y))
    if (!is.null(labels(X)) || !is.null(labels(Y))) dimnames(values) <- c(padded(X), padded(Y))
    values
  }
)
# nolint end
