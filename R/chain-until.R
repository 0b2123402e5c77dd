#' Run until an interval is narrow enough
#'
#' The fixed-width stopping rule. It continues the chains until the interval of [mc_estimate()] for
#' each element of `f` reaches no further than `half_width` to either side. Without skewness,
#' \deqn{t_{\nu} \, se \le \epsilon.}
#'
#' An error bar from few draws is itself unreliable, so the rule also waits for an effective sample
#' size of 400 and an R-hat below 1.05. Draws that never vary cannot satisfy it. An independence
#' chain whose proposal has too light a tail can fool it, and so can an `f` with heavy tails. Both
#' get a warning.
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
  fixed <- if (is.null(integrand)) fixed_variables(fit)
  # Ctrl-C may come between the runs as well as in them.
  tryCatch(
    while (!fit$interrupted) {
      n <- nrow(fit$draws)
      found <- judged_means(fit, integrand, threads, rhat = TRUE)
      growth <- growth_needed(found, half_width, level, relative, fixed)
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
  warn_of_heavy_tails(found$doubts, quantity_names(integrand, fit), found, total_draws(fit))
  diagnose_chains(fit, threads)
}

# How many times longer the run has to be. At most 1 when the rule is met.
growth_needed <- function(found, half_width, level, relative, fixed) {
  size <- length(found$mean)
  if (!length(half_width) %in% c(1, size)) {
    abort_argument("half_width", sprintf("one number, or %d", size), half_width)
  }
  basis <- interval_basis(size, found$df, lean = found$lean)
  sides <- interval_limits(0, found$mcse, basis, level)
  reach <- pmax(-sides[, 1], sides[, 2])
  wanted <- half_width * if (relative) abs(found$mean) else 1
  # The long side of a skewed interval shrinks faster than the error does.
  for_width <- reach / wanted * pmax((sides[, 2] - sides[, 1]) / 2 / wanted, 1)
  growth <- pmax(for_width, 400 / found$ess, ifelse(found$rhat < 1.05, 0, 2))
  growth <- max(replace(growth, fixed, 0))
  if (is.na(growth)) Inf else growth
}
