# Rules for interpolation. A function that approxfun() or splinefun() has made of data is R's own,
# and comes here through .approxfun() or .splinefun().

# As a < b. A solver takes a comparison for a jump, which a continuous curve does not have.
lies_below <- function(a, b) is_true(pmin(a - b, 0))

element_at <- function(table, i) op_array("lookup", c(length(i), length(table)), i, table)

# For each of `v`, the last of the knots that is not above it, or else the first.
last_knot <- function(knots, v, below = lies_below) {
  n <- length(knots)
  if (n > 1 && n <= 64 && length(v) == 1) {
    return(n - sum(below(v, knots[-1])))
  }
  i <- rep(1, length(v))
  while (n > 1) {
    half <- n %/% 2
    i <- i + half * (1 - below(v, element_at(knots, i + half)))
    n <- n - half
  }
  i
}

interpolated <- function(x, y, v, method, yleft, yright, f) {
  v <- as.numeric(v)
  n <- length(x)
  if (length(v) == 0) {
    return(v)
  }
  op_defer_if(c(!is.finite(y), diff(x) < 0))
  if (method == 1) {
    op_defer_if(c(!is.finite(x), x[n] == x[n - 1]))
    i <- last_knot(x[-n], v)
    inside <- element_at(y, i) + element_at(diff(y) / diff(x), i) * (v - element_at(x, i))
  } else {
    i <- last_knot(x, v, `<`)
    inside <- element_at(y, i)
    if (fixed(f, "its argument `f`") != 0) {
      between <- (1 - f) * inside + f * element_at(c(y[-1], y[n]), i)
      inside <- ifelse(v == element_at(x, i), inside, between)
    }
  }
  ifelse(v < x[1], as.numeric(yleft), ifelse(v > x[n], as.numeric(yright), inside))
}

# `z` is as in stats: the method (1 is periodic, 2 natural), the knots, and each piece's cubic.
cubic_pieces <- function(v, z, deriv = 0) {
  v <- as.numeric(v)
  x <- z$x
  n <- length(x)
  if (length(v) == 0) {
    return(v)
  }
  op_defer_if(!is.finite(v))
  if (z$method == 1 && n > 1) v <- x[1] + (v - x[1]) %% (x[n] - x[1])
  i <- last_knot(x, v)
  gap <- v - element_at(x, i)
  terms <- lapply(z[c("y", "b", "c", "d")], element_at, i)
  if (z$method == 2) terms$d <- terms$d * (1 - lies_below(v, x[1]))
  total <- 0
  for (k in 3:deriv) total <- total * gap + prod(k + 1 - seq_len(deriv)) * terms[[k + 1]]
  total
}

# R runs these two, on data.
regularized_knots <- function(x, y, ties) {
  mget(c("x", "y"), environment(stats::approxfun(x, y, "constant", ties = ties)))
}

# The matrices that take the ordinates to the coefficients.
spline_basis <- function(x, method) {
  n <- length(x)
  units <- diag(n)
  if (method == "periodic") units[n, ] <- units[1, ]
  each <- lapply(seq_len(n), function(j) environment(stats::splinefun(x, units[, j], method))$z)
  lapply(c(b = "b", c = "c", d = "d"), function(name) matrix(sapply(each, `[[`, name), n))
}

# The knots in order. R sorts those that depend on the point, and deals with their ties.
knots_of <- function(x, y, ties) {
  if (is.function(ties) && !op_native(is_package_code, ties)) {
    op_refuse("its argument `ties` does not compile")
  }
  if (op_is_known(x, y)) {
    return(op_native(regularized_knots, x, y, ties))
  }
  if (is.null(y) || !is.numeric(x) || length(x) != length(y)) op_refuse("it needs `x` and `y`")
  x <- as.numeric(x)
  is_ordered <- is.character(ties) && ties == "ordered"
  sorted <- if (op_is_known(x) && !is_ordered) order(x) else seq_along(x)
  op_defer_if(c(is.na(x), is.na(y), diff(x[sorted]) <= 0))
  list(x = x[sorted], y = as.numeric(y)[sorted])
}

# A NULL `yleft` or `yright` follows the `rule`.
linear_interpolant <- function(knots, method, yleft, yright, rule, f) {
  method <- pmatch(method, c("linear", "constant"))
  n <- length(knots$x)
  if (is.na(method) || n < 3 - method || !is.numeric(rule) || !length(rule) %in% 1:2 ||
    (method == 2 && (f < 0 || f > 1))) {
    stop("the arguments are not valid")
  }
  yleft <- yleft %||% if (rule[1] == 1) NA else knots$y[1]
  yright <- yright %||% if (rule[length(rule)] == 1) NA else knots$y[n]
  if (any(lengths(list(yleft, yright, f)) != 1)) stop("the arguments are not single numbers")
  function(v) interpolated(knots$x, knots$y, v, method, yleft, yright, f)
}

spline_interpolant <- function(knots, method) {
  x <- fixed(knots$x, "its `x`")
  y <- knots$y
  if (op_is_known(y)) {
    return(stats::splinefun(x, y, method))
  }
  kind <- match(method, c("periodic", "natural", "fmm"))
  if (is.na(kind) || length(x) > 2000) op_refuse("it compiles only where `y` is data")
  op_defer_if(c(!is.finite(y), kind == 1 & y[1] != y[length(y)]))
  cubics <- lapply(op_native(spline_basis, x, method), function(basis) c(basis %*% y))
  z <- c(list(method = kind, x = x, y = y), cubics)
  function(x, deriv = 0L) {
    if (!fixed(deriv, "its `deriv`") %in% 0:2) op_refuse("its `deriv` does not compile")
    cubic_pieces(x, z, deriv)
  }
}

# nolint start: object_name_linter.
interpolation_rules <- list(
  .approxfun = function(x, y, v, method, yleft, yright, f, na.rm) {
    interpolated(x, y, v, method, yleft, yright, f)
  },
  .splinefun = function(x, z) cubic_pieces(x, z),
  approxfun = function(x, y, method, yleft, yright, rule, f, ties) {
    knots <- knots_of(x, y, ties)
    linear_interpolant(
      knots, method, if (!missing(yleft)) yleft, if (!missing(yright)) yright, rule, f
    )
  },
  approx = function(x, y, xout, method, n, yleft, yright, rule, f, ties) {
    knots <- knots_of(x, y, ties)
    at <- linear_interpolant(
      knots, method, if (!missing(yleft)) yleft, if (!missing(yright)) yright, rule, f
    )
    if (missing(xout)) {
      if (n <= 0) stop("there are no places to interpolate at")
      xout <- seq.int(knots$x[1], knots$x[length(knots$x)], length.out = n)
    }
    list(x = xout, y = at(xout))
  },
  splinefun = function(x, y, method, ties) {
    method <- match.arg(method)
    spline_interpolant(knots_of(x, y, ties), method)
  },
  spline = function(x, y, n, method, xmin, xmax, xout, ties) {
    knots <- knots_of(x, y, ties)
    # The defaults refer to the knots as they are now.
    x <- knots$x
    xout <- as.numeric(if (missing(xout)) seq.int(xmin, xmax, length.out = n) else xout)
    if (length(xout) == 0) stop("there are no places to interpolate at")
    at <- spline_interpolant(knots, match.arg(method, c("periodic", "natural", "fmm", "hyman")))
    list(x = xout, y = at(xout))
  }
)
# nolint end
