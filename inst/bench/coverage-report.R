# How often a call misses the truth without a word, and how often it warns for nothing.

# `run()` gives an estimate, whose first row is judged. Any warning of a `sound` case is a false
# alarm. A `truth` of NA means that there is no right answer, so that every silent run is a miss.
report_shares <- function(case, run, truth, runs = 200, sound = FALSE) {
  outcomes <- replicate(runs, {
    warned <- FALSE
    found <- withCallingHandlers(run(), carlo_warning = function(w) {
      warned <<- TRUE
      invokeRestart("muffleWarning")
    })
    c(warned = warned, missed = !isTRUE(found$lower[1] <= truth && truth <= found$upper[1]))
  })
  percent <- function(flags) sprintf("%5.1f%%", 100 * mean(flags))
  cat(sprintf(
    "%-58s %4d runs  silent misses %s  %s %s\n", case, runs,
    percent(outcomes["missed", ] & !outcomes["warned", ]),
    if (sound) "false alarms" else "    warnings", percent(outcomes["warned", ])
  ))
}
