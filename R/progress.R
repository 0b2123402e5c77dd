# A progress bar for work that takes more than two seconds.

shows_progress <- function() {
  !isFALSE(getOption("carlo.progress")) && !isTRUE(getOption("knitr.in.progress"))
}

# Gives a function that takes how far the work has come, or NULL when it is over. cli is not loaded
# until there is something to show.
new_progress <- function(name, from, to) {
  started <- clock()
  owner <- environment()
  bar <- NULL
  tenths <- -1
  # In a log file each update is a line of its own, so there are ten at most.
  is_news <- function(at) {
    before <- tenths
    tenths <<- floor(10 * (at - from) / (to - from))
    cli::is_dynamic_tty() || tenths > before
  }
  function(at) {
    if (is.null(at)) {
      if (!is.null(bar)) cli::cli_progress_done(bar)
      bar <<- NULL
    } else if (clock() - started > 2 && at < to && shows_progress() && is_news(at)) {
      bar <<- bar %||% cli::cli_progress_bar(
        name,
        total = 1000, format = "{cli::pb_name}{cli::pb_bar} {cli::pb_percent}",
        .auto_close = FALSE, .envir = owner
      )
      cli::cli_progress_update(
        set = floor(1000 * (at - from) / (to - from)), id = bar, force = TRUE, .envir = owner
      )
    }
  }
}
