# Errors and warnings. Their text is never interpolated, so a user's braces stay as they are.

bullets <- function(headline, ...) {
  hints <- c(...)
  c(headline, if (length(hints) > 0) stats::setNames(hints, rep("i", length(hints))))
}

abort_carlo <- function(class, headline, ..., fields = list()) {
  rlang::abort(
    bullets(headline, ...),
    class = c(paste0("carlo_error_", class), "carlo_error"), call = NULL, !!!fields
  )
}

warn_carlo <- function(class, headline, ...) {
  rlang::warn(bullets(headline, ...), class = c(paste0("carlo_warning_", class), "carlo_warning"))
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

format_count <- function(n) format(n, big.mark = ",", scientific = n >= 1e15, trim = TRUE)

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
