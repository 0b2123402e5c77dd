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
#' | `"sobol"`, `"halton"` | scrambled [mc_points()] | 10 to 19 independent scramblings |
#' | `"midpoint"` | the centers of a grid | nothing: it is `NA` |
#'
#' All but `"iid"` pass uniforms through the quantile function. Each scrambling has a power of 2 of
#' points, so up to a tenth of `n` may go unused.
#'
#' The interval of skewed values reaches further toward their long tail. With a point set that
#' matters at any `n` if `f` is unbounded, since the one point nearest the peak rules the error.
#'
#' Values that never vary get a standard error of `NA` and a warning, and an indicator gets a bound.
#' A mean that rests on a handful of draws gets a warning too, and so do values so heavy-tailed that
#' their variance seems infinite: see [carlo_warnings]. Antithetic pairs that cancel exactly, as for
#' a linear `f`, have an error of zero.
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
#' @inheritParams mc_estimate
#' @return An [mc_estimate()]. Its `ess` is the number of independent draws that would be as
#'   precise. Its attribute `running` is a data frame of the estimates along the way, which `plot()`
#'   shows.
#' @references Owen (2013), *Monte Carlo Theory, Methods and Examples*.
#' @examples
#' square <- mc_dist("unif", min = c(-1, -1), max = c(1, 1))
#' mc_expect(function(x) 4 * (sum(x^2) <= 1), square, 1e6)
#' mc_expect(function(x) 4 * (sum(x^2) <= 1), square, 2^20, method = "sobol")
#' mc_integrate(function(x) exp(-x^2 / 2), -Inf, Inf, 1e5)
#' @export
mc_expect <- function(f, dist, n, ...,
                      method = c("iid", "antithetic", "sobol", "halton", "midpoint"),
                      level = 0.95, interval = c("clt", "chebyshev"),
                      threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  check_call(f, function_options)
  settings <- check_expectation(n, method, level, interval, threads)
  pilot <- pilot_draws(check_dist(dist, "dist"))
  integrand <- point_function(f, "f", pilot, list(...), names(formals()), may_draw = TRUE)
  expectation(list(integrand = integrand), dist, settings)
}

#' @rdname mc_expect
#' @export
mc_integrate <- function(f, lower, upper, n, ..., proposal = NULL, method = "iid", level = 0.95,
                         interval = c("clt", "chebyshev"),
                         threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  check_call(f, function_options)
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
  integrand <- point_function(f, "f", pilot, list(...), names(formals()), may_draw = TRUE)
  if (!is.null(proposal)) {
    support <- function(x) log(sum(abs(call_function(integrand, inputs_at(integrand, x)))))
    warn_of_missed_support(
      missed_support(c(list(f = new_function(support, list(pilot[1, ]))), box), proposal)
    )
  }
  expectation(
    c(list(integrand = integrand, log_density = density_function(dist)), box), dist, settings
  )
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
    method = check_choice(method, "method", c("iid", "antithetic", "sobol", "halton", "midpoint")),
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
  if (method != "antithetic") check_point_set(method, terms, inputs_of(inverse))
  scrambled <- method %in% c("sobol", "halton")
  list(
    method = method, inverse = inverse, terms = terms,
    replicates = if (scrambled) max(floor(n / terms), 2) else 1
  )
}

expectation <- function(problem, dist, settings) {
  problem <- c(problem, plan_points(dist, settings$n, settings$method))
  integrand <- problem$integrand
  found <- run_job(problem, function(problem) {
    seed <- if (settings$method == "midpoint") numeric(4) else new_seed()
    tallies <- run_shares(problem, cpp_tally_expectation, settings$threads, seed)
    cpp_combine_tallies(problem, unlist(tallies))
  }, list(integrand), settings$n)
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
  warn_of_doubts(doubts, labels, facts, used)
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
    estimate, se, if (settings$method == "iid") used else (found$sds / se)^2, labels,
    settings$level, df,
    trials = ifelse(unfired, if (settings$method == "antithetic") problem$terms else used, NA),
    lean = shape$lean, doubts = doubts
  )
  attr(result, "running") <- list2DF(list(
    quantity = rep(labels, each = length(found$counts)),
    n = rep(found$counts * per_term, length(labels)),
    estimate = found$estimates, se = found$errors
  ))
  result
}
