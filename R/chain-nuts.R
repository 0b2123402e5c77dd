#' The No-U-Turn sampler
#'
#' Hamiltonian Monte Carlo that chooses the length of each trajectory itself. It follows the
#' gradient (see [mc_gradient()]), so it needs a smooth target, and is then far more efficient than
#' a random walk. Bounded parameters move on a log or logit scale.
#'
#' A trajectory keeps the energy \eqn{H(x, r) = -\log p(x) + r^T r / 2} nearly constant, for a fresh
#' normal momentum \eqn{r}, and doubles until it turns back. The next draw is one of its points,
#' picked by the weights \eqn{e^{-H}}.
#'
#' A step that changes the energy by more than 4 is taken again as 2, 4, and up to 1,024 shorter
#' leapfrogs, until the energy holds. It stands only if the way back would be divided alike, so the
#' sampler stays exact, and follows a target into places far narrower than its step.
#'
#' Warm-up learns the step size, and a metric from the draws and their gradients together. The
#' metric corrects each parameter's scale, and then those directions that save more work than they
#' cost. So it is diagonal, of low rank or dense, as the target requires. Work is counted in
#' operations and not by the clock, so a seed still fixes the draws.
#'
#' Warm-up also looks for funnels: parameters that set the scale of others, as in a centered
#' hierarchy. Trajectories change such a scale slowly. So before each trajectory, up to 8 scales
#' move together with the parameters that they govern, at most 400 each, as they would in the
#' non-centered form of the model. A scale must be a parameter with `lower = 0`, or its log.
#'
#' Beside the warnings of [mc_metropolis()], it warns of four things after warm-up:
#'
#' * **A gradient that is not finite** where the log density is. The warning names the call.
#' * **Divergences**: a trajectory met a place too narrow for even the shortest leapfrog. The draws
#'   may then miss part of the target. Among \eqn{N} transitions, up to \eqn{\sqrt{N} / 10} pass
#'   without a warning, since the mass that they stand for is well within the Monte Carlo error. So
#'   do any that only ran into a wall, such as a bound that was not stated. Those cost time, and
#'   bias nothing.
#' * **Tree depth**: more than 1% of the trajectories were cut off at `max_depth`.
#' * **E-BFMI** below 0.2, as a mean over the chains: they explore the levels of energy slowly.
#'
#' @inheritSection mc_metropolis Other modes
#' @inheritSection mc_continue Errors and interrupts
#' @inheritParams mc_metropolis
#' @param transport `NULL`, or a map from [mc_transport()]. The chains then move in its source
#'   space, where the target is close to a standard normal.
#' @param acceptance A number between 0 and 1: the mean acceptance that the step size is tuned for.
#'   It is that of the steps before any is divided.
#' @param max_depth A whole number: a trajectory has fewer than `2^max_depth` steps.
#' @return An object of class `mc_chain`: see [mc_draws]. For each chain it has `$acceptance`,
#'   `$step_size`, the count of `$divergences` and of the `$wall_hits` among them, the greatest
#'   `$tree_depth`, the mean number of `$leapfrogs` per step, `$ebfmi`, the `$metric_rank`, and the
#'   number of `$funnels` that it found. Every gradient counts as a leapfrog, so there may be more
#'   than `2^tree_depth`. `$transitions` is an array of draws by chains by these facts of each draw:
#'   its `log_density`, and the `acceptance`, `tree_depth`, `leapfrogs`, `energy` and `divergent`
#'   flag of the step that made it. See [nuts_params.mc_chain()] for plots of them.
#' @references Hoffman and Gelman (2014), The No-U-Turn sampler, *JMLR* 15. Seyboldt, Carlson and
#'   Carpenter (2026), Preconditioning Hamiltonian Monte Carlo by minimizing Fisher divergence,
#'   arXiv:2603.18845. The divided steps follow WALNUTS, arXiv:2506.18746.
#' @examples
#' log_posterior <- function(p) {
#'   sum(dnorm(cars$dist, p["a"] + p["b"] * cars$speed, p["sigma"], log = TRUE))
#' }
#' mc_nuts(log_posterior, c(a = 0, b = 0, sigma = 1), lower = c(sigma = 0))
#' @export
mc_nuts <- function(target, init, n = 1000, ..., chains = 4, warmup = 1000, thin = 1,
                    transport = NULL, acceptance = 0.8, max_depth = 10,
                    threads = getOption("carlo.threads", getOption("mc.cores", 2)),
                    checkpoint = NULL, search = getOption("carlo.search", TRUE)) {
  check_call(target)
  given <- search_and_dots(target, search, !missing(search), list(...))
  schedule <- check_schedule(n, warmup, thin)
  acceptance <- check_number(
    acceptance, "acceptance", "a number between 0 and 1", function(p) p > 0 && p < 1
  )
  max_depth <- check_count(max_depth, "max_depth", most = 30)
  if (!is.null(transport)) check_map(transport, "transport")
  check_continuous(required(target, "target"), "target")
  if (missing(init)) {
    init <- if (is.function(target) && !is.null(transport)) {
      starts_from(transport, check_chains(chains))
    }
  }
  problem <- chain_problem(target, init, given$dots, names(formals()), chains, missing(chains), Inf)
  target <- problem$target
  if (!is.null(transport)) check_covers(transport, target)
  f <- gradient_function(target)
  note_gradient(f)
  sampler <- list(
    kind = "nuts",
    label = paste0("No-U-Turn sampler", if (!is.null(transport)) ", through a transport map"),
    target = sampled_part(target), gradient = c(list(f = f), support_of(target)),
    map = transport$map, acceptance = acceptance, max_depth = max_depth,
    search = given$search, landmarks = problem$landmarks
  )
  fit <- new_chain(sampler, problem$starts, target$variables, schedule)
  run_chains(recording_transitions(fit), schedule$n, threads, checkpoint)
}

check_covers <- function(map, target) {
  check_same_variables(point_of(map), "transport", target$init, "the target")
  check_same_constraints(map, "transport", target)
  if (any(map$lower > target$lower | map$upper < target$upper)) {
    abort_carlo(
      "argument", "`transport` has tighter bounds than the target.",
      "Give the target the same `lower` and `upper`."
    )
  }
}

nuts_fields <- function(fit) {
  if (length(fit$states) > 0) {
    list(
      step_size = state_of(fit, "step_size"), divergences = state_of(fit, "divergences"),
      tree_depth = vapply(fit$states, function(state) max(which(state$depths > 0) - 1, 0), 0),
      leapfrogs = state_of(fit, "leapfrogs") / max(fit$steps - fit$warmup, 0),
      ebfmi = state_of(fit, "energy_jumps") / state_of(fit, "energy_squares"),
      metric_rank = state_of(fit, "metric.rank"),
      wall_hits = vapply(fit$states, function(state) state[["walls"]] %||% 0, 0),
      funnels = vapply(fit$states, function(state) state[["funnels.count"]] %||% 0, 0)
    )
  }
}
