#' Run until an interval is narrow enough
#'
#' The fixed-width stopping rule. It continues the chains until the interval of [mc_estimate()] for
#' each element of `f` reaches no further than `half_width` to either side:
#' \deqn{t_{\nu} \, se \le \epsilon.}
#'
#' An error bar from few draws is itself unreliable, so the rule also waits for an effective sample
#' size of 400 and an R-hat below 1.05. Draws that never vary cannot satisfy it. An independence
#' chain whose proposal has too light a tail can fool it, and gets a warning.
#'
#' @param half_width A positive number, or one for each element of `f`.
#' @param relative `TRUE` to take `half_width` as a share of the size of the estimate.
#' @param max_n A whole number: the most draws in each chain. Reaching it first gives a warning.
#' @inheritParams mc_continue
#' @inheritParams mc_estimate
#' @return The longer run, of class `mc_chain`. `$reached` says whether the rule was met.
#' @references Jones, Haran, Caffo and Neath (2006), Fixed-width output analysis for Markov chain
#'   Monte Carlo, *JASA* 101.
#' @examples
#' fit <- mc_metropolis(function(x) -x, 1, n = 1000, lower = 0)
#' mc_estimate(mc_until(fit, half_width = 0.01))
#' @export
mc_until <- function(fit, half_width, f = identity, level = 0.95, relative = FALSE, max_n = 1e6,
                     threads = getOption("carlo.threads", getOption("mc.cores", 2)),
                     checkpoint = NULL) {
  fit <- check_chain(fit)
  half_width <- check_numbers(half_width, "half_width", "positive numbers", function(x) x > 0)
  relative <- check_flag(relative, "relative")
  level <- check_level(level)
  threads <- check_threads(threads)
  check_checkpoint(checkpoint)
  max_n <- min(check_count(max_n, "max_n"), max_stored %/% prod(dim(fit$draws)[2:3]))
  if (nrow(fit$draws) == 0) fit <- run_chains(fit, 1, threads, checkpoint, diagnose = FALSE)
  integrand <- draw_function(fit, f, list(), character())
  half_width <- in_order_of(half_width, quantity_names(integrand, fit))
  fit$interrupted <- FALSE
  first_n <- nrow(fit$draws)
  # Ctrl-C may come between the runs as well as in them.
  tryCatch(
    while (!fit$interrupted) {
      n <- nrow(fit$draws)
      growth <- growth_needed(fit, integrand, half_width, level, relative, threads)
      if (growth <= 1 || n >= max_n) break
      longer <- min(ceiling(n * min(max(growth, 1.1), 4)), max_n)
      fit <- run_chains(fit, longer, threads, checkpoint, diagnose = FALSE, notice = n == first_n)
    },
    interrupt = function(condition) fit <<- as_interrupted(fit)
  )
  if (fit$interrupted) {
    return(replace(fit, "reached", FALSE))
  }
  fit$reached <- growth <= 1
  if (!fit$reached) {
    warn_carlo(
      "max_n", sprintf("`max_n` = %s ended the run before the rule was met.", format_count(max_n)),
      if (growth < Inf) sprintf("It needs about %s.", count_of(signif(n * growth, 2), "draw"))
    )
  }
  diagnose_chains(fit, threads)
}

# How many times longer the run has to be. At most 1 when the rule is met.
growth_needed <- function(fit, integrand, half_width, level, relative, threads) {
  shape <- dim(fit$draws)
  values <- fit$draws
  if (!is.null(integrand)) {
    values <- run_job(integrand, function(f) cpp_evaluate(f, values, prod(shape[1:2]), threads))
    shape[3] <- integrand$outputs
  }
  if (!length(half_width) %in% c(1, shape[3])) {
    abort_argument("half_width", sprintf("one number, or %d", shape[3]), half_width)
  }
  found <- summarize_chains(
    values,
    mean = "autocorrelation", rhat = TRUE, threads = threads, shape = shape
  )
  reach <- found$mcse * qt((1 + level) / 2, pmax(found$df, 1))
  wanted <- half_width * if (relative) abs(found$mean) else 1
  growth <- pmax((reach / wanted)^2, 400 / found$ess, ifelse(found$rhat < 1.05, 0, 2))
  growth <- max(replace(growth, if (is.null(integrand)) fixed_variables(fit), 0))
  if (is.na(growth)) Inf else growth
}
