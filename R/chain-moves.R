# What a chain's proposals can get wrong without its draws showing it.

# The parts of a sampler that follow a log density. Each has its function `f`, the `columns` that it
# moves, its `proposal`, and `target(state)`, which gives the target of those columns.
moves_of <- function(fit) {
  sampler <- fit$sampler
  if (!is.null(sampler[["target"]])) {
    return(list(list(
      f = sampler$target$f, columns = seq_len(ncol(fit$starts)), proposal = sampler[["proposal"]],
      target = function(state) sampler$target
    )))
  }
  lapply(Filter(function(block) !is.null(block$proposal), sampler[["blocks"]]), function(block) {
    list(
      f = block$f, columns = block$offset + seq_len(block$size), proposal = block$proposal,
      target = function(state) block_target(block, state[block$inputs])
    )
  })
}

# A continuous walk on a mass function shrinks its steps to the 1e-7 by which R lets a count miss a
# whole number, and then seems to mix perfectly.
lattice_concern <- function(move, visited, variables) {
  proposal <- move$proposal
  if (!is.null(proposal) && (proposal$kind != "walk" || proposal$step == "lattice")) {
    return(NULL)
  }
  own <- visited[, move$columns, drop = FALSE]
  whole <- which(colSums(abs(own - round(own)) > 1e-6 * pmax(abs(own), 1)) == 0)
  target <- move$target(visited[1, ])
  counts <- Filter(function(j) is_on_lattice(target, own[1, ], j), utils::head(whole, 20))
  if (length(counts) > 0) {
    list(class = c("lattice", "convergence"), text = c(
      sprintf(
        "The run has not converged: the target is discrete in %s, but the steps are continuous.",
        list_of(variables[move$columns[counts]])
      ),
      "Use `proposal = mc_walk(step = \"lattice\")`.",
      if (length(counts) < ncol(own)) "`mc_gibbs()` can give each kind of variable its own step."
    ))
  }
}

# An independence chain with heavy-tailed weights sticks in the tail, so seldom that a run may never
# show it. Fresh draws from the proposal do.
light_proposal_concern <- function(fit, threads) {
  proposal <- if (fit$sampler$kind == "metropolis") fit$sampler$proposal
  steps <- fit$steps * ncol(fit$draws)
  count <- if (fit$compiled) min(max(2 * steps, 3e4), 1e5) else min(steps %/% 2, 3e4)
  if (!identical(proposal$kind, "independence") || count < 1000 || is_noisy(fit$sampler$target)) {
    return(NULL)
  }
  job <- c(proposal[c("sampler", "log_density")], list(target = fit$sampler$target, n = count))
  weigh <- function(job) {
    cpp_importance(job, list(seed = rev(fit$seed), index = 1, count = 1), threads)
  }
  found <- tryCatch(
    weighted_statistics(keeping_r_seed(suppressWarnings(with_fallback(job, weigh))), threads = 1),
    error = function(e) NULL
  )
  uneven <- !is.null(found) && found$largest_share * count > 25 && found$ess < 0.8 * count
  if (isTRUE(found$pareto_k > 0.35 && uneven)) {
    list(class = "tails", text = c(
      sprintf("The proposal seldom reaches the target's tails (Pareto k = %.2f).", found$pareto_k),
      "The error bars may be too narrow. Use one with heavier tails, or closer to the target."
    ))
  }
}
