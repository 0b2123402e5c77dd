#' Derived quantities and predictions
#'
#' Applies a function to every draw, and gives the draws of its results. They stay in the chains of
#' `x`, or keep its weights, so their summaries and standard errors are as sound as those of `x`.
#'
#' `f` may call R's random functions, as in a posterior prediction. It is compiled if it can be, and
#' then runs on threads. [set.seed()] gives the same draws for any number of them.
#'
#' `f` is not called at a draw that has no weight, and its results there are `NA`.
#'
#' @param x A result that holds draws, or anything else that [mc_ess()] takes.
#' @param f A function of one draw. It takes the blocks that its arguments name, or else the whole
#'   point. It returns numbers, or a named list of vectors and arrays, which become blocks.
#' @inheritParams mc_estimate
#' @return A result of the same kind as `x`, with the methods of [mc_draws]. Its variables are named
#'   as in `ratio`, `y[3]` and `S[2,1]`. `$compiled` says how `f` ran.
#' @seealso [loo.mc_draws()]
#' @references Gelman, Meng and Stern (1996), Posterior predictive assessment of model fitness via
#'   realized discrepancies, *Statistica Sinica* 6.
#' @examples
#' log_posterior <- function(a, b, sigma) {
#'   sum(dnorm(cars$dist, a + b * cars$speed, sigma, log = TRUE))
#' }
#' fit <- mc_nuts(log_posterior, list(a = 0, b = 0, sigma = 1), lower = list(sigma = 0))
#' mc_derive(fit, function(a, b, sigma, speed) {
#'   list(mean = a + b * speed, new = rnorm(length(speed), a + b * speed, sigma))
#' }, speed = c(10, 20))
#' @export
mc_derive <- function(x, f, ..., threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  if ("x" %in% names(sys.call()) && !missing(f) && inherits(f, "mc_draws")) {
    abort_carlo(
      "argument", "`x` is given twice: by its place, and then by name.",
      "Data cannot be passed as `x`. Rename it in your function."
    )
  }
  check_call(f, function_options)
  derived_draws(as_result(x), f, "f", list(...), names(formals()), check_threads(threads), TRUE)
}

derived_draws <- function(x, fun, name, dots, own, threads, may_draw) {
  if (nrow(x$draws) == 0) abort_no_draws()
  f <- draw_function(x, check_function(fun, name), dots, own, name, may_draw)
  if (is.null(f)) {
    return(x)
  }
  shape <- dim(x$draws)[-length(dim(x$draws))]
  check_storage(
    prod(shape) * f$outputs,
    sprintf("`%s`, with %s at each draw,", name, count_of(f$outputs, "result")),
    "Return fewer, or thin the draws with `window()`."
  )
  weightless <- x[["log_weights"]] == -Inf
  points <- if (any(weightless)) x$draws[!weightless, , drop = FALSE] else x$draws
  count <- prod(shape) - sum(weightless)
  values <- run_job(f, function(prepared) {
    if (is.null(prepared$program)) f <<- uncompiled(f, prepared$reason)
    cpp_evaluate(prepared, points, count, threads)
  }, list(f), count)
  if (any(weightless)) {
    values <- replace(rep(NA_real_, prod(shape) * f$outputs), !weightless, values)
  }
  labels <- quantity_names(f, x)
  dim(values) <- c(shape, f$outputs)
  dimnames(values) <- if (length(shape) == 1) {
    list(NULL, labels)
  } else {
    list(draw = NULL, chain = NULL, variable = labels)
  }
  in_place_of(x, list(
    draws = values, label = "Derived quantities", compiled = !is.null(f$program),
    reason = f$reason, layout = f[["result"]], missed = derived_misses(f, x[["missed"]], labels)
  ))
}

# The points that a proposal cannot reach, as values of `f`. Where it stops they count as not zero.
derived_misses <- function(f, missed, labels) {
  if (!is.null(missed)) {
    values <- tryCatch(
      pilot_seeded(suppressWarnings(evaluate_function(f, missed))),
      error = function(e) Inf
    )
    matrix(values, nrow(missed), length(labels), dimnames = list(NULL, labels))
  }
}

# A result with new `fields`. It keeps all that says how the draws of `x` depend on each other and
# how far they can be trusted, and nothing that is about their variables.
in_place_of <- function(x, fields) {
  kept <- c(
    "warmup", "thin", "window", "concerns", "log_weights", "normalized", "absolute", "dependence",
    "ess", "pareto_k", "rare", "weight_concern"
  )
  fields <- c(fields, unclass(x)[intersect(kept, names(x))])
  kind <- if (is.matrix(x$draws)) intersect(class(x), c("mc_weighted", "mc_sample")) else "mc_chain"
  new_result(fields, c("mc_derived", kind, "mc_draws"))
}

#' @export
print.mc_derived <- function(x, ..., variables = NULL) {
  if (!inherits(x, "mc_chain")) {
    return(NextMethod())
  }
  size <- paste(count_of(ncol(x$draws), "chain"), "of", count_of(nrow(x$draws), "draw"))
  how <- if (!is.null(x[["compiled"]])) paste0(" ", how_it_ran(x$compiled, x$reason))
  print_draws(x, paste0(x$label, ": ", size, ".", how), variables)
  invisible(x)
}
