#' Results that hold draws
#'
#' Every sampler returns an object of class `mc_draws`, which has these methods. `mc_draws()` makes
#' one from the plain draws of a chain, such as those of [rw.chain()] or of your own loop.
#'
#' `summary()` gives a data frame with a row for each variable: its `mean`, the Monte Carlo standard
#' error `mcse` of that mean, its `sd`, and the quantiles `q5`, `median` and `q95`. For chains it
#' adds `ess_bulk`, `ess_tail` and `rhat`: see [mc_ess()]. A weighted sample gets weighted figures.
#'
#' The printed summary names any variable whose `mcse` is not to be trusted: see [carlo_warnings].
#'
#' `print()` shows up to 20 variables, shared among the blocks, and takes `variables` too. It leaves
#' out the upper triangle of a covariance or correlation matrix, and the diagonal of the latter.
#'
#' `mean()`, `median()` and `quantile()` give those figures alone, with a row for each variable if
#' there are several. `quantile(x, c(0.025, 0.975))` is a credible interval.
#'
#' `as.matrix()` has one draw per row, with the chains one after another. `as.data.frame()` adds the
#' columns `.chain` and `.iteration` for chains, and `.log_weight` for a weighted sample.
#' `as.array()` is draws by chains by variables.
#'
#' @param x,object A result of class `mc_draws`. For `mc_draws()`, a numeric vector, a matrix or
#'   data frame with a column for each variable, a list of those with one for each chain, an array
#'   of draws by chains by variables, or the draws of coda or posterior.
#' @param variables `NULL` for all, or a vector of positions, or of names of variables or blocks.
#' @param probs A numeric vector of probabilities.
#' @param row.names,optional,na.rm,... Not used.
#' @inheritParams mc_log_density
#' @return `mc_draws()` gives an `mc_draws`, and the methods what is described above.
#' @seealso [mc_estimate()] for the mean of any function of the draws, [plot.mc_draws()] for plots,
#'   and [as_draws.mc_draws()] for other packages.
#' @references Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), Rank-normalization, folding,
#'   and localization, *Bayesian Analysis* 16.
#' @examples
#' fit <- mc_metropolis(function(x) -sum(x^2) / 2, c(a = 0, b = 0))
#' summary(fit)
#' quantile(fit, c(0.025, 0.975))
#' dim(as.array(fit))
#' head(as.data.frame(fit))
#'
#' chain <- mc_draws(rw.chain(1, 5000, sigma = 2))
#' chain
#' plot(chain, c("trace", "acf", "marginal"), log_density = mc_dist("exp"))
#' @export
mc_draws <- function(x) {
  x <- as_result(x)
  if (!is.null(x[["format_version"]])) {
    return(x)
  }
  names(dimnames(x$draws)) <- c("draw", "chain", "variable")
  in_place_of(x, list(draws = x$draws, label = "Draws", warmup = 0, thin = 1))
}

variables_of <- function(x) {
  labels <- dimnames(x$draws)
  labels[[length(labels)]]
}

total_draws <- function(x) length(x$draws) / length(variables_of(x))

# What the draws stand for, or NULL if they do not record it.
target_of <- function(x) {
  chained <- x[["sampler"]][["target"]]
  if (is.null(chained)) {
    return(x[["target"]])
  }
  new_target(chained$f, setNames(x$starts[1, ], colnames(x$starts)), chained)
}

some_variables <- function(x, chosen) {
  x$draws <- if (is.matrix(x$draws)) {
    x$draws[, chosen, drop = FALSE]
  } else {
    x$draws[, , chosen, drop = FALSE]
  }
  # Those of its target go by positions that are now others'.
  x$constraints <- list()
  x
}

named_variables <- function(x, variables) {
  if (is.null(variables)) x else some_variables(x, chosen_variables(variables, variables_of(x)))
}

abort_no_draws <- function() {
  abort_carlo("argument", "`x` has no draws yet.", "Run it on with `mc_continue()`.")
}

#' @rdname mc_draws
#' @export
as.matrix.mc_draws <- function(x, ...) {
  if (is.matrix(x$draws)) {
    x$draws
  } else {
    matrix(x$draws, ncol = dim(x$draws)[3], dimnames = list(NULL, variables_of(x)))
  }
}

#' @rdname mc_draws
#' @export
as.array.mc_draws <- function(x, ...) {
  if (!is.matrix(x$draws)) {
    return(x$draws)
  }
  array(
    x$draws, c(nrow(x$draws), 1, ncol(x$draws)),
    list(draw = NULL, chain = NULL, variable = variables_of(x))
  )
}

#' @rdname mc_draws
#' @export
as.data.frame.mc_draws <- function(x, row.names = NULL, optional = FALSE, ...) {
  frame <- as.data.frame(as.matrix(x))
  if (inherits(x, "mc_chain")) {
    frame$.chain <- rep(seq_len(ncol(x$draws)), each = nrow(x$draws))
    frame$.iteration <- rep(seq_len(nrow(x$draws)), ncol(x$draws))
  }
  frame$.log_weight <- x[["log_weights"]]
  frame
}

# With this, sd() works on a sample as it does on its numbers.
#' @export
as.double.mc_draws <- function(x, ...) {
  if (inherits(x, "mc_weighted") || length(variables_of(x)) > 1) {
    abort_carlo(
      "argument", "Draws with weights, or of several variables, are more than a vector of numbers.",
      "Use `summary()`, `mc_estimate()` or `as.matrix()`."
    )
  }
  as.double(x$draws)
}

for_variables <- function(x, values) {
  if (length(values) == 1) unname(values) else setNames(values, variables_of(x))
}

#' @rdname mc_draws
#' @export
mean.mc_draws <- function(x, ...) for_variables(x, summary(x)$mean)

#' @rdname mc_draws
#' @export
median.mc_draws <- function(x, na.rm = FALSE, ...) for_variables(x, c(quantile(x, 0.5)))

#' @rdname mc_draws
#' @export
quantile.mc_draws <- function(x, probs = seq(0, 1, 0.25), ...) {
  probs <- check_numbers(probs, "probs", "numbers from 0 to 1", function(p) p >= 0 & p <= 1)
  found <- quantiles_of(check_format(x, "x"), probs, default_threads())
  dimnames(found) <- list(variables_of(x), names(quantile(0, probs)))
  if (nrow(found) == 1) setNames(c(found), colnames(found)) else found
}

#' @rdname mc_draws
#' @export
summary.mc_draws <- function(object, ...,
                             threads = getOption("carlo.threads", getOption("mc.cores", 2)),
                             variables = NULL) {
  chained <- inherits(check_format(object, "object"), "mc_chain")
  fixed <- variables_of(object)[fixed_variables(object)]
  object <- named_variables(object, variables)
  found <- summarize_chains(
    object$draws,
    mean = if (chained) "autocorrelation" else "independent", ess_bulk = chained,
    ess_tail = chained, rhat = chained, probs = c(0.05, 0.5, 0.95), threads = check_threads(threads)
  )
  found$mcse[variables_of(object) %in% fixed] <- 0
  new_summary(
    variables_of(object),
    c(
      found[c("mean", "mcse", "sd")], found$quantiles,
      if (chained) found[c("ess_bulk", "ess_tail", "rhat")]
    ),
    why_missing(object$draws, found$mcse, variables_of(object)),
    variables_of(object)[found$ess_bulk_capped | found$ess_tail_capped],
    replace(doubts_of(found, total_draws(object)), variables_of(object) %in% fixed, NA)
  )
}

new_summary <- function(variables, columns, reasons = NULL, capped = NULL, doubts = NULL) {
  names(columns)[4:6] <- c("q5", "median", "q95")
  structure(
    c(list(variable = variables), lapply(columns, unname)),
    row.names = .set_row_names(length(variables)), reason = reasons,
    capped = if (length(capped) > 0) capped, doubts = named_doubts(doubts, variables),
    class = c("mc_summary", "data.frame")
  )
}

#' @export
print.mc_summary <- function(x, digits = 3, ...) {
  shown <- lapply(setNames(nm = names(x)), function(name) {
    column <- x[[name]]
    if (!is.numeric(column)) {
      column
    } else if (name == "rhat") {
      sprintf("%.3f", column)
    } else if (startsWith(name, "ess")) {
      sprintf("%.0f", column)
    } else {
      format_to_error(
        column,
        if (name == "mean") x[["mcse"]] else if (name %in% c("q5", "median", "q95")) x[["sd"]],
        digits - (name == "mcse")
      )
    }
  })
  print(as.data.frame(shown, optional = TRUE), row.names = FALSE, ...)
  print_reasons(attr(x, "reason"))
  print_doubts(attr(x, "doubts"), x[["variable"]], attr(x, "reason"))
  capped <- intersect(attr(x, "capped"), x[["variable"]])
  if (length(capped) > 0) writeLines(capped_text(capped))
  invisible(x)
}

# Each number gets the digits that its own error leaves meaningful, and at least `digits`.
format_to_error <- function(x, error, digits) {
  needed <- floor(log10(abs(x))) - floor(log10(error %||% NA)) + 2
  needed <- ifelse(is.finite(needed), pmin(pmax(needed, digits), 15), digits)
  sub("\\.$", "", trimws(sprintf("%#.*g", as.integer(needed), x)))
}

print_reasons <- function(reasons) {
  for (reason in unique(reasons)) {
    cat("NA for ", list_of(names(reasons)[reasons == reason]), ": ", reason, "\n", sep = "")
  }
}

print_draws <- function(x, heading, variables = NULL) {
  labels <- variables_of(x)
  dull <- dull_variables(x)
  shown <- chosen_variables(variables, labels, 20, dull)
  writeLines(heading)
  if (nrow(x$draws) > 0) {
    cat("\n")
    print(suppressWarnings(summary(x, variables = if (!identical(shown, seq_along(labels))) shown)))
    hidden <- setdiff(seq_along(labels), c(shown, dull))
    if (is.null(variables) && length(hidden) > 0) {
      cat("summary() shows the other ", count_of(length(hidden), "variable"), ".\n", sep = "")
    }
  }
  if (length(x[["concerns"]]) > 0) writeLines(c("", x$concerns))
}

how_it_ran <- function(compiled, reasons) {
  if (compiled) "Compiled." else paste(c("Ran partly or wholly in R", reasons[1]), collapse = ": ")
}

#' @export
print.mc_chain <- function(x, ..., variables = NULL) {
  rates <- if (is.matrix(x$acceptance)) {
    sprintf("%s %.2f", colnames(x$acceptance), colMeans(x$acceptance))
  } else {
    sprintf("%.2f", x$acceptance)
  }
  print_draws(x, c(
    paste0(
      x$sampler$label, ". ",
      how_it_ran(x$compiled, unlist(lapply(user_functions(x$sampler), `[[`, "reason")))
    ),
    paste0(
      count_of(ncol(x$draws), "chain"), " of ", count_of(nrow(x$draws), "draw"), ", after ",
      format_count(x$warmup),
      " of warm-up", if (x$thin > 1) paste(", thinned by", format_count(x$thin)), ".",
      if (length(rates) > 0) paste0(" Acceptance: ", list_of(rates, 8), ".")
    ),
    if (!is.null(x[["divergences"]])) {
      sprintf(
        "Divergences: %d%s. Greatest tree depth: %d. Least E-BFMI: %.2f.", sum(x$divergences),
        if (sum(x[["wall_hits"]]) > 0) sprintf(", %d of them at a wall", sum(x$wall_hits)) else "",
        max(x$tree_depth), min(x$ebfmi)
      )
    },
    tempering_lines(x), joining_line(x)
  ), variables)
  invisible(x)
}
