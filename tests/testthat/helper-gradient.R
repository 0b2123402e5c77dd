# Sixth-order differences of R's own function. NA where a kink or a jump is too near for two step
# sizes to agree.
numerical_gradient <- function(fun, x) {
  vapply(seq_along(x), function(j) {
    slope <- function(h) {
      at <- function(k) {
        tryCatch(suppressWarnings(c(fun(replace(x, j, x[j] + k * h)))), error = function(e) NaN)
      }
      sum(c(-1, 9, -45, 45, -9, 1) * vapply(c(-3:-1, 1:3), at, 0)) / (60 * h)
    }
    slopes <- c(slope(1e-3), slope(3e-4))
    if (isTRUE(abs(diff(slopes)) < 1e-7 * max(abs(slopes), 1))) slopes[2] else NA
  }, 0)
}

expect_gradient <- function(fun, points, least = 0.5) {
  target <- mc_target(fun, points[1, ], compile = TRUE)
  expected <- t(apply(points, 1, numerical_gradient, fun = fun))
  known <- !is.na(expected)
  text <- shorten(deparse(fun), 200)
  testthat::expect(mean(known) >= least, paste(text, "is smooth at too few of the points"))
  on_each_instruction_set({
    found <- testthat::expect_silent(mc_gradient(target, points))
    expect_same_numbers(found[known], expected[known], 1e-6, info = text)
  })
}

# Each expression gives numbers from x, whose weighted sum is differentiated.
expect_all_gradients <- function(...) {
  points <- seeded(matrix(runif(18, 0.1, 0.9), 6))
  for (body in eval(substitute(alist(...)))) {
    total <- bquote({
      values <- .(body)
      sum(values * cos(seq_along(values)))
    })
    expect_gradient(as.function(c(argument("x"), total), parent.frame()), points)
  }
}

# The numbers of a value, and others that tell of its names and its shape.
described <- function(v) {
  labels <- c(names(v), dimnames(v), if (is.list(v)) lapply(v, dimnames), class(v))
  c(as.numeric(unlist(v)), dim(v), nchar(paste(labels, collapse = "+")))
}

# Each expression is a function of x, whose values, names, shape and gradient are R's.
expect_like_r_in_full <- function(...) {
  for (body in eval(substitute(alist(...)))) {
    eval(bquote(expect_all_compile(described(.(body)), deferred = 0.1)), parent.frame())
    eval(bquote(expect_all_gradients(as.numeric(unlist(.(body))))), parent.frame())
  }
}
