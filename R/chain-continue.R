#' Continue a run
#'
#' Adds draws to the chains of a result. They are the very draws that an unbroken run with the same
#' warm-up would have made, also after [saveRDS()] and in a new session on the same instruction set
#' (see [mc_info()]).
#'
#' @section Errors and interrupts:
#' Ctrl-C ends a run within a second. The run then returns its draws so far, with a warning and with
#' `$interrupted` set to `TRUE`.
#'
#' If your function stops, or returns `+Inf` or anything but one number, the error names the chain,
#' the iteration and the point. Catch it with [tryCatch()]: its `$draws` is a matrix of all the
#' draws so far, and its `$fit` is a result, with the chains cut to one length.
#'
#' With `checkpoint`, the run so far is saved every 30 seconds and at the end. Set the interval with
#' `options(carlo.checkpoint_seconds = )`. The file is replaced in one step, so it is always whole.
#' [mc_continue()] takes an interrupted result, or the name of such a file.
#'
#' @param fit A result of class `mc_chain`, or the name of a file that holds one.
#' @param n A whole number: the draws to add to each chain.
#' @param checkpoint `NULL`, or the name of a file in which to save the run as it goes.
#' @inheritParams mc_log_density
#' @return An object of class `mc_chain`, with the earlier draws and the new ones.
#' @examples
#' fit <- mc_metropolis(function(x) -x^2 / 2, 0, n = 1000)
#' mc_continue(fit, 9000)
#' @export
mc_continue <- function(fit, n, threads = getOption("carlo.threads", getOption("mc.cores", 2)),
                        checkpoint = NULL) {
  fit <- check_chain(fit)
  shape <- dim(fit$draws)
  total <- shape[1] + check_count(n, "n")
  check_chain_storage(total, shape[2], shape[3])
  run_chains(fit, total, threads, checkpoint)
}

check_chain <- function(fit) {
  if (is.character(required(fit, "fit")) && length(fit) == 1) fit <- read_checkpoint(fit)
  if (!inherits(fit, "mc_chain")) {
    abort_argument("fit", "the result of a Markov chain sampler, or a checkpoint's name", fit)
  }
  check_format(fit, "fit")
  if (!parts_match(fit)) {
    abort_carlo("damaged", "`fit` is damaged: its parts do not match each other.")
  }
  fit
}

parts_match <- function(fit) {
  shape <- dim(fit[["draws"]])
  length(shape) == 3 && all(
    is.double(fit$draws), is.list(fit[["sampler"]]), is.list(fit[["states"]]),
    identical(dim(fit[["starts"]]), shape[2:3]),
    length(fit[["states"]]) %in% c(0, shape[2]),
    length(fit[["r_seeds"]]) == shape[2],
    identical(lengths(fit[c("seed", "warmup", "thin", "steps")], FALSE), c(4L, 1L, 1L, 1L))
  )
}

check_format <- function(x, name) {
  version <- if (is.list(x)) x[["format_version"]]
  if (!is.numeric(version) || !isTRUE(version <= format_version)) {
    abort_carlo(
      "format",
      sprintf(
        "`%s` has format version %s, but this carlo reads up to %d.", name, describe(version),
        format_version
      ),
      "Update carlo."
    )
  }
}

read_checkpoint <- function(path) {
  if (is.na(path) || !file.exists(path) || dir.exists(path)) {
    abort_argument("fit", "a result or a file that exists", path)
  }
  unreadable <- function(condition) NULL
  fit <- tryCatch(
    if (passes_checksum(path)) readRDS(path),
    error = unreadable, warning = unreadable
  )
  if (!inherits(fit, "mc_chain")) {
    abort_carlo(
      "damaged",
      sprintf("The file %s is damaged, or is not a checkpoint of carlo's.", describe(path))
    )
  }
  fit
}

# Reading to the end makes R compare the data with gzip's checksum, which readRDS() stops short of.
passes_checksum <- function(path) {
  connection <- gzfile(path, "rb")
  on.exit(close(connection))
  size <- 0
  while ((read <- length(readBin(connection, "raw", 2^22))) > 0) size <- size + read
  size > 0
}

# Gives a function that saves so_far() when a checkpoint is due.
checkpointer <- function(path) {
  if (is.null(path)) {
    return(function(so_far, always = FALSE) NULL)
  }
  if (!is_writable_name(path)) {
    abort_argument("checkpoint", "the name of a file in a folder that can be written to", path)
  }
  interval <- check_number(getOption("carlo.checkpoint_seconds", 30), "carlo.checkpoint_seconds")
  # The first comes early, so that there soon is one.
  due <- clock() + min(interval, 1)
  function(so_far, always = FALSE) {
    started <- clock()
    if (always || started >= due) {
      write_atomically(so_far(), path)
      due <<- clock() + max(interval, 10 * (clock() - started))
    }
  }
}

is_writable_name <- function(path) {
  is.character(path) && length(path) == 1 &&
    all(!is.na(path), nzchar(path), !dir.exists(path), file.access(dirname(path), 2) == 0)
}

write_atomically <- function(x, path) {
  draft <- tempfile(basename(path), dirname(path))
  on.exit(unlink(draft))
  write <- function() {
    connection <- gzfile(draft, "wb", compression = 1)
    tryCatch(saveRDS(x, connection), finally = close(connection))
    if (!file.rename(draft, path)) stop("the file could not be replaced")
  }
  # A full disk must not cost the run as well.
  failed <- function(e) {
    warn_carlo(
      "checkpoint", sprintf("The checkpoint %s was not saved.", describe(path)), conditionMessage(e)
    )
  }
  tryCatch(write(), error = failed)
}
