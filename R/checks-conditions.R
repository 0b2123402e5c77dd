# Errors and warnings. Their text is never interpolated, so a user's braces stay as they are.

bullets <- function(headline, ...) {
  hints <- c(...)
  c(headline, if (length(hints) > 0) setNames(hints, rep("i", length(hints))))
}

abort_carlo <- function(class, headline, ..., fields = list(), parent = NULL) {
  rlang::abort(
    bullets(headline, ...),
    class = c(paste0("carlo_error_", class), "carlo_error"), call = NULL, parent = parent, !!!fields
  )
}

warn_carlo <- function(class, headline, ...) {
  # rlang would take longer to lay this out than a short run takes.
  bullet <- if (l10n_info()[["UTF-8"]]) "\n\u2139 " else "\ni "
  warning(warningCondition(
    paste(c(headline, ...), collapse = bullet),
    class = c(paste0("carlo_warning_", class), "carlo_warning")
  ))
}

# A concern is NULL, or a list with the `class` and the `text` of a warning.
warn_of_concern <- function(concern) {
  if (!is.null(concern)) warn_carlo(concern$class, concern$text)
}

inform_carlo <- function(class, headline, ...) {
  rlang::inform(bullets(headline, ...), class = c(paste0("carlo_message_", class), "carlo_message"))
}

abort_argument <- function(name, wanted, value, ...) {
  abort_carlo("argument", sprintf("`%s` must be %s, not %s.", name, wanted, describe(value)), ...)
}

`%||%` <- function(x, y) if (is.null(x)) y else x

shorten <- function(text, width) {
  text <- gsub("\\s+", " ", paste(text, collapse = " "))
  if (nchar(text) > width) paste0(substr(text, 1, width - 3), "...") else text
}

format_count <- function(n) {
  format(n, big.mark = ",", scientific = any(n >= 1e15 & n < Inf, na.rm = TRUE), trim = TRUE)
}

count_of <- function(n, noun) paste0(format_count(n), " ", noun, if (n != 1) "s")

list_of <- function(items, most = 6) {
  extra <- length(items) - most
  paste0(toString(utils::head(items, most)), if (extra > 0) sprintf(" and %d more", extra))
}

format_point <- function(x, digits = 7) {
  shown <- utils::head(c(x), 12)
  text <- vapply(shown, format, "", digits = digits, USE.NAMES = FALSE)
  if (!is.null(names(shown))) text <- paste(names(shown), "=", text)
  if (length(x) > length(shown)) text <- c(text, "...")
  if (length(x) == 1) text else paste0("(", toString(text), ")")
}

describe <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.function(x)) {
    "a function"
  } else if (is.data.frame(x) && !is.matrix(unframed(x))) {
    column <- Position(Negate(is_numbers), x)
    sprintf("a data frame whose column `%s` is not numeric", names(x)[column])
  } else if (is.object(x) || !is.atomic(x)) {
    sprintf("an object of class `%s`", class(x)[1])
  } else if (length(x) == 0) {
    sprintf("an empty %s vector", mode(x))
  } else if (length(dim(x)) > 1) {
    sprintf("a %s %s", paste(dim(x), collapse = " by "), if (is.matrix(x)) "matrix" else "array")
  } else {
    shown <- if (is.character(x)) encodeString(x, quote = "\"") else unname(x)
    text <- shorten(format_point(shown), 100)
    if (length(x) == 1) text else paste(format_count(length(x)), "values", text)
  }
}

# C++ reports a failure as a code, with the point and the value where it has them.
abort_native <- function(code, point, value, message) {
  at <- format_point(point)
  text <- switch(code,
    infinite = c(
      sprintf("The log density is +Inf at %s.", at),
      "Keep away from that point with `lower` or `upper`."
    ),
    proposal = c(
      sprintf("The proposal drew %s, where its own log density is %s.", at, value),
      "Its sampler and its density must describe the same distribution."
    ),
    update = sprintf("The update gave %s. It must give finite numbers.", format(value)),
    start = sprintf(
      "The log density is %s at the start, %s, on the sampler's own scale.", value, at
    ),
    observed = c(
      sprintf("`observe` gave +Inf for observation %s.", at), "It must return a log density."
    ),
    moved = c(
      sprintf("A particle's state is NA or NaN at observation %s.", at),
      "`start` and `move` must return numbers."
    ),
    control = c(
      sprintf("`control` gave %s at %s.", value, at), "It must be finite wherever there are draws."
    ),
    flat = "The draws do not vary in every direction, so no map can fit them.",
    proposed = sprintf("The proposal gave NA or NaN from %s.", at),
    integrand = c(
      sprintf("The function gave %s at %s.", value, at),
      "It must be finite wherever there are draws."
    ),
    bound = sprintf("The ratio of target to proposal is %s at %s.", format(exp(value)), at),
    tails = c(
      sprintf(
        "The ratio of target to proposal is unbounded: its log reaches %.4g at %s.", value, at
      ),
      "The proposal's tails are too light. Use a heavier-tailed one, such as a t or a Cauchy."
    ),
    pole = c(
      sprintf("The ratio of target to proposal is unbounded near %s.", at),
      "The proposal needs a peak, or tails, at least as heavy as the target's there."
    ),
    range = sprintf("`cdf` must give a probability, but gives %s at %s.", format(value), at),
    decreasing = sprintf("`cdf` must not decrease, but falls to %s at %s.", format(value), at),
    limit = c(
      sprintf("`cdf` must run from 0 to 1, but is %s at %s.", format(value), at),
      "`lower` and `upper` state the support. They do not truncate it."
    ),
    rough = paste(
      "The distribution is too rough to invert.",
      "Give `mc_custom()` its `quantile` or `sample`."
    ),
    empty = c(
      "The density is zero wherever it was tried.", "Give `lower` and `upper` close to its support."
    ),
    improper = sprintf("The density has no finite integral toward %s.", at),
    weights = c(
      "No draw has a finite, positive weight.", "The draws must reach the target's support."
    ),
    extinct = c(
      "The likelihood is zero at every particle.", "Raise `n`, or use a prior that covers the data."
    ),
    stalled = sprintf(
      "The temperature cannot get past %s. Is the likelihood bounded?", format(value)
    ),
    simd = sprintf(
      "`CARLO_SIMD` must be unset, baseline, avx2 or avx512, not %s.",
      describe(Sys.getenv("CARLO_SIMD"))
    ),
    memory = "There is not enough memory for this.",
    needs_r = "The compiled function met a draw that needs R.",
    sprintf("carlo cannot go on: %s.", message)
  )
  abort_carlo(code, text[1], text[-1], fields = list(point = point, value = value))
}

# Runs code that calls a user's function many times, and counts R's warnings in place of showing
# each one.
counting_warnings <- function(code, tally) {
  tally$count <- 0
  withCallingHandlers(code, warning = function(w) {
    if (inherits(w, "carlo_warning")) {
      return()
    }
    if (tally$count == 0) tally$first <- conditionMessage(w)
    tally$count <- tally$count + (w[["times"]] %||% 1)
    tryInvokeRestart("muffleWarning")
  })
}

# One warning for all the NaNs of a run, and for all the warnings of R's that came with them.
warn_of_nans <- function(nans, tally, labels = NULL) {
  from_r <- if (isTRUE(tally$count > 0)) {
    sprintf(
      "R gave %s in your function. The first: %s", count_of(tally$count, "warning"), tally$first
    )
  }
  if (isTRUE(nans$count > 0)) {
    warn_carlo(
      "nan",
      sprintf(
        "The log density was NaN or NA at %s, such as %s.", count_of(nans$count, "point"),
        format_point(setNames(nans$example, labels %||% names(nans$example)))
      ),
      paste(
        "They were rejected, as if outside the support. If they are,",
        "say so with `lower` and `upper`."
      ),
      from_r
    )
  } else if (!is.null(from_r)) {
    warn_carlo("function", from_r)
  }
}

# Does a job that calls the user's `functions`, then says once whatever there is to say of them.
run_job <- function(description, run, functions = list(), evaluations = 0, labels = NULL) {
  note_slow_run(functions, evaluations)
  tally <- new.env()
  result <- counting_warnings(with_fallback(description, run), tally)
  warn_of_nans(if (is.list(result)) result$nans, tally, labels)
  result
}
