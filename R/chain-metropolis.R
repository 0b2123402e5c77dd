#' Metropolis-Hastings sampling
#'
#' Runs Markov chains whose stationary distribution is the target \eqn{p}. From \eqn{x}, a chain
#' draws \eqn{y} from the proposal \eqn{q} and moves there with probability
#' \deqn{\min\left\{1, \frac{p(y) q(x \mid y)}{p(x) q(y \mid x)}\right\}.}
#'
#' The target is compiled if it can be (see [mc_target()]), and the chains then run on threads. Each
#' chain has its own random stream, so [set.seed()] gives the same draws for any number of threads.
#'
#' A log density of `NaN` or `NA` counts as a rejection, and one warning reports them all. These
#' also get a warning that says what to try, and stay in the result's `$concerns`:
#'
#' * R-hat is above 1.05, or the bulk ESS is below 100.
#' * The target returns a density of stats that lacks `log = TRUE`.
#' * The target is a mass function, and the steps are continuous.
#' * The target seems improper, or its mass piles up where a bound rounds: see [carlo_warnings].
#' * An independence chain's proposal seldom reaches the target's tails.
#'
#' @section Other modes:
#' Chains that start together can all miss a mode, and R-hat cannot tell. So a run that looks
#' converged ends with a search, of at most a fifth of its evaluations. That is a larger share of
#' the time if the run takes only milliseconds. It climbs from dispersed and tempered starts, and
#' scans along lines. If it finds a mode with more than 0.1% of the mass that the chains missed, it
#' warns with the place and a rough share. Use [mc_temper()] then.
#'
#' No search can be sure: a narrow mode in many dimensions is easily missed. This one stays inside
#' the bounds, ignores errors and warnings at the strange points that it tries, and changes no draw.
#' It is left out for a discrete proposal that is not a lattice walk, and for an [mc_proposal()] in
#' several dimensions. If your function has a `while` or `repeat` loop, the search runs under a time
#' limit, which clears any that you have set with [setTimeLimit()].
#'
#' Late in warm-up, a chain that is in a mode of negligible mass joins one of the others. The
#' result's `$joined` then has its number. A mixture from [mc_dist()] starts its chains in its
#' components, the heaviest first.
#'
#' @inheritSection mc_continue Errors and interrupts
#' @param target A function of one point, or of its blocks, that returns a log density up to a
#'   constant; an [mc_target()]; or a distribution.
#' @param init A numeric vector or a named list of blocks: the start of every chain, which names the
#'   parameters (see [mc_target()]). Or a matrix with a row for each chain, or a list with a start
#'   for each. It may be left out unless `target` is a plain function.
#' @param n A whole number: the draws to keep from each chain.
#' @param ... With a plain function, its data and the further arguments of [mc_target()], such as
#'   `lower`, `upper` and `constraints`. A name that carlo takes, such as `n`, never reaches the
#'   function, and gets a warning if the function has it too.
#' @param proposal [mc_walk()], [mc_slice()], [mc_proposal()], or a distribution for an independence
#'   chain. If `target` is a discrete distribution, the default is discrete too.
#' @param chains A whole number: how many chains. With several starts it defaults to their number.
#' @param warmup A whole number: the steps to discard first.
#' @param thin A whole number: the steps for each draw that is kept.
#' @param search `TRUE` or `FALSE`: whether to look for other modes, and let lost chains join the
#'   others. If `target` has an argument of this name, the value is its data instead.
#' @inheritParams mc_log_density
#' @inheritParams mc_continue
#' @return An object of class `mc_chain`: see [mc_draws] for its methods. `$acceptance` has each
#'   chain's acceptance rate after warm-up. `$compiled` says whether the run was free of calls to R.
#' @references Hastings (1970), Monte Carlo sampling methods using Markov chains and their
#'   applications, *Biometrika* 57.
#' @examples
#' log_posterior <- function(theta) {
#'   sum(dnorm(precip, theta["mu"], theta["sigma"], log = TRUE)) - log(theta["sigma"])
#' }
#' fit <- mc_metropolis(log_posterior, c(mu = 0, sigma = 1), lower = c(sigma = 0))
#' fit
#' mc_estimate(fit, function(theta) theta["mu"] > 36)
#' @export
mc_metropolis <- function(target, init, n = 5000, ..., proposal = mc_walk(), chains = 4, warmup = n,
                          thin = 1, threads = getOption("carlo.threads", getOption("mc.cores", 2)),
                          checkpoint = NULL, search = getOption("carlo.search", TRUE)) {
  check_call(target)
  given <- search_and_dots(target, search, !missing(search), list(...))
  schedule <- check_schedule(n, warmup, thin)
  if (missing(proposal)) proposal <- default_proposal(required(target, "target"))
  check_proposal(proposal)
  problem <- chain_problem(
    target, if (!missing(init)) init, given$dots, names(formals()), chains, missing(chains),
    schedule$warmup + schedule$n * schedule$thin,
    may_be_noisy = !is_slice(proposal)
  )
  check_same_kind(is_discrete(proposal), "proposal", problem$target)
  described <- describe_proposal(proposal, problem$starts, problem$target)
  if (inherits(proposal, "mc_dist")) {
    problem$target <- on_constraints_of(problem$target, proposal, "`proposal`")
  }
  sampler <- list(kind = "metropolis", target = sampled_part(problem$target), proposal = described)
  method <- if (is_slice(proposal)) "Slice sampling" else "Metropolis-Hastings"
  sampler$label <- paste0(method, ", by ", described$label)
  if (is_noisy(problem$target)) sampler$proposal$noisy <- TRUE
  if (inherits(proposal, "mc_dist") && !is_noisy(problem$target)) {
    warn_of_missed_support(missed_support(problem$target, proposal))
  }
  sampler$discrete <- isTRUE(is_discrete(proposal))
  sampler$search <- given$search && !is_noisy(problem$target)
  sampler$landmarks <- problem$landmarks
  sampler <- without_spare_normals(sampler)
  run_chains(
    new_chain(sampler, problem$starts, problem$target$variables, schedule), schedule$n, threads,
    checkpoint
  )
}

check_schedule <- function(n, warmup, thin) {
  schedule <- list(
    n = check_count(n, "n"), warmup = check_count(warmup, "warmup", 0),
    thin = check_count(thin, "thin")
  )
  if (schedule$n * schedule$thin > 1e15) {
    abort_argument("thin", "small enough to keep `n * thin` below 1e15", thin)
  }
  schedule
}

max_chains <- 1e4

check_chains <- function(chains) check_count(chains, "chains", most = max_chains)

check_start_count <- function(count) {
  if (count > max_chains) {
    abort_carlo("argument", sprintf(
      "`init` has the starts of %s. The limit is %s.", count_of(count, "chain"),
      format_count(max_chains)
    ))
  }
}

# The target, a matrix with the start of each chain, and one with `landmarks` in any components.
chain_problem <- function(target, init, dots, own, chains, default_chains, steps,
                          may_be_noisy = FALSE) {
  chains <- check_chains(chains)
  if (is.null(init) && inherits(required(target, "target"), "mc_dist")) {
    init <- component_starts(target, chains)
  }
  parts <- if (inherits(target, "mc_dist")) min(length(component_weights(target)), 200) else 1
  landmarks <- if (parts > 1) component_starts(target, parts)
  rows <- start_rows(target, unframed(init), dots, if (!default_chains) chains)
  first <- if (!is.null(rows)) point_in_row(rows)
  target <- as_target(target, first, dots, own, evaluations = steps * chains)
  if (!may_be_noisy) check_not_noisy(target)
  check_same_blocks(rows, "init", target)
  starts <- checked_starts(target, as_starts(rows %||% t(target$init), target))
  if (nrow(starts) == 1) starts <- starts[rep(1, chains), , drop = FALSE]
  list(target = target, starts = starts, landmarks = landmarks)
}

# `init` as a matrix with one row, or with one for each chain. `chains` is NULL if it was not given.
start_rows <- function(target, init, dots, chains) {
  if (is_plain_list(init)) {
    if (is.null(names(init)) || is_list_of_lists(init)) check_start_count(length(init))
    rows <- listed_points(init, "init")
  } else if (has_start_rows(target, init, dots, chains)) {
    check_start_count(nrow(init))
    rows <- array(check_numbers(c(init), "init"), dim(init), list(NULL, colnames(init)))
  } else {
    return(if (!is.null(init)) t(check_point(init)))
  }
  check_size(ncol(rows), "init")
  if (!nrow(rows) %in% c(1, chains %||% nrow(rows))) {
    each <- if (is.list(init)) "one" else "a matrix with a row"
    abort_carlo("argument", sprintf(
      "`init` must be one point, or %s for each of %s, not %s.", each, count_of(chains, "chain"),
      if (is.list(init)) count_of(nrow(rows), "start") else describe(init)
    ))
  }
  rows
}

has_start_rows <- function(target, init, dots, chains) {
  is.matrix(init) && nrow(init) > 1 && (ncol(init) > 1 ||
    (nrow(init) == (chains %||% nrow(init)) && takes_one_number(target, init[1], dots)))
}

# A single column may be one point, or the starts of several chains in one dimension.
takes_one_number <- function(target, x, dots) {
  if (!is.function(target)) {
    return(length(target[["lower"]]) == 1)
  }
  arguments <- c(list(x), dots[!is_target_option(dots, target)])
  value <- tryCatch(
    keeping_r_seed(do.call(target, arguments, quote = TRUE)),
    error = function(e) NULL, warning = function(w) NULL
  )
  is_numbers(value) && length(value) == 1 && !is.na(value)
}

as_starts <- function(init, target) {
  if (ncol(init) != length(target$init)) {
    abort_argument(
      "init", sprintf("%s, like the target", count_of(length(target$init), "number")), drop(init)
    )
  }
  starts <- as_points(init, target$variables, "init")
  dimnames(starts) <- list(NULL, names(target$init))
  starts
}

checked_starts <- function(target, starts) {
  chains <- seq_len(nrow(starts))
  for (chain in if (is.null(target[["constraints"]])) chains[!duplicated(starts)] else chains) {
    start <- point_in_row(starts, chain)
    start <- check_start(start, target, sprintf("The start of chain %d", chain))
    starts[chain, ] <- start
    headline <- sprintf("Chain %d starts at %s, where the log density", chain, format_point(start))
    value <- tryCatch(
      keeping_r_seed(suppressWarnings(target_values(target, t(start)))),
      error = function(e) abort_carlo("start", paste(headline, "stops."), parent = e)
    )
    if (!is.finite(value)) {
      abort_carlo(
        "start", sprintf("%s is %s.", headline, value), "Choose an `init` at which it is finite.",
        if (is.na(value) && !is.nan(value)) "Look for `NA` in the data, and for a misspelled name.",
        fields = list(chain = chain, point = start, value = value)
      )
    }
  }
  starts
}
