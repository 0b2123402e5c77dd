# Rules for elementwise functions and for changes of type.

parallel_extreme <- function(operation, fun, terms, na.rm) {
  best <- terms[[1]]
  for (other in terms[-1]) {
    if (!is_ragged(best) && !is_ragged(other) && (is.object(terms[[1]]) || is.object(other))) {
      # R compares objects by their own methods, which stop unless they conform.
      if (length(best > other) > length(best) && is.object(best)) op_refuse("it recycles an object")
    }
    for (x in op_native(list, best, other)) {
      if (!is_ragged(x) && length(x) == 0) op_refuse("it is given an empty vector")
    }
    other <- bare(other)
    both <- op_map(operation, best, other)
    if (na.rm) {
      both <- op_map("ifelse", is.na(best), other, op_map("ifelse", is.na(other), best, both))
    }
    best <- both
  }
  op_promote(best, fun, terms)
}

chosen_elements <- function(test, yes, no) {
  if (!is_ragged(test)) {
    if (is_ragged(yes) || is_ragged(no)) op_refuse("the length of an arm depends on the point")
    if (min(length(yes), length(no)) == 0) op_refuse("it is given an empty vector")
    if (length(yes) > length(test)) yes <- yes[seq_along(test)]
    if (length(no) > length(test)) no <- no[seq_along(test)]
  }
  found <- op_map("ifelse", test, yes, no)
  if (is_ragged(test) || !op_is_known(test)) {
    return(op_retype(found, yes, no))
  }
  used <- c(any(test != 0, na.rm = TRUE), any(test == 0, na.rm = TRUE))
  op_promote(found, c, c(list(NA), list(yes, no)[used]))
}

binomial_coefficient <- function(operation, n, k) {
  op_formula(function(n, k) {
    check_counts(n)
    negative <- is_true(n < 0)
    if (!op_is_known(n) || any(negative)) check_counts(ifelse(negative, round(k) - n - 1, 0))
    op_map(operation, n, k)
  }, n, k)
}

# R keeps all the attributes of a logical vector, and only the shape of any other.
negation <- function(x) {
  shaped_like(x == 0, if (is.logical(x)) x else op_native(`!`, as_double(x)))
}

test_of_size <- function(fun, compare, x) {
  found <- is_true(compare(abs(as_double(x)), Inf))
  if (is_ragged(x) || is.null(attributes(x))) found else shaped_like(found, op_native(fun, x))
}

plain_numbers <- function(x) {
  if (!is_ragged(x) && is.list(x)) {
    if (any(lengths(x) != 1) || any(vapply(x, is.list, NA))) stop("not a list of single numbers")
    x <- unlist(x, use.names = FALSE)
  }
  bare(op_retype(x, 0))
}

# Each of these takes a selection, since it goes element by element.
math_rules <- lapply(FUN = ragged, list( # nolint: cyclocomp_linter. It adds up the whole table.
  `-` = function(e1) if (is_range(e1)) negated(e1) else if (op_may_be(e1, 0)) -1L * e1 else 0L - e1,
  `+` = function(e1) 1L * e1,
  `!` = function(x) if (is_ragged(x) || is.null(attributes(x))) x == 0 else negation(x),
  log = function(x, base) {
    if (op_is_known(base) && length(base) == 1 && base %in% c(2, 10)) {
      return(op_formula(function(x, to) if (base == 2) log2(x) else log10(x), x, base))
    }
    op_formula(function(x, base) log(x) / log(base), x, base)
  },
  round = function(x, digits) op_promote(op_map("round", x, digits), round, op_native(list, x)),
  signif = function(x, digits) op_promote(op_map("signif", x, digits), signif, op_native(list, x)),
  atan2 = function(y, x) op_map("atan2", y, x),
  beta = function(a, b) exp(op_map("lbeta", a, b)),
  lbeta = function(a, b) op_map("lbeta", a, b),
  choose = function(n, k) binomial_coefficient("choose", n, k),
  lchoose = function(n, k) binomial_coefficient("lchoose", n, k),
  is.finite = function(x) test_of_size(is.finite, `<`, x),
  is.infinite = function(x) test_of_size(is.infinite, `==`, x),
  anyNA = function(x, recursive) any(is.na(x)),
  pmin = function(..., na.rm) parallel_extreme("pmin", pmin, op_native(list, ...), na.rm),
  pmax = function(..., na.rm) parallel_extreme("pmax", pmax, op_native(list, ...), na.rm),
  pmin.int = function(..., na.rm) bare(pmin(..., na.rm = na.rm)),
  pmax.int = function(..., na.rm) bare(pmax(..., na.rm = na.rm)),
  ifelse = chosen_elements,
  `%in%` = function(x, table) {
    op_defer_if(is.na(op_retype(table, 0)))
    x <- bare(op_retype(x, 0))
    found <- is_true(x * 0)
    for (candidate in table) found <- found | is_true(x == candidate)
    found
  },
  findInterval = function(x, vec, all.inside, left.open) {
    vec <- as_plain(vec)
    op_defer_if(c(is.na(vec), diff(as.numeric(vec)) < 0))
    x <- as.numeric(x)
    count <- if (length(vec) == 0) 0 * (x > 0) else 0
    for (edge in vec) count <- count + if (left.open) x > edge else x >= edge
    if (all.inside) {
      if (length(vec) < 2) op_refuse("it has no interval")
      count <- pmin(pmax(count, 1), length(vec) - 1)
    }
    op_retype(count, 0L)
  },
  as.numeric = plain_numbers,
  as.integer = function(x) {
    whole <- !op_may_be(x, 0) && (is_ragged(x) || !is.list(x))
    x <- plain_numbers(x)
    if (whole) {
      return(op_retype(x, 0L))
    }
    op_defer_if(any(is_true(abs(x) > .Machine$integer.max)))
    # An integer zero has no sign.
    op_retype(0 - trunc(-x), 0L)
  },
  as.logical = function(x) plain_numbers(x) != 0,
  as.vector = function(x, mode) {
    switch(mode,
      any = bare(x),
      numeric = ,
      double = as.numeric(x),
      integer = as.integer(x),
      logical = as.logical(x),
      list = if (is.null(dim(x)) && !is.object(x)) as.list(x) else op_refuse("it keeps a shape"),
      op_refuse("it turns numbers that depend on the point into another type")
    )
  },
  stopifnot = function(...) {
    for (test in op_native(list, ...)) {
      test <- op_open(test)$verdict %||% test
      op_defer_if(if (is.logical(test)) !all(test) else TRUE)
    }
    NULL
  }
))
