#' What each warning means, and what to do
#'
#' An interval from carlo should cover the truth as often as it claims, or come with a warning that
#' says why not. The class of each is `carlo_warning_` and then its name here, so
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
#' * `control`: a control variate's mean is plainly not 0, so the estimate is biased. Subtract its
#'   exact mean from it.
#' * `pieces`, which is also `rare`: the two ways in which [mc_tail()] reached an event disagree.
#'   The event may have separate pieces. Estimate each by itself, or raise `n`.
#' * `precision`: much of the event of [mc_tail()] lies where the distribution's functions round or
#'   underflow. Give it a `log_density` that is written on the log scale.
#' * `overlap`: the target is too far from normal for the bridge of [mc_log_normalizer()]. Take more
#'   draws, or use [mc_smc()] or [mc_temper()].
#' * `max_n`: [mc_until()] stopped before its interval was narrow enough. The interval is still
#'   right. Raise `max_n`, or call it again on the result.
#'
#' @section Weights:
#' These come from [mc_importance()], [mc_smc()], [mc_filter()] and their kin. All but the last two
#' are also `weights`.
#'
#' * `collapse`: a few draws carry nearly all the weight. Use a proposal that is closer to the
#'   target, or [mc_smc()]. For SMC, a rare event or a filter, raise `n`.
#' * `tails`: the weights are heavy-tailed, and their variance may be infinite. Use a proposal with
#'   heavier tails than the target, such as a t. An independence chain can have this warning too.
#' * `sweep`: either holds at some `theta` of [mc_sweep()]. Draw from a wider distribution.
#' * `rounding`: draws from a vague proposal or prior round to a bound, or off a constraint. Write
#'   the model for the log or the logit, or make the prior less vague.
#' * `support`: the proposal cannot reach part of the target, and the results describe the rest.
#'   Widen the proposal, or state the target's bounds.
#' * `extinct`: every particle of a filter died. Check that observation, raise `n`, or let `observe`
#'   allow for more error.
#'
#' @section Chains:
#' These come from the samplers, and stay in a fit's `$concerns`. R-hat may look healthy under all
#' but the first.
#'
#' * `convergence`: the chains disagree, or have too few effective draws: [mc_metropolis()] gives
#'   the limits. Run on with [mc_continue()], or take the message's advice on the step.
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
#' * `unbounded`, which is also `drift`: the density grows without bound toward a point, and the
#'   draws mean nothing. Give the scale that shrinks there a proper prior.
#' * `lattice`, which is also `convergence`: the target is discrete and the steps are not. Use
#'   `proposal = mc_walk(step = "lattice")`.
#' * `proposal`: your proposal moves all variables by one amount, so the chain keeps to a line. Draw
#'   a number for each.
#' * `interrupted`: the run was stopped early. [mc_continue()] takes it up again.
#' * `checkpoint`: the file could not be written, and the run went on. Check its folder and the free
#'   space, and save the result yourself.
#'
#' [mc_nuts()] has four more, and gives their limits.
#'
#' * `divergence`: trajectories met a place too narrow for them, and the draws may miss it. Raise
#'   `acceptance`, or write a hierarchy in its non-centered form.
#' * `depth`: trajectories were cut off, which is slow but not biased. Raise `max_depth` or
#'   `warmup`, and check that the target is proper.
#' * `energy`: the chains reach the tails slowly. Reparameterize, or run them much longer.
#' * `gradient`: the gradient is not finite where the density is. Rewrite the call that is named, or
#'   use [mc_metropolis()].
#'
#' @section Your functions:
#' * `log`: a density or an indicator was given in place of its log. Add `log = TRUE`, or take the
#'   `log()`.
#' * `nan`: the log density was NaN or NA at some points, which were taken to have no density. If
#'   they are outside the support, state `lower` and `upper`. If not, mend the function.
#' * `function`: your function itself warned. The message has the first warning, and how many there
#'   were. `compile = FALSE` lets you debug it.
#' * `argument`: a name such as `n` is both carlo's and your function's, and carlo took it. Rename
#'   yours. Or the arguments of `observe` in [mc_filter()] seem to be in the wrong order.
#' * `density`: a distribution's draws do not follow its `log_density`, or that does not integrate
#'   to 1. Mend one of the two, or weights and integrals will be wrong.
#' * `inversion`: a density or distribution function is too noisy to invert precisely. Give
#'   [mc_custom()] a `quantile` or a `sample`, if the error that is named matters.
#' * `mismatch`: a compiled function differed from R, so the job was done again in R. The results
#'   are right, only slower. It is a fault of carlo's, and worth a report.
#'
#' @section Approximations:
#' * `fit`: a map from [mc_transport()] is far from its target. Weights or [mc_nuts()] still correct
#'   it. Try a richer `map`, or more steps.
#' * `bound`, which is also `mode`: the mode from [mc_mode()] is on a bound, where the normal
#'   approximation fails. Use [mc_nuts()].
#' * `shape`, which is also `mode`: the target is far from normal around that mode. Use [mc_nuts()].
#' @examples
#' # Of Gamma(0.001), 47% lies below the smallest double. On the log scale all of it is in reach.
#' fit <- mc_metropolis(function(t) 0.001 * t - exp(t), 0)
#' mc_estimate(fit)
#' digamma(0.001)
#' @name carlo_warnings
NULL
