# Checks of arguments. Each returns its argument in the plain form that the rest of the code uses.

# The limits that ?carlo states.
max_stored <- 2^31 - 1
max_dimension <- 1e5
max_threads <- 1024

is_numbers <- function(x) is.numeric(x) || is.logical(x)

required <- function(x, name) {
  if (missing(x)) abort_carlo("argument", sprintf("`%s` is missing, and has no default.", name))
  x
}

# A data frame of numbers counts as a matrix.
unframed <- function(x) {
  if (is.data.frame(x) && all(vapply(x, is_numbers, NA))) as.matrix(x) else x
}

check_number <- function(x, name, wanted = "a finite number", test = is.finite) {
  value <- unframed(required(x, name))
  if (!is_numbers(value) || length(value) != 1 || !isTRUE(test(as.numeric(value)))) {
    abort_argument(name, wanted, x)
  }
  as.numeric(value)
}

check_positive <- function(x, name) {
  check_number(x, name, "a positive, finite number", function(x) is.finite(x) && x > 0)
}

check_level <- function(level) {
  check_number(level, "level", "a number between 0 and 1, such as 0.95", function(x) x > 0 && x < 1)
}

# A product such as 0.1 * 30 may miss its whole number by a rounding error.
check_count <- function(x, name, least = 1, most = 1e15) {
  is_count <- function(x) abs(x - round(x)) < 1e-8 && round(x) >= least && round(x) <= most
  wanted <- function() {
    sprintf("a whole number from %s to %s", format_count(least), format_count(most))
  }
  round(check_number(x, name, wanted(), is_count))
}

check_flag <- function(x, name, allow_na = FALSE) {
  if (!is.logical(x) || length(x) != 1 || (is.na(x) && !allow_na)) {
    abort_argument(name, if (allow_na) "TRUE, FALSE or NA" else "TRUE or FALSE", x)
  }
  as.vector(x)
}

check_numbers <- function(x, name, wanted = "a vector of finite numbers", test = is.finite) {
  value <- unframed(required(x, name))
  if (!is_numbers(value) || length(value) == 0 || sum(dim(value) > 1) > 1) {
    abort_argument(name, wanted, x)
  }
  bad <- which(!(test(as.numeric(value)) %in% TRUE))
  if (length(bad) > 0) {
    where <- if (length(value) > 1) sprintf("Element %d is %s.", bad[1], format(value[[bad[1]]]))
    abort_argument(name, wanted, x, where)
  }
  setNames(as.numeric(value), if (length(value) > 1) names(drop(value)) else names(value))
}

check_choice <- function(x, name, choices) {
  if (identical(x, choices)) {
    return(choices[1])
  }
  found <- if (is.character(x) && length(x) == 1) pmatch(x, choices) else NA
  if (is.na(found)) abort_argument(name, paste("one of", toString(dQuote(choices, FALSE))), x)
  choices[found]
}

check_function <- function(x, name) {
  if (!is.function(required(x, name))) abort_argument(name, "a function", x)
  x
}

check_threads <- function(threads) check_count(threads, "threads", most = max_threads)

default_threads <- function() check_threads(getOption("carlo.threads", getOption("mc.cores", 2)))

check_storage <- function(values, what, mend) {
  if (values > max_stored) {
    abort_carlo(
      "size",
      sprintf(
        "%s would store %s numbers (%s GB). The limit is %s.", what, format_count(values),
        format(signif(values * 8 / 1e9, 3), big.mark = ","), format_count(max_stored)
      ),
      mend
    )
  }
}

check_limits <- function(x, name) {
  check_numbers(x, name, "a vector of numbers, with no NA", Negate(is.na))
}

check_side <- function(x, name, open, size, labels) {
  x <- check_limits(x, name)
  by_name <- !is.null(names(x)) && all(nzchar(names(x)))
  if (by_name && (!is.null(labels) || length(x) < size)) {
    labels <- labels %||% variable_names(NULL, size)
    if (!all(names(x) %in% labels)) {
      abort_argument(name, paste("named after the parameters", list_of(labels)), names(x))
    }
    return(unname(ifelse(labels %in% names(x), x[labels], open)))
  }
  if (!length(x) %in% c(1, size)) {
    abort_argument(
      name, sprintf("one number, or one for each of %s", count_of(size, "variable")), x
    )
  }
  check_same_order(names(x), name, labels, "the point")
  rep_len(x, size)
}

check_bounds <- function(lower, upper, size, labels = NULL) {
  bounds <- list(
    lower = check_side(lower, "lower", -Inf, size, labels),
    upper = check_side(upper, "upper", Inf, size, labels)
  )
  bad <- which(bounds$lower >= bounds$upper)[1]
  if (!is.na(bad)) {
    abort_carlo("argument", sprintf(
      "`lower` must be below `upper`, but they are %s and %s%s.", format(bounds$lower[bad]),
      format(bounds$upper[bad]), if (size > 1) paste(" for variable", labels[bad] %||% bad) else ""
    ))
  }
  bounds
}
