# Rules for indices that depend on the point.

is_mask <- function(index) !is_ragged(index) && is_logical(index)

is_selective <- function(index) is_ragged(index) || (is_mask(index) && !op_is_known(index))

# Which of n elements a logical index, a range or a selection of known positions picks.
mask_of <- function(index, n) {
  if (is_range(index)) {
    return(range_mask(index, n))
  }
  if (is_ragged(index)) {
    return(positions_mask(values_of(index), keep_of(index), n))
  }
  op_defer_if(is.na(index))
  if (length(index) > n) op_refuse("a logical index is longer than the vector")
  rep_len(bare(index), n)
}

range_mask <- function(index, n) {
  range <- op_open(index)
  if (range$dropped) {
    op_defer_if(range$steps < 0)
    return(!range_mask(negated(index), n))
  }
  from <- as_double(range$from)
  last <- from + range$steps
  op_defer_if(!((from >= 1 & last <= n & range$by == 1 & from == floor(from)) | range$steps < 0))
  seq_len(n) >= from & seq_len(n) <= last
}

# Whether a selection, as an index, picks elements in their order and at most once.
is_orderly <- function(index) {
  if (!is_ragged(index) || is_range(index)) {
    return(is_range(index) || is_mask(index))
  }
  positions <- values_of(index)
  if (!op_is_known(positions) || !is.numeric(positions) || !all(is.finite(positions))) {
    return(FALSE)
  }
  positions <- trunc(positions[abs(positions) >= 1])
  rising <- all(positions > 0) && !is.unsorted(positions)
  !anyDuplicated(positions) && (rising || all(positions < 0))
}

positions_mask <- function(positions, keep, n) {
  positions <- trunc(positions)
  if (any(positions > n)) op_defer_if(keep[positions > n])
  listed <- c(keep, FALSE)[match(seq_len(n), abs(positions), length(keep) + 1L)]
  # With no negative position kept, nothing is picked.
  if (any(positions < 0)) !listed & any(keep[positions < 0]) else listed
}

# An index such as -which.max(x), which is negative at every point, becomes a mask.
without_negatives <- function(x, indices) {
  shape <- if (length(indices) == 1) length(x) else dim(x)
  for (j in seq_along(indices)) {
    index <- indices[[j]]
    if (is_ragged(index) || op_is_known(index) || is.matrix(index) || op_bounds(index)[2] > 0) next
    op_defer_if(c(is.na(index), all(index > -1)))
    kept <- TRUE
    for (position in index) kept <- kept & seq_len(shape[j]) != -trunc(position)
    indices[[j]] <- kept
  }
  indices
}

checked_positions <- function(index, n) {
  if (!op_is_known(index) && op_may_be(index, TRUE)) op_defer_if(all(index == 1))
  op_defer_if(index < 1 | index >= n + 1)
  floor(as.numeric(index))
}

look_up <- function(x, positions) {
  op_retype(op_array("lookup", c(length(positions), length(x)), positions, x), x)
}

# The positions in x of the elements that numeric indices pick, with the attributes that R gives
# those elements. Names along an index that depends on the point are unknown.
picked_positions <- function(x, indices, drop = TRUE) {
  shape <- if (length(indices) == 1) length(x) else dim(x)
  if (length(indices) != length(shape)) stop("wrong number of indices")
  if (length(indices) == 1 && is.null(attributes(x))) {
    return(checked_positions(indices[[1]], length(x)))
  }
  moving <- which(!vapply(indices, op_is_known, NA))
  at_first <- indices
  for (j in moving) at_first[[j]] <- rep(1, length(indices[[j]]))
  places <- shaped_like(as.numeric(seq_along(x)), x)
  positions <- do.call(`[`, c(list(places), at_first, drop = FALSE))
  along <- function(j) if (length(shape) > 1) c(slice.index(positions, j)) else TRUE
  found <- bare(positions)
  for (j in moving) {
    offsets <- (checked_positions(indices[[j]], shape[j]) - 1) * prod(shape[seq_len(j - 1)])
    found <- found + offsets[along(j)]
  }
  places <- with_unknown_names(places, moving, length(indices))
  shaped_like(found, do.call(`[`, c(list(places), at_first, drop = drop)))
}

with_unknown_names <- function(x, moving, count) {
  if (count == 1) {
    if (!is.null(names(x))) names(x) <- op_unknown_names(names(x), length(x))
  } else if (!is.null(dimnames(x))) {
    for (j in moving) dimnames(x)[j] <- list(op_unknown_names(dimnames(x)[[j]], dim(x)[j]))
  }
  x
}

is_index_matrix <- function(x, index) {
  is.matrix(index) && is.array(x) && ncol(index) == length(dim(x))
}

matrix_positions <- function(x, index) {
  positions <- 1
  for (j in seq_len(ncol(index))) {
    stride <- prod(dim(x)[seq_len(j - 1)])
    positions <- positions + (checked_positions(index[, j], dim(x)[j]) - 1) * stride
  }
  positions
}

positions_in <- function(x, indices, drop = TRUE) {
  if (length(indices) == 1 && length(dim(x)) > 1 && is_index_matrix(x, indices[[1]])) {
    matrix_positions(x, indices[[1]])
  } else {
    picked_positions(x, indices, drop)
  }
}

pick_selectively <- function(x, index) {
  if (is_orderly(index)) {
    return(kept_part(x, mask_of(index, length(x))))
  }
  if (op_may_be(index, TRUE)) op_refuse("its index has a length that depends on the point")
  positions <- as_double(filled(index, 1))
  selection(look_up(x, checked_positions(positions, length(x))), keep_of(index))
}

pick_from_selection <- function(x, mask) {
  if (!is_ragged(mask) && is.numeric(mask) && !op_may_be(mask, TRUE)) {
    return(kept_at(x, mask))
  }
  if (!is_ragged(mask) || !is_logical(mask)) op_refuse("it indexes a part of a vector")
  values <- values_of(x)
  kept <- matching_keep(keep_of(x), keep_of(mask))
  narrowed(x, kept & mask_of(filled(mask, 0), length(values)))
}

pick_from_table <- function(x, i, j, drop) {
  if (!op_is_known(j)) {
    if (isFALSE(drop) || inherits(x, "tbl") || is_selective(j) || length(j) != 1) {
      op_refuse("its columns depend on the point")
    }
    column <- x[[checked_positions(j, length(x))]]
    return(if (is.null(dim(column))) column[i] else op_refuse("the column is not a vector"))
  }
  # A tibble never drops unless it is told to, so R is not told.
  part <- if (is.na(drop)) x[, j] else x[, j, drop = drop]
  if (!is.data.frame(part)) {
    if (!is.null(dim(part))) op_refuse("the column is not a vector")
    return(part[i])
  }
  if (!is_orderly(i) || isTRUE(drop)) op_refuse("the rows that it picks depend on the point")
  rows_of(part, mask_of(i, nrow(x)))
}

pick <- function(x, ..., drop = TRUE) {
  indices <- op_native(list, ...)
  if (is_ragged(x)) {
    if (length(indices) != 1) op_refuse("it indexes a part whose size depends on the point")
    return(pick_from_selection(x, indices[[1]]))
  }
  indices <- without_negatives(x, indices)
  if (is.data.frame(x)) {
    if (length(indices) != 2) op_refuse("its columns depend on the point")
    return(pick_from_table(x, indices[[1]], indices[[2]], if (missing(drop)) NA else drop))
  }
  selective <- which(vapply(indices, is_selective, NA))
  if (length(selective) == 0) {
    positions <- positions_in(x, indices, drop)
    return(shaped_like(look_up(x, positions), positions))
  }
  index <- indices[[selective[1]]]
  if (length(indices) == 1) {
    return(pick_selectively(x, index))
  }
  indices[[selective[1]]] <- TRUE
  line <- do.call(`[`, c(list(x), indices, drop = drop))
  if (is.array(line) || length(line) != dim(x)[selective[1]]) {
    op_refuse("the number of rows or columns depends on the point")
  }
  pick_selectively(line, index)
}

# `[[` takes TRUE for 1, and one index for each dimension.
single_indices <- function(indices) {
  lapply(indices, function(index) {
    if (is_ragged(index)) op_refuse("its index has a length that depends on the point")
    if (length(index) != 1) op_refuse("its index is not a single number")
    if (is.character(index)) {
      return(index)
    }
    op_defer_if(index < 1)
    as.numeric(index)
  })
}

pick_one <- function(x, ...) {
  if (is_rows(x)) {
    return(kept_column(x, fixed(c(...), "its column")))
  }
  indices <- single_indices(op_native(list, ...))
  if (!is.list(x)) {
    return(bare(do.call(`[`, c(list(x), indices))))
  }
  if (length(indices) != 1) op_refuse("the element that it picks depends on the point")
  position <- checked_positions(indices[[1]], length(x))
  for (j in seq_len(length(x) - 1)) {
    if (position == j) {
      return(x[[j]])
    }
  }
  x[[length(x)]]
}

replace_selected <- function(x, index, value) {
  if (!is_orderly(index)) op_refuse("its index has a length that depends on the point")
  mask <- mask_of(index, length(x))
  if (is_ragged(value)) {
    matching_keep(mask, keep_of(value))
    value <- values_of(value)
  } else if (length(value) != 1) {
    op_refuse("it assigns a vector to a part whose length depends on the point")
  }
  op_map("ifelse", mask, value, x)
}

replace_at <- function(x, positions, value) {
  if (length(value) == 0 || length(positions) %% length(value) != 0) stop("wrong length")
  op_defer_if(is.na(positions))
  value <- rep_len(value, length(positions))
  for (k in seq_along(positions)) x <- op_map("ifelse", seq_along(x) == positions[k], value[k], x)
  x
}

replace_part <- function(x, ..., value) {
  indices <- op_native(list, ...)
  if (is_ragged(x) || is.list(x)) op_refuse("the place that it assigns to depends on the point")
  if (!is_ragged(value) && is.list(value)) op_refuse("it assigns something other than numbers")
  indices <- without_negatives(x, indices)
  changed <- if (length(indices) == 1 && is_selective(indices[[1]])) {
    replace_selected(x, indices[[1]], value)
  } else if (is_ragged(value) || any(vapply(indices, is_selective, NA))) {
    op_refuse("the number of elements that it assigns depends on the point")
  } else {
    replace_at(bare(x), bare(positions_in(x, indices)), value)
  }
  shaped_like(op_promote(bare(changed), c, op_native(list, x, value)), x)
}

indexing_rules <- list(
  `[` = ragged(pick),
  `[[` = ragged(pick_one),
  `$` = ragged(function(x, name) {
    if (!is_rows(x)) op_refuse("the length of its argument depends on the point")
    kept_column(x, name)
  }),
  `[<-` = ragged(replace_part),
  `[[<-` = function(x, ..., value) {
    if (is.list(x)) op_refuse("the place that it assigns to depends on the point")
    if (length(value) != 1) stop("not one value")
    do.call(`[<-`, c(list(x), single_indices(list(...)), list(value = value)))
  }
)
