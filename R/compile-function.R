# A user's function in the form that C++ runs: see src/r-function.h.

#' @param inputs A list with one example of each argument that varies. Each fixes its argument's
#'   length, names and dimensions.
#' @param data A list of further arguments that stay the same.
#' @param role How errors refer to the function.
#' @noRd
user_function <- function(fun, inputs, data = list(), role, vectorized = FALSE) {
  frozen <- freeze(list(fun, data))
  list(
    fun = frozen[[1]], data = frozen[[2]], inputs = inputs, role = role, vectorized = vectorized,
    outputs = 1L, program = NULL, reason = NULL, reject = reject_value
  )
}

# The call that C++ evaluates. Data are bound to names, so that a traceback does not print them.
r_call <- function(f) {
  symbols <- sprintf(".data%d", seq_along(f$data))
  arguments <- c(f$inputs, stats::setNames(lapply(symbols, as.name), names(f$data)))
  list(
    call = as.call(c(quote(.function), arguments)),
    env = list2env(c(stats::setNames(f$data, symbols), .function = f$fun), parent = globalenv())
  )
}

call_function <- function(f, inputs = f$inputs) {
  f$inputs <- inputs
  prepared <- r_call(f)
  eval(prepared$call, prepared$env)
}

# What the bindings take.
for_cpp <- function(f) {
  if (!is.null(f$program) && !identical(f$program$layout, cpp_program_layout())) {
    f <- compile_function(f, compile = NA, points = matrix(unlist(f$inputs), 1))
  }
  c(f, r_call(f))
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

# Adds the program, or else the reason why there is none. `points` has the inputs at which the
# program is compared with R, one set per row.
compile_function <- function(f, compile, points) {
  f["program"] <- list(NULL)
  if (isFALSE(compile) || (is.na(compile) && !compiler_enabled())) {
    f$reason <- if (is.na(compile)) "`options(carlo.compile = FALSE)`" else "`compile = FALSE`"
    f$by_choice <- TRUE
    return(f)
  }
  select_instruction_set()
  outcome <- tryCatch(
    suppressWarnings(cpp_translate(f$fun, f$inputs, f$data, registry())),
    error = function(e) list(reason = paste("R stopped the translation:", conditionMessage(e)))
  )
  f["program"] <- list(outcome$program)
  f["reason"] <- list(if (is.null(f$program)) explain_refusal(outcome) else vet_program(f, points))
  if (!is.null(f$reason)) f["program"] <- list(NULL)
  if (isTRUE(compile) && is.null(f$program)) {
    abort_carlo(
      "compile", sprintf("%s does not compile.", f$role), f$reason,
      "Rewrite that part, or leave `compile = NA` to call the R function instead."
    )
  }
  f
}

explain_refusal <- function(outcome) {
  if (is.null(outcome$call)) {
    return(outcome$reason)
  }
  sprintf("`%s`: %s", shorten(deparse(outcome$call, nlines = 3), 80), outcome$reason)
}
