# Values whose length depends on the point. A program's vectors have fixed lengths, so these are
# sealed, and only a rule that is declared `ragged()` may be given one.
#
# `x[mask]` is a selection: all the `values` of x, with a flag for each one to `keep`. The rows
# `d[mask, ]` are the `table` with such flags. `from:to` is a range, until it is used as an index or
# in a `for` loop. `rep(x, times)` is runs: `values` with their `counts`, until it meets a vector
# of the same length. Their names are unknown, and no rule reads them.

is_ragged <- function(x) !is.null(op_open(x))
is_range <- function(x) !is.null(op_open(x)$from)
is_runs <- function(x) !is.null(op_open(x)$counts)
is_rows <- function(x) !is.null(op_open(x)$table)

selection <- function(values, keep) op_seal(values = bare(values), keep = bare(keep))

rows_of <- function(table, keep) op_seal(table = table, keep = bare(keep))

# A range that is `dropped` is a negative index. `from` has the type of its elements.
new_range <- function(from, by, steps, dropped = FALSE) {
  op_seal(from = from, by = by, steps = steps, dropped = dropped)
}

negated <- function(range) {
  range <- op_open(range)
  new_range(-range$from, -range$by, range$steps, !range$dropped)
}

values_of <- function(x) {
  if (is_range(x)) op_refuse("a sequence whose length depends on the point is used as a vector")
  if (is_runs(x)) op_refuse("the length of a repetition depends on the point")
  if (is_rows(x)) op_refuse("the number of rows depends on the point")
  op_open(x)$values %||% op_refuse("it takes a part of an object that is not plain numbers")
}

keep_of <- function(x) op_open(x)$keep %||% values_of(x)

# The flags are doubles where R's order of the values is not known.
ordered_keep <- function(x) {
  if (op_may_be(keep_of(x), 0)) op_refuse("the order of its argument is not known")
  keep_of(x)
}

narrowed <- function(x, keep) selection(values_of(x), op_retype(keep, keep_of(x)))

# as.vector() would change an object, so a part of one is a value that nothing can open.
kept_part <- function(x, keep) {
  if (is.object(x) && !is.ts(x) && !is.table(x)) op_seal(keep = bare(keep)) else selection(x, keep)
}

kept_column <- function(rows, j) {
  column <- op_open(rows)$table[[j]]
  if (is.null(column) || !is.null(dim(column))) op_refuse("the column is not a vector")
  kept_part(column, keep_of(rows))
}

columns_of <- function(rows) {
  if (!is_rows(rows)) op_refuse("it needs a list or a data frame")
  table <- op_open(rows)$table
  columns <- as.list(table)
  for (j in seq_along(table)) columns[j] <- op_native(list, kept_column(rows, j))
  columns
}

# The elements of x, with `neutral` in place of any that are not selected.
filled <- function(x, neutral) {
  if (is_rows(x)) {
    table <- op_open(x)$table
    x <- selection(unlist(table, use.names = FALSE), rep(op_open(x)$keep, length(table)))
  }
  if (!is_ragged(x)) {
    return(x)
  }
  found <- op_map("ifelse", keep_of(x), values_of(x), neutral)
  if (is.finite(neutral)) op_retype(found, x) else found
}

without_missing <- function(x) {
  if (!is_ragged(x)) {
    return(selection(x, !is.na(x)))
  }
  narrowed(x, keep_of(x) & !is.na(values_of(x)))
}

# Elementwise arithmetic needs its selections to keep the same elements.
align_selections <- function(...) {
  operands <- op_native(list, ...)
  if (any(vapply(seq_along(operands), function(j) is_runs(operands[[j]]), NA))) {
    return(align_runs(operands))
  }
  keep <- NULL
  for (j in seq_along(operands)) {
    x <- operands[[j]]
    if (is_ragged(x)) {
      operands[[j]] <- values_of(x)
      keep <- matching_keep(keep, keep_of(x))
    } else if (length(x) != 1) {
      op_refuse("a vector meets one whose length depends on the point")
    }
  }
  list(values = operands, keep = keep)
}

align_runs <- function(operands) {
  places <- seq_along(operands)
  runs <- which(vapply(places, function(j) is_runs(operands[[j]]), NA))
  n <- max(1, vapply(places[-runs], function(j) fixed(length(operands[[j]]), "a length"), 0L))
  counts <- op_open(operands[[runs[1]]])$counts
  for (j in runs) {
    parts <- op_open(operands[[j]])
    if (n == 1) matching_keep(counts, parts$counts)
    operands[[j]] <- if (n == 1) parts$values else spread_runs(parts, n)
  }
  if (n == 1) {
    list(values = operands, counts = counts)
  } else {
    list(values = operands, keep = rep(TRUE, n))
  }
}

spread_runs <- function(parts, n) {
  ends <- cumsum(parts$counts)
  op_defer_if(ends[length(ends)] != n)
  found <- parts$values[length(ends)]
  for (k in rev(seq_along(ends))[-1]) found <- op_map(
    "ifelse", seq_len(n) <= ends[k], parts$values[k], found
  )
  op_retype(rep_len(found, n), parts$values)
}

runs_of <- function(x, ...) {
  times <- list(...)
  if (length(times) != 1 || !all(names(times) == "times") || length(times[[1]]) != length(x) ||
    is.object(x)) {
    op_refuse("its length depends on the point")
  }
  op_defer_if(!(times[[1]] >= 0 & times[[1]] < 1e9))
  op_seal(values = as_plain(x), counts = floor(as.numeric(times[[1]])))
}

joined_runs <- function(parts) {
  values <- counts <- NULL
  for (j in seq_along(parts)) {
    x <- parts[[j]]
    if (is_ragged(x) && !is_runs(x)) op_refuse("the length of a value depends on the point")
    values <- c(values, op_open(x)$values %||% as_plain(x))
    counts <- c(counts, op_open(x)$counts %||% rep(1, length(x)))
  }
  op_seal(values = values, counts = counts)
}

matching_keep <- function(keep, other) {
  if (is.null(keep) || op_native(identical, keep, other, single.NA = FALSE)) {
    return(other)
  }
  if (length(keep) != length(other)) op_refuse("it pairs parts of vectors of different lengths")
  op_defer_if(keep != other)
  keep
}

ragged_length <- function(x) {
  parts <- op_open(x)
  if (is_range(x)) {
    return(op_retype(parts$steps + 1, 0L))
  }
  if (is_runs(x)) {
    return(op_retype(sum(parts$counts), 0L))
  }
  if (is_rows(x)) length(parts$table) else op_retype(sum(keep_of(x)), 0L)
}

# c() takes two options that are not among its formals, and range() passes them on to it.
check_no_options <- function(parts) {
  if (any(c("recursive", "use.names") %in% names(parts))) op_refuse("its options do not compile")
}

joined_selections <- function(...) {
  parts <- op_native(list, ...)
  check_no_options(parts)
  if (any(vapply(seq_along(parts), function(j) is_runs(parts[[j]]), NA))) {
    return(joined_runs(parts))
  }
  values <- lapply(parts, function(x) if (is_ragged(x)) values_of(x) else x)
  keep <- lapply(parts, function(x) if (is_ragged(x)) keep_of(x) else rep(TRUE, length(x)))
  for (x in values) {
    if (is.list(x) || is.object(x)) op_refuse("the length of a value depends on the point")
  }
  selection(unlist(values, use.names = FALSE), unlist(keep, use.names = FALSE))
}

counting_range <- function(from, to) {
  if (length(from) != 1 || length(to) != 1) op_refuse("its ends are not single numbers")
  whole <- !op_may_be(from, 0) || (op_is_known(from) && isTRUE(from == floor(from)))
  from <- as_double(bare(from))
  to <- as_double(bare(to))
  steps <- floor(abs(to - from) + 1.2e-7)
  op_defer_if(!(steps + abs(from) < .Machine$integer.max))
  first <- if (whole) op_retype(from, 0L) else op_retype(from, 0L, 0)
  new_range(first, ifelse(from <= to, 1, -1), steps)
}

regular_sequence <- function(from, to, by, length.out) {
  given <- !c(missing(from), missing(to), missing(by), missing(length.out) || is.null(length.out))
  if (!given[4]) {
    if (given[3]) op_refuse("its length depends on the point")
    if (given[2]) {
      return(counting_range(if (given[1]) from else 1, to))
    }
    return(if (length(from) == 1) counting_range(1, from) else seq_along(from))
  }
  if (!given[1] || given[2] == given[3] || fixed(length.out, "its length") < 2) {
    op_refuse("it needs `from`, a fixed `length.out`, and `to` or `by`")
  }
  evenly_spaced(from, if (given[2]) to else by, given[2], ceiling(length.out))
}

# `end` is the last value, or else the step.
evenly_spaced <- function(from, end, is_last, count) {
  if (length(from) != 1 || length(end) != 1) stop("its ends are not single numbers")
  from <- as.numeric(from)
  end <- as.numeric(end)
  by <- if (is_last) (end - from) / (count - 1) else end
  op_defer_if(!is.finite(from + by))
  values <- from + (seq_len(count) - 1) * by
  if (is_last) values[count] <- end
  # R makes integers of them where it can.
  op_retype(values, 0L, 0)
}

ragged_rules <- list(
  `:` = counting_range,
  rep = runs_of,
  seq = regular_sequence,
  seq.int = regular_sequence,
  seq_len = function(length.out) {
    if (length(length.out) != 1) op_refuse("its length is not a single number")
    op_defer_if(!(length.out >= 0 & length.out < .Machine$integer.max))
    new_range(1L, 1, floor(as.numeric(length.out)) - 1)
  },
  which = function(x, useNames) { # nolint: object_name_linter.
    if (!is.logical(x)) stop("not logical")
    selection(seq_along(x), is_true(x))
  },
  length = ragged(ragged_length),
  nrow = ragged(function(x) if (is_rows(x)) sum(keep_of(x))),
  NROW = ragged(function(x) if (is_rows(x)) nrow(x) else length(x)),
  c = ragged(joined_selections),
  is.null = ragged(function(x) FALSE),
  is.logical = ragged(function(x) !is_range(x) && is.logical(values_of(x))),
  is.numeric = ragged(function(x) is_range(x) || is.numeric(values_of(x))),
  is.vector = ragged(function(x) is_range(x) || is.vector(values_of(x)))
)
