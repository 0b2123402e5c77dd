# Why a function, or a part of one, is left to R, in the user's own words.

code_text <- function(code, width = 80) {
  if (is_block(code) && length(code) > 1) {
    return(shorten(paste(vapply(as.list(code)[-1], code_text, "", width), collapse = "; "), width))
  }
  shorten(deparse(code, nlines = 3), width)
}

statements_of <- function(code) {
  statements <- if (is_block(code)) as.list(code)[-1] else c(code)
  sub("^`\\*test\\*` <- ", "", vapply(statements, code_text, "", 200))
}

# The source of the innermost statement in `code` that holds this very call. FALSE if none does.
source_around <- function(call, code, around) {
  if (!is.call(code)) {
    return(FALSE)
  }
  if (!is.na(cpp_position(call, list(code)))) {
    return(around)
  }
  parts <- as.list(code)
  sources <- if (is_block(code)) attr(code, "srcref")
  for (k in which(vapply(parts, is.call, NA))) {
    found <- source_around(call, parts[[k]], if (k <= length(sources)) sources[[k]] else around)
    if (!isFALSE(found)) {
      return(found)
    }
  }
  FALSE
}

# NULL unless R has kept the source.
line_of <- function(call, functions) {
  for (fun in functions) {
    found <- source_around(call, body(fun), attr(fun, "srcref"))
    if (!inherits(found, "srcref")) next
    lines <- tryCatch(as.character(found), condition = function(condition) character())
    opening <- grep(paste0(deparse(call[[1]])[1], "("), lines, fixed = TRUE)
    return(found[[1]] + if (length(opening) == 1) opening - 1 else 0)
  }
}

reasons_for <- function(causes, f) {
  functions <- if (!is.null(causes[[1]]$call)) reachable(f)$functions
  vapply(causes, function(cause) {
    if (is.null(cause$call)) {
      return(cause$reason)
    }
    line <- sprintf(" (line %d)", as.integer(line_of(cause$call, functions)))
    paste0("`", code_text(cause$call), "`", line, ": ", cause$reason)
  }, "")
}

# `$in_r` of a target.
calls_in_r <- function(f) {
  fun <- unwrapped(f[["fun"]])
  if (is.null(f[["reason"]])) character() else f[["in_r"]] %||% code_text(body(fun) %||% fun)
}

where_it_runs <- function(f) {
  if (is.null(f[["reason"]])) {
    return("Compiled.")
  }
  paste(if (is.null(f[["program"]])) "Runs in R:" else "Partly compiled. Left to R:", f$reason)
}
