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
try_function <- function(f, where) {
  tryCatch(keeping_r_seed(suppressWarnings(call_function(f))), error = function(e) {
    abort_carlo("function", sprintf("%s stopped %s.", f$role, where), unfilled_hint(f), parent = e)
  })
}

without_default <- function(fun) {
  arguments <- formals(args(fun) %||% fun)
  setdiff(names(arguments)[vapply(arguments, identical, NA, substitute())], "...")
}

unfilled_hint <- function(f) {
  given <- c(f$inputs, f$data)
  unfilled <- setdiff(without_default(f$fun), names(given))
  unfilled <- unfilled[seq_along(unfilled) > sum(is_option(given, ""))]
  if (length(unfilled) > 0) {
    c(
      sprintf("Its argument `%s` has no value. The whole point comes as one vector.", unfilled[1]),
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

function_options <- c("compile", "vectorized")

# A user's function of one point, such as the `f` of an estimate, with a result of any length.
# `points` has a few typical points, and `own` the caller's argument names.
point_function <- function(fun, name, points, dots = list(), own = character(), may_draw = FALSE) {
  check_function(fun, name)
  data <- check_data(dots[!is_option(dots, function_options)], fun, c(own, function_options))
  vectorized <- check_flag(dots[["vectorized"]] %||% FALSE, "vectorized")
  first <- setNames(points[1, ], colnames(points))
  f <- user_function(fun, example_input(first, vectorized), data, sprintf("`%s`", name), vectorized)
  value <- try_function(f, paste("at", format_point(first)))
  if (!is_numbers(value) || length(value) == 0) {
    abort_carlo("value", sprintf("`%s` must return numbers, not %s.", name, describe(value)))
  }
  f$outputs <- length(value)
  f$labels <- if (vectorized && is.matrix(value)) colnames(value) else names(value)
  # One number keeps the name of a coordinate that went into it, which would mislabel it.
  if (length(value) == 1 && isTRUE(f$labels %in% names(first))) f$labels <- NULL
  f$logical <- is.logical(value)
  compile_function(f, check_flag(dots[["compile"]] %||% NA, "compile", TRUE), points, may_draw)
}

clock <- function() proc.time()[["elapsed"]]
