#' The mode, and the normal approximation there
#'
#' Finds the mode of the density as you wrote it, with no Jacobian for bounds or constraints. With a
#' flat prior that is the maximum likelihood estimate. The search follows the compiled gradient (see
#' [mc_gradient()]), and finds the peak that lies uphill from `init`. There may be others.
#'
#' `coef()` is the mode, and `vcov()` the inverse of the negative Hessian there. Under a constraint
#' it is the covariance of the whole block, and so singular. `confint()` gives Wald intervals, and
#' `summary()` a data frame of each variable's `mode` and `sd`.
#'
#' The result is a distribution: draw from it with [mc_draw()], or use it as a proposal. It is
#' normal on the scale that frees the bounds and constraints, such as the log of a positive
#' parameter, so its draws respect them. It is centered at the mode, unless that is within 0.7
#' standard deviations or so of a bound. Then it approximates the density of the free parameters,
#' Jacobian and all.
#'
#' | If | Then |
#' |---|---|
#' | the density rises without end, grows toward a bound, or is level in some direction | an error |
#' | the mode is on a bound, or on the edge of a constraint | a warning, and `NA` in `vcov()` |
#' | the curvature does not describe the peak, as at a kink | a warning |
#'
#' A multilevel model usually has no mode, since its density grows as a scale shrinks to 0. The
#' limit is 2,000 free parameters.
#'
#' @inheritParams mc_metropolis
#' @param init One point, in any form that [mc_target()] takes: where the search starts.
#' @param object A result of `mc_mode()`.
#' @return A distribution of class `mc_mode`. `$log_density` is the target's at the mode, and
#'   `$on_bound` has the names of the variables that a bound holds. An error of the search has the
#'   class `carlo_error_mode`, and the `$point` at which it ended.
#' @references Tierney and Kadane (1986), Accurate approximations for posterior moments and marginal
#'   densities, *JASA* 81.
#' @examples
#' log_likelihood <- function(a, b, sigma) {
#'   sum(dnorm(cars$dist, a + b * cars$speed, sigma, log = TRUE))
#' }
#' peak <- mc_mode(log_likelihood, list(a = 0, b = 0, sigma = 1), lower = list(sigma = 0))
#' peak
#' vcov(peak)
#' mc_draw(peak, 3)
#' @export
mc_mode <- function(target, init, ...) {
  check_call(target)
  check_continuous(required(target, "target"), "target")
  start <- if (!missing(init)) if (is_plain_list(init)) init else check_point(init)
  if (is_list_of_lists(start)) abort_argument("init", "one point", init)
  problem <- chain_problem(target, start, list(...), names(formals()), 1, FALSE, Inf)
  target <- problem$target
  if (free_size(target) > 2000) {
    abort_carlo(
      "size",
      sprintf("`mc_mode()` takes up to 2,000 parameters, not %s.", format_count(free_size(target))),
      "`mc_nuts()` needs no covariance matrix."
    )
  }
  warn_of_concern(unlogged_concern(target$f))
  f <- gradient_function(target)
  note_gradient(f)
  start <- unname(problem$starts[1, ])
  found <- searched_mode(c(list(f = f), support_of(target)), start, target$variables)
  held <- held_variables(found, target)
  mode <- found$point
  plain <- setdiff(held, unlist(lapply(target[["constraints"]], elements_of)))
  nearer <- ifelse(mode - target$lower < target$upper - mode, target$lower, target$upper)
  mode[plain] <- nearer[plain]
  covariance <- crossprod(matrix(found$root, ncol = length(mode)))
  covariance[held, ] <- covariance[, held] <- NA
  dimnames(covariance) <- list(target$variables, target$variables)
  concerns <- list(bound_concern(mode, held, target), shape_concern(found))
  for (concern in concerns) warn_of_concern(concern)
  map <- c(
    list(type = "affine", from_draws = FALSE, near = start), support_of(target),
    found[c("center", "factor", "weights")]
  )
  dist <- new_dist(
    "transport", "normal approximation", target$lower, target$upper,
    labels = names(target$init), map = map, constraints = target[["constraints"]],
    layout = target[["layout"]], mode = mode, covariance = covariance,
    log_density = found$log_density, on_bound = target$variables[held],
    concerns = unlist(lapply(concerns, `[[`, "text"))
  )
  structure(dist, class = c("mc_mode", class(dist)))
}

# The fields of Mode in src/posterior/mode.h, if there is one.
searched_mode <- function(source, start, variables) {
  results <- new.env()
  verdict <- tryCatch(
    with_fallback(source, function(source) suppressWarnings(cpp_find_mode(source, start, results))),
    carlo_error_infinite = function(e) {
      results$point <- e$point
      "infinite"
    }
  )
  found <- c(as.list(results), verdict = verdict)
  names(found$point) <- variables
  found$blamed <- variables[which(found$blamed > 0)[1]]
  if (!verdict %in% c("found", "misshapen")) abort_no_mode(found)
  found
}

abort_no_mode <- function(found) {
  sign_hint <- "The target must be a log density, not its negative. An improper one needs a prior."
  text <- switch(found$verdict,
    infinite = c("The target has no mode: its log density reaches +Inf.", sign_hint),
    rising = c(
      sprintf("The target has no mode: its density keeps rising as %s runs off.", found$blamed),
      sign_hint
    ),
    pole = c(
      sprintf("The target has no mode: its density grows as %s nears a bound.", found$blamed),
      "Most multilevel models do so. Use `mc_nuts()`, or a prior that vanishes there."
    ),
    flat = c(
      sprintf("The target has no single mode: its density is level as %s moves.", found$blamed),
      "The data may not identify the parameters, or may be separated. Add a prior."
    ),
    stalled = c(
      "No mode was found: the search stalled on a slope.",
      "The target must be smooth. If it has an edge there, state it with `lower` and `upper`."
    )
  )
  abort_carlo(
    "mode", text[1], sprintf("The search ended at %s.", format_point(found$point, 4)), text[-1],
    fields = list(point = found$point)
  )
}

# On the edge of a constraint, no element of its block is near normal.
held_variables <- function(found, target) {
  held <- which(found$on_bound > 0)
  blocks <- lapply(target[["constraints"]], elements_of)
  sort(union(held, unlist(Filter(function(block) any(block %in% held), blocks))))
}

bound_concern <- function(mode, held, target) {
  if (length(held) == 0) {
    return(NULL)
  }
  places <- sprintf("%s = %g", names(mode), mode)
  for (constraint in target[["constraints"]]) {
    places[elements_of(constraint)] <- sprintf(
      "the edge of the constraint \"%s\" on `%s`", constraint$kind, constraint$block
    )
  }
  list(class = c("bound", "mode"), text = c(
    sprintf("The mode is on a bound, at %s.", list_of(unique(places[held]))),
    "`vcov()` is NA there, and holds that fixed for the rest. `mc_nuts()` gives the true spread."
  ))
}

shape_concern <- function(found) {
  if (found$verdict == "misshapen") {
    list(class = c("shape", "mode"), text = c(
      sprintf("The target is far from normal around its mode, as %s moves.", found$blamed),
      "`vcov()` and the draws do not describe it. At a kink, the search may have stopped short."
    ))
  }
}

#' @rdname mc_mode
#' @export
coef.mc_mode <- function(object, ...) object$mode

#' @rdname mc_mode
#' @export
vcov.mc_mode <- function(object, ...) object$covariance

#' @rdname mc_mode
#' @export
summary.mc_mode <- function(object, ...) {
  data.frame(
    variable = names(object$mode), mode = object$mode, sd = sqrt(diag(object$covariance)),
    row.names = NULL
  )
}

#' @export
print.mc_mode <- function(x, ..., variables = NULL) {
  labels <- names(x$mode)
  dull <- dull_variables(x)
  shown <- chosen_variables(variables, labels, 20, dull)
  cat(sprintf("Normal approximation at the mode, of log density %.7g.\n\n", x$log_density))
  table <- summary(x)[shown, ]
  table$mode <- format_to_error(table$mode, table$sd, 4)
  table$sd <- format_to_error(table$sd, NULL, 3)
  print(table, row.names = FALSE)
  hidden <- length(setdiff(seq_along(labels), c(shown, dull)))
  if (is.null(variables) && hidden > 0) {
    cat("coef() shows the other ", count_of(hidden, "variable"), ".\n", sep = "")
  }
  if (length(x$concerns) > 0) writeLines(c("", x$concerns))
  invisible(x)
}
