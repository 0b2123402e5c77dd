# Rules for the statistics that are built on sums and sorting.

# The default of quantile(), which interpolates between order statistics.
interpolated_quantiles <- function(x, probs) {
  if (!op_is_known(probs) || !all(probs >= 0 & probs <= 1) %in% TRUE) {
    op_refuse("it compiles for fixed probabilities only")
  }
  if (is.object(x) && !is.ts(x)) op_refuse("it compiles for plain numbers only")
  op_defer_if(!is.finite(x))
  position <- 1 + (length(x) - 1) * bare(probs)
  sorted <- sort(as.numeric(x))
  below <- sorted[floor(position)]
  above <- sorted[ceiling(position)]
  share <- position - floor(position)
  # Tied values must give that very value, which a comparison may then meet.
  ifelse(above == below, below, (1 - share) * below + share * above)
}

correlation <- function(x, y) {
  spread <- function(v) {
    found <- if (is.null(dim(v))) sd(v) else apply(as.matrix(v), 2, sd)
    # R decides what is a constant, and squares with more range than a double has.
    op_defer_if(!(found > pmax(1e-8 * max(abs(v)), 1e-150) & found < 1e150))
    bare(found)
  }
  if (is.null(y)) {
    if (is.null(dim(x))) stop("one vector has no correlation")
    sds <- spread(x)
    found <- cov(x) / outer(sds, sds)
    diag(found) <- 1
  } else {
    found <- cov(x, y) / bare(outer(spread(x), spread(y)))
  }
  pmin(pmax(found, -1), 1)
}

shares <- function(x, margin) {
  if (is.null(margin)) {
    return(x / sum(x))
  }
  if (!is.matrix(x) || length(margin) != 1 || !margin %in% 1:2) {
    op_refuse("`margin` compiles for the rows or columns of a matrix only")
  }
  x / bare(if (margin == 1) rowSums(x) else rep(colSums(x), each = nrow(x)))
}

# Each output adds a combination of the outputs before it to its input.
recursive_filter <- function(x, weights, init) {
  if (length(init) != length(weights)) stop("`init` has the wrong length")
  recent <- bare(init)
  for (i in seq_along(x)) {
    for (j in seq_along(weights)) x[i] <- x[i] + recent[j] * weights[j]
    recent <- c(x[i], recent)[seq_along(weights)]
  }
  x
}

moving_filter <- function(x, weights, sides, circular) {
  n <- length(x)
  if (length(weights) > n || !sides %in% 1:2) stop("the filter does not fit the series")
  lead <- if (sides == 2) length(weights) %/% 2 else 0
  total <- 0
  for (j in seq_along(weights)) {
    source <- seq_len(n) + lead - j + 1
    if (circular) source <- (source - 1) %% n + 1
    total <- total + weights[j] * x[ifelse(source >= 1 & source <= n, source, NA_real_)]
  }
  total
}

statistics_rules <- list( # nolint: cyclocomp_linter. It adds up the whole table.
  quantile = function(x, probs, na.rm, names) {
    found <- interpolated_quantiles(x, probs)
    if (!op_may_be(x, 0)) found <- op_retype(found, x, 0)
    setNames(found, names(quantile(0, probs, names = names)))
  },
  cor = function(x, y, use, method) {
    check_complete(x, y, use)
    ranked <- function(v) if (is.null(dim(v))) rank(v) else apply(v, 2, rank)
    switch(match.arg(method),
      pearson = correlation(x, y),
      spearman = {
        op_defer_if(c(is.na(x), is.na(y)))
        correlation(ranked(x), if (!is.null(y)) ranked(y))
      },
      op_refuse("its method does not compile")
    )
  },
  poly = function(x, ..., degree, raw) {
    if (length(list(...)) == 1) degree <- ..1
    if (!raw || length(list(...)) > 1 || length(degree) != 1 || !is.null(dim(x))) {
      op_refuse("it compiles for the raw powers of one vector only")
    }
    like <- op_native(poly, as_double(x), degree = fixed(degree, "its degree"), raw = TRUE)
    shaped_like(bare(outer(x, seq_len(degree), "^")), like)
  },
  cov2cor = function(V) { # nolint: object_name_linter.
    if (!is.matrix(V) || nrow(V) != ncol(V)) stop("not a square matrix")
    inverse_sd <- sqrt(1 / bare(diag(V)))
    op_defer_if(!(is.finite(inverse_sd) & inverse_sd > 0))
    found <- inverse_sd * V * rep(inverse_sd, each = nrow(V))
    diag(found) <- 1
    found
  },
  proportions = ragged(shares),
  prop.table = ragged(shares),
  rowsum = function(x, group, reorder) {
    if (!op_is_known(group) || anyNA(group) || is.data.frame(x) || op_may_be(x, TRUE)) {
      op_refuse("it compiles for numbers in fixed groups only")
    }
    x <- as.matrix(x)
    if (length(group) != nrow(x)) stop("`group` has the wrong length")
    labels <- rownames(rowsum(numeric(nrow(x)), group, reorder))
    if (anyDuplicated(labels)) op_refuse("two groups differ only by rounding")
    members <- split(seq_along(group), match(as.character(group), labels))
    sums <- lapply(members, function(rows) colSums(x[rows, , drop = FALSE]))
    sums <- checked_total(op_promote(unlist(sums, use.names = FALSE), sum, list(x)), x)
    matrix(sums, length(labels), byrow = TRUE, dimnames = list(labels, colnames(x)))
  },
  filter = function(x, filter, method, sides, circular, init) {
    if (is.list(x) || !is.null(dim(x))) op_refuse("it compiles for one series only")
    op_defer_if(is.na(filter))
    values <- if (match.arg(method) == "recursive") {
      recursive_filter(as.numeric(x), as.numeric(filter), init %||% numeric(length(filter)))
    } else {
      moving_filter(as.numeric(x), as.numeric(filter), sides, circular)
    }
    structure(values, tsp = attr(x, "tsp") %||% c(1, length(x), 1), class = "ts")
  }
)
