# Whether the error bar of a mean can be trusted. Every estimator asks here.

# The fields of SampleShape in src/diagnostics/shape.h.
shape_fields <- c("range", "skewness", "kurtosis", "pareto_k", "broad_k", "tail_delay", "lean")

shape_from <- function(numbers) split(numbers, rep_len(shape_fields, length(numbers)))

# For each quantity NA, or a name in `doubt_notes`. `found` has the `mean` and `ess` of `count`
# values, and their shape.
doubts_of <- function(found, count) {
  ess <- pmin(found$ess, count)
  time <- count / ess
  # About this many independent draws carry the variance.
  carriers <- ess / found$kurtosis
  tests <- list(
    constant = count > 1 & found$range == 0,
    rounding = count > 1 & found$range < 16 * .Machine$double.eps * abs(found$mean),
    tails = seems_heavy(found, ess) & found$kurtosis > 8 & carriers < 50,
    rare = is.na(found$pareto_k) & found$kurtosis > 20 & carriers < few_hits & count >= 100,
    short = (time > 3 & ess < 10) | (abs(found$skewness) > 0.75 & ess < pmin(50, 2.5 * time))
  )
  doubts <- rep(NA_character_, length(found$mean))
  for (name in rev(names(tests))) doubts[which(tests[[name]])] <- name
  doubts
}

# A variance is infinite from k = 1/2. The broad fit is the steadier, and the outer one must bear it
# out. But a chain that creeps into a tail has yet to see its outer part, and its delay is then the
# evidence. The margins are for the errors of the fits, and are set by simulation.
seems_heavy <- function(found, ess) {
  delay <- found$tail_delay
  # A tail that thins out this much is seen to end, as when a likelihood cuts off a wide prior.
  ends <- found$broad_k - found$pareto_k > 0.45 & (is.na(delay) | delay < 3)
  k <- pmin(found$pareto_k + 0.15 * !ends, found$broad_k)
  k > pmin(0.65, 0.5 + 0.75 / sqrt(tail_count(ess))) |
    (!ends & delay > 2 & found$broad_k + 0.15 * log(delay) > 0.55)
}

# The same from the outer fit alone, which is all that weights have.
is_heavy <- function(pareto_k, count) {
  !is.na(pareto_k) & pareto_k > min(0.7, 0.5 + 1.5 / sqrt(tail_count(count)))
}

tail_count <- function(count) pmin(0.2 * count, 3 * sqrt(count), 3000)

# A mean of fewer terms than this that stand out is far from normal.
few_hits <- 4.5

doubt_notes <- c(
  constant = "The values never varied, so the error is unknown",
  rounding = "The values vary only by rounding, so the error is unknown",
  cancelled = "All variation cancelled, so the error leaves out what the draws may have missed",
  tails = "With heavy tails, the error is not to be trusted",
  rare = "With a handful of draws that differ, the error is not to be trusted",
  short = "With so short a chain, the error bar may be too narrow"
)

named_doubts <- function(doubts, labels) {
  if (!all(is.na(doubts))) setNames(doubts, labels)[!is.na(doubts)]
}

# For the rows that are `shown`, unless their `reasons` for an NA say it already.
print_doubts <- function(doubts, shown, reasons) {
  doubts <- doubts[names(doubts) %in% setdiff(shown, names(reasons))]
  for (doubt in unique(doubts)) {
    cat(doubt_notes[[doubt]], ": ", list_of(names(doubts)[doubts == doubt]), ".\n", sep = "")
  }
}

warn_of_doubts <- function(doubts, labels, found, count) {
  for (doubt in unique(doubts[!is.na(doubts)])) {
    rows <- which(doubts == doubt)
    own <- lapply(found, `[`, rows)
    warn_of_concern(doubt_concern(doubt, list_of(labels[rows]), own, count_of(count, "draw")))
  }
}

# For a caller that gives no interval, and has its own words for draws that are too few or constant.
warn_of_heavy_tails <- function(doubts, labels, found, count) {
  warn_of_doubts(replace(doubts, doubts != "tails", NA), labels, found, count)
}

doubt_concern <- function(doubt, labels, found, draws) {
  several <- length(found$mean) > 1
  rare_event <- "For a rare event, use importance sampling: `mc_importance()` or `mc_tail()`."
  unless_exact <- "That is exact if it cannot vary, but the draws may have missed where it does."
  switch(doubt,
    constant = list(class = c("constant", "rare"), text = c(
      sprintf(
        "%s %s %s in all %s, so the error is unknown.", labels, if (several) "were" else "was",
        list_of(unique(signif(found$mean, 7))), draws
      ),
      unless_exact, rare_event
    )),
    rounding = list(class = c("constant", "rare"), text = c(
      sprintf("%s varied only by rounding in all %s, so the error is unknown.", labels, draws),
      unless_exact, rare_event
    )),
    cancelled = list(class = c("constant", "rare"), text = c(
      sprintf("%s varied only by rounding in all %s, so the error shows no more.", labels, draws),
      unless_exact, rare_event
    )),
    tails = list(class = "tails", text = c(
      sprintf(
        "%s %s heavy-tailed (Pareto k = %.2f), so the error bar is not to be trusted.", labels,
        if (several) "are" else "is", max(found$pareto_k, found$broad_k, na.rm = TRUE)
      ),
      "Its variance may be infinite, as it is from k = 0.5. From k = 1, so is its mean.",
      "Estimate a quantile or a log, or use a proposal with more draws where it is large."
    )),
    rare = list(class = "rare", text = c(
      sprintf(
        "%s rests on a handful of the %s, so the error bar is not to be trusted.", labels, draws
      ),
      rare_event
    )),
    short = list(class = c("short", "convergence"), text = c(
      sprintf(
        "The %s of %s are worth about %.0f (ESS), too few to trust the error bar.", draws, labels,
        min(found$ess)
      ),
      "So short a chain may not have seen its tails. Run it longer, or with a better step."
    ))
  )
}
