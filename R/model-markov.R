#' Markov chains on finitely many states
#'
#' `mc_markov()` analyzes a transition matrix. `mc_kernel()` first builds the matrix of a
#' Metropolis-Hastings chain: for \eqn{j \ne i},
#' \deqn{P_{ij} = \min(Q_{ij}, Q_{ji} w_j / w_i).}
#'
#' The stationary laws and the absorption come from an elimination that never subtracts, so they are
#' precise even when the chain hardly moves. `predict()` gives the law after some steps, and
#' `simulate()` a path. `plot()` shows the stationary law, or the absorption if some states are
#' transient.
#'
#' @param P A square matrix of up to 20,000 states, whose rows add up to 1. `P[i, j]` is the
#'   probability of going from `i` to `j`. Its row or column names are those of the states.
#' @param weights A numeric vector: the target, up to a constant. Its names are those of the states.
#' @param proposal A matrix \eqn{Q} like `P`; a vector of probabilities, or a discrete distribution,
#'   for independent proposals; or a lattice [mc_walk()] with a given scale. The states are then
#'   `1, 2, ...`, and a proposal beyond them is rejected.
#' @param object,x An `mc_markov`.
#' @param start A state, or a vector with the probability of each. A number is a state's place,
#'   unless the states' names are numbers. `simulate()` starts in the first by default.
#' @param steps A vector of whole numbers: how many steps.
#' @param nsim A whole number: the length of the path.
#' @param seed `NULL`, or a seed for this call alone.
#' @param ... For `plot()`, graphical parameters.
#' @return `mc_markov()` and `mc_kernel()` give a list of class `mc_markov`:
#'   * `P`: the matrix.
#'   * `classes`: a list with the states of each communicating class; `closed` says which are
#'     closed.
#'   * `irreducible`: whether there is only one class.
#'   * `period`: that of each class, or `NA` for a state that cannot come back.
#'   * `stationary`: the stationary law; with several closed classes, a matrix with a row for each.
#'   * `absorption`: a matrix with a row for each state and a column for each closed class, in the
#'     order of their first states: the chance of ending there.
#'   * `absorption_time`: from each state, the mean number of steps until a closed class is entered.
#'   * `reversible`: whether every stationary law satisfies detailed balance.
#'   * `reversed`: the matrix of the chain run backward, over the states in closed classes.
#'
#'   `predict()` gives a vector, or a matrix with a row for each of several `steps`. `simulate()`
#'   gives the `nsim` states that follow the start, by name if they have names.
#' @references Grassmann, Taksar and Heyman (1985), Regenerative analysis and steady state
#'   distributions for Markov chains, *Operations Research* 33.
#' @examples
#' weather <- mc_markov(rbind(dry = c(0.9, 0.1), wet = c(0.5, 0.5)))
#' weather
#' predict(weather, "wet", steps = 1:3)
#' simulate(weather, 10, start = "wet")
#'
#' mc_kernel(1:4, matrix(1 / 4, 4, 4))$P
#' @export
mc_markov <- function(P) { # nolint: object_name_linter.
  transitions <- check_transitions(P, "P")
  found <- cpp_analyze_chain(transitions)
  labels <- rownames(transitions)
  closed <- found$closed == 1
  stationary <- t(outer(found$class, which(closed), "==") * exp(found$log_stationary))
  colnames(stationary) <- labels
  recurrent <- labels[closed[found$class]]
  if (!is.null(labels)) {
    dimnames(found$absorption) <- list(labels, labels[match(which(closed), found$class)])
  }
  new_result(list(
    P = transitions, classes = unname(split(labels %||% seq_along(found$class), found$class)),
    closed = closed, irreducible = length(closed) == 1,
    period = replace(found$periods, found$periods == 0, NA),
    stationary = if (sum(closed) == 1) stationary[1, ] else stationary,
    absorption = found$absorption, absorption_time = setNames(found$absorption_time, labels),
    reversible = found$reversible,
    reversed = if (is.null(labels)) {
      found$reversed
    } else {
      structure(found$reversed, dimnames = list(recurrent, recurrent))
    }
  ), "mc_markov")
}

check_transitions <- function(x, name) {
  p <- unframed(required(x, name))
  if (!is.matrix(p) || !is_numbers(p) || nrow(p) != ncol(p) || !nrow(p) %in% 1:20000) {
    abort_argument(name, "a square matrix of probabilities, with at most 20,000 rows", x)
  }
  labels <- rownames(p) %||% colnames(p)
  if (anyDuplicated(labels)) {
    abort_argument(name, "a matrix with a different name for each state", labels)
  }
  if (!is.null(labels) && setequal(colnames(p), labels)) p <- p[, labels, drop = FALSE]
  row_name <- function(i) if (is.null(labels)) i else sprintf("%d (%s)", i, labels[i])
  if (!isTRUE(min(p) >= 0)) {
    at <- which(is.na(p) | p < 0, arr.ind = TRUE)[1, ]
    abort_carlo(
      "argument",
      sprintf(
        "`%s` must hold probabilities, but row %s has %g in column %d.", name, row_name(at[1]),
        p[at[1], at[2]], at[2]
      )
    )
  }
  sums <- rowSums(p)
  off <- which(abs(sums - 1) > 1e-8)[1]
  if (!is.na(off)) {
    abort_carlo(
      "argument",
      sprintf(
        "Each row of `%s` must sum to 1, but row %s sums to %.10g.", name, row_name(off), sums[off]
      ),
      if (all(abs(colSums(p) - 1) <= 1e-8)) {
        "Its columns do sum to 1. Transpose it with `t()`."
      } else {
        "Divide it by its `rowSums()`."
      }
    )
  }
  matrix(as.double(p), nrow(p), dimnames = if (!is.null(labels)) list(labels, labels))
}

start_law <- function(chain, start) {
  labels <- rownames(chain$P)
  size <- nrow(chain$P)
  start <- unframed(required(start, "start"))
  if (is.factor(start)) start <- as.character(start)
  wanted <- sprintf(
    "one of the states %s, or a probability for each", list_of(labels %||% seq_len(size))
  )
  if (length(start) == 1) {
    state <- if (is.character(start)) {
      match(start, labels)
    } else if (is.numeric(start)) {
      match(start, numbers_in(labels) %||% seq_len(size))
    }
    if (!isTRUE(state > 0)) abort_argument("start", wanted, start)
    return(as.numeric(seq_len(size) == state))
  }
  law <- check_numbers(start, "start", wanted, function(p) p >= 0)
  if (length(law) != size || abs(sum(law) - 1) > 1e-8) abort_argument("start", wanted, start)
  unname(in_order_of(law, labels))
}

#' @rdname mc_markov
#' @export
predict.mc_markov <- function(object, start, steps = 1, ...) {
  check_no_data(list(...), names(formals()))
  law <- start_law(object, start)
  is_count <- function(n) n >= 0 & n <= 1e15 & n == round(n)
  steps <- unname(check_numbers(steps, "steps", "whole numbers from 0 to 1e15", is_count))
  stops <- sort(unique(steps))
  laws <- Reduce(
    function(law, gap) cpp_law_after(object$P, law, gap), diff(c(0, stops)), law,
    accumulate = TRUE
  )
  laws <- matrix(
    unlist(laws[match(steps, stops) + 1]), length(steps),
    byrow = TRUE, dimnames = list(format_count(steps), rownames(object$P))
  )
  if (length(steps) == 1) setNames(c(laws), colnames(laws)) else laws
}

#' @rdname mc_markov
#' @export
simulate.mc_markov <- function(object, nsim = 1, seed = NULL, start, ...) {
  check_no_data(list(...), names(formals()))
  nsim <- check_count(nsim, "nsim", least = 0, most = max_stored)
  law <- if (missing(start)) diag(1, 1, nrow(object$P)) else start_law(object, start)
  path <- if (is.null(seed)) {
    cpp_simulate_chain(object$P, law, nsim)
  } else {
    keeping_r_seed({
      set.seed(check_count(seed, "seed", -max_stored, max_stored))
      cpp_simulate_chain(object$P, law, nsim)
    })
  }
  if (is.null(rownames(object$P))) path else rownames(object$P)[path]
}

#' @export
print.mc_markov <- function(x, digits = 4, ...) {
  structure <- if (x$irreducible) {
    paste0("irreducible, ", if (x$period == 1) "aperiodic" else paste("period", x$period))
  } else {
    sprintf("%d classes, of which %d closed", length(x$classes), sum(x$closed))
  }
  cat(
    sprintf(
      "Markov chain on %s: %s, %s.\n", count_of(nrow(x$P), "state"), structure,
      if (x$reversible) "reversible" else "not reversible"
    )
  )
  if (length(x$stationary) <= 100) {
    cat(if (sum(x$closed) == 1) "Stationary law:\n" else "Stationary laws:\n")
    print(x$stationary, digits = digits)
  }
  transient <- which(x[["absorption_time"]] > 0)
  if (length(transient) > 0 && length(transient) * ncol(x$absorption) <= 100) {
    cat("From each transient state, the chance of each closed class, and the mean steps to one:\n")
    print(
      cbind(absorption_table(x), steps = x$absorption_time)[transient, , drop = FALSE],
      digits = digits
    )
  }
  invisible(x)
}

# A closed class goes by its first state.
absorption_table <- function(x) {
  firsts <- unlist(lapply(x$classes[x$closed], `[`, 1))
  structure(x$absorption, dimnames = list(rownames(x$P) %||% seq_len(nrow(x$P)), firsts))
}

#' @rdname mc_markov
#' @export
plot.mc_markov <- function(x, ...) {
  if (is.null(x[["absorption"]])) x <- mc_markov(x$P)
  absorbs <- !all(x$closed)
  table <- absorption_table(x)
  heights <- if (absorbs) {
    t(if (ncol(table) > 1) table else x$absorption_time)
  } else {
    matrix(x$stationary, sum(x$closed))
  }
  colors <- rep_len(plot_colors, nrow(heights))
  label <- if (absorbs) {
    if (ncol(table) > 1) "Chance of each end" else "Mean steps to absorption"
  } else {
    "Stationary probability"
  }
  do.call(graphics::barplot, utils::modifyList(list(
    height = heights, names.arg = rownames(table), col = colors, border = NA, xlab = "State",
    ylab = label
  ), list(...)))
  if (nrow(heights) %in% 2:6) {
    graphics::legend(
      mean(graphics::par("usr")[1:2]), graphics::par("usr")[4], colnames(table),
      col = colors, pch = 15, horiz = TRUE, bty = "n", xjust = 0.5, yjust = 0.2, xpd = NA
    )
  }
  invisible(x)
}
