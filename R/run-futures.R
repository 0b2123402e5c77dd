# Work on the workers of the user's future::plan().

# 0 when the work stays in this process. A fork must not use the connections of its parent's plan.
future_workers <- function() {
  if (!isNamespaceLoaded("future") || inherits(future::plan(), c("sequential", "uniprocess")) ||
    parallelly::isForkedChild()) {
    return(0)
  }
  min(future::nbrOfWorkers(), 64)
}

# Calls work(job, share, threads) for shares that add up to the job: see src/random/portion.h.
run_shares <- function(job, work, threads, seed = new_seed()) {
  force(seed)
  count <- max(2 * future_workers(), 1)
  shares <- lapply(seq_len(count), function(index) list(seed = seed, index = index, count = count))
  if (count == 1) {
    return(list(keeping_r_seed(work(job, shares[[1]], threads))))
  }
  progress <- new_progress()
  on.exit(progress(NULL))
  outcomes <- on_workers(new_errand(job, work, threads), shares, function(done) {
    progress(done / count)
  })
  lost <- Find(is_lost, outcomes)
  if (!is.null(lost)) {
    abort_carlo("worker", "A worker of the future plan was lost.", replan_hint, parent = lost)
  }
  outcomes
}

replan_hint <- "Call `future::plan()` again to get fresh workers."

is_lost <- function(outcome) inherits(outcome, "error")

# All that a worker needs to call work(job, task, threads), but the task.
new_errand <- function(job, work, threads) {
  context <- list(
    version = getNamespaceVersion("carlo"), simd = cpp_instruction_sets()[[1]], threads = threads,
    packages = .packages(), options = options()[startsWith(names(options()), "carlo.")],
    kinds = twister_kinds()
  )
  c(workspace_needs(job), list(.carlo_run = run_on_worker, .carlo_job = list(work, job, context)))
}

# The result of each task, or else the error that tells how its worker was lost. `watch(done)` is
# called while they run.
on_workers <- function(errand, tasks, watch) {
  outcomes <- vector("list", length(tasks))
  running <- list()
  on.exit(cancel_futures(running))
  started <- 0
  workers <- future_workers()
  while (started < length(tasks) || length(running) > 0) {
    if (started < length(tasks) && length(running) < workers) {
      started <- started + 1
      errand$.carlo_task <- tasks[started]
      running[[as.character(started)]] <- start_future(errand)
      next
    }
    ended <- names(Filter(has_ended, running))
    outcomes[as.integer(ended)] <- lapply(running[ended], outcome_of)
    running[ended] <- NULL
    watch(started - length(running))
    if (length(ended) == 0) Sys.sleep(0.005)
  }
  outcomes
}

start_future <- function(globals) {
  tryCatch(
    keeping_r_seed(future::future(
      quote(do.call(.carlo_run, c(.carlo_job, .carlo_task), quote = TRUE)),
      substitute = FALSE, globals = globals, seed = NULL
    )),
    error = identity
  )
}

has_ended <- function(future) {
  is_lost(future) || tryCatch(future::resolved(future, timeout = 0.005), error = function(e) TRUE)
}

# Errors and warnings of the work itself are raised here, as if it had run here.
outcome_of <- function(future) {
  reply <- if (is_lost(future)) future else tryCatch(future::value(future), error = identity)
  if (is_lost(reply)) {
    return(reply)
  }
  if (reply$warnings$count > 0) {
    warning(warningCondition(reply$warnings$first, times = reply$warnings$count))
  }
  if (is_lost(reply$value)) stop(reply$value)
  reply$value
}

# Older versions of future cannot, and their workers run to the end of the task.
cancel_futures <- function(futures) {
  if ("cancel" %in% getNamespaceExports("future")) {
    for (future in Filter(Negate(is_lost), futures)) {
      try(getExportedValue("future", "cancel")(future), silent = TRUE)
    }
  }
}

run_on_worker <- function(work, job, context, task) {
  if (!identical(context$version, getNamespaceVersion("carlo"))) {
    stop(sprintf(
      "The worker has carlo %s. Install %s there.", getNamespaceVersion("carlo"), context$version
    ))
  }
  # They may hold S3 methods for the user's data.
  for (package in context$packages) suppressWarnings(requireNamespace(package, quietly = TRUE))
  cap <- Sys.getenv("CARLO_SIMD")
  Sys.setenv(CARLO_SIMD = context$simd)
  saved <- options(replace(context$options, "carlo.progress", list(FALSE)))
  on.exit({
    Sys.setenv(CARLO_SIMD = cap)
    options(saved)
  })
  threads <- min(context$threads, parallelly::availableCores())
  tally <- new.env()
  value <- tryCatch(
    keeping_r_seed({
      adopt_kinds(context$kinds)
      counting_warnings(work(job, task, threads), tally)
    }),
    error = identity
  )
  list(value = value, warnings = as.list(tally))
}

# What freeze() leaves in the workspace: S3 methods, and variables that are assigned with `<<-`.
workspace_needs <- function(job) {
  is_method <- function(name) {
    !bindingIsActive(name, globalenv()) && is.function(globalenv()[[name]])
  }
  dotted <- grep("^[^.]+\\.", ls(globalenv()), value = TRUE)
  methods <- Filter(function(name) is_method(name) && has_generic(name), dotted)
  assigned <- unlist(lapply(user_functions(job), function(f) assigned_names(list(f$fun, f$data))))
  c(
    freeze(mget(methods, globalenv())),
    mget(intersect(ls(globalenv(), all.names = TRUE), as.character(assigned)), globalenv())
  )
}

has_generic <- function(name) {
  isTRUE(tryCatch(suppressWarnings(utils::isS3method(name, envir = globalenv())), error = identity))
}
