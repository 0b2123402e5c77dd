# The choice of the variables to show.

# Positions among `labels`, from positions or from the names of variables and blocks. By default
# and within a block, those in `dull` are left out.
chosen_variables <- function(variables, labels, most = 4, dull = NULL) {
  if (is.null(variables)) {
    return(representative_variables(labels, most, dull))
  }
  if (is.factor(variables)) variables <- as.character(variables)
  chosen <- if (is.numeric(variables)) {
    match(variables, seq_along(labels))
  } else if (is.character(variables)) {
    blocks <- split(seq_along(labels), block_names(labels))
    unlist(Map(function(name, own) {
      whole <- if (is.na(own)) blocks[[name]] %||% NA else own
      if (all(whole %in% dull)) whole else setdiff(whole, dull)
    }, variables, match(variables, labels)), use.names = FALSE)
  }
  if (length(chosen) == 0 || anyNA(chosen)) {
    unknown <- if (is.character(variables)) setdiff(variables, c(labels, names(blocks), NA))
    abort_argument(
      "variables", paste("among", list_of(labels)), variables,
      if (length(unknown) > 0) nearest_name(unknown[1], unique(block_names(labels)), "name")
    )
  }
  chosen
}

# The blocks take turns, the smallest first, so that a long one leaves room for the others.
representative_variables <- function(labels, most, dull) {
  candidates <- setdiff(seq_along(labels), dull)
  if (length(candidates) <= most) {
    return(candidates)
  }
  blocks <- block_names(labels[candidates])
  blocks <- match(blocks, unique(blocks))
  sizes <- tabulate(blocks)
  turn <- replace(blocks, order(blocks), sequence(sizes))
  sort(candidates[order(turn, sizes[blocks])[seq_len(most)]])
}

# Those that say nothing of their own, such as the diagonal and the upper half of a correlation.
dull_variables <- function(x) c(fixed_variables(x), repeated_variables(x))
