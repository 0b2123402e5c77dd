# Chains on the workers of a future plan. They run in rounds, so that there is always a recent state
# to save, or to hand back after an interrupt.
#
# A piece has the `fit` of a few chains. After a round it also has the `seconds` that this took and
# its `pace` in steps per second; or its `failure`; or the error with which its worker was `lost`.

# Like advance_chains().
advance_on_workers <- function(fit, until, threads, watch, span) {
  errand <- new_errand(fit$sampler, advance_piece, threads)
  level <- pieces <- split_chains(fit, max(future_workers(), 4))
  so_far <- function(interrupted = FALSE) joined_chains(level, interrupted)
  progress <- new_progress()
  on.exit(progress(NULL))
  show <- function(...) progress((min(steps_of(pieces)) - span[1]) / diff(span))
  started <- clock()
  # The pace is not known yet, so a time limit ends the first round.
  round <- list(until = until, seconds = 0.5)
  tryCatch(
    repeat {
      before <- pieces
      began <- clock()
      pieces <- run_round(errand, pieces, round, show)
      if (are_level(pieces)) {
        level <- pieces
        watch(so_far)
      }
      result <- final_result(pieces, until, so_far)
      if (!is.null(result)) {
        return(result)
      }
      alive <- are_alive(pieces)
      round <- next_round(before[alive], pieces[alive], until, began, started)
    },
    interrupt = function(condition) so_far(interrupted = TRUE)
  )
}

steps_of <- function(pieces) vapply(pieces, function(piece) piece$fit$steps, 0)

are_alive <- function(pieces) !vapply(pieces, function(piece) is_lost(piece$lost), NA)

first_failure <- function(pieces) Find(Negate(is.null), lapply(pieces, `[[`, "failure"))

are_level <- function(pieces) {
  is.null(first_failure(pieces)) && all(are_alive(pieces)) && length(unique(steps_of(pieces))) == 1
}

# NULL while there are rounds to run.
final_result <- function(pieces, until, so_far) {
  failure <- first_failure(pieces)
  alive <- are_alive(pieces)
  if (!is.null(failure)) {
    with_failure(so_far(), failure, pieces)
  } else if (all(steps_of(pieces)[alive] == until)) {
    if (all(alive)) so_far() else after_loss(pieces, alive, so_far)
  }
}

# The second round only levels the chains. Then rounds grow to five seconds, or to ten times what
# it costs to reach the workers.
next_round <- function(before, after, until, began, started) {
  steps <- steps_of(after)
  if (any(steps != steps[1])) {
    return(list(until = max(steps), seconds = Inf))
  }
  workers <- future_workers()
  seconds <- vapply(after, `[[`, 0, "seconds")
  moved <- steps > steps_of(before)
  overhead <- clock() - began - sum(seconds[moved]) / max(min(workers, sum(moved)), 1)
  pace <- min(vapply(after, `[[`, 0, "pace"))
  budget <- max(min((clock() - started) / 2, 5), 10 * overhead) / ceiling(length(after) / workers)
  list(until = min(steps[1] + ceiling(pace * budget), until), seconds = Inf)
}

run_round <- function(errand, pieces, round, watch) {
  due <- vapply(pieces, function(piece) is.null(piece$lost) && piece$fit$steps < round$until, NA)
  tasks <- lapply(pieces[due], function(piece) {
    fit <- piece$fit
    fit$rows_elsewhere <- nrow(fit$draws)
    fit <- some_draws(fit, 0)
    fit$sampler <- NULL
    c(round, list(fit = fit))
  })
  replace(pieces, due, Map(with_outcome, pieces[due], on_workers(errand, tasks, watch)))
}

# On a worker.
advance_piece <- function(sampler, task, threads) {
  started <- clock()
  fit <- replace(task$fit, "sampler", list(sampler))
  pause <- function(so_far) if (clock() - started > task$seconds) invokeRestart("pause", so_far())
  fit <- withRestarts(advance_chains(fit, task$until, threads, pause), pause = identity)
  list(
    level = unclass(fit)[c("states", "steps", "r_seeds")], arrays = unclass(fit)[draw_arrays(fit)],
    failure = fit$failure, seconds = clock() - started
  )
}

with_outcome <- function(piece, outcome) {
  if (is_lost(outcome)) {
    return(replace(piece, "lost", list(outcome)))
  }
  if (!is.null(outcome$failure)) {
    return(replace(piece, "failure", outcome["failure"]))
  }
  piece$seconds <- outcome$seconds
  # A short round says little of the pace.
  if (outcome$seconds > 0.1 || is.null(piece$pace)) {
    piece$pace <- (outcome$level$steps - piece$fit$steps) / (outcome$seconds + 1e-3)
  }
  piece$fit[names(outcome$level)] <- outcome$level
  for (name in names(outcome$arrays)) {
    piece$fit[[name]] <- stacked_draws(piece$fit[[name]], outcome$arrays[[name]])
  }
  piece
}

stacked_draws <- function(earlier, later) {
  shape <- dim(earlier)
  rows <- rbind(matrix(earlier, shape[1], prod(shape[-1])), matrix(later, ncol = prod(shape[-1])))
  array(rows, c(nrow(rows), shape[-1]), dimnames(earlier))
}

split_chains <- function(fit, most) {
  all <- seq_len(ncol(fit$draws))
  lapply(unname(split(all, ceiling(all * most / length(all)))), function(chains) {
    fit <- some_draws(fit, chains = chains)
    fit$starts <- fit$starts[chains, , drop = FALSE]
    if (length(fit$states) > 0) fit$states <- fit$states[chains]
    fit$r_seeds <- fit$r_seeds[chains]
    fit$chain_ids <- fit$chain_ids[chains]
    list(fit = fit)
  })
}

# From pieces that have taken the same number of steps.
joined_chains <- function(pieces, interrupted = FALSE) {
  fits <- lapply(pieces, `[[`, "fit")
  gathered <- function(name, join = c) do.call(join, lapply(fits, `[[`, name))
  fit <- fits[[1]]
  fit$starts <- structure(gathered("starts", rbind), dimnames = dimnames(fit$starts))
  fit$chain_ids <- gathered("chain_ids")
  for (name in draw_arrays(fit)) {
    shape <- replace(dim(fit[[name]]), 2, nrow(fit$starts))
    columns <- lapply(fits, function(part) matrix(part[[name]], ncol = shape[3]))
    fit[[name]] <- array(do.call(rbind, columns), shape, dimnames(fit[[name]]))
  }
  at_level(fit, list(states = gathered("states"), r_seeds = gathered("r_seeds")), interrupted)
}

# The failure's own draws are those of its last round.
with_failure <- function(fit, failure, pieces) {
  failure$draws <- unlist(lapply(pieces, function(piece) {
    last_round <- piece$failure$draws
    Map(rbind, chain_matrices(piece$fit$draws), last_round %||% list(NULL))
  }), recursive = FALSE)
  replace(fit, "failure", list(failure))
}

after_loss <- function(pieces, alive, so_far) {
  lost <- unlist(lapply(pieces[!alive], function(piece) piece$fit$chain_ids))
  fit <- if (any(alive)) joined_chains(pieces[alive]) else so_far()
  with_failure(fit, list(
    class = "worker", error = pieces[!alive][[1]]$lost, fields = list(chain = lost),
    text = c(
      sprintf("A worker was lost, with %s.", list_of(paste("chain", lost))),
      if (any(alive) && fit$steps > fit$warmup) {
        sprintf("The error's `$fit` has the %s.", count_of(ncol(fit$draws), "finished chain"))
      } else {
        chains <- count_of(ncol(fit$draws), "chain")
        sprintf("The error's `$fit` has %s so far, for `mc_continue()`.", chains)
      },
      replan_hint
    )
  ), pieces)
}
