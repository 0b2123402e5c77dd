# pnorm(), in a form that the compiler can never learn.
opaque <- function(q, mean = 0) .Call(asNamespace("stats")$C_pnorm, q, mean, 1, TRUE, FALSE)

# A program with these calls left to R gives R's values and slopes, and hands at most the share
# `deferred` of the points to R whole.
expect_in_parts <- function(fun, in_r, init = c(0.3, -1.2, 2.1), deferred = 0) {
  text <- shorten(deparse(fun), 200)
  target <- mc_target(fun, init)
  if (is.null(target$f$program)) {
    return(testthat::fail(paste(text, "runs wholly in R:", target$reason)))
  }
  testthat::expect_false(target$compiled, label = text)
  testthat::expect_match(paste(target$f$in_r, collapse = " | "), in_r, info = text)
  points <- test_points(init)[1:25, , drop = FALSE]
  run <- cpp_run_program(target$f$program, points)
  testthat::expect_lte(mean(run$deferred), deferred, label = text)
  expected <- apply(points, 1, function(x) suppressWarnings(fun(x)))
  expect_same_numbers(suppressWarnings(mc_log_density(target, points)), expected, info = text)
  slopes <- apply(points[is.finite(expected), , drop = FALSE], 1, function(x) {
    vapply(seq_along(x), function(j) {
      step <- replace(0 * x, j, 1e-6)
      suppressWarnings(fun(x + step) - fun(x - step)) / 2e-6
    }, 0)
  })
  found <- suppressWarnings(mc_gradient(target, points[is.finite(expected), , drop = FALSE]))
  expect_same_numbers(t(found), slopes, 1e-6, info = text)
  invisible(target)
}
