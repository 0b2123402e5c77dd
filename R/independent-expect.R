#' Monte Carlo integration
#'
#' `mc_expect()` estimates \eqn{E[f(X)]} by the mean of \eqn{f} over `n` draws of \eqn{X}.
#' `mc_integrate()` estimates \eqn{\int f(x) dx} over a box by the mean of \eqn{f(X) / q(X)}, for
#' \eqn{X} from a proposal \eqn{q}. The function is compiled if it can be, and runs across many
#' points at once, on threads. Memory does not grow with `n`.
#'
#' | `method` | The points are | The standard error comes from |
#' |---|---|---|
#' | `"iid"` | independent | their variance |
#' | `"antithetic"` | pairs, from \eqn{u} and \eqn{1 - u} | the variance of the pairs' means |
#' | `"stratified"` | one in each cell of a grid | 10 to 19 independent sets |
#' | `"latin"` | one in each slice of every coordinate | the same |
#' | `"sobol"`, `"halton"` | scrambled [mc_points()] | 10 to 19 independent scramblings |
#' | `"midpoint"` | the centers of a grid | nothing: it is `NA` |
#'
#' All but `"iid"` pass uniforms through the quantile function. Each set has a power of 2 of points,
#' so up to a tenth of `n` may go unused. A grid helps in a few dimensions. A Latin hypercube
#' removes what is a sum of functions of one coordinate, in any number.
#'
#' The interval of skewed values reaches further toward their long tail. With a point set that
#' matters at any `n` if `f` is unbounded, since the one point nearest the peak rules the error.
#'
#' Values that never vary get a standard error of `NA` and a warning, and an indicator gets a bound.
#' A mean that rests on a handful of draws gets a warning too, and so do values so heavy-tailed that
#' their variance seems infinite: see [carlo_warnings]. Antithetic pairs that cancel exactly, as for
#' a linear `f`, have an error of zero, and print a note.
#'
#' @section Control variates:
#' `control` is a function of the point whose values have mean 0 under `dist`, or under the proposal
#' of an integral. The estimate is the mean of \eqn{f(X) - \beta^\top c(X)}. The coefficients
#' \eqn{\beta} are fitted by least squares to further draws, so the estimate stays unbiased: a tenth
#' of `n`, between 100 and 4,000, and 100 for each control. A control whose mean is plainly not 0
#' gets a warning. A slight mistake in that mean cannot be seen, and biases the estimate. Controls
#' that explain `f` exactly get a warning too, since the draws may have missed where they do not.
#'
#' @param f A function of one point that returns one or more numbers.
#' @param dist A distribution, such as [mc_dist()].
#' @param n A whole number: how many times to evaluate `f`.
#' @param method A string: how to choose the points.
#' @param interval `"clt"` for the interval from the central limit theorem, or `"chebyshev"` for the
#'   wider one of \eqn{\pm se / \sqrt{1 - level}}, which assumes no normality.
#' @param lower,upper Numeric vectors: the corners of the box. They may be infinite.
#' @param proposal `NULL`, or a distribution that covers the box. The default is uniform where both
#'   limits are finite and standard Cauchy elsewhere, so give one if the mass of `f` lies far from
#'   zero and the limits. A discrete one gives the sum of `f` over its values.
#' @param control `NULL`, or a function of one point that returns up to 200 control variates. It
#'   gets the data that it names. If `f` has an argument `control`, the value is its data instead.
#' @inheritParams mc_estimate
#' @return An [mc_estimate()]. Its `ess` is the number of independent draws that would be as
#'   precise. Its attribute `running` is a data frame of the estimates along the way, which `plot()`
#'   shows. With controls, its attribute `coefficients` has \eqn{\beta}.
#' @references Owen (2013), *Monte Carlo Theory, Methods and Examples*.
#' @examples
#' square <- mc_dist("unif", min = c(-1, -1), max = c(1, 1))
#' mc_expect(function(x) 4 * (sum(x^2) <= 1), square, 1e6)
#' mc_expect(function(x) 4 * (sum(x^2) <= 1), square, 2^20, method = "sobol")
#' mc_expect(exp, mc_dist("unif"), 1e4, control = function(u) u - 1 / 2)
#' mc_integrate(function(x) exp(-x^2 / 2), -Inf, Inf, 1e5)
#' @export
mc_expect <- function(f, dist, n, ...,
                      method = c(
                        "iid", "antithetic", "sobol", "halton", "midpoint", "stratified", "latin"
                      ),
                      level = 0.95, interval = c("clt", "chebyshev"),
                      threads = getOption("carlo.threads", getOption("mc.cores", 2)),
                      control = NULL) {
  check_call(f, function_options)
  given <- control_and_dots(required(f, "f"), control, !missing(control), list(...))
  settings <- check_expectation(n, method, level, interval, threads)
  pilot <- pilot_draws(check_dist(dist, "dist"))
  problem <- integrand_and_control(f, given, pilot, names(formals()))
  expectation(problem, dist, settings)
}

#' @rdname mc_expect
#' @export
mc_integrate <- function(f, lower, upper, n, ..., proposal = NULL, method = "iid", level = 0.95,
                         interval = c("clt", "chebyshev"),
                         threads = getOption("carlo.threads", getOption("mc.cores", 2)),
                         control = NULL) {
  check_call(f, function_options)
  given <- control_and_dots(required(f, "f"), control, !missing(control), list(...))
  settings <- check_expectation(n, method, level, interval, threads)
  size <- max(
    NROW(required(lower, "lower")), NROW(required(upper, "upper")), length(lower), length(upper)
  )
  if (size == 1 && !is.null(proposal)) size <- check_dist(proposal, "proposal")$size
  labels <- Find(function(x) length(x) == size, list(names(lower), names(upper)))
  box <- check_bounds(lower, upper, size, labels)
  dist <- proposal %||% covering_dist(box)
  check_dimension(dist, setNames(box$lower, labels))
  pilot <- pilot_draws(covering_dist(box))
  colnames(pilot) <- labels %||% dist$labels
  problem <- integrand_and_control(f, given, pilot, names(formals()))
  integrand <- problem$integrand
  if (!is.null(proposal)) {
    support <- function(x) log(sum(abs(call_function(integrand, inputs_at(integrand, x)))))
    warn_of_missed_support(
      missed_support(c(list(f = new_function(support, list(pilot[1, ]))), box), proposal)
    )
  }
  expectation(c(problem, list(log_density = density_function(dist)), box), dist, settings)
}

covering_dist <- function(box) {
  parts <- unname(Map(function(lower, upper) {
    if (is.finite(lower) && is.finite(upper)) {
      mc_dist("unif", min = lower, max = upper)
    } else {
      mc_dist("cauchy", location = min(max(0, lower), upper), lower = lower, upper = upper)
    }
  }, box$lower, box$upper))
  if (length(parts) == 1) parts[[1]] else product_dist(parts)
}

check_expectation <- function(n, method, level, interval, threads) {
  list(
    n = check_count(n, "n"),
    method = check_choice(method, "method", eval(formals(mc_expect)$method)),
    level = check_level(level),
    interval = check_choice(interval, "interval", c("clt", "chebyshev")),
    threads = check_threads(threads)
  )
}

# How the points are made: `replicates` independent sets of `terms` each.
plan_points <- function(dist, n, method) {
  if (method == "iid") {
    return(list(method = method, sampler = sampler_of(dist), terms = n, replicates = 1))
  }
  inverse <- required_inverse(dist, sprintf("`method = \"%s\"`", method))
  terms <- switch(method,
    antithetic = ceiling(n / 2),
    midpoint = n,
    2^max(floor(log2(n / 10)), 0)
  )
  if (method %in% c("stratified", "latin")) terms <- min(terms, 2^30)
  if (method != "antithetic") check_point_set(method, terms, inputs_of(inverse))
  scrambled <- !method %in% c("antithetic", "midpoint")
  list(
    method = method, inverse = inverse, terms = terms,
    replicates = if (scrambled) max(floor(n / terms), 2) else 1
  )
}

expectation <- function(problem, dist, settings) {
  plan <- plan_points(dist, settings$n, settings$method)
  problem <- c(with_coefficients(problem, dist, settings$n), plan)
  integrand <- problem$integrand
  found <- run_job(problem, function(problem) {
    seed <- if (settings$method == "midpoint") numeric(4) else new_seed()
    tallies <- run_shares(problem, cpp_tally_expectation, settings$threads, seed)
    cpp_combine_tallies(problem, unlist(tallies))
  }, Filter(length, problem[c("integrand", "control")]), settings$n)
  labels <- quantity_names(integrand)
  per_term <- problem$replicates * (1 + (settings$method == "antithetic"))
  used <- problem$terms * per_term
  random <- settings$method != "midpoint"
  if (!random) found$errors[] <- NA
  last <- seq_along(labels) * length(found$counts)
  estimate <- found$estimates[last]
  se <- found$errors[last]
  shape <- shape_from(found$shapes)
  # Sets of points can agree on a step function by luck, and so can pairs. One point that differed
  # would give this.
  two_valued <- shape$range < 2.01 * found$sds
  lucky <- which(se == 0 & found$sds > 0 & (problem$replicates > 1 | two_valued))
  se[lucky] <- shape$range[lucky] / used
  facts <- c(shape, list(mean = estimate, ess = used))
  doubts <- if (random) doubts_of(facts, used) else rep(NA, length(labels))
  controlled <- !is.null(problem[["control"]])
  plain_sds <- if (controlled) found$plain_sds[seq_along(labels)] else found$sds
  if (controlled && random) {
    own <- -seq_along(labels)
    warn_of_biased_controls(
      problem$control, list(mean = found$plain_means[own], sd = found$plain_sds[own], count = used)
    )
    # Controls that explain everything leave only rounding.
    exact <- which(shape$range < 1e-12 * plain_sds)
    doubts[exact] <- "cancelled"
    se[exact] <- 1e-14 * (plain_sds + abs(estimate))[exact]
  }
  reduced <- random && (controlled || settings$method != "iid")
  warn_of_doubts(doubts, paste0(labels, if (controlled) " less its controls"), facts, used)
  # Pairs cancel by design for any odd f, so that is told without a warning.
  paired <- settings$method == "antithetic"
  doubts[which(paired & is.na(doubts) & se < 1e-14 * plain_sds)] <- "cancelled"
  constant <- doubts %in% "constant"
  se[constant] <- NA
  found$errors[rep(constant, each = length(found$counts))] <- NA
  unfired <- constant & is.null(problem$log_density) &
    (estimate == 0 | (estimate == 1 & integrand$logical))
  df <- if (settings$interval == "chebyshev") {
    0
  } else if (problem$replicates > 1) {
    problem$replicates - 1
  } else {
    max(problem$terms - 1, 1)
  }
  result <- new_estimate(
    estimate, se, if (reduced || !random) (plain_sds / se)^2 else used, labels,
    settings$level, df,
    trials = ifelse(unfired, if (settings$method == "antithetic") problem$terms else used, NA),
    lean = shape$lean, doubts = doubts
  )
  attr(result, "draws") <- if (reduced) used
  attr(result, "coefficients") <- if (controlled) {
    names <- variable_names(problem$control$labels, problem$control$outputs, "control")
    matrix(problem$coefficients, ncol = length(labels), dimnames = list(names, labels))
  }
  attr(result, "running") <- list2DF(list(
    quantity = rep(labels, each = length(found$counts)),
    n = rep(found$counts * per_term, length(labels)),
    estimate = found$estimates, se = found$errors
  ))
  result
}
