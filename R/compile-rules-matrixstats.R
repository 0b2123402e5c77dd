# Rules for matrixStats. Each statistic is written for the columns of a matrix, and gives a rule for
# them and one for the rows.

by_columns <- function(operation, x) op_array(operation, c(nrow(x), 1, ncol(x)), x)

or_else <- function(x, neutral, na.rm) {
  if (na.rm) op_map("ifelse", shaped_like(is.na(x), x), neutral, x) else x
}

column_log_sum_exps <- function(x, na.rm) {
  x <- or_else(x, -Inf, na.rm)
  top <- by_columns("max", x)
  op_defer_if(is_true(x == Inf))
  top <- ifelse(top == -Inf, 0, top)
  top + log(colSums(exp(x - rep(top, each = nrow(x)))))
}

column_variances <- function(x, na.rm) {
  op_defer_if(is.infinite(x))
  count <- if (na.rm) colSums(!is.na(x)) else nrow(x)
  squares <- colSums((x - rep(colMeans(x, na.rm), each = nrow(x)))^2, na.rm)
  squares / ifelse(count > 1, count - 1, NA_real_)
}

column_extremes <- function(operation, neutral) {
  function(x, na.rm) by_columns(operation, or_else(x, neutral, na.rm))
}

column_runs <- function(fun) {
  function(x, na.rm) {
    # Its running extremes pass over a missing value.
    op_defer_if(is.na(x))
    matrix(apply(x, 2, fun), nrow(x))
  }
}

column_statistics <- list(
  LogSumExps = column_log_sum_exps,
  Sums2 = function(x, na.rm) colSums(x, na.rm),
  Means2 = function(x, na.rm) colMeans(x, na.rm),
  Prods = function(x, na.rm) by_columns("prod", or_else(x, 1, na.rm)),
  Maxs = column_extremes("max", -Inf),
  Mins = column_extremes("min", Inf),
  Ranges = function(x, na.rm) c(column_statistics$Mins(x, na.rm), column_statistics$Maxs(x, na.rm)),
  Vars = column_variances,
  Sds = function(x, na.rm) sqrt(column_variances(x, na.rm)),
  Medians = function(x, na.rm) apply(x, 2, median),
  Anys = function(x, na.rm) apply(x != 0, 2, any, na.rm = na.rm),
  Alls = function(x, na.rm) apply(x != 0, 2, all, na.rm = na.rm),
  Cumsums = column_runs(cumsum),
  Cumprods = column_runs(cumprod),
  Cummins = column_runs(cummin),
  Cummaxs = column_runs(cummax)
)

# Ordinary indices only, since matrixStats has ways of its own with the others.
chosen_positions <- function(count, index) {
  positions <- seq_len(count)[fixed(index %||% TRUE, "its index")]
  if (is.object(index) || anyNA(c(index, positions)) || length(positions) == 0) {
    op_refuse("its index picks nothing, or what is not there")
  }
  positions
}

# `options` are the arguments other than x. Names differ between the package's versions, so its own
# function settles them, and the shape, on a matrix of zeros.
matrix_statistic <- function(name, x, options) {
  statistic <- substring(name, 4)
  by_row <- startsWith(name, "row")
  is_test <- statistic %in% c("Anys", "Alls")
  if (!is.matrix(x) || is.object(x) || !(if (is_test) is.logical(x) else is.double(x))) {
    op_refuse(paste("it compiles for a matrix of", if (is_test) "tests" else "doubles", "only"))
  }
  zeros <- shaped_like(if (is_test) logical(length(x)) else numeric(length(x)), x)
  like <- op_native(call_matrix_stats, name, zeros, fixed(options, "one of its options"))
  rows <- chosen_positions(nrow(x), options$rows)
  x <- unname(x)[rows, chosen_positions(ncol(x), options$cols), drop = FALSE]
  values <- column_statistics[[statistic]](if (by_row) t(x) else x, isTRUE(options$na.rm))
  shaped_like(bare(if (by_row && is.matrix(values)) t(values) else values), like)
}

call_matrix_stats <- function(name, x, options) {
  do.call(getExportedValue("matrixStats", name), c(list(x), options))
}

matrix_statistic_rule <- function(name) {
  first <- if (endsWith(name, "LogSumExps")) "lx" else "x"
  options <- c("rows", "cols", if (!grepl("Cum", name, fixed = TRUE)) "na.rm", "useNames")
  given <- lapply(options, function(option) {
    value <- as.call(c(quote(list), setNames(list(as.name(option)), option)))
    bquote(if (!missing(.(as.name(option)))) .(value))
  })
  body <- bquote(matrix_statistic(.(name), .(as.name(first)), c(..(given))), splice = TRUE)
  arguments <- setNames(rep(list(substitute()), length(options) + 1), c(first, options))
  as.function(c(arguments, body), topenv())
}

chosen_numbers <- function(x, idxs) {
  if (is.object(x) || !is.double(x)) op_refuse("it compiles for doubles only")
  matrix(bare(x)[chosen_positions(length(x), idxs)])
}

matrix_stats_rules <- local({
  names <- outer(c("row", "col"), names(column_statistics), paste0)
  rules <- c(sapply(names, matrix_statistic_rule), list(
    logSumExp = ragged(function(lx, idxs, na.rm) {
      if (is.null(idxs)) lx <- filled(as.numeric(lx), -Inf)
      column_log_sum_exps(chosen_numbers(as.numeric(lx), idxs), na.rm)
    }),
    sum2 = function(x, idxs, na.rm) sum(chosen_numbers(x, idxs), na.rm = na.rm),
    mean2 = function(x, idxs, na.rm) mean(chosen_numbers(x, idxs), na.rm = na.rm),
    product = function(x, idxs, na.rm) {
      x <- chosen_numbers(x, idxs)
      op_defer_if(!is.finite(x))
      prod(x)
    }
  ))
  setNames(rules, paste0("matrixStats::", names(rules)))
})
