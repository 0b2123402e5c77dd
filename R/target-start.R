# The checks of a starting point against a target's support.

# A flat point. If it came as a list of blocks, it has their `layout` as an attribute.
check_point <- function(init) {
  if (!is_plain_list(required(init, "init"))) {
    init <- check_numbers(init, "init")
    check_size(length(init), "init")
    return(init)
  }
  check_blocks(init, "init")
  point_in_row(listed_points(init, "init"))
}

# Draws of a distribution, in the form in which its own target took the point.
starts_from <- function(dist, count) {
  points <- pilot_draws(dist, count)
  layout <- dist[["layout"]]
  if (isTRUE(layout$listed)) lapply(asplit(points, 1), unpack, layout = layout) else points
}

point_within <- function(support) {
  inner <- function(lower, upper) inner_point(list(lower = lower, upper = upper, discrete = FALSE))
  point <- mapply(inner, support$lower, support$upper)
  tied <- unlist(lapply(support$constraints, elements_of))
  replace(point, tied, rescaled(t(numeric(free_size(support))), support, point, "to_user")[tied])
}

check_inside <- function(point, bounds, what) {
  j <- which(point < bounds$lower | point > bounds$upper)[1]
  if (!is.na(j)) {
    abort_carlo(
      "start",
      sprintf(
        "%s is outside the bounds: %s is %s, but `lower` is %s and `upper` is %s.", what,
        variable_names(names(point), length(point))[j], format(point[[j]]),
        format(bounds$lower[j]), format(bounds$upper[j])
      ),
      "Start between `lower` and `upper`."
    )
  }
}

# The point, with any rounding that takes it off a constraint put right.
check_start <- function(point, support, what) {
  for (constraint in support[["constraints"]]) {
    at <- elements_of(constraint)
    refuse <- function(fault, example) {
      abort_carlo(
        "start",
        sprintf(
          "%s breaks the constraint \"%s\" on `%s`: %s.", what, constraint$kind, constraint$block,
          fault
        ),
        sprintf("Start it at `%s`, for example.", example)
      )
    }
    mend <- switch(constraint$kind,
      simplex = mended_simplex, ordered = checked_order, sum_to_zero = mended_sum, mended_matrix
    )
    point[at] <- mend(matrix(point[at], constraint$rows), constraint$kind, refuse)
  }
  check_inside(point, support, what)
  point
}

# As far as numbers that are written to two digits can miss.
rounding_slack <- 0.0201

mended_simplex <- function(x, kind, refuse) {
  size <- ncol(x)
  example <- if (nrow(x) == 1) {
    sprintf("rep(1 / %d, %d)", size, size)
  } else {
    sprintf("matrix(1 / %d, %d, %d)", size, nrow(x), size)
  }
  if (any(x <= 0)) refuse(sprintf("it must be positive, but holds %g", min(x)), example)
  totals <- rowSums(x)
  row <- which(abs(totals - 1) > rounding_slack)[1]
  if (!is.na(row)) {
    part <- if (nrow(x) == 1) "it" else sprintf("row %d", row)
    refuse(sprintf("%s sums to %g, not 1", part, totals[row]), example)
  }
  x / totals
}

checked_order <- function(x, kind, refuse) {
  j <- which(diff(c(x)) <= 0)[1]
  if (!is.na(j)) {
    refuse(
      sprintf("it must be increasing, but element %d is %g and the next is %g", j, x[j], x[j + 1]),
      sprintf("seq(from, to, length.out = %d)", length(x))
    )
  }
  x
}

mended_sum <- function(x, kind, refuse) {
  if (abs(sum(x)) > rounding_slack / 2 * sum(abs(x)) + 1e-12) {
    refuse(sprintf("it sums to %g, not 0", sum(x)), sprintf("rep(0, %d)", length(x)))
  }
  if (all(abs(x) < 1e-12)) 0 * x else x - mean(x)
}

mended_matrix <- function(x, kind, refuse) {
  example <- sprintf("diag(%d)", nrow(x))
  if (kind == "correlation" && any(abs(diag(x) - 1) > rounding_slack / 2)) {
    refuse(sprintf("its diagonal holds %g, not 1", diag(x)[which.max(abs(diag(x) - 1))]), example)
  }
  if (any(abs(x - t(x)) > rounding_slack / 2 * tcrossprod(sqrt(abs(diag(x)))))) {
    refuse("it is not symmetric", example)
  }
  x <- x / 2 + t(x) / 2
  if (kind == "correlation") diag(x) <- 1
  pivots <- tryCatch(diag(chol(x))^2, error = function(e) -Inf)
  if (any(pivots <= 1e-13 * diag(x))) refuse("it is not positive definite", example)
  x
}
