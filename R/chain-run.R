# Runs the chains of any sampler, and turns what C++ leaves behind into a result.

# A result that has taken no step yet.
new_chain <- function(sampler, starts, variables, schedule) {
  check_chain_storage(schedule$n, nrow(starts), ncol(starts))
  new_result(list(
    draws = array(
      numeric(), c(0, dim(starts)), list(draw = NULL, chain = NULL, variable = variables)
    ),
    sampler = sampler, starts = starts, warmup = schedule$warmup, thin = schedule$thin,
    seed = new_seed(), chain_ids = seq_len(nrow(starts)),
    steps = 0, states = list(), r_seeds = vector("list", nrow(starts))
  ), c("mc_chain", "mc_draws"))
}

check_chain_storage <- function(n, chains, size) {
  check_storage(
    n * chains * size,
    sprintf(
      "`n` = %s, with %s and %s,", format_count(n), count_of(chains, "chain"),
      count_of(size, "variable")
    ),
    "Lower `n` and raise `thin` to take as many steps and keep fewer."
  )
}

user_functions <- function(description) {
  found <- list()
  map_functions(description, function(f) found[[length(found) + 1]] <<- f)
  found
}

# Takes a result on until each chain has `n` draws.
run_chains <- function(fit, n, threads, checkpoint, diagnose = TRUE, notice = TRUE) {
  threads <- check_threads(threads)
  save_checkpoint <- checkpointer(checkpoint)
  if (notice) note_slow_chains(fit, (fit$warmup + n * fit$thin - fit$steps) * nrow(fit$starts))
  tally <- new.env()
  advance <- function(fit) {
    run <- if (future_workers() > 0) advance_on_workers else advance_chains
    span <- c(fit$steps, fit$warmup + n * fit$thin)
    with_meeting(fit, span[2], function(fit, until) run(fit, until, threads, save_checkpoint, span))
  }
  before <- fit
  fit <- counting_warnings(with_fallback(fit$sampler, function(sampler) {
    advance(replace(fit, "sampler", list(sampler)))
  }, prepare = identity), tally)
  failure <- fit$failure
  fit$failure <- NULL
  if (fit$steps > 0 && is.null(failure$class)) save_checkpoint(function() fit, always = TRUE)
  if (!is.null(failure)) abort_chain(failure, fit)
  warn_of_nans(chain_nans(fit, before), tally)
  if (diagnose || fit$interrupted) diagnose_chains(fit, threads) else fit
}

note_slow_chains <- function(fit, steps) {
  gradient <- fit$sampler[["gradient"]]$f
  if (is.null(gradient)) {
    # A ladder has about ten rungs, which take a step for every two variables.
    if (fit$sampler$kind == "temper") steps <- steps * 10 * ceiling(ncol(fit$starts) / 2)
    return(note_slow_run(user_functions(fit$sampler), steps))
  }
  # A trajectory has about this many leapfrog steps.
  note_slow_run(user_functions(fit$sampler$target), 30 * steps, gradient)
}

# Takes the chains to `until` steps, and calls `watch(so_far)` after each round. If one of them
# stops, the result has the `failure`. A worker's piece leaves its earlier `rows_elsewhere`.
# `span` has the steps at which the progress bar is empty and full.
advance_chains <- function(fit, until, threads, watch, span = c(fit$steps, until)) {
  run <- list2env(c(
    unclass(fit)[c(draw_arrays(fit), "starts", "warmup", "thin", "seed", "states", "chain_ids")],
    list(until = until, span = span, threads = threads, rows_elsewhere = fit$rows_elsewhere %||% 0)
  ))
  # R's generator belongs to one chain at a time, so that the user's own draws do not depend on
  # how the run is divided either.
  r_seeds <- fit$r_seeds
  run$enter_chain <- function(chain) {
    set_r_seed(r_seeds[[chain]] %||% cpp_chain_r_seed(fit$seed, fit$chain_ids[chain]))
  }
  run$leave_chain <- function(chain) r_seeds[[chain]] <<- current_r_seed()
  outer <- session$in_chain
  session$in_chain <- TRUE
  on.exit(session$in_chain <- outer)
  level <- unclass(fit)[c("states", "steps", "r_seeds")]
  so_far <- function(interrupted = FALSE) {
    at_level(fit, c(level, mget(draw_arrays(fit), run)), interrupted)
  }
  run$after_round <- function(states, steps) {
    level <<- list(states = states, steps = steps, r_seeds = r_seeds)
    watch(so_far)
  }
  tryCatch(
    {
      guard <- if (fit$sampler$kind == "temper") forgivingly else identity
      keeping_r_seed(guard(cpp_run_chains(for_cpp(fit$sampler), run)))
      so_far()
    },
    interrupt = function(condition) so_far(interrupted = TRUE),
    error = function(e) replace(so_far(), "failure", list(chain_failure(e, run, fit)))
  )
}

at_level <- function(fit, level, interrupted) {
  fit[names(level)] <- level
  kept <- max(fit$steps - fit$warmup, 0) %/% fit$thin - (fit$rows_elsewhere %||% 0)
  if (kept < nrow(fit$draws)) fit <- some_draws(fit, seq_len(kept))
  fit$acceptance <- acceptance_rates(fit)
  is_compiled <- function(f) is.null(f$reason) && !is.null(f$program)
  fit$compiled <- all(vapply(user_functions(fit$sampler), is_compiled, NA))
  fit$interrupted <- interrupted
  fit$concerns <- NULL
  own <- switch(fit$sampler$kind,
    ising = list(spins = last_spins(fit)), nuts = nuts_fields(fit), temper = tempering_fields(fit)
  )
  fit[names(own)] <- own
  fit
}

state_of <- function(fit, name) vapply(fit$states, function(state) state[[name]], 0)

acceptance_rates <- function(fit) {
  if (length(fit$states) == 0) {
    rep(NaN, nrow(fit$starts))
  } else if (fit$sampler$kind == "gibbs") {
    block_acceptance(fit)
  } else if (fit$sampler$kind == "ising") {
    NULL
  } else {
    state_of(fit, "accepted") / max(fit$steps - fit$warmup, 0)
  }
}

chain_nans <- function(fit, before) {
  counts <- function(fit) {
    unlist(lapply(fit$states, function(state) state[endsWith(names(state), "nans")]))
  }
  examples <- unlist(
    lapply(fit$states, function(state) state[endsWith(names(state), "nan_example")]), FALSE
  )
  now <- counts(fit)
  first <- which(now > 0)[1]
  example <- if (!is.na(first)) {
    block <- fit$sampler$blocks[strtoi(gsub("\\D", "", names(now)[first]))]
    columns <- seq_along(examples[[first]]) + (block[[1]]$offset %||% 0)
    setNames(examples[[first]], colnames(fit$starts)[columns])
  }
  list(count = sum(now) - sum(counts(before)), example = example)
}

chain_failure <- function(error, run, fit) {
  failure <- run$failure
  if (is.null(failure) || inherits(error, "carlo_error_needs_r")) stop(error)
  chain <- run$chain_ids[failure$chain]
  point <- if (length(failure$point) == ncol(fit$starts)) {
    setNames(failure$point, colnames(fit$starts))
  } else {
    failure$point
  }
  stage <- if (failure$step <= fit$warmup) " of warm-up" else ""
  where <- if (is.null(failure$block)) {
    sprintf("iteration %s%s", format_count(failure$step), stage)
  } else {
    sprintf(
      "sweep %s%s, in the update of `%s`", format_count(failure$step), stage,
      names(fit$sampler$blocks)[failure$block]
    )
  }
  list(
    text = sprintf("Chain %d stopped in %s, at %s.", chain, where, format_point(point)),
    error = error, draws = chain_matrices(run$draws, run$rows),
    fields = list(chain = chain, iteration = failure$step, point = point)
  )
}

chain_matrices <- function(draws, rows = rep(nrow(draws), ncol(draws))) {
  lapply(seq_along(rows), function(c) matrix(draws[seq_len(rows[c]), c, ], ncol = dim(draws)[3]))
}

abort_chain <- function(failure, fit) {
  draws <- structure(do.call(rbind, failure$draws), dimnames = list(NULL, variables_of(fit)))
  abort_carlo(
    c(failure$class, "chain"), failure$text[1], failure$text[-1],
    sprintf("The error's `$draws` has the %s so far.", count_of(nrow(draws), "draw")),
    parent = failure$error, fields = c(failure$fields, list(draws = draws, fit = fit))
  )
}
