#' Continue a run
#'
#' Adds draws to the chains of a result. They are the very draws that an unbroken run with the same
#' warm-up would have made, also after [saveRDS()] and in a new session with the same build and
#' instruction set (see [mc_info()]).
#'
#' @section Errors and interrupts:
#' Ctrl-C ends a run within a second. The run then returns its draws so far, with a warning and with
#' `$interrupted` set to `TRUE`.
#'
#' If your function stops, or returns `+Inf` or anything but one number, the error names the chain,
#' the iteration and the point. Catch it with [tryCatch()]: its `$draws` is a matrix of all the
#' draws so far, and its `$fit` is a result, with the chains cut to one length.
#'
#' Under a future plan, an interrupt returns the draws up to the last round, of a few seconds.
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
  if (inherits(fit, c("mc_window", "mc_derived"))) {
    abort_carlo(
      "argument",
      "`fit` comes from `window()`, `mc_derive()` or `mc_draws()`, and is not a whole run.",
      "Continue the run itself, and then repeat that call."
    )
  }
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
    lengths(fit[c("r_seeds", "chain_ids")]) == shape[2],
    identical(lengths(fit[c("seed", "warmup", "thin", "steps")], FALSE), c(4L, 1L, 1L, 1L))
  )
}
