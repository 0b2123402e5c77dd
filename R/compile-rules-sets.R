# Rules for the functions that look for values, and for what reads a selection in its order.

first_places <- function(x, table, otherwise) {
  x <- bare(op_retype(x, 0))
  table <- bare(op_retype(table, 0))
  op_defer_if(c(is.na(x), is.na(table)))
  found <- rep(as.integer(otherwise), length(x))
  for (k in rev(seq_along(table))) found <- ifelse(x == table[k], k, found)
  found
}

repeats <- function(x) {
  if (is.list(x) || !is.null(dim(x))) op_refuse("it compiles for vectors only")
  first_places(x, x, 0L) < seq_along(x)
}

# Past its end a selection gives NA, as any vector does.
kept_at <- function(x, positions) {
  values <- values_of(x)
  places <- cumsum(ordered_keep(x)) * keep_of(x)
  found <- lapply(as.numeric(positions), function(k) {
    if (op_is_known(k) && !isTRUE(k >= 1)) op_refuse("it indexes a part of a vector")
    op_defer_if(!(k >= 1))
    chosen <- places == floor(k)
    ifelse(any(chosen), sum(op_map("ifelse", chosen, values, 0)), NA_real_)
  })
  found <- c(numeric(), unlist(found))
  # A selection does not know whether it has names.
  op_native(`attr<-`, op_retype(found, values), "names", op_unknown_names("", length(found)))
}

kept_end <- function(x, n, from_end) {
  if (!is_ragged(x) || !identical(as.numeric(n), 1)) op_refuse("its length depends on the point")
  op_defer_if(length(x) == 0)
  kept_at(x, if (from_end) length(x) else 1)
}

set_rules <- list(
  match = function(x, table, nomatch) first_places(x, table, nomatch),
  duplicated = repeats,
  anyDuplicated = function(x) first_places(TRUE, repeats(x), 0L),
  unique = function(x) selection(as_plain(x), !repeats(x)),
  setdiff = function(x, y) {
    selection(as_plain(x), first_places(x, y, 0L) == 0L & !repeats(x))
  },
  complete.cases = function(...) {
    Reduce(`&`, lapply(list(...), function(x) bare(rowSums(is.na(as.matrix(x))) == 0)))
  },
  rev = ragged(function(x) selection(rev(values_of(x)), rev(keep_of(x)))),
  head = ragged(function(x, n) kept_end(x, n, FALSE)),
  tail = ragged(function(x, n) kept_end(x, n, TRUE))
)
