#' When an error bar is not to be trusted
#'
#' An interval from carlo should cover the truth as often as it claims, or come with a warning that
#' says why not. This page explains the warnings about estimates and about the reach of chains. The
#' class of each is `carlo_warning_` and then its name here, so
#' `suppressWarnings(..., classes = "carlo_warning_constant")` hides one kind. No check can find
#' what the draws never came near.
#'
#' @section Estimates:
#' [mc_estimate()], [mc_expect()] and [mc_integrate()] judge every mean alike.
#'
#' * `tails`: the largest values follow a power law whose Pareto k is about 0.5 or more. The
#'   variance is then infinite, and from k = 1 the mean is too. More draws help little. Estimate a
#'   quantile or the mean of a log, or use a proposal that puts more draws where the values are
#'   large. A random walk sees little of such a tail, so for a fit the target is also evaluated far
#'   beyond the draws, and a tail that mixes slowly counts as heavy sooner. A bounded quantity can
#'   look heavy-tailed until there are enough draws to show its bound.
#' * `constant`, which is also `rare`: the values never varied, or only by rounding. If the quantity
#'   cannot vary, the estimate is exact and you may ignore this. Otherwise the draws have missed the
#'   region where it differs, and nothing shows by how much. Aim at that region with
#'   [mc_importance()] or [mc_tail()]. A variable that a constraint fixes gets no warning.
#' * `rare`: all but a handful of the draws gave one value. Take more, or aim at the rest.
#' * `short`, which is also `convergence`: a chain has an ESS below 10, or it is slow and skewed and
#'   has one below 50. The ESS itself is then often too high by a factor of two or more. Run it
#'   longer, or tune its step.
#'
#' @section Chains:
#' These come from the samplers, and stay in a fit's `$concerns`. R-hat may look healthy under each.
#'
#' * `drift`, which is also `convergence`: the target seems to have no finite integral. Its density
#'   does not fall off along the variable that is named, or the chains have spread until the
#'   numbers overflow. Check that it is a log density, then add a proper prior or bounds.
#' * `rounding`: a notable share of the mass is closer to a bound than doubles can tell apart. That
#'   is about 1e-16 from a bound of 1, and 5e-324 from a bound of 0. The chains cannot go there, so
#'   the estimates are biased. Sample the log of the distance to the bound, or a logit, and write
#'   the density in terms of that variable, with its Jacobian, so that the distance is never formed.
#' * `modes`, which is also `convergence`: a search found a mode with over 0.1% of the mass that the
#'   chains missed. Use `mc_temper()`, or rule out copies of a mode with bounds or constraints.
#' * `round_trips`, which is also `convergence`: a chain of `mc_temper()` made fewer than 10 round
#'   trips, so the weights of the modes are unreliable. Run longer, or give a closer reference.
#'
#' [mc_metropolis()] and [mc_nuts()] list their other warnings, and [mc_importance()] those about
#' weights.
#' @examples
#' # Of Gamma(0.001), 47% lies below the smallest double. On the log scale all of it is in reach.
#' fit <- mc_metropolis(function(t) 0.001 * t - exp(t), 0)
#' mc_estimate(fit)
#' digamma(0.001)
#' @name carlo_warnings
NULL
