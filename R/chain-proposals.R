#' Proposals for Metropolis-Hastings
#'
#' `mc_walk()` is a random walk: the proposal is the current point plus a symmetric step,
#' \eqn{y = x + s \epsilon}.
#' `mc_proposal()` is any other move, given by your own functions. A distribution, such as
#' [mc_dist()], is a proposal too: it gives an independence chain.
#'
#' | `step` | One step is | A vector `scale` is |
#' |---|---|---|
#' | `"normal"` | normal | each coordinate's standard deviation |
#' | `"uniform"` | uniform on a box | half the width of each side |
#' | `"t"` | multivariate t | each coordinate's scale |
#' | `"lattice"` | a whole number, not zero, in one random coordinate | the longest step |
#'
#' A matrix `scale` is a covariance: the step for a scale of 1 is multiplied by its Cholesky factor.
#' A given scale is used as it is, on the parameters' own scale, and a proposal outside the bounds
#' is rejected.
#'
#' With `scale = NULL` the walk learns its scale and covariance during warm-up, and keeps them fixed
#' afterwards. It then moves bounded parameters on a log or logit scale. With more than 200
#' parameters it learns only their scales.
#'
#' @param scale `NULL`, a positive number, a vector with one for each parameter or named block, or
#'   a matrix. In a block with a constraint it applies to the free coordinates.
#' @param step A string: the kind of step.
#' @param df A positive number: the degrees of freedom of a t step.
#' @param sample A function of the current point, `from`, that draws the next proposal.
#' @param log_density `NULL` if the move is symmetric. Otherwise a function of `to` and `from` that
#'   gives the log density of proposing `to`.
#' @return An object of class `mc_proposal`, for [mc_metropolis()].
#' @references Hastings (1970), Monte Carlo sampling methods using Markov chains and their
#'   applications, *Biometrika* 57.
#' @examples
#' poisson <- function(k) dpois(k, 3, log = TRUE)
#' mc_metropolis(poisson, 0, proposal = mc_walk(1, "lattice"))
#'
#' multiply <- mc_proposal(
#'   sample = function(from) rlnorm(1, log(from)),
#'   log_density = function(to, from) dlnorm(to, log(from), log = TRUE)
#' )
#' mc_metropolis(function(x) -x, 1, lower = 0, proposal = multiply)
#' @export
mc_walk <- function(scale = NULL, step = c("normal", "uniform", "t", "lattice"), df = 4) {
  step <- check_choice(step, "step", c("normal", "uniform", "t", "lattice"))
  scale <- unframed(scale)
  if (step == "lattice" && !is.null(scale)) {
    is_step <- function(x) x >= 1 & x < 1e15 & x == round(x)
    scale <- check_numbers(scale, "scale", "whole numbers of at least 1 for a lattice", is_step)
  } else if (is.matrix(scale) && (ncol(scale) > 1 || nrow(scale) == 1) &&
    nrow(scale) >= min(2, ncol(scale))) {
    scale <- check_covariance(scale, "scale")
    if (attr(scale, "singular")) {
      abort_carlo(
        "argument", "`scale` must be positive definite, or the walk cannot reach every point."
      )
    }
  } else if (!is.null(scale)) {
    scale <- check_numbers(
      scale, "scale", "positive numbers or a covariance matrix", function(x) x > 0 & x < Inf
    )
  }
  new_result(
    list(kind = "walk", scale = scale, step = step, df = check_positive(df, "df")), "mc_proposal"
  )
}

#' @rdname mc_walk
#' @export
mc_proposal <- function(sample, log_density = NULL) {
  check_function(sample, "sample")
  if (!is.null(log_density)) check_function(log_density, "log_density")
  new_result(
    list(kind = "custom", sample = freeze(sample), log_density = freeze(log_density)), "mc_proposal"
  )
}

#' Slice sampling
#'
#' A move for [mc_metropolis()] and [mc_step()] that needs no tuning, and is never rejected. For one
#' coordinate after another, it draws a height below the density at the current point, and then a
#' point from the slice where the density is above that height. It finds the slice by doubling an
#' interval, and then shrinking it. So a width that is wrong by a factor of a million costs only
#' some twenty more evaluations.
#'
#' With `width = NULL` the widths are learned during warm-up, and bounded parameters move on a log
#' or logit scale. Like a Gibbs sampler, it is slow on strongly correlated parameters.
#'
#' @param width `NULL`, a positive number, or a vector with one for each parameter or named block:
#'   the width of the first interval, on the parameters' own scale.
#' @return An object of class `mc_proposal`.
#' @references Neal (2003), Slice sampling, *Annals of Statistics* 31.
#' @examples
#' tiny <- function(x) dgamma(x, 3, scale = 1e-6, log = TRUE)
#' mc_metropolis(tiny, 1, lower = 0, proposal = mc_slice())
#' @export
mc_slice <- function(width = NULL) {
  if (!is.null(width)) {
    width <- check_numbers(width, "width", "NULL or positive numbers", function(x) x > 0 & x < Inf)
  }
  new_result(list(kind = "walk", scale = width, step = "slice", df = Inf), "mc_proposal")
}

is_slice <- function(proposal) identical(proposal[["step"]], "slice")

#' @export
print.mc_proposal <- function(x, ...) {
  cat("Proposal: ", proposal_label(x), "\n", sep = "")
  invisible(x)
}

proposal_label <- function(x) {
  if (inherits(x, "mc_dist")) {
    paste("independent draws from", x$label)
  } else if (x$kind == "custom") {
    paste("a", if (is.null(x$log_density)) "symmetric" else "general", "move of your own")
  } else if (is_slice(x)) {
    paste(
      "slices of",
      if (is.null(x$scale)) "a learned width" else paste("width", format_point(x$scale, 3))
    )
  } else {
    scale <- if (is.null(x$scale)) {
      "a learned scale"
    } else if (is.matrix(x$scale)) {
      "a given covariance"
    } else {
      paste("scale", format_point(x$scale, 3))
    }
    sprintf("a %s walk with %s", x$step, scale)
  }
}

check_proposal <- function(proposal) {
  if (!inherits(proposal, c("mc_proposal", "mc_dist"))) {
    abort_argument(
      "proposal", "`mc_walk()`, `mc_slice()`, `mc_proposal()` or a distribution", proposal,
      if (is.function(proposal)) "Wrap it in `mc_proposal()`.",
      if (is.numeric(proposal)) "For a walk of that scale, wrap it in `mc_walk()`."
    )
  }
  proposal
}

# `point` is one of the target's.
check_dimension <- function(proposal, point) {
  check_same_variables(
    point_of(check_dist(proposal, "proposal")), "proposal", point, "the target",
    "Give `mc_dist()` vectors of parameters, or use \"mvnorm\" or \"mvt\"."
  )
}

# The walk, unless the target is known to be discrete.
default_proposal <- function(target) {
  if (inherits(target, "mc_dist_discrete")) {
    atoms_dist(target$values, numeric(length(target$values)))
  } else if (inherits(target, "mc_dist") && !is.null(target[["counts"]])) {
    # No walk moves both kinds of coordinate.
    target
  } else {
    mc_walk(step = if (inherits(target, "mc_dist") && target$discrete) "lattice" else "normal")
  }
}

# NULL if it cannot be told.
is_discrete <- function(proposal) {
  if (inherits(proposal, "mc_dist")) {
    # The user's own may live on values that are not whole, or be a count that is not marked as one.
    if (!inherits(proposal, "mc_dist_custom") || proposal$discrete) proposal$discrete
  } else if (proposal$kind == "walk") {
    proposal$step == "lattice"
  }
}
