# Rules for elementwise functions and for changes of type. Each has the arguments of the function
# that it stands for. compile-registry.R explains when a rule is used.

is_ragged <- function(x) op_native(inherits, x, "carlo_ragged")

bare <- function(x) {
  if (is_ragged(x)) {
    return(selection(bare(as_selection(x)$values), x$keep))
  }
  op_native(as.vector, x)
}

# Gives `values` the names and dimensions of `like`, which has the same length.
shaped_like <- function(values, like) {
  op_native(`attributes<-`, values, op_native(attributes, like))
}

is_true <- function(test) op_map("gate", 1, test)

parallel_extreme <- function(operation, na.rm, first, ...) {
  for (other in list(...)) {
    other <- bare(other)
    best <- op_map(operation, first, other)
    if (na.rm) {
      best <- op_map("ifelse", is.na(first), other, op_map("ifelse", is.na(other), first, best))
    }
    first <- best
  }
  first
}

math_rules <- list( # nolint: cyclocomp_linter. It adds up the whole table.
  `-` = function(e1) if (is_range(e1)) negated(e1) else -1 * e1,
  `+` = function(e1) 1 * e1,
  `!` = function(x) x == 0,
  log = function(x, base) {
    if (op_is_known(base) && identical(as.numeric(base), 10)) {
      return(log10(x))
    }
    if (op_is_known(base) && identical(as.numeric(base), 2)) {
      return(log2(x))
    }
    op_formula(function(x, base) log(x) / log(base), x, base)
  },
  logb = function(x, base) if (missing(base)) log(x) else log(x, base),
  round = function(x, digits = 0) op_map("round", x, digits),
  signif = function(x, digits = 6) op_map("signif", x, digits),
  atan2 = function(y, x) op_map("atan2", y, x),
  beta = function(a, b) exp(op_map("lbeta", a, b)),
  lbeta = function(a, b) op_map("lbeta", a, b),
  choose = function(n, k) op_map("choose", n, k),
  lchoose = function(n, k) op_map("lchoose", n, k),
  factorial = function(x) gamma(x + 1),
  lfactorial = function(x) lgamma(x + 1),
  xor = function(x, y) (x | y) & !(x & y),
  is.finite = function(x) is_true(abs(x) < Inf),
  is.infinite = function(x) is_true(abs(x) == Inf),
  anyNA = function(x, recursive = FALSE) any(is.na(x)),
  pmin = function(..., na.rm = FALSE) parallel_extreme("pmin", na.rm, ...),
  pmax = function(..., na.rm = FALSE) parallel_extreme("pmax", na.rm, ...),
  ifelse = function(test, yes, no) {
    if (!is_ragged(test)) {
      if (length(yes) > length(test)) yes <- yes[seq_along(test)]
      if (length(no) > length(test)) no <- no[seq_along(test)]
    }
    op_retype(op_map("ifelse", test, yes, no), op_is_logical(yes) && op_is_logical(no))
  },
  `%in%` = function(x, table) {
    op_defer_if(is.na(table))
    found <- is_true(bare(x) * 0)
    for (candidate in table) found <- found | is_true(bare(x) == candidate)
    found
  },
  findInterval = function(x, vec) {
    op_defer_if(diff(vec) < 0)
    count <- 0
    for (edge in vec) count <- count + (bare(x) >= edge)
    count
  },
  as.numeric = function(x) bare(op_retype(if (is_plain_list(x)) unlist(x) else x, FALSE)),
  as.integer = function(x) {
    op_defer_if(any(is_true(abs(x) > .Machine$integer.max)))
    bare(trunc(x))
  },
  as.logical = function(x) bare(x != 0),
  as.vector = function(x, mode = "any") {
    switch(mode,
      any = bare(x),
      numeric = ,
      double = as.numeric(x),
      list = as.list(x),
      op_refuse("it turns numbers that depend on the point into another type")
    )
  },
  is.logical = function(x) op_is_logical(x),
  is.numeric = function(x) !op_is_logical(x) && !is_plain_list(x),
  is.vector = function(x) is_ragged(x) || op_native(is.vector, x),
  structure = function(.Data, ...) with_attributes(.Data, list(...)), # nolint: object_name_linter.
  `attr<-` = function(x, which, value) with_attributes(x, setNames(list(value), which)),
  data.frame = function(...) {
    for (column in list(...)) {
      if (op_is_logical(column)) op_refuse("a logical column depends on the point")
    }
    op_native(data.frame, ...)
  },
  stopifnot = function(...) {
    for (test in list(...)) op_defer_if(if (op_is_logical(test)) !test else TRUE)
    NULL
  }
)

is_plain_list <- function(x) !is_ragged(x) && is.list(x)

with_attributes <- function(x, attributes) {
  if (is_ragged(x) || !op_is_known(attributes)) op_refuse("an attribute depends on the point")
  op_native(do.call, structure, c(list(x), attributes))
}
