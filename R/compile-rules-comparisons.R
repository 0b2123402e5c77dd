# Rules for the functions that set the elements of a vector, or its rows, against each other.

standardized <- function(x, center = TRUE, scale = TRUE) {
  x <- as.matrix(x)
  # R passes over missing values.
  op_defer_if(is.na(x))
  by_column <- function(values) {
    if (length(values) != ncol(x)) stop("one number is needed for each column")
    rep(as.numeric(values), each = nrow(x))
  }
  if (is.logical(center)) center <- if (fixed(center, "its centering")) colMeans(x)
  if (!is.null(center)) x <- x - by_column(center)
  if (is.logical(scale)) {
    scale <- if (fixed(scale, "its scaling")) sqrt(colSums(x^2) / max(1, nrow(x) - 1))
  }
  if (!is.null(scale)) x <- x / by_column(scale)
  structure(x, "scaled:center" = center, "scaled:scale" = scale)
}

distances <- function(x, method, diag, upper, p) {
  x <- as.matrix(x)
  if (nrow(x) < 2 || ncol(x) == 0) op_refuse("it is given no pair of rows")
  op_defer_if(!is.finite(x))
  pairs <- which(lower.tri(matrix(0, nrow(x), nrow(x))), arr.ind = TRUE)
  gaps <- unname(
    as_double(x)[pairs[, 1], , drop = FALSE] - as_double(x)[pairs[, 2], , drop = FALSE]
  )
  found <- switch(fixed(method, "its method"),
    euclidean = sqrt(rowSums(gaps^2)),
    manhattan = rowSums(abs(gaps)),
    maximum = do.call(pmax, lapply(seq_len(ncol(x)), function(j) abs(gaps[, j]))),
    minkowski = rowSums(abs(gaps)^fixed(p, "its power"))^(1 / p),
    op_refuse("its method does not compile")
  )
  options <- fixed(list(method = method, diag = diag, upper = upper, p = p), "its options")
  like <- op_native(do.call, dist, c(list(shaped_like(numeric(length(x)), x)), options))
  op_native(`attr<-`, shaped_like(found, like), "call", unreadable())
}

# A rank counts the smaller values.
ranks <- function(x, ties.method) {
  op_defer_if(is.na(x))
  values <- bare(op_retype(x, 0))
  count <- function(compare) colSums(outer(values, values, compare))
  ties <- c("average", "first", "last", "random", "max", "min")
  found <- switch(match.arg(ties.method, ties),
    average = (count(`<`) + count(`<=`) + 1) / 2,
    first = order(order(values)),
    max = op_retype(count(`<=`), 0L),
    min = op_retype(count(`<`) + 1, 0L),
    op_refuse("its way of breaking ties does not compile")
  )
  setNames(found, names(x))
}

# The mean relative difference, over the elements that differ.
mean_difference <- function(target, current, tolerance, options) {
  plain <- function(x) !is.list(x) && !is.object(x) && is.numeric(x)
  if (!plain(target) || !plain(current)) op_refuse("it compiles for plain numbers only")
  shell <- function(x) shaped_like(numeric(length(x)), x)
  alike <- do.call(all.equal, c(list(shell(target), shell(current)), options))
  if (!isTRUE(alike)) op_refuse("the shapes of its arguments differ")
  target <- as.numeric(target)
  current <- as.numeric(current)
  op_defer_if(!is.finite(target - current))
  differs <- target != current
  count <- max(sum(differs), 1)
  size <- sum(abs(target) * differs) / count
  gap <- sum(abs(target - current)) / count
  ifelse(size > tolerance, gap / size, gap)
}

# R gives TRUE or text. Only isTRUE() may read what this gives, which is sealed.
nearly_equal <- function(target, current, ...) {
  within <- function(tolerance = sqrt(.Machine$double.eps), ...) {
    options <- list(...)
    if (sum(names(options) %in% c("check.attributes", "check.names")) < length(options)) {
      op_refuse("its options do not compile")
    }
    mean_difference(target, current, tolerance, options) <= tolerance
  }
  op_seal(verdict = within(...))
}

# The number of the interval, where R is not asked for a factor.
interval_codes <- function(x, breaks, right, lowest) {
  if (length(breaks) < 2) op_refuse("its breaks depend on the point")
  breaks <- sort(as.numeric(breaks))
  x <- as.numeric(x)
  op_defer_if(diff(breaks) == 0)
  count <- 0L
  for (edge in breaks) count <- count + if (right) x > edge else x >= edge
  if (lowest) count <- count + if (right) x == breaks[1] else -(x == breaks[length(breaks)])
  ifelse(count >= 1L & count < length(breaks), count, NA_integer_)
}

comparison_rules <- list( # nolint: cyclocomp_linter. It adds up the whole table.
  max.col = function(m, ties.method) {
    ties <- match.arg(ties.method, c("random", "first", "last"))
    m <- unname(as_double(as.matrix(m)))
    op_defer_if(!is.finite(m))
    columns <- lapply(seq_len(ncol(m)), function(j) m[, j])
    best <- do.call(pmax, columns)
    # R draws among those that are nearly the largest.
    if (ties == "random") op_defer_if(rowSums(m >= best - 2e-5 * rowSums(abs(m))) > 1)
    found <- integer(nrow(m))
    for (j in if (ties == "last") seq_along(columns) else rev(seq_along(columns))) {
      found <- ifelse(columns[[j]] == best, j, found)
    }
    found
  },
  dist = distances,
  rank = ranks,
  all.equal = nearly_equal,
  isTRUE = ragged(
    function(x) op_open(x)$verdict %||% (is.logical(x) && length(x) == 1L && !is.na(x) && x)
  ),
  identical = function(x, y) {
    if (is.list(x) && is.list(y)) op_refuse("it compiles for vectors only")
    if (op_is_known(x, y)) op_refuse("the names that it reads depend on the point")
    alike <- typeof(x) == typeof(y) && length(x) == length(y) &&
      identical(shaped_like(logical(length(x)), x), shaped_like(logical(length(y)), y))
    if (alike) op_defer_if(is.na(x) | is.na(y))
    alike && all(x == y)
  },
  cut = function(x, breaks, labels, include.lowest, right) {
    if (!isFALSE(labels)) op_refuse("a factor would depend on the point")
    interval_codes(x, breaks, right, include.lowest)
  },
  na.omit = function(object) {
    if (is.list(object) || !is.null(dim(object)) || is.object(object)) {
      op_refuse("it compiles for vectors only")
    }
    without_missing(object)
  }
)
