# A progress bar for work that takes more than two seconds.

shows_progress <- function() {
  !isFALSE(getOption("carlo.progress")) && !isTRUE(getOption("knitr.in.progress"))
}

progress_delay <- function() {
  seconds <- getOption("carlo.progress_seconds")
  if (is.numeric(seconds)) max(seconds[1], 0, na.rm = TRUE) else 2
}

# Gives a function that takes the share of the work that is done, or NULL when it is over. cli is
# not loaded until there is something to show.
new_progress <- function(delay = progress_delay()) {
  started <- clock()
  owner <- environment()
  bar <- NULL
  shown <- -1
  function(share) {
    if (is.null(share)) {
      if (!is.null(bar)) cli::cli_progress_done(bar)
      bar <<- NULL
    } else if (clock() - started >= delay && share < 1 && shows_progress()) {
      # In a log file each update is a line of its own, so there are ten at most.
      step <- floor(share * if (cli::is_dynamic_tty()) 1000 else 10)
      if (step == shown) {
        return()
      }
      shown <<- step
      bar <<- bar %||% cli::cli_progress_bar(
        total = 1000, format = "carlo {cli::pb_bar} {cli::pb_percent}",
        .auto_close = FALSE, .envir = owner
      )
      cli::cli_progress_update(set = floor(1000 * share), id = bar, force = TRUE, .envir = owner)
    }
  }
}

# C++ calls this once its work has lasted long enough. The bar belongs to the outermost call of a
# binding, and ends with it, however that ends.
show_progress <- function(share) {
  is_binding <- function(fun) {
    identical(environment(fun), topenv()) && ".Call" %in% all.names(body(fun))
  }
  depth <- Position(is_binding, lapply(seq_len(sys.nframe() - 1), sys.function))
  if (is.na(depth)) {
    return()
  }
  frame <- sys.frame(depth)
  if (is.null(frame$.progress)) {
    frame$.progress <- new_progress(delay = 0)
    do.call(on.exit, list(quote(.progress(NULL))), envir = frame)
  }
  keeping_r_seed(frame$.progress(share))
}
