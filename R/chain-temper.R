#' Parallel tempering
#'
#' Samples a target \eqn{p} whose modes are too far apart for one chain to cross. Beside each chain
#' runs a ladder of others on \eqn{q^{1 - \beta} p^\beta}, for powers \eqn{\beta} from 0 to 1. The
#' first rung draws afresh from the reference \eqn{q}, and neighbors swap their states, so new
#' states keep reaching the target. Warm-up chooses the number of rungs and their powers.
#'
#' The run begins with a search for modes. Each chain then has two ladders:
#'
#' * One leads to a mixture on the modes that were found, which warm-up fits to the draws. It gets
#'   the weights right even if the modes have very different widths.
#' * The other leads to `reference`, or else to a wide distribution around those modes. It can bring
#'   in modes that the search missed.
#'
#' No method can be sure to find every mode. A narrow one in many dimensions is the hardest. If you
#' know where one is, start a chain there.
#'
#' The rungs take Metropolis steps, one for every two variables in each iteration. With a proposal
#' other than [mc_walk()] there is no search and no mixture. The one ladder then leads to
#' `reference`, or else to a flat density, which suits a finite set of states.
#'
#' Away from the target's own rung, a point at which your function stops or gives `NaN` is silently
#' taken to be outside the support. Stating `lower` and `upper` is much quicker. State them too if
#' your function has a loop that may never end far from the modes, since the rungs do go there.
#'
#' The warnings are those of [mc_metropolis()], and one for fewer than 10 round trips in a chain.
#' Run for longer then, or give a reference that is closer to the target.
#'
#' @inheritSection mc_continue Errors and interrupts
#' @inheritParams mc_metropolis
#' @param init The starts, as in [mc_metropolis()]. With a `reference` it may be left out.
#' @param reference A distribution, such as the prior, or `NULL` to learn one. `target` is the whole
#'   log posterior either way. A discrete one also says what the states are.
#' @param proposal As in [mc_metropolis()]. `NULL` is a walk, on the lattice if the target or the
#'   reference is discrete. A walk's `scale` applies after bounds are transformed away.
#' @param warmup A whole number: the iterations to discard first.
#' @param thin A whole number: the iterations for each draw that is kept.
#' @return An object of class `mc_chain`: see [mc_draws] for its methods, and [mc_log_normalizer()].
#'   `$round_trips` counts, for each chain, the states that came from a reference to the target
#'   after warm-up. `$ladder` has a row for each rung, with its `power` and the rate of `rejection`
#'   of its swaps with the rung below. `plot(fit, "ladder")` shows it.
#' @references Syed, Bouchard-Côté, Deligiannidis and Doucet (2022), Non-reversible parallel
#'   tempering: a scalable highly parallel MCMC scheme, *JRSS B* 84. Surjanovic, Syed, Bouchard-Côté
#'   and Campbell (2022), Parallel tempering with a variational reference, *NeurIPS*.
#' @examples
#' two_modes <- function(x) log(0.3 * dnorm(x, -10) + 0.7 * dnorm(x, 10, 0.5))
#' fit <- mc_temper(two_modes, -10)
#' fit
#' mc_estimate(fit, function(x) x > 0)
#' plot(fit)
#' @export
mc_temper <- function(target, init, n = 5000, ..., reference = NULL, chains = 4, warmup = n,
                      thin = 1, proposal = NULL,
                      threads = getOption("carlo.threads", getOption("mc.cores", 2)),
                      checkpoint = NULL) {
  check_call(target)
  schedule <- check_schedule(n, warmup, thin)
  if (!is.null(reference)) check_dist(reference, "reference")
  if (!is.null(proposal)) check_proposal(proposal)
  check_threads(threads)
  check_checkpoint(checkpoint)
  if (missing(init)) {
    from_reference <- is.function(required(target, "target")) && !is.null(reference)
    init <- if (from_reference) starts_from(reference, check_chains(chains))
  }
  problem <- chain_problem(target, init, list(...), names(formals()), chains, missing(chains), Inf)
  proposal <- proposal %||% tempering_proposal(target, reference, problem)
  check_same_kind(is_discrete(proposal), "proposal", problem$target)
  if (inherits(proposal, "mc_dist")) reference <- reference %||% proposal
  if (!is.null(reference)) problem$target <- within_reference(problem, reference, proposal)
  fit <- new_chain(
    tempering_sampler(problem, reference, proposal), problem$starts, problem$target$variables,
    schedule
  )
  if (fit$sampler$ground != "unknown") {
    starts <- rbind(unique(fit$starts), problem$landmarks, reference_draws(reference, problem))
    work <- (schedule$warmup + schedule$n * schedule$thin) * length(fit$starts) * 5
    fit$sampler$lumps <- search_modes(
      fit, "references", fit$sampler$ground, max(search_share * work, 2000),
      starts = starts
    )
  }
  fit <- recording_transitions(fit, c("log_density", "normalizer_effect"))
  run_chains(fit, schedule$n, threads, checkpoint)
}

reference_draws <- function(reference, problem) {
  if (!is.null(reference)) pilot_draws(reference, max(2e4 %/% ncol(problem$starts), 10))
}

tempering_sampler <- function(problem, reference, proposal) {
  described <- describe_proposal(proposal, problem$starts, problem$target)
  ground <- if (described$kind != "walk") {
    "unknown"
  } else if (described$step != "lattice") {
    "free"
  } else if (is_whole(problem$starts)) {
    "lattice"
  } else {
    "unknown"
  }
  without_spare_normals(list(
    kind = "temper", label = paste("Parallel tempering, by", described$label),
    target = sampled_part(problem$target), proposal = described, ground = ground,
    near = problem$starts[1, ], discrete = isTRUE(is_discrete(proposal)),
    reference = if (!is.null(reference)) {
      list(sampler = sampler_of(reference), log_density = dist_as_target(reference)$f)
    }
  ))
}

tempering_proposal <- function(target, reference, problem) {
  if (inherits(target, "mc_dist")) {
    return(default_proposal(target))
  }
  if (!is.null(reference) && any(discrete_coordinates(reference))) {
    return(atom_picker(reference) %||% default_proposal(reference))
  }
  start <- problem$starts[1, ]
  tried <- seq_len(min(length(start), 20))
  counts <- is_whole(problem$starts) &&
    all(vapply(tried, is_on_lattice, NA, target = problem$target, point = start))
  mc_walk(step = if (counts) "lattice" else "normal")
}

# For several variables with a few values each that no lattice walk would find, such as -1 and 1.
atom_picker <- function(reference) {
  if (reference$size == 1 || !all(discrete_coordinates(reference))) {
    return(NULL)
  }
  atoms <- lapply(asplit(pilot_draws(reference, 2000), 2), function(x) sort(unique(x)))
  counts <- lengths(atoms, FALSE)
  is_lattice <- function(x) is_whole(x) && any(diff(x) == 1)
  if (max(counts) > 50 || all(vapply(atoms[counts > 1], is_lattice, NA))) {
    return(NULL)
  }
  values <- matrix(unlist(lapply(atoms, rep_len, max(counts))), max(counts))
  mc_proposal(function(x) {
    j <- ceiling(runif(1) * length(x))
    picked <- values[ceiling(runif(1) * counts[j]), j]
    # A value that could not be picked again has to stay, or the move would not be symmetric.
    x[j] <- if (any(values[, j] == x[j])) picked else x[j]
    x
  })
}

# The target, held to the states of a discrete reference.
within_reference <- function(problem, reference, proposal) {
  target <- problem$target
  check_same_variables(point_of(reference), "reference", target$init, "the target")
  if (isTRUE(is_discrete(reference) != is_discrete(proposal))) {
    check_same_kind(is_discrete(reference), "reference", list(discrete = is_discrete(proposal)))
  }
  values <- suppressWarnings(target_values(dist_as_target(reference), problem$starts))
  chain <- which(!is.finite(values))[1]
  if (!is.na(chain)) {
    abort_carlo(
      "start",
      sprintf(
        "Chain %d starts at %s, where the log density of `reference` is %s.", chain,
        format_point(problem$starts[chain, ]), values[chain]
      ),
      "Start well inside the reference's support."
    )
  }
  target <- on_constraints_of(target, reference, "`reference`")
  if (any(discrete_coordinates(reference))) {
    if (identical(proposal[["step"]], "lattice") || inherits(proposal, "mc_dist")) {
      warn_of_missed_support(missed_support(target, reference), "reference")
    }
    target$lower <- pmax(target$lower, reference$lower)
    target$upper <- pmin(target$upper, reference$upper)
  }
  target
}
