# Rules for indices that depend on the point.
#
# A program's vectors have fixed lengths, so `x[mask]` cannot be one. It stands as a selection: all
# of x, with a flag for each element that is kept. Arithmetic and summaries accept a selection.
# `from:to` stands as a range until it is used as an index or in a `for` loop.

new_selection <- function(values, keep) {
  structure(list(values = values, keep = keep), class = "carlo_ragged")
}

# A range that is `dropped` is a negative index.
new_range <- function(from, by, steps, dropped = FALSE) {
  structure(
    list(from = from, by = by, steps = steps, dropped = dropped),
    class = c("carlo_range", "carlo_ragged")
  )
}

is_range <- function(x) op_native(inherits, x, "carlo_range")

negated <- function(range) op_native(new_range, -range$from, -range$by, range$steps, !range$dropped)

selection <- function(values, keep) op_native(new_selection, bare(values), bare(keep))

as_selection <- function(x) {
  if (is_range(x)) op_refuse("a sequence whose length depends on the point is used as a vector")
  x
}

# Elementwise arithmetic needs its selections to keep the same elements.
align_selections <- function(...) {
  operands <- op_native(list, ...)
  keep <- NULL
  for (j in seq_along(operands)) {
    x <- operands[[j]]
    if (!is_ragged(x)) {
      if (length(x) != 1) op_refuse("a vector meets one whose length depends on the point")
      next
    }
    operands[[j]] <- as_selection(x)$values
    keep <- matching_keep(keep, x$keep)
  }
  op_native(new_selection, operands, keep)
}

matching_keep <- function(keep, other) {
  if (is.null(keep) || op_native(identical, keep, other, single.NA = FALSE)) {
    return(other)
  }
  if (length(keep) != length(other)) op_refuse("it pairs parts of vectors of different lengths")
  op_defer_if(keep != other)
  keep
}

is_mask <- function(index) is_range(index) || (op_is_logical(index) && !is_ragged(index))

# Which of n elements a range or a logical index picks.
mask_of <- function(index, n) {
  if (!is_range(index)) {
    op_defer_if(is.na(index))
    if (length(index) > n) op_refuse("a logical index is longer than the vector")
    return(rep_len(index, n))
  }
  if (index$dropped) {
    op_defer_if(index$steps < 0)
    return(!mask_of(negated(index), n))
  }
  last <- index$from + index$steps
  fits <- index$from >= 1 & last <= n & index$by == 1 & index$from == floor(index$from)
  op_defer_if(!(fits | index$steps < 0))
  seq_len(n) >= index$from & seq_len(n) <= last
}

checked_positions <- function(index, n) {
  op_defer_if(index < 1 | index >= n + 1)
  floor(bare(index))
}

look_up <- function(x, positions) {
  op_retype(op_array("lookup", c(length(positions), length(x)), positions, x), op_is_logical(x))
}

# The positions in x, as an array, of the elements that one numeric index per dimension picks.
array_positions <- function(x, indices) {
  if (length(indices) != length(dim(x))) stop("wrong number of indices")
  moving <- which(!vapply(indices, op_is_known, NA))
  at_first <- indices
  labels <- dimnames(x)
  for (j in moving) {
    at_first[[j]] <- rep(1, length(indices[[j]]))
    if (!is.null(labels)) labels[j] <- list(NULL)
  }
  positions <- do.call(`[`, c(list(array(seq_along(x), dim(x), labels)), at_first, drop = FALSE))
  for (j in moving) {
    offsets <- (checked_positions(indices[[j]], dim(x)[j]) - 1) * prod(dim(x)[seq_len(j - 1)])
    positions <- positions + offsets[c(slice.index(positions, j))]
  }
  positions
}

vector_positions <- function(x, index) {
  if (!is.matrix(index) || !is.array(x) || ncol(index) != length(dim(x))) {
    return(checked_positions(index, length(x)))
  }
  positions <- 1
  for (j in seq_len(ncol(index))) {
    stride <- prod(dim(x)[seq_len(j - 1)])
    positions <- positions + (checked_positions(index[, j], dim(x)[j]) - 1) * stride
  }
  positions
}

pick_from_vector <- function(x, index) {
  if (is_mask(index)) {
    return(selection(x, mask_of(index, length(x))))
  }
  if (!is_ragged(index)) {
    return(look_up(x, vector_positions(x, index)))
  }
  if (op_is_logical(index)) op_refuse("its index has a length that depends on the point")
  selection(x[if (op_is_known(index$values)) index$values else filled(index, 1)], index$keep)
}

is_selective <- function(index) is_ragged(index) || (is_mask(index) && !op_is_known(index))

pick <- function(x, ..., drop = TRUE) {
  indices <- op_native(list, ...)
  if (is_ragged(x)) {
    mask <- indices[[1]]
    if (!is_ragged(mask) || !op_is_logical(mask)) op_refuse("it indexes a part of a vector")
    return(
      selection(
        x$values, matching_keep(x$keep, mask$keep) & mask_of(filled(mask, 0) != 0, length(x$values))
      )
    )
  }
  if (length(indices) == 1) {
    return(pick_from_vector(x, indices[[1]]))
  }
  if (is.data.frame(x)) {
    return(pick_from_vector(x[[indices[[2]]]], indices[[1]]))
  }
  selective <- which(vapply(indices, is_selective, NA))
  if (length(selective) == 0) {
    positions <- array_positions(x, indices)
    picked <- shaped_like(look_up(x, positions), positions)
    return(if (drop) drop(picked) else picked)
  }
  whole <- indices
  whole[[selective[1]]] <- TRUE
  line <- do.call(`[`, c(list(x), whole, drop = drop))
  if (is.array(line)) op_refuse("the number of rows or columns depends on the point")
  pick_from_vector(line, indices[[selective[1]]])
}

pick_one <- function(x, ..., exact = TRUE) {
  if (!is_plain_list(x)) {
    return(bare(pick(x, ...)))
  }
  position <- checked_positions(c(...), length(x))
  for (j in seq_len(length(x) - 1)) {
    if (position == j) {
      return(x[[j]])
    }
  }
  x[[length(x)]]
}

replace_selected <- function(x, index, value) {
  if (is_mask(index)) {
    mask <- mask_of(index, length(x))
  } else if (op_native(identical, index$values, seq_along(x))) {
    mask <- index$keep
  } else {
    op_refuse("its index has a length that depends on the point")
  }
  if (is_ragged(value)) {
    matching_keep(mask, as_selection(value)$keep)
    value <- value$values
  } else if (length(value) != 1) {
    op_refuse("it assigns a vector to a part whose length depends on the point")
  }
  shaped_like(ifelse(bare(mask), bare(value), bare(x)), x)
}

replace_part <- function(x, ..., value) {
  indices <- op_native(list, ...)
  if (is_ragged(x) || is.list(x)) op_refuse("the place that it assigns to depends on the point")
  if (length(indices) == 1 && is_selective(indices[[1]])) {
    return(replace_selected(x, indices[[1]], value))
  }
  if (is_ragged(value) || any(vapply(indices, is_selective, NA))) {
    op_refuse("the number of elements that it assigns depends on the point")
  }
  positions <- if (length(indices) == 1) vector_positions(x, ..1) else array_positions(x, indices)
  value <- rep_len(value, length(positions))
  changed <- bare(x)
  for (k in seq_along(positions)) changed <- ifelse(seq_along(x) == positions[k], value[k], changed)
  shaped_like(changed, x)
}

counting_range <- function(from, to) {
  if (length(from) != 1 || length(to) != 1) op_refuse("its ends are not single numbers")
  steps <- floor(abs(bare(to - from)) + 1.2e-7)
  op_defer_if(!(steps < 2^52))
  op_native(new_range, bare(from) + 0, ifelse(bare(from <= to), 1, -1), steps)
}

regular_sequence <- function(from, to, by, length.out) {
  if (missing(length.out)) {
    if (missing(to) && length(from) > 1) {
      return(seq_along(from))
    }
    if (!missing(by)) op_refuse("its length depends on the point")
    return(if (missing(to)) counting_range(1, from) else counting_range(from, to))
  }
  if (missing(from) || !op_is_known(length.out) || length.out < 2 || missing(to) == missing(by)) {
    op_refuse("it needs `from`, a fixed `length.out`, and `to` or `by`")
  }
  if (missing(by)) by <- (to - from) / (length.out - 1)
  op_defer_if(!is.finite(from + by))
  values <- bare(from) + (seq_len(length.out) - 1) * bare(by)
  if (!missing(to)) values[length.out] <- to
  values
}

indexing_rules <- list(
  `[` = pick,
  `[[` = pick_one,
  `[<-` = replace_part,
  `[[<-` = replace_part,
  `:` = counting_range,
  seq = regular_sequence,
  seq.int = regular_sequence,
  seq_len = function(length.out) {
    op_defer_if(!(length.out >= 0 & length.out < 2^52))
    op_native(new_range, 1, 1, floor(bare(length.out)) - 1)
  },
  length = function(x) if (is_range(x)) x$steps + 1 else sum(x$keep),
  which = function(x) selection(seq_along(x), is_true(x)),
  c = function(...) {
    parts <- op_native(list, ...)
    values <- lapply(parts, function(x) if (is_ragged(x)) as_selection(x)$values else x)
    keep <- lapply(parts, function(x) if (is_ragged(x)) x$keep else rep(TRUE, length(x)))
    if (any(vapply(values, is.list, NA))) op_refuse("the length of a value depends on the point")
    selection(unlist(values), unlist(keep))
  }
)
