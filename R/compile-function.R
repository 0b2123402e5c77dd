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

# Calls run(description), and again with a function left to R whenever its program proves unfit.
with_fallback <- function(description, run, prepare = for_cpp) {
  repeat {
    unfit <- tryCatch(return(run(prepare(description))), carlo_error_needs_r = identity)
    description <- without_unfit_programs(description, unfit)
  }
}

# A program that differs from R is unfit. So is a random one that needs R's help, since handing
# one draw to R would bias the sample.
without_unfit_programs <- function(description, unfit) {
  differs <- !is.null(unfit$difference)
  if (differs) warn_of_difference(unfit$role, unfit$difference)
  reason <- if (differs) {
    difference_reason(unfit$difference)
  } else {
    "for some draws it stops, warns or indexes outside a vector"
  }
  found <- FALSE
  drop <- function(x) {
    if (!is.list(x) || is.object(x)) {
      return(x)
    }
    if (identical(x[["kind"]], "user")) {
      at_fault <- if (differs) identical(x$role, unfit$role) else isTRUE(x$program$draws)
      found <<- found || (at_fault && !is.null(x$program))
      return(if (at_fault) uncompiled(x, reason) else x)
    }
    x <- lapply(x, drop)
    if (identical(x[["kind"]], "gradient") && is.null(x$f[["program"]])) x["program"] <- list(NULL)
    x
  }
  description <- drop(description)
  if (found) description else stop(unfit)
}

uncompiled <- function(f, reason) {
  f[c("program", "reason")] <- list(NULL, reason)
  f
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

compiler_enabled <- function() !isFALSE(getOption("carlo.compile"))

# Adds the program, or else the reason why there is none. The caller must compare it with R at the
# rows of `probes`, since the branches taken there are not watched afterwards.
translate <- function(f, may_draw = FALSE, with_gradient = FALSE, probes = NULL) {
  options <- list(
    may_draw = may_draw, hurried = isTRUE(f$hurried), with_gradient = with_gradient,
    probes = probes, compared = if (with_gradient && !is_outdated(f$program)) f$program$compared
  )
  seed <- current_r_seed()
  outcome <- tryCatch(
    suppressWarnings(cpp_translate(f, registry(), options)),
    error = function(e) list(reason = paste("R stopped the translation:", conditionMessage(e)))
  )
  # What R computes once must not be random, as rank() and max.col() can be.
  if (!identical(seed, current_r_seed())) {
    set_r_seed(seed)
    outcome <- list(reason = "it draws random numbers on its data")
  }
  if (is.null(outcome$program)) {
    blamed <- if (!is.null(outcome$call)) {
      sprintf("`%s`: ", shorten(deparse(outcome$call, nlines = 3), 80))
    }
    return(uncompiled(f, paste0(blamed, outcome$reason)))
  }
  if (length(outcome$program$outputs) != f$outputs) {
    return(uncompiled(f, "the length of its result varies"))
  }
  f[c("program", "reason")] <- list(c(outcome$program, outcome$records, outcome["compared"]), NULL)
  f
}

# Translates a user's function, and compares the program with R. `points` has the inputs at which
# to do that, one set per row, and `evaluations` is how often the function will be needed.
compile_function <- function(f, compile, points, may_draw = FALSE, evaluations = Inf) {
  if (isFALSE(compile) || (is.na(compile) && !compiler_enabled())) {
    f$by_choice <- TRUE
    return(
      uncompiled(f, if (is.na(compile)) "`options(carlo.compile = FALSE)`" else "`compile = FALSE`")
    )
  }
  # Unrolling a loop costs as much as running it about a hundred times in R.
  f$hurried <- is.na(compile) && evaluations < 200
  f <- translate(f, may_draw, probes = points)
  objection <- if (!is.null(f$program)) vet_program(f, points)
  if (!is.null(objection)) f <- uncompiled(f, objection)
  if (isTRUE(compile) && is.null(f$program)) {
    abort_carlo(
      "compile", sprintf("%s does not compile.", f$role), f$reason,
      "Rewrite that part, or leave `compile = NA` to call the R function instead."
    )
  }
  f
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

# A long run says once why it is slow.
note_fallback <- function(functions, evaluations, seconds) {
  slow <- Filter(function(f) !is.null(f$reason) && !isTRUE(f$by_choice), functions)
  if (length(slow) > 0 && (evaluations >= 1e5 || seconds >= 1)) {
    inform_carlo(
      "fallback",
      sprintf("%s ran in R, on one thread, because it does not compile.", slow[[1]]$role),
      slow[[1]]$reason, "The results are right. See ?mc_target for what compiles."
    )
  }
}

clock <- function() proc.time()[["elapsed"]]
