#' Rejection sampling
#'
#' Gives exact, independent draws from a target \eqn{p}, which need not be normalized. It draws
#' \eqn{x} from the proposal \eqn{q} and accepts it with probability \eqn{p(x) / (M q(x))}, where
#' the bound \eqn{M} is at least \eqn{p / q} everywhere.
#'
#' Every proposal is checked against the bound, and one that breaks it is an error. With no
#' `log_bound`, a numerical search finds one, and a message says so. If a proposal then breaks it,
#' the search resumes from there and sampling starts again. A ratio that has no bound is an error.
#'
#' The acceptance rate is the target's normalizing constant over \eqn{M}: see [mc_log_normalizer()].
#'
#' @inheritParams mc_metropolis
#' @param proposal A distribution, continuous or discrete. It gives the variables their names.
#' @param n A whole number: how many draws to accept.
#' @param log_bound `NULL`, or a number: \eqn{\log M}.
#' @param max_trials A whole number: the trials after which to give up. By default that is 10,000
#'   for each draw and at least 1e7, or a million if none has been accepted by then.
#' @return An object of class `mc_sample`: see [mc_draws]. It has the `$acceptance` rate, the number
#'   of `$trials` and the `$log_bound`. When the trials run out, the error's `$draws` has those that
#'   were accepted.
#' @references von Neumann (1951), Various techniques used in connection with random digits.
#' @examples
#' beta <- function(x) dbeta(x, 2, 2, log = TRUE)
#' mc_reject(beta, mc_dist("unif"), 10000, log_bound = log(1.5))
#' mc_log_normalizer(mc_reject(function(x) -x^2 / 2, mc_dist("cauchy"), 10000))
#' @export
mc_reject <- function(target, proposal, n, ..., log_bound = NULL, max_trials,
                      threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  check_call(target)
  n <- check_count(n, "n")
  threads <- check_threads(threads)
  if (!is.null(log_bound)) log_bound <- check_number(log_bound, "log_bound")
  limits <- if (missing(max_trials)) {
    c(max(1e4 * n, 1e7), 1e6)
  } else {
    rep(check_count(max_trials, "max_trials"), 2)
  }
  setup <- proposal_problem(target, proposal, n, list(...), names(formals()))
  target <- setup$target
  sample_under <- function(problem, bound) {
    c(
      cpp_reject(problem, n, target$variables, bound, limits[1], limits[2], threads),
      log_bound = bound
    )
  }
  outcome <- run_job(setup$problem, function(problem) {
    target <<- as_it_ran(target, problem$target$f)
    if (is.null(log_bound)) {
      return(sample_under_found_bound(problem, target, proposal, sample_under))
    }
    tryCatch(
      sample_under(problem, log_bound),
      carlo_error_bound = function(e) abort_bound(e, log_bound)
    )
  }, list(target$f), n, names(target$init))
  if (outcome$accepted < n) abort_trials(outcome)
  warn_of_missed_support(missed_support(target, proposal))
  rounding <- if (setup$vague) proposal_rounding(outcome$draws, numeric(n), target, proposal)
  warn_of_concern(rounding)
  new_sample(
    outcome$draws, "Rejection sampling",
    acceptance = n / outcome$trials, trials = outcome$trials, log_bound = outcome$log_bound,
    compiled = target$compiled, reason = target$reason, target = target, proposal = proposal,
    first_trials = matrix(outcome$first_trials, ncol = proposal$size + 2),
    concerns = rounding$text[1], class = "mc_rejection"
  )
}

# The target, and what C++ needs to weigh a proposal's draws against it.
proposal_problem <- function(target, proposal, n, dots, own, name = "target") {
  check_dist(proposal, "proposal")
  check_storage(
    n * proposal$size, sprintf("`n` = %s", format_count(n)), "`mc_expect()` stores no draws."
  )
  vague <- is_vague(proposal)
  examples <- moderate_draws(proposal, 32, vague)
  target <- target_near(target, examples, dots, own, name, proposal[["layout"]])
  check_dimension(proposal, target$init)
  check_same_kind(is_discrete(proposal), "proposal", target)
  target <- on_constraints_of(target, proposal, "`proposal`")
  problem <- list(
    target = sampled_part(target), sampler = inner_sampler(proposal, vague),
    log_density = density_function(proposal)
  )
  if (vague) problem$target[c("lower", "upper")] <- shared_bounds(target, inner_limits(proposal))
  list(target = target, problem = problem, vague = vague)
}

sample_under_found_bound <- function(problem, target, proposal, sample_under) {
  hints <- numeric()
  for (attempt in 1:8) {
    bound <- if (inherits(proposal, "mc_dist_discrete")) {
      max(target_values(target, matrix(proposal$values)) - proposal$log_prob, -Inf, na.rm = TRUE)
    } else {
      # The margin covers what the search leaves unclimbed.
      suppressWarnings(cpp_find_log_bound(problem, proposal$discrete, hints)) +
        1e-7 * 10^(attempt - 1)
    }
    if (bound == -Inf) {
      abort_trials(list(accepted = 0, trials = 2^20, draws = matrix(0, 0, proposal$size)))
    }
    if (bound == Inf) {
      abort_native(
        "infinite", proposal$values[target_values(target, matrix(proposal$values)) %in% Inf][1],
        Inf, ""
      )
    }
    outcome <- tryCatch(sample_under(problem, bound), carlo_error_bound = function(e) e)
    if (!inherits(outcome, "error")) {
      inform_carlo(
        "bound",
        sprintf("A numerical search found `log_bound` = %.7g, a bound of %.7g.", bound, exp(bound))
      )
      return(outcome)
    }
    hints <- c(hints, outcome$point)
  }
  abort_native("tails", outcome$point, outcome$value, "")
}

abort_bound <- function(error, log_bound) {
  abort_carlo(
    "bound",
    sprintf(
      paste(
        "The bound does not hold: at %s the ratio of target to proposal is %.7g (log %.7g),",
        "above %.7g (`log_bound` = %.7g)."
      ),
      format_point(error$point), exp(error$value), error$value, exp(log_bound), log_bound
    ),
    paste(
      "Raise `log_bound`, or leave it out to have one found. If none holds,",
      "the proposal's tails are too light."
    ),
    fields = list(point = error$point, log_ratio = error$value)
  )
}

abort_trials <- function(outcome) {
  abort_carlo(
    "trials",
    sprintf(
      "Only %s were accepted in %s.", count_of(outcome$accepted, "draw"),
      count_of(outcome$trials, "trial")
    ),
    if (outcome$accepted == 0) {
      "The proposal may miss the target's support, or `log_bound` may be far too large."
    },
    "Use a proposal closer to the target, or raise `max_trials`.",
    fields = list(draws = outcome$draws[seq_len(outcome$accepted), , drop = FALSE])
  )
}
