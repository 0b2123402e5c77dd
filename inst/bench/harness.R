# Runs one file of timings, and saves its rows: `Rscript harness.R time-topic.R rows.rds`.

library(carlo)
# No peer searches for modes.
options(carlo.threads = 1, carlo.progress = FALSE, carlo.search = FALSE)
rows <- list()
# One turn is enough to see that a topic runs.
turns <- as.integer(Sys.getenv("CARLO_TURNS", "5"))

# R's JIT passes over small functions unless they were typed at the prompt. This compiles every
# function that a file defines, however it is nested, and gives the file's last value.
source_compiled <- function(file, env = globalenv()) {
  withr::local_dir(dirname(file))
  for (code in parse(basename(file), keep.source = FALSE)) {
    value <- eval(compiler::compile(code, env, list(suppressAll = TRUE)), env)
  }
  invisible(value)
}

is_byte_code <- function(f) any(startsWith(utils::capture.output(print(f)), "<bytecode"))

# Seconds for one call, from as many calls as fill a tenth of a second. A job may report its own.
time_once <- function(job) {
  gc(FALSE)
  calls <- 0
  started <- Sys.time()
  repeat {
    for (i in seq_len(max(calls, 1))) own_clock <- attr(job(), "seconds")
    if (!is.null(own_clock)) {
      return(own_clock)
    }
    calls <- calls + max(calls, 1)
    seconds <- as.numeric(Sys.time() - started, units = "secs")
    if (seconds > 0.1) break
  }
  seconds / calls
}

is_installed <- function(package) {
  found <- suppressMessages(requireNamespace(package, quietly = TRUE))
  if (!found) message("Skipping ", package, ", which is not installed.")
  found
}

# That of the package which a peer's first word names, if any.
version_of <- function(peer) {
  package <- sub("[ ,:].*", "", peer)
  package <- switch(package, JAGS = "rjags", MCMClogit = "MCMCpack", package)
  if (isNamespaceLoaded(package)) format(packageVersion(package)) else ""
}

add_row <- function(job, peer, ours, theirs, goal) {
  rows[[length(rows) + 1]] <<- data.frame(
    job, peer, version = version_of(peer),
    carlo = ours, theirs, ratio = theirs / ours, goal
  )
}

# The geometric mean of the rows so far whose job matches `pattern`, each with its fastest peer.
add_mean <- function(job, pattern, goal, peer) {
  table <- do.call(rbind, rows)
  table <- table[grepl(pattern, table$job, perl = TRUE), ]
  if (NROW(table) > 0) {
    table <- table[table$ratio == ave(table$ratio, table$job, FUN = min), ]
    means <- exp(colMeans(log(table[c("carlo", "theirs")])))
    add_row(paste0(job, ", geometric mean"), peer, means[[1]], means[[2]], goal)
  }
}

# The median of the turns, taken in alternation. `work` is how much of the job each side
# does, where that differs.
compare <- function(job, ours, peer, theirs, goal = NA, work = c(1, 1)) {
  stopifnot(is_byte_code(theirs))
  quietly <- function(f) function() suppressMessages(suppressWarnings(f()))
  sides <- if (isTRUE(attr(ours, "brief"))) {
    list(ours, theirs)
  } else {
    lapply(list(ours, theirs), quietly)
  }
  times <- replicate(turns, vapply(sides, time_once, 0))
  medians <- apply(times, 1, median) / work * work[1]
  add_row(job, peer, medians[1], medians[2], goal)
}

# The time for 1,000 effective draws of the slowest variable, as the median of the turns. Each side
# returns its draws, and may report its own seconds.
compare_ess <- function(job, ours, peer, theirs, goal = NA, most_turns = turns) {
  stopifnot(is_byte_code(theirs))
  cost <- function(side) {
    gc(FALSE)
    started <- Sys.time()
    draws <- suppressWarnings(side())
    seconds <- as.numeric(Sys.time() - started, units = "secs")
    if (!is.null(attr(draws, "seconds"))) seconds <- attr(draws, "seconds")
    1000 * seconds / min(mc_ess(draws), na.rm = TRUE)
  }
  costs <- apply(replicate(min(turns, most_turns), c(cost(ours), cost(theirs))), 1, median)
  add_row(paste0(job, ", ESS 1,000"), peer, costs[1], costs[2], goal)
}

# For a call so short that muffling its messages would show in its time.
brief <- function(f) structure(f, brief = TRUE)

reference_models <- function(folder = Sys.getenv("CARLO_POSTERIORS")) {
  files <- list.files(folder, "\\.R$", full.names = TRUE)
  if (length(files) == 0) message("Skipping the reference posteriors: CARLO_POSTERIORS names none.")
  models <- lapply(files, function(file) source_compiled(file, new.env(parent = globalenv())))
  setNames(models, sub("-.*|\\.R$", "", basename(files)))
}

large_models <- function() {
  reference_models(file.path(dirname(Sys.getenv("CARLO_POSTERIORS")), "large-posteriors"))
}

set.seed(1)
source_compiled(commandArgs(TRUE)[1])
saveRDS(do.call(rbind, rows), commandArgs(TRUE)[2])
