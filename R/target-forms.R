# The form in which a user's function takes the point: "vector", "list", or "blocks" as arguments.
# Whichever it is, the methods get a function of the flat point: see R/target-unpack.R.

# The arguments that no data are named for. The first is where a whole point would go.
open_arguments <- function(fun, data) setdiff(argument_names(fun), c(names(data), "..."))

# Those of them that are left to blocks, or none if the first one is plainly for the whole point.
block_arguments <- function(fun, blocks, data) {
  open <- open_arguments(fun, data)
  by_place <- open[seq_len(sum(is_option(data, ""))) + 1]
  named <- intersect(open, blocks)
  needed <- setdiff(intersect(without_default(fun), named), c(open[1], by_place))
  if (length(needed) > 0 || (any(open[1] %in% named) && !any(named %in% by_place))) named
}

# A target takes blocks if it has an argument for every one. `layout` is NULL for a vector.
target_form <- function(fun, point, layout, data) {
  if (!isTRUE(layout$listed)) {
    return(if (takes_named_vector(fun, point, data)) "blocks" else "vector")
  }
  if (!all(names(layout$blocks) %in% argument_names(fun))) {
    return("list")
  }
  check_not_data(names(layout$blocks), data)
  "blocks"
}

check_not_data <- function(blocks, data) {
  for (name in intersect(names(data), blocks)) {
    abort_carlo("argument", sprintf("`%s` is the name of both a block and data. Rename one.", name))
  }
}

takes_named_vector <- function(fun, point, data) {
  if (!any(argument_names(fun) %in% block_names(names(point)[1])) || !has_own_names(point)) {
    return(FALSE)
  }
  layout <- layout_from_names(names(point))
  taken <- block_arguments(fun, names(layout$blocks), data)
  setequal(taken, names(layout$blocks)) && !is_point_itself(layout, taken, fun, data)
}

# A lone vector for the first argument keeps the names of its variables.
is_point_itself <- function(layout, taken, fun, data) {
  length(layout$blocks) == 1 && length(dim(layout$blocks[[1]])) < 2 &&
    identical(taken, open_arguments(fun, data)[1])
}

# The forms to try, in turn, for a function of the draws. `point_name` is what the target called
# its whole point, and `value_in(form)` gives the function's result, or NULL if it stops.
draw_forms <- function(fun, layout, data, point_name, value_in) {
  named <- block_arguments(fun, names(layout$blocks), data)
  if (length(named) == 0) {
    return(if (layout$listed) "list" else c("vector", "list"))
  }
  if (layout$listed || !identical(named, open_arguments(fun, data)[1])) {
    return("blocks")
  }
  # A lone argument may have the name of a block and still be meant for the point, as in
  # `function(x) x[1] * x[2]` on the variables x and y.
  scalar <- length(layout$blocks[[named]]) == 1
  if (is_point_itself(layout, named, fun, data) || identical(named, point_name) ||
    (scalar && is_subscripted(named, body(fun)))) {
    c("vector", "list")
  } else {
    forms_by_trial(value_in, scalar && named == "x")
  }
}

# `may_reduce` says that the function may well sum up the whole point, as `sum(x^2)` does.
forms_by_trial <- function(value_in, may_reduce) {
  # An index beyond a vector gives NA, and arithmetic gives NaN.
  is_lost <- function(x) is.null(x) || (is_numbers(x) && any(is.na(x) & !is.nan(x)))
  own <- value_in("blocks")
  if (is_lost(own)) {
    return(if (is_lost(value_in("vector"))) c("blocks", "list") else "vector")
  }
  if (!may_reduce || !identical(lengths(value_in("vector"), FALSE), lengths(own, FALSE))) {
    return("blocks")
  }
  inform_carlo(
    "point", "The function's `x` is taken as the whole point, and not as the variable `x`.",
    "For that variable alone, write `function(p) p[\"x\"]`."
  )
  "vector"
}

is_subscripted <- function(name, code) {
  is.call(code) && (
    (is.name(code[[1]]) && as.character(code[[1]]) %in% c("[", "[[") &&
      identical(code[[2]], as.name(name))) ||
      any(vapply(Filter(is.call, as.list(code)), is_subscripted, NA, name = name))
  )
}

# The description of `fun` in the first of `forms` in which it runs at `point`, with its `value`
# there. Further arguments go to new_function().
first_working_form <- function(fun, forms, layout, point, data, own, where, ..., vectorized) {
  attempt <- function(form) {
    filled <- if (form == "blocks") names(layout$blocks) else 1
    f <- user_function(
      on_flat_point(fun, form, layout, data, vectorized), example_input(point, vectorized),
      check_data(data, fun, own, filled), ...,
      vectorized = vectorized
    )
    list(f = f, form = form, value = try_function(f, where, form_hint(fun, form, layout, f)))
  }
  if (length(forms) == 1) {
    return(attempt(forms))
  }
  tryCatch(attempt(forms[1]), carlo_error_function = function(first) {
    tryCatch(attempt(forms[2]), carlo_error = function(second) stop(first))
  })
}

# Why a function may have stopped at its first point.
form_hint <- function(fun, form, layout, f) {
  blocks <- names(layout$blocks)
  open <- open_arguments(fun, f$data)
  if (form == "blocks") {
    lacking <- setdiff(intersect(without_default(fun), open), blocks)
    lacking <- lacking[seq_along(lacking) > sum(is_option(f$data, ""))]
    return(if (length(lacking) > 0) {
      sprintf("Its argument `%s` is neither a block (%s) nor data.", lacking[1], list_of(blocks))
    })
  }
  stray <- setdiff(blocks, open)
  c(
    if (length(open) > 1 && any(blocks %in% open) && length(stray) > 0) {
      c(
        sprintf("It has no argument `%s`, so it gets no blocks by name.", stray[1]),
        nearest_name(stray[1], setdiff(open, blocks))
      )
    },
    unfilled_hint(replace(f, "fun", list(fun)), form)
  )
}
