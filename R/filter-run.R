#' The particle filter
#'
#' Follows a hidden state \eqn{x_t} through a series of observations \eqn{y_t}. Each particle moves
#' by the model, and is weighted by the density of the observation. The particles are resampled
#' whenever their effective number falls below half. The three functions are written for one
#' particle. They are compiled if they can be, and run across the particles, on threads.
#'
#' The estimate of the likelihood is unbiased. Its standard error, and those of the filtered means,
#' come from the genealogy: families of particles evolve almost as independent filters would. A part
#' of the state that never changes, such as a parameter, soon has one ancestor, and its error is
#' then too small. Memory does not grow with the length of the series, beyond the summaries.
#'
#' If the standard error of the log likelihood passes 1, there is a warning. If every particle dies,
#' the warning says when, the log likelihood is `-Inf`, and the later summaries are `NA`.
#'
#' @section Particle MCMC:
#' A target for [mc_metropolis()] may call `mc_filter()` and return a log prior plus
#' `$log_likelihood`. The chain keeps the estimate at its current point, so it samples the exact
#' posterior. Choose `n` so that the standard error there is about 1. The filter's two warnings are
#' left out during the run. Samplers that would need the same estimate twice refuse such a target.
#'
#' The functions are translated once. The numbers that they read, from `...` or from around them,
#' may change from call to call, if they are doubles in vectors of up to 32. A change in anything
#' else, such as a longer vector, has them translated again.
#'
#' @param y A numeric vector, a `ts`, or a matrix or data frame with a row for each time. `NA`, or a
#'   whole row of them, is no observation.
#' @param start A function that draws the state at the first observation: a vector of numbers.
#' @param move A function of the state that draws the next one.
#' @param observe A function of one observation and the state that returns a log density.
#' @param n A whole number, at least 2: how many particles.
#' @param ... Data, which go by name to each function that takes them, and `compile` as in
#'   [mc_target()]. A function may also take `t`, which counts the times from 1. For `move` it is
#'   the time of the new state.
#' @param resampling A string: the `method` of [mc_resample()].
#' @inheritParams mc_estimate
#' @param x,object An `mc_filter`.
#' @param variables `NULL`, or a vector of names or positions: the parts of the state to show.
#' @return An object of class `mc_filter`. `$log_likelihood` is a number, which
#'   [mc_log_normalizer()] gives with its error. `$particles` and `$log_weights` are those at the
#'   last time, and `$compiled` says whether the run was free of calls to R.
#'
#'   `summary()` gives a data frame with a row for each `variable` and `time`. It has the `mean` and
#'   `sd` of the state given the observations so far, the `mcse` of that mean, and the `ess` of the
#'   weights. `plot()` shows the mean with a band of two sds.
#' @references Gordon, Salmond and Smith (1993), Novel approach to nonlinear/non-Gaussian Bayesian
#'   state estimation, *IEE Proceedings F* 140. Lee and Whiteley (2018), Variance estimation in the
#'   particle filter, *Biometrika* 105. Andrieu, Doucet and Holenstein (2010), Particle Markov chain
#'   Monte Carlo methods, *JRSS B* 72.
#' @examples
#' level <- mc_filter(
#'   Nile,
#'   start = function() rnorm(1, 1000, 200),
#'   move = function(x) rnorm(1, x, 38),
#'   observe = function(y, x) dnorm(y, x, 123, log = TRUE),
#'   n = 5000
#' )
#' level
#' plot(level)
#' @export
mc_filter <- function(y, start, move, observe, n, ...,
                      resampling = c("systematic", "multinomial", "residual", "stratified"),
                      threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  session$filters_run <- (session$filters_run %||% 0) + 1
  check_call(NULL)
  series <- check_series(y)
  functions <- list(
    start = check_function(start, "start"), move = check_function(move, "move"),
    observe = check_function(observe, "observe")
  )
  if (!isTRUE(session$in_chain)) {
    warn_of_shared_names(
      unlist(Map(argument_names, functions, 0:2)), "compile", sys.nframe(), parent.frame()
    )
  }
  warn_of_slips(functions)
  n <- check_count(n, "n", 2, 1e9)
  scheme <- match(check_choice(resampling, "resampling", resampling_schemes), resampling_schemes)
  threads <- check_threads(threads)
  stages <- filter_stages(functions, series$values, list(...), names(formals()))
  variables <- variable_names(names(stages$state), length(stages$state))
  check_storage(n * length(variables), sprintf("`n` = %s", format_count(n)), "Lower it.")
  stages$state <- NULL
  if (!isTRUE(session$in_chain)) note_slow_run(user_functions(stages), n * nrow(series$values))
  tally <- new.env()
  found <- counting_warnings(with_fallback(stages, function(prepared) {
    stages <<- prepared
    cpp_filter(prepared, series$values, n, scheme - 1, threads)
  }), tally)
  colnames(found$particles) <- variables
  reasons <- unlist(lapply(stages, function(stage) stage$f$reason), use.names = FALSE)
  fit <- new_result(c(
    found[c("log_likelihood", "particles", "log_weights", "summaries", "df")],
    list(
      se = if (found$extinct_at > 0) NA_real_ else sqrt(found$variance), time = series$time,
      extinct_at = if (found$extinct_at > 0) series$time[found$extinct_at],
      compiled = is.null(reasons), reason = reasons
    )
  ), "mc_filter")
  warn_of_filter(fit, found, tally)
  fit
}

check_series <- function(y) {
  values <- unframed(required(y, "y"))
  if (!is_numbers(values) || length(values) == 0 || length(dim(values)) > 2) {
    abort_argument("y", "a vector of numbers, or a table of them with a row for each time", y)
  }
  list(
    values = matrix(
      as.double(values), NROW(values), dimnames = list(NULL, if (NCOL(values) > 1) colnames(values))
    ),
    time = if (stats::is.ts(y)) c(stats::time(y)) else seq_len(NROW(values))
  )
}

# Within a chain, a plain warning is counted and told once.
warn_of_filter <- function(fit, found, tally) {
  when <- function(index) {
    own <- if (fit$time[index] != index) sprintf(" (observation %d)", index)
    paste0("time ", format(fit$time[index]), own)
  }
  nans <- if (found$nans > 0) {
    sprintf(
      "`observe` gave NaN or NA for %s, first at %s.", count_of(found$nans, "particle"),
      when(found$first_nan_at)
    )
  }
  if (isTRUE(session$in_chain)) {
    for (text in c(nans, tally$first)) warning(text, call. = FALSE)
    return()
  }
  if (is.null(nans)) {
    warn_of_nans(NULL, tally)
  } else {
    warn_carlo(
      "nan", nans,
      "They got no weight. If a row of `y` is partly NA, `observe` must leave that part out."
    )
  }
  if (found$extinct_at > 0) {
    warn_carlo(
      "extinct",
      sprintf(
        "Every particle died at %s, so the likelihood is estimated as 0.", when(found$extinct_at)
      ),
      "None could have given that observation. Raise `n`, or let `observe` allow for more error."
    )
  } else {
    warn_of_concern(filter_concern(fit))
  }
}

filter_concern <- function(fit) {
  ess <- fit$summaries[, ncol(fit$summaries)]
  worst <- which.min(ess)
  if (isTRUE(fit$se > 1 || ess[worst] < few_hits)) {
    list(class = c("collapse", "weights"), text = c(
      sprintf(
        paste(
          "The filter has too few particles: the log likelihood has an error of %.2g,",
          "and the ESS falls to %.0f at time %s."
        ),
        fit$se, ess[worst], format(fit$time[worst])
      ),
      "That error may be too small, and the estimate is most likely too low. Raise `n`."
    ))
  }
}

#' @rdname mc_filter
#' @export
summary.mc_filter <- function(object, ...) {
  variables <- colnames(object$particles)
  size <- length(variables)
  part <- function(k) c(object$summaries[, k * size + seq_len(size)])
  data.frame(
    variable = rep(variables, each = length(object$time)), time = object$time, mean = part(0),
    sd = part(1), mcse = part(2), ess = object$summaries[, 3 * size + 1]
  )
}

#' @export
print.mc_filter <- function(x, ...) {
  cat(sprintf(
    "Particle filter: %s through %s. %s\n", count_of(nrow(x$particles), "particle"),
    count_of(length(x$time), "time"), how_it_ran(x$compiled, x$reason)
  ))
  if (!is.null(x$extinct_at)) {
    cat(sprintf("Every particle died at time %s.\n", format(x$extinct_at)))
    return(invisible(x))
  }
  cat(sprintf(
    "Log likelihood %s, with a standard error of %.2g.\nThe state at the last time:\n",
    format_to_error(x$log_likelihood, x$se, 7), x$se
  ))
  last <- summary(x)[length(x$time) * seq_len(min(ncol(x$particles), 10)), ]
  print(last, row.names = FALSE, digits = 4)
  writeLines(c(character(), filter_concern(x)$text))
  invisible(x)
}

#' @rdname mc_filter
#' @export
plot.mc_filter <- function(x, variables = NULL, ...) {
  options <- list(...)
  all <- summary(x)
  labels <- colnames(x$particles)
  in_panels(lapply(labels[chosen_variables(variables, labels)], function(label) {
    path <- all[all$variable == label & is.finite(all$mean), ]
    function() {
      new_axes(x$time, path$mean + outer(path$sd, c(-2, 2)), options, xlab = "Time", ylab = label)
      draw_band(path$time, path$mean, path$sd)
    }
  }), columns = 1)
  invisible(x)
}
