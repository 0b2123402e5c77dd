# Each expression is the body of a function of x, which R must be left to evaluate.
expect_all_step_aside <- function(...) {
  for (body in eval(substitute(alist(...)))) {
    f <- program_of(as.function(c(argument("x"), body), parent.frame()), c(0.3, -1.2, 2.1))
    expect_null(f$program, label = deparse(body))
  }
}

# A log density compiles whole, and has R's values and gradients at and around `init`.
expect_idiom <- function(init, fun, ...) {
  text <- shorten(deparse(fun), 120)
  target <- mc_target(fun, init, ..., compile = TRUE)
  testthat::expect(length(target$in_r) == 0, paste(text, "is partly left to R"))
  in_r <- function(x) as.numeric(fun(setNames(x, names(init)), ...))
  points <- rbind(init, init + 0.05 * sin(seq_along(init)), init - 0.1 * cos(seq_along(init)))
  expect_same_numbers(mc_log_density(target, points), apply(points, 1, in_r), 1e-9, info = text)
  along <- cos(2 * seq_along(init))
  slope <- numerical_gradient(function(step) in_r(points[2, ] + step * along), 0)
  found <- sum(mc_gradient(target, points[2, , drop = FALSE]) * along)
  expect_same_numbers(found, slope, 1e-6, info = text)
}

# A small study with a variable of each kind, for the log densities of test-idioms-*.R.
study <- function(n = 24) {
  seeded(data.frame(
    x = rnorm(n), z = runif(n), y = rnorm(n, 1), count = rpois(n, 3), hit = rbinom(n, 1, 0.5),
    time = sort(rexp(n)), event = rbinom(n, 1, 0.7), id = gl(6, n / 6)
  ))
}
