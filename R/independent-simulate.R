#' Run a random function many times
#'
#' Runs `f` `n` times, independently, so that the mean of its values has the standard error
#' \eqn{s / \sqrt n}.
#'
#' If `f` compiles (see [mc_target()]), the runs go on threads and side by side in vectors. The
#' random functions of stats compile, and so do `sample()` and `replicate()`, provided that the
#' number of draws in each call is fixed. A compiled function draws from carlo's generator, so it
#' gives the distribution that R would, but not the same numbers. Some of its runs are replayed in R
#' on its own numbers, and must give the same results.
#'
#' Any other function runs in R. That is the way to repeat an estimator and see its spread: `f` may
#' return an [mc_estimate()], whose estimates are then kept.
#'
#' @param f A function that returns the same count of numbers each time: a vector or a list.
#' @param n A whole number: how many runs.
#' @param ... Arguments for `f`, and `compile` as in [mc_target()].
#' @inheritParams mc_log_density
#' @return An object of class `mc_sample` with a draw for each run: see [mc_draws]. `$compiled` says
#'   whether `f` was compiled, and `$reason` why not.
#' @references Owen (2013), *Monte Carlo Theory, Methods and Examples*.
#' @examples
#' # How many uniforms does it take to add up to more than 1? The mean is e.
#' terms <- function() {
#'   total <- count <- 0
#'   while (total <= 1) {
#'     total <- total + runif(1)
#'     count <- count + 1
#'   }
#'   count
#' }
#' mc_estimate(mc_simulate(terms, 1e5))
#'
#' mc_simulate(function() est_is(100), 50)
#' @export
mc_simulate <- function(f, n, ..., threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  check_function(f, "f")
  check_call(f, "compile", skip = 0)
  n <- check_count(n, "n")
  threads <- check_threads(threads)
  dots <- list(...)
  compile <- check_flag(dots[["compile"]] %||% NA, "compile", allow_na = TRUE)
  data <- check_data(dots[!is_option(dots, "compile")], f, c(names(formals()), "compile"), skip = 0)
  run <- user_function(flattening(f), list(), data, "`f`")
  first <- first_run(run)
  run$outputs <- length(first)
  check_storage(
    n * run$outputs, sprintf("`n` = %s", format_count(n)), "`mc_expect()` stores no draws."
  )
  labels <- variable_names(names(first), run$outputs)
  run <- compile_function(run, compile, matrix(0, 1, 0), may_draw = TRUE)
  draws <- run_job(run, function(prepared) {
    run <<- prepared
    in_r <- is.null(prepared$program)
    job <- list(f = prepared, n = n - in_r, labels = labels)
    parts <- c(if (in_r) list(as.numeric(first)), run_shares(job, cpp_simulate, threads))
    if (length(parts) == 1) parts[[1]] else do.call(rbind, parts)
  }, list(run), n)
  new_sample(draws, "Independent runs", compiled = !is.null(run$program), reason = run$reason)
}

flattening <- function(f) {
  force(f)
  function(...) {
    value <- f(...)
    if (inherits(value, "mc_estimate")) {
      coef(value)
    } else if (is.list(value)) {
      unlist(value)
    } else {
      value
    }
  }
}

# It shows the shape of a result, and counts as one of the runs if they are all made in R.
first_run <- function(run) {
  value <- tryCatch(suppressWarnings(call_function(run)), error = function(e) {
    abort_carlo("function", "`f` stopped in its first run.", parent = e)
  })
  if (!is_numbers(value) || length(value) == 0) {
    abort_carlo("value", sprintf("`f` must return numbers, not %s.", describe(value)))
  }
  value
}

new_sample <- function(draws, label, ..., class = NULL) {
  new_result(list(draws = draws, label = label, ...), c(class, "mc_sample", "mc_draws"))
}

#' @export
print.mc_sample <- function(x, ..., variables = NULL) {
  print_draws(x, c(
    paste0(x$label, ": ", count_of(nrow(x$draws), "draw"), ". ", how_it_ran(x$compiled, x$reason)),
    if (inherits(x, "mc_rejection")) {
      sprintf(
        "Acceptance %.4g, in %s. Log bound %.7g.", x$acceptance, count_of(x$trials, "trial"),
        x$log_bound
      )
    }
  ), variables)
  invisible(x)
}
