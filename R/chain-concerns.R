# What a finished run has to say about itself.

diagnose_chains <- function(fit, threads) {
  if (fit$interrupted) {
    return(as_interrupted(fit))
  }
  tryCatch(with_concerns(fit, threads), interrupt = function(condition) as_interrupted(fit))
}

as_interrupted <- function(fit) {
  fit$interrupted <- TRUE
  fit$concerns <- sprintf(
    "The run was interrupted after %s in each chain.", count_of(nrow(fit$draws), "draw")
  )
  warn_carlo(
    "interrupted", fit$concerns, "`$interrupted` is TRUE. `mc_continue()` takes it up again."
  )
  fit
}

with_concerns <- function(fit, threads) {
  visited <- spaced_draws(fit, 4)
  concerns <- if (!is_noisy(fit$sampler[["target"]])) edge_concerns(fit)
  if (!"drift" %in% unlist(lapply(concerns, `[[`, "class"))) {
    mixing <- mixing_concerns(fit, visited)
    # Only draws that look converged can tell how much mass they cover.
    if (is.null(unlist(mixing))) {
      mixing <- list(round_trip_concern(fit) %||% missed_modes_concern(fit))
    }
    concerns <- c(
      concerns, mixing, list(light_proposal_concern(fit, threads)),
      # A trajectory that meets an edge diverges there.
      if (fit$sampler$kind == "nuts" && length(concerns) == 0) nuts_concerns(fit)
    )
  }
  concerns <- without_symptoms(concerns, fit)
  for (concern in concerns) warn_of_concern(concern)
  fit$concerns <- unlist(lapply(concerns, `[[`, "text"), use.names = FALSE)
  fit
}

# Where the cause of a failure is known, its symptoms are left out.
mixing_concerns <- function(fit, visited) {
  moves <- moves_of(fit)
  discrete <- Filter(length, lapply(moves, lattice_concern, visited, variables_of(fit)))
  found <- if (length(discrete) > 0) discrete else list(convergence_concern(fit, moves))
  if ("drift" %in% found[[1]]$class) {
    return(found)
  }
  c(lapply(moves, function(move) unlogged_concern(move$f)), found)
}

# Draws from along the chains, in turn.
spaced_draws <- function(fit, count) {
  shape <- dim(fit$draws)
  rows <- ceiling(shape[1] * seq_len(count) / count)
  cells <- cbind(rows, rep_len(seq_len(shape[2]), count), rep(seq_len(shape[3]), each = count))
  matrix(fit$draws[cells], count, dimnames = list(NULL, dimnames(fit$draws)[[3]]))
}

# A few thousand spaced draws show whether a run has converged, at a cost that does not grow with
# it.
convergence_concern <- function(fit, moves) {
  shape <- dim(fit$draws)
  thin <- max(1, floor(shape[1] / max(2000 / shape[2], 200)))
  found <- summarize_chains(fit$draws, thin = thin, ess_bulk = TRUE, rhat = TRUE, threads = 1)
  variables <- dimnames(fit$draws)$variable
  stuck <- is.na(found$rhat) & is.na(found$ess_bulk)
  stuck[fixed_variables(fit)] <- FALSE
  # An exact update may well give a constant, or an indicator that is all but certain.
  if (!all(stuck)) stuck <- stuck & seq_along(stuck) %in% unlist(lapply(moves, `[[`, "columns"))
  mixed_badly <- any(found$rhat > 1.05, na.rm = TRUE)
  if (!any(stuck) && !mixed_badly && !any(found$ess_bulk < 100, na.rm = TRUE)) {
    return(NULL)
  }
  drift <- drift_concern(fit)
  if (!is.null(drift)) {
    return(drift)
  }
  finding <- if (any(stuck)) {
    if (shape[1] < 6) {
      "it is too short to tell"
    } else {
      sprintf("%s never moved", list_of(variables[stuck]))
    }
  } else if (mixed_badly) {
    sprintf("R-hat is %.2f for %s", max(found$rhat, na.rm = TRUE), variables[which.max(found$rhat)])
  } else {
    sprintf(
      "the effective sample size is about %.0f for %s", min(found$ess_bulk, na.rm = TRUE),
      variables[which.min(found$ess_bulk)]
    )
  }
  list(
    class = "convergence",
    text = c(
      sprintf("The run has not converged: %s.", finding), convergence_advice(fit),
      if (any(found$rhat > 1.3, na.rm = TRUE) && fit$sampler$kind %in% c("metropolis", "nuts")) {
        "If the chains sit in different modes, use `mc_temper()`."
      }
    )
  )
}

convergence_advice <- function(fit) {
  proposal <- fit$sampler[["proposal"]]
  rate <- if (!is.null(proposal)) mean(fit$acceptance)
  fixed <- !is.null(proposal$scale) && !is_slice(proposal)
  c(
    if (identical(proposal$kind, "independence") && rate < 0.3) {
      sprintf(
        paste(
          "%.1f%% of proposals were accepted. Try a proposal closer to the target,",
          "with heavier tails."
        ),
        100 * rate
      )
    } else if (fixed && (rate < 0.1 || rate > 0.7)) {
      sprintf(
        "%.1f%% of proposals were accepted. Try a %s `scale`, or `mc_walk()` to learn it.",
        100 * rate,
        if (rate < 0.1) "smaller" else "larger"
      )
    },
    if (sum(fit[["wall_hits"]]) > 0) {
      "Trajectories ran into a wall. State any bounds with `lower` and `upper`."
    },
    paste0(
      "Try a larger `n` and `warmup`",
      if (fit$sampler$kind != "ising") {
        ", or an `init` nearer the bulk of the target"
      } else if (fit$sampler$method %in% c("metropolis", "gibbs")) {
        ", or `method = \"auto\"`"
      },
      "."
    )
  )
}
