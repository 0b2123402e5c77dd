# Rules for integrate() and uniroot(), which run in src/solvers.

# See Problem in src/solvers/solver.h, and slope_program() there for `abscissae`.
solver_settings <- function(method, size, outputs, abscissae, relative, absolute, most_work,
                            option = 0) {
  numbers <- c(relative, absolute, most_work, option)
  if (!op_is_known(numbers)) op_refuse("its tolerances or its limits on work depend on the point")
  if (!is.numeric(numbers) || anyNA(numbers) || any(lengths(list(relative, absolute)) == 0) ||
    length(most_work) != 1 || !(most_work >= 1 && most_work <= .Machine$integer.max)) {
    op_refuse("its tolerances or its limits on work are out of the ordinary")
  }
  list(
    method = method, size = size, outputs = outputs, abscissae = abscissae,
    relative = as.numeric(relative), absolute = as.numeric(absolute),
    most_work = floor(as.numeric(most_work)), option = as.numeric(option)
  )
}

# Recent versions of uniroot() take the largest double for an infinite value at an end.
with_ends_as_in_r <- function(f, ends) {
  is_clipped <- op_native(clips_ends)
  function(x) {
    value <- exactly_numbers(f(x), 1)
    if (!is_clipped) {
      return(value)
    }
    is_infinite_end <- is.infinite(value) & (x == ends[1] | x == ends[2])
    ifelse(is_infinite_end, sign(value) * .Machine$double.xmax, value)
  }
}

# A secant through an infinite end fails at once, and one through the largest double does not.
clips_ends <- function() {
  turns <- function(end) stats::uniroot(function(r) log(r) - 1, c(0, 20), f.lower = end)$iter
  turns(-Inf) == turns(-.Machine$double.xmax)
}

# What R's native code takes from a user's function.
exactly_numbers <- function(x, count) {
  if (!is.numeric(x) || length(x) != count) stop("the function gives the wrong result")
  as.numeric(x)
}

# nolint start: object_name_linter.
solver_rules <- list(
  # A result with any message but "OK" is left to R.
  integrate = function(f, lower, upper, ..., subdivisions, rel.tol, abs.tol, stop.on.error) {
    f <- match.fun(f)
    limits <- c(exactly_numbers(lower, 1), exactly_numbers(upper, 1))
    is_endless <- function(limit) op_is_known(limit) && is.infinite(limit)
    size <- if (is_endless(limits[1]) || is_endless(limits[2])) 15 else 21
    settings <- solver_settings("integral", size, 3, size, rel.tol, abs.tol, subdivisions)
    if (abs.tol <= 0 && rel.tol < 50 * .Machine$double.eps) stop("the tolerances are too small")
    found <- op_solver(settings, function(x) exactly_numbers(f(x, ...), size), limits)
    structure(
      list(
        value = found[1], abs.error = found[2], subdivisions = op_retype(found[3], 0L),
        message = "OK", call = quote(integrate())
      ),
      class = "integrate"
    )
  },
  uniroot = function(f, interval, ..., lower, upper, extendInt, check.conv, tol, maxiter) {
    if (!missing(interval) && length(interval) != 2) stop("the interval is not two numbers")
    ends <- c(exactly_numbers(lower, 1), exactly_numbers(upper, 1))
    widening <- c(no = 0, yes = 2, downX = -1, upX = 1)[[match.arg(extendInt)]]
    settings <- solver_settings("root", 1, 4, 0, 0, tol, maxiter, widening)
    if (!is.finite(tol)) stop("the tolerance is not finite")
    found <- op_solver(settings, with_ends_as_in_r(function(x) f(x, ...), ends), ends)
    list(
      root = found[1], f.root = f(found[1], ...), iter = op_retype(found[2], 0L),
      init.it = op_retype(found[3], 0L), estim.prec = found[4]
    )
  }
)
# nolint end
