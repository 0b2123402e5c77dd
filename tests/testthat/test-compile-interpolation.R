knots <- c(-2, -1, -0.3, 0, 1, 2.5)
heights <- c(1, 3, -2, 0.5, 4, 1)

test_that("functions interpolated beforehand compile", {
  long <- seq(-3, 3, length.out = 101)
  for (at in list(
    approxfun(knots, heights), approxfun(knots, heights, rule = 2:1), approxfun(long, sin(long)),
    approxfun(knots, heights, "constant", 7, 8), approxfun(knots, heights, "constant", f = 0.3),
    approxfun(c(-1, 0, 0, 1), 1:4, ties = "ordered"), approxfun(0, 1, "constant", rule = 2),
    approxfun(c(knots, 0, NA), c(heights, 1, 2), ties = max), ecdf(heights),
    splinefun(knots, heights), splinefun(knots, heights, "natural"), splinefun(long, cos(long)),
    splinefun(knots, heights, "periodic"), splinefun(knots, cumsum(abs(heights)), "hyman")
  )) {
    expect_all_compile(c(at(x), at(x[1])))
  }
  natural <- splinefun(knots, heights, "natural")
  expect_all_compile(natural(x, deriv = 1), natural(x, 2))
})

test_that("abscissae and ordinates may depend on the point", {
  expect_all_compile(
    unlist(approx(knots, heights, x)), approx(rev(knots), c(x, x^2), c(-3, 0, 0.4), rule = 2)$y,
    approxfun(cbind(knots, heights))(x), approx(c(0, 2, 1), x, n = 5)$y,
    approxfun(cumsum(exp(x)), x, yleft = x[1], yright = 0)(0:3),
    approx(knots, c(x, x), x, "const", f = 1)$y, spline(knots, heights, xout = x)$y,
    splinefun(knots, c(x, x^2))(c(x, 5)), splinefun(knots, c(x, x^2), "nat")(x, deriv = 1),
    splinefun(1:4, c(x, x[1]), "periodic")(x), spline(c(3, 1, 2), x, method = "natural")$y
  )
  expect_all_gradients(
    approx(knots, c(x, x^2), 2 * x)$y, approxfun(knots, heights)(x[1]),
    approx(cumsum(x + 1), x^2, 2.3)$y, splinefun(knots, heights, "natural")(9 * x - 5),
    spline(knots, c(x, exp(x)), xout = x)$y
  )
})

test_that("knots that R would sort or drop are left to R", {
  program <- program_of(function(x) approx(c(0, x[1], 2), c(0, sqrt(x[2]), 1), 1.5)$y, 1:2)$program
  points <- rbind(c(1, 1), c(3, 1), c(2, 1), c(1, -1))
  expect_identical(cpp_run_program(program, points)$deferred, c(FALSE, TRUE, TRUE, TRUE))
})
