# A function in the form that C++ runs: see src/r-function.cpp.

# `inputs` has one example of each argument that varies, which fixes its length, names and
# dimensions. `data` has the further arguments. Errors refer to the function by its `role`.
new_function <- function(fun, inputs, data = list(), role = "A function", vectorized = FALSE,
                         outputs = 1L) {
  list(
    kind = "user", fun = fun, data = data, inputs = inputs, role = role, vectorized = vectorized,
    outputs = outputs, program = NULL, reason = NULL
  )
}

user_function <- function(fun, inputs, data = list(), ...) {
  frozen <- freeze(list(fun, data))
  new_function(frozen[[1]], inputs, frozen[[2]], ...)
}

# How a function sees one point: as it is, or as a sample of one if it takes many.
example_input <- function(point, vectorized) {
  list(if (!vectorized) point else if (length(point) > 1) t(point) else unname(point))
}

# The call that C++ evaluates. Data are bound to names, so that a traceback does not print them.
r_call <- function(f) {
  symbols <- sprintf(".data%d", seq_along(f$data))
  arguments <- c(f$inputs, setNames(lapply(symbols, as.name), names(f$data)))
  list(
    call = as.call(c(quote(.function), arguments)),
    env = list2env(c(setNames(f$data, symbols), .function = f$fun), parent = globalenv())
  )
}

# A caller that repeats this may keep the call in `f$prepared`.
call_function <- function(f, inputs = f$inputs) {
  prepared <- f[["prepared"]] %||% r_call(f)
  for (k in seq_along(inputs)) prepared$call[[k + 1]] <- inputs[[k]]
  eval(prepared$call, prepared$env)
}

# A first call, which shows the shape of the result and leaves R's random stream alone.
try_function <- function(f, where, hint = unfilled_hint(f)) {
  tryCatch(keeping_r_seed(suppressWarnings(call_function(f))), error = function(e) {
    abort_carlo("function", sprintf("%s stopped %s.", f$role, where), hint, parent = e)
  })
}

without_default <- function(fun) {
  arguments <- formals(args(fun) %||% fun)
  setdiff(names(arguments)[vapply(arguments, identical, NA, substitute())], "...")
}

unfilled_hint <- function(f, form = "vector") {
  given <- c(f$inputs, f$data)
  unfilled <- setdiff(without_default(f$fun), names(given))
  unfilled <- unfilled[seq_along(unfilled) > sum(is_option(given, ""))]
  if (length(unfilled) > 0) {
    c(
      sprintf("Its argument `%s` has no value. The point comes as one %s.", unfilled[1], form),
      "To take parameters as arguments, name them all in an `init`, as in `list(a = 0, b = 1)`.",
      "Data come by name, which must not be that of an argument of carlo's, such as `n` or `lower`."
    )
  }
}

# Changes every user's function in a description, however deep it lies.
map_functions <- function(x, change) {
  if (!is.list(x) || is.object(x)) {
    return(x)
  }
  if (identical(x[["kind"]], "user")) change(x) else lapply(x, map_functions, change)
}

# What the bindings take.
for_cpp <- function(description) {
  map_functions(with_current_gradients(description), function(f) {
    c(with_current_program(f), r_call(f), reject = reject_value)
  })
}

# A program saved by another version of carlo is translated again.
with_current_program <- function(f) {
  if (is_outdated(f[["program"]])) translate(f, may_draw = f$program$draws) else f
}

is_outdated <- function(program) {
  !is.null(program) && !identical(program$layout, cpp_program_layout())
}

with_current_gradients <- function(x) {
  if (!is.list(x) || is.object(x) || identical(x[["kind"]], "user")) {
    return(x)
  }
  if (identical(x[["kind"]], "gradient") && is_outdated(x[["program"]])) {
    x["program"] <- list(gradient_program(x$f))
  }
  lapply(x, with_current_gradients)
}

evaluate_function <- function(f, points, threads = 1) {
  with_fallback(f, function(f) cpp_evaluate(f, points, NROW(points), threads))
}

# The value comes in a list, so that it is not evaluated if it is code.
reject_value <- function(boxed, role, wanted) {
  value <- boxed[[1]]
  abort_carlo(
    "value",
    sprintf("%s must return %s, not %s.", role, count_of(wanted, "number"), describe(value)),
    if (wanted == 1 && is.numeric(value) && length(value) > 1) {
      "If these are the terms of a log likelihood, add them up with `sum()`."
    }
  )
}

check_result <- function(f, value) {
  if (!is_numbers(value) || length(value) != f$outputs) reject_value(list(value), f$role, f$outputs)
  value
}

is_condition <- function(value) is.logical(value) && !anyNA(value)

function_options <- c("compile", "vectorized")

# A user's function of one point, such as the `f` of an estimate, with a result of any length.
# `points` has a few typical points, and `own` the caller's argument names. `draws` is the result
# that they are from, if the function may take any of its blocks.
point_function <- function(fun, name, points, dots = list(), own = character(), may_draw = FALSE,
                           draws = NULL) {
  check_function(fun, name)
  data <- dots[!is_option(dots, function_options)]
  vectorized <- check_flag(dots[["vectorized"]] %||% FALSE, "vectorized")
  first <- setNames(points[1, ], colnames(points))
  delayedAssign("layout", if (is.null(draws)) layout_from_point(first) else layout_of(draws))
  in_form <- function(forms) {
    first_working_form(
      fun, forms, layout, first, data, c(own, function_options), paste("at", format_point(first)),
      role = sprintf("`%s`", name), vectorized = vectorized
    )
  }
  found <- in_form(if (is.null(draws)) {
    target_form(fun, first, NULL, data)
  } else {
    point_name <- argument_names(recorded(draws, "f")$fun)[1]
    draw_forms(fun, layout, data, point_name, function(form) {
      tryCatch(in_form(form)$value, carlo_error_function = function(e) NULL)
    })
  })
  if (!is.null(draws)) found <- with_flat_result(found)
  f <- found$f
  value <- found$value
  if (!is_numbers(value) || length(value) == 0) {
    abort_carlo("value", sprintf("`%s` must return numbers, not %s.", name, describe(value)))
  }
  f$outputs <- length(value)
  f$labels <- if (vectorized && is.matrix(value)) colnames(value) else names(value)
  # One number keeps the name of a coordinate that went into it, which would mislabel it.
  if (found$form == "vector" && isTRUE(f$labels %in% names(first))) f$labels <- NULL
  f$labels <- f[["result"]]$variables %||% f$labels
  f$logical <- is_condition(value)
  compile_function(f, check_flag(dots[["compile"]] %||% NA, "compile", TRUE), points, may_draw)
}

# A result that is a named list of arrays is laid out as blocks are.
with_flat_result <- function(found) {
  value <- found$value
  if (is_plain_list(value) && has_own_names(value) && all(vapply(value, is_numbers, NA))) {
    # For one point of many, each array has a first dimension of 1.
    unstacked <- function(x) if (length(dim(x)) > 1) array(x, dim(x)[-1]) else x
    blocks <- value[lengths(value) > 0]
    found$f$result <- new_layout(if (found$f$vectorized) lapply(blocks, unstacked) else blocks)
    found$f$fun <- around(found$f$fun, quote(unlist(.user(.point, ...), use.names = FALSE)))
    found$value <- unlist(value, use.names = FALSE)
  }
  found
}

clock <- function() proc.time()[["elapsed"]]
