#' @export
print.mc_target <- function(x, ...) {
  layout <- x[["layout"]]
  parts <- if (is.null(layout)) list_of(x$variables) else list_of(block_labels(layout), 20)
  cat("Target in ", count_of(free_size(x), "dimension"), ": ", parts, "\n", sep = "")
  ranges <- bound_labels(x)
  if (length(ranges) > 0) cat("Bounds: ", list_of(ranges), "\n", sep = "")
  kinds <- vapply(x[["constraints"]], function(one) sprintf("%s (%s)", one$block, one$kind), "")
  if (length(kinds) > 0) cat("Constraints: ", list_of(kinds), "\n", sep = "")
  cat(where_it_runs(x$f), "\n", sep = "")
  invisible(x)
}

block_labels <- function(layout) {
  unlist(Map(function(name, block) {
    shape <- paste0("1:", dim(block) %||% length(block), collapse = ",")
    if (length(block) == 1) name else sprintf("%s[%s]", name, shape)
  }, names(layout$blocks), layout$blocks))
}

# A block whose elements share their bounds gets one label. Those that a constraint implies get
# none.
bound_labels <- function(x) {
  ranges <- sprintf("in [%g, %g]", x$lower, x$upper)
  labels <- x$variables
  for (name in names(x[["layout"]]$blocks)) {
    at <- x$layout$positions[[name]]
    if (all(ranges[at] == ranges[at[1]])) labels[at] <- name
  }
  shown <- is.finite(x$lower) | is.finite(x$upper)
  for (one in x[["constraints"]]) if (one$kind != "ordered") shown[elements_of(one)] <- FALSE
  unique(paste(labels, ranges)[shown])
}
