# A user's function of blocks, wrapped as a function of the flat point. The wrapper is plain R, so
# the compiler sees through it and leaves nothing of it.

# The code that takes one block out of `.point`. For many points it has a first dimension more.
block_code <- function(block, at, size, vectorized) {
  index <- if (length(at) > 1 && all(diff(at) == 1)) call(":", at[1], at[length(at)]) else at
  values <- if (!vectorized) {
    if (length(at) == 1) bquote(.point[[.(at)]]) else bquote(as.numeric(.point[.(index)]))
  } else {
    if (size == 1) quote(.point) else bquote(as.numeric(.point[, .(index)]))
  }
  if (is.logical(block)) values <- call("!=", values, 0)
  if (vectorized && (length(block) > 1 || !is.null(dim(block)))) {
    labels <- dimnames(block) %||% if (!is.null(names(block))) list(names(block))
    shape <- bquote(c(NROW(.point), .(dim(block) %||% length(block))))
    call("array", values, shape, if (!is.null(labels)) c(list(NULL), labels))
  } else if (!is.null(dim(block))) {
    call("array", values, dim(block), dimnames(block))
  } else if (!is.null(names(block)) && !vectorized) {
    call("names<-", values, names(block))
  } else {
    values
  }
}

# `fun` as a function of the flat point, and then of its data.
on_flat_point <- function(fun, form, layout, data, vectorized = FALSE) {
  if (form == "vector") {
    return(fun)
  }
  taken <- names(layout$blocks)
  if (form == "blocks") taken <- intersect(open_arguments(fun, data), taken)
  blocks <- Map(
    block_code, layout$blocks[taken], layout$positions[taken], length(layout$variables), vectorized
  )
  arguments <- if (form == "list") list(as.call(c(quote(list), blocks))) else blocks
  around(fun, as.call(c(quote(.user), arguments, quote(...))))
}

# A function whose `code` calls `fun` as `.user`. It belongs to the same package or workspace as
# `fun`, since the compiler treats the code of any other as foreign.
around <- function(fun, code) {
  wrapper <- function(.point, ...) NULL
  body(wrapper) <- code
  base <- mget(c("array", "as.numeric", "c", "list", "names<-", "NROW", "unlist"), baseenv())
  home <- topenv(environment(fun) %||% baseenv())
  `environment<-`(wrapper, list2env(c(base, .user = fun), parent = home))
}

# The function as the user wrote it.
unwrapped <- function(fun) {
  is_wrapper <- is.function(fun) && identical(names(formals(fun)), c(".point", "..."))
  if (is_wrapper) unwrapped(get(".user", environment(fun))) else fun
}

# The user's `gradient` as a function of the flat point, with the data that it takes. Given blocks,
# it may return them too.
flat_gradient <- function(gradient, f, layout) {
  arguments <- argument_names(gradient)
  taken <- names(f$data) %in% arguments | "..." %in% arguments
  data <- if (is.null(names(f$data))) f$data else f$data[taken]
  if (is.null(layout)) {
    return(list(fun = gradient, data = data))
  }
  named <- block_arguments(gradient, names(layout$blocks), data)
  form <- if (length(named) > 0) "blocks" else if (layout$listed) "list" else "vector"
  flat <- around(
    on_flat_point(gradient, form, layout, data, f$vectorized),
    quote(.in_order(.user(.point, ...), .layout))
  )
  list2env(list(.in_order = in_layout_order, .layout = layout), environment(flat))
  list(fun = flat, data = data)
}

in_layout_order <- function(slopes, layout) {
  if (!is.list(slopes)) {
    return(if (is.null(dim(slopes))) in_order_of(slopes, layout$variables) else slopes)
  }
  blocks <- names(layout$blocks)
  if (!setequal(names(slopes), blocks)) {
    abort_carlo("value", sprintf("It must give a vector, or a list of %s.", list_of(blocks)))
  }
  values <- unlist(slopes[blocks], use.names = FALSE)
  at <- unlist(layout$positions, use.names = FALSE)
  if (is.unsorted(at) && length(values) %% length(at) == 0) {
    c(matrix(values, ncol = length(at))[, order(at)])
  } else {
    values
  }
}
