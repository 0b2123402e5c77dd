# Rules for the functions that call a function. They are used even when nothing depends on the
# point, so that the translator sees every call and can tell whether it is pure.
# nolint start: object_name_linter.

named_by_strings <- function(results, x, use_names) {
  if (use_names && is.character(x) && is.null(names(results))) names(results) <- x
  results
}

# Lets R's own apply() or tapply() cut the pieces and arrange the results. The translator makes the
# calls in between.
split_and_combine <- function(arrange, x, by, options, each) {
  if (is.data.frame(x)) x <- as.matrix(x)
  pieces <- op_native(pieces_of, arrange, x, fixed(by, "its grouping"))
  op_join(combine_results, arrange, x, by, options, lapply(pieces, each))
}

pieces_of <- function(arrange, x, by) {
  pieces <- list()
  arrange(x, by, function(piece) {
    pieces[length(pieces) + 1] <<- list(piece)
    0
  })
  pieces
}

combine_results <- function(arrange, x, by, options, results) {
  used <- 0
  next_result <- function(piece) {
    used <<- used + 1
    results[[used]]
  }
  do.call(arrange, c(list(x, by, next_result), options))
}

values_like <- function(results, FUN.VALUE, USE.NAMES) {
  if (any(lengths(results) != length(FUN.VALUE))) stop("values of the wrong length")
  for (result in results) {
    if (is.list(result) || is.factor(result)) op_refuse("its values are not plain vectors")
    if (is.character(result) != is.character(FUN.VALUE)) stop("values of the wrong type")
  }
  values <- c(bare(FUN.VALUE)[0], unlist(results, use.names = FALSE))
  if (typeof(values) != typeof(FUN.VALUE)) stop("values of the wrong type")
  labels <- if (USE.NAMES) names(results)
  if (length(FUN.VALUE) == 1) {
    return(setNames(values, labels))
  }
  first <- if (length(results) > 0) results[[1]]
  if (!is.array(FUN.VALUE)) {
    rows <- if (USE.NAMES) names(FUN.VALUE) %||% names(first)
    return(labelled(values, length(FUN.VALUE), length(results), rows, labels))
  }
  if (USE.NAMES && !is.null(c(labels, dimnames(FUN.VALUE), dimnames(first), names(first)))) {
    op_refuse("it names an array")
  }
  array(values, c(dim(FUN.VALUE), length(results)))
}

apply_rules <- list( # nolint: cyclocomp_linter. It adds up the whole table.
  vapply = function(X, FUN, FUN.VALUE, ..., USE.NAMES) {
    results <- named_by_strings(lapply(X = X, FUN = match.fun(FUN), ...), X, USE.NAMES)
    values_like(results, FUN.VALUE, USE.NAMES)
  },
  mapply = function(FUN, ..., MoreArgs, SIMPLIFY, USE.NAMES) {
    FUN <- match.fun(FUN)
    vectors <- list(...)
    sizes <- lengths(vectors)
    if (min(sizes) == 0 && max(sizes) > 0) op_refuse("it is given an empty vector")
    turn <- function(i) {
      do.call(FUN, c(lapply(vectors, function(x) x[[(i - 1) %% length(x) + 1]]), MoreArgs))
    }
    results <- lapply(seq_len(max(sizes)), turn)
    if (USE.NAMES) names(results) <- names(vectors[[1]])
    results <- named_by_strings(results, vectors[[1]], USE.NAMES)
    if (isFALSE(SIMPLIFY)) results else simplify2array(results, higher = SIMPLIFY == "array")
  },
  apply = function(X, MARGIN, FUN, ..., simplify) {
    FUN <- match.fun(FUN)
    split_and_combine(apply, X, MARGIN, list(simplify = simplify), function(x) FUN(x, ...))
  },
  tapply = function(X, INDEX, FUN, ..., default, simplify) {
    if (is.data.frame(X)) op_refuse("it splits a data frame")
    if (length(default) != 1) op_refuse("its `default` is not one value")
    FUN <- match.fun(FUN)
    options <- list(default = default, simplify = simplify)
    split_and_combine(tapply, X, INDEX, options, function(x) FUN(x, ...))
  },
  outer = function(X, Y, FUN, ...) {
    extent <- function(x) if (is.array(x)) dim(x) else length(x)
    labels <- function(x) if (is.array(x)) dimnames(x) else if (!is.null(names(x))) list(names(x))
    padded <- function(x) if (is.null(labels(x))) vector("list", length(extent(x))) else labels(x)
    rows <- rep(X, times = length(Y))
    columns <- rep(Y, each = length(X))
    values <- if (is.character(FUN) && FUN == "*") {
      bare(op_retype(rows, 0)) * bare(op_retype(columns, 0))
    } else {
      match.fun(FUN)(rows, columns, ...)
    }
    dim(values) <- c(extent(X), extent(Y))
    if (!is.null(labels(X)) || !is.null(labels(Y))) dimnames(values) <- c(padded(X), padded(Y))
    values
  }
)
# nolint end
