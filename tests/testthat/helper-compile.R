on_each_instruction_set <- function(code) {
  code <- substitute(code)
  env <- parent.frame()
  for (set in mc_info()$simd_available) withr::with_envvar(c(CARLO_SIMD = set), eval(code, env))
}

# Equal to a relative tolerance, with the same infinities and missing values. Numbers below `floor`
# are compared on that scale.
expect_same_numbers <- function(actual, expected, tolerance = 1e-10, floor = 1, info = NULL) {
  actual <- as.numeric(actual)
  expected <- rep_len(as.numeric(expected), length(actual))
  same <- (is.na(actual) & is.na(expected)) | (actual == expected) %in% TRUE |
    (is.finite(expected) & abs(actual - expected) <= tolerance * pmax(abs(expected), floor)) %in%
      TRUE
  i <- which(!same)[1]
  testthat::expect(all(same), sprintf(
    "%d differ. Element %d is %.17g, not %.17g. %s", sum(!same), i, actual[i], expected[i],
    paste(if (is.function(info)) info(i) else info, collapse = " ")
  ))
}

# The program for a function of one vector, which may return any number of values.
program_of <- function(fun, example) {
  outputs <- length(suppressWarnings(fun(example)))
  translate(new_function(fun, list(example), outputs = outputs))
}

test_points <- function(example, count = 24) {
  points <- matrix(withr::with_seed(1, rnorm(count * length(example), sd = 1.5)), count)
  colnames(points) <- names(example)
  rbind(example, points, round(points[1:4, , drop = FALSE]))
}

# Both machines give what R gives. They may leave to R only the share of points in `deferred`, and
# must leave every point at which R stops.
expect_compiles <- function(
  fun, example = c(0.3, -1.2, 2.1), points = test_points(example),
  deferred = 0, ...
) {
  text <- shorten(deparse(fun), 200)
  f <- program_of(fun, example)
  if (is.null(f$program)) {
    return(testthat::fail(paste(text, "does not compile:", f$reason)))
  }
  run <- cpp_run_program(f$program, points)
  testthat::expect(mean(run$deferred) <= deferred, paste(text, "leaves too many points to R"))
  rows <- which(!run$deferred)
  expected <- vapply(rows, function(i) {
    as.numeric(suppressWarnings(fun(setNames(points[i, ], names(example)))))
  }, numeric(f$outputs))
  for (machine in run[c("by_point", "by_lane")]) {
    expect_same_numbers(t(machine[rows, ]), expected, ..., info = function(i) {
      c(text, "at", format_point(points[rows[(i - 1) %/% f$outputs + 1], ], 17))
    })
  }
}

# Each expression is the body of a function of x.
expect_all_compile <- function(..., example = c(0.3, -1.2, 2.1), deferred = 0) {
  for (body in eval(substitute(alist(...)))) {
    fun <- as.function(c(argument("x"), body), parent.frame())
    expect_compiles(fun, example, deferred = deferred)
  }
}

operations_in <- function(fun, example) cpp_program_operations(program_of(fun, example)$program)

# The formals of a function of one argument with no default.
argument <- function(name) setNames(list(substitute()), name)
