# The search for modes that chains have missed, and the rescue of chains that are lost in one.

# The run's own evaluations, times this, leave room under a fifth for weighing what is found.
search_share <- 0.16

# Whether to search, and the dots. `search` is data for a function that has that argument.
search_and_dots <- function(target, search, given, dots) {
  is_flag <- isTRUE(search) || isFALSE(search)
  if (given && ("search" %in% argument_names(target) || (!is_flag && reads_dots(target)))) {
    dots <- c(dots, list(search = search))
    search <- getOption("carlo.search", TRUE)
  }
  list(search = check_flag(search, "search"), dots = dots)
}

# Runs a job in which lenient functions may stop or warn: see src/r-function.cpp.
forgivingly <- function(code) {
  withRestarts(
    withCallingHandlers(
      code,
      error = function(e) {
        if (!is_time_limit(e) && cpp_forgives(TRUE)) invokeRestart("carlo_forgive", e)
      },
      warning = function(w) if (cpp_forgives(FALSE)) tryInvokeRestart("muffleWarning"),
      message = function(m) if (cpp_forgives(FALSE)) tryInvokeRestart("muffleMessage")
    ),
    carlo_forgive = stop
  )
}

has_open_loop <- function(f) {
  if (!is.null(f$program) && all(vapply(f$program$routines, `[[`, "", "kind") == "rows")) {
    return("repeat" %in% cpp_program_operations(f$program))
  }
  state <- new.env(parent = emptyenv())
  freeze(f$fun, state)
  any(c("while", "repeat") %in% unlist(lapply(state$functions, function(one) all.names(body(one)))))
}

is_time_limit <- function(error) {
  limits <- sprintf("reached %s time limit", c("elapsed", "CPU", "session elapsed", "session CPU"))
  conditionMessage(error) %in% gettext(limits, domain = "R")
}

# `...` has the rest of the job of src/r-modes.cpp.
search_modes <- function(fit, use, ground, budget, ...) {
  gradient <- fit$sampler[["gradient"]]
  job <- list(
    use = use, ground = ground, budget = budget, near = fit$starts[1, ], seed = fit$seed,
    target = for_cpp(fit$sampler$target), gradient = if (!is.null(gradient)) for_cpp(gradient), ...
  )
  keeping_r_seed({
    set_r_seed(cpp_chain_r_seed(rev(fit$seed), 1))
    forgivingly(cpp_search_modes(job))
  })
}

# A loop that ends wherever the chains go may never end at a strange point.
unless_endless <- function(f, evaluations, code) {
  if (!has_open_loop(f)) {
    return(code)
  }
  seconds <- 2 + 3 * evaluations * seconds_per_call(f, 1) / if (is.null(f$reason)) 10 else 1
  on.exit(setTimeLimit())
  tryCatch(
    {
      setTimeLimit(elapsed = seconds, transient = TRUE)
      code
    },
    error = function(e) if (!is_time_limit(e)) stop(e)
  )
}

# NULL if a search would not know where the chains may go.
ground_of <- function(fit, points) {
  proposal <- fit$sampler[["proposal"]]
  # The user's own moves may keep to a set, such as the permutations.
  is_opaque <- identical(proposal$kind, "custom") && ncol(points) > 1
  if (!isTRUE(fit$sampler[["search"]]) || is_opaque) {
    NULL
  } else if (identical(proposal$step, "lattice")) {
    if (is_whole(points)) "lattice"
  } else if (is.null(proposal) || proposal$kind == "walk") {
    "free"
  } else if (nrow(fit$draws) > 0 && identical(any(discrete_variables(fit)), FALSE)) {
    "free"
  }
}

search_in_run <- function(fit, use, points, ...) {
  ground <- ground_of(fit, points)
  if (is.null(ground)) {
    return(NULL)
  }
  pace <- if (fit$sampler$kind == "nuts") max(mean(fit$leapfrogs), 3, na.rm = TRUE) else 1
  budget <- search_share * pace * fit$steps * nrow(fit$starts)
  unless_endless(fit$sampler$target$f, budget, search_modes(fit, use, ground, budget, ...))
}

missed_modes_concern <- function(fit) {
  shape <- dim(fit$draws)
  if (!isTRUE(fit$sampler[["search"]]) || shape[1] < 20) {
    return(NULL)
  }
  rows <- spaced(shape[1], max(2000 %/% shape[2], 2))
  # Draw by draw, so that each half has all the chains.
  draws <- matrix(aperm(fit$draws[rows, , , drop = FALSE], c(2, 1, 3)), ncol = shape[3])
  starts <- unique(rbind(fit$starts, fit$sampler[["landmarks"]]))
  found <- search_in_run(fit, "missed", draws, draws = draws, starts = starts)
  if (length(found) == 0) {
    return(NULL)
  }
  found <- matrix(found, ncol = shape[3] + 1, byrow = TRUE)
  largest <- which.max(found[, 1])
  place <- format_point(setNames(found[largest, -1], colnames(fit$starts)), 3)
  share <- sum(found[, 1])
  percent <- signif(100 * share, 1 + (share > 0.1))
  share <- if (share > 0.99) "nearly all" else sprintf("about %g%%", percent)
  list(class = c("modes", "convergence"), text = c(
    if (nrow(found) == 1) {
      sprintf("The chains missed a mode near %s, which has %s of the mass.", place, share)
    } else {
      sprintf(
        "The chains missed %d modes, which have %s of the mass. The largest is near %s.",
        nrow(found), share, place
      )
    },
    "The results describe only the part that they visited. `mc_temper()` moves between modes.",
    "If the modes differ only in labels or signs, rule the copies out with bounds or `constraints`."
  ))
}

# The step at which lost chains join the others. The rest of warm-up lets them part again.
meeting_step <- function(fit) {
  if (isTRUE(fit$sampler[["search"]]) && nrow(fit$starts) > 1 && fit$warmup >= 20) {
    floor(0.75 * fit$warmup)
  }
}

# Calls `advance(fit, until)`, with a pause at that step if it lies ahead.
with_meeting <- function(fit, until, advance) {
  meeting <- meeting_step(fit)
  if (!isTRUE(fit$steps <= meeting)) {
    return(advance(fit, until))
  }
  fit <- advance(fit, meeting)
  if (!is.null(fit$failure) || fit$interrupted) {
    return(fit)
  }
  fit <- tryCatch(with_strays_joined(fit), interrupt = function(e) {
    replace(fit, "interrupted", TRUE)
  })
  if (fit$interrupted) fit else advance(fit, until)
}

# A lost chain takes over another's point and all that it has learned, but keeps its own stream.
with_strays_joined <- function(fit) {
  heights <- vapply(fit$states, function(state) sum(state$log_density, state[["log_jacobian"]]), 0)
  if (!isTRUE(diff(range(heights)) > 2 + 3 * sqrt(ncol(fit$starts)))) {
    return(fit)
  }
  points <- do.call(rbind, lapply(fit$states, `[[`, "point"))
  guides <- search_in_run(fit, "guides", points, starts = points)
  lost <- which(guides > 0)
  for (chain in lost) {
    taken <- setdiff(names(fit$states[[chain]]), c("stream", "nans", "nan_example"))
    fit$states[[chain]][taken] <- fit$states[[guides[chain]]][taken]
  }
  if (length(lost) > 0) fit$joined <- fit$chain_ids[lost]
  fit
}

joining_line <- function(fit) {
  if (!is.null(fit[["joined"]])) {
    chains <- list_of(paste("chain", fit$joined))
    sprintf("Moved in warm-up from a mode of negligible mass: %s.", chains)
  }
}
