y <- c(0.4, -0.7, 1.9, 0.1, -1.3, 2.2)
one_call <- "^opaque[^|]*$"

test_that("an unknown call is left to R, and the rest stays compiled", {
  expect_in_parts(function(x) -sum(x^2) + log(opaque(x[2] * 2)), one_call)
  expect_in_parts(function(x) sum(log(opaque(y * x[1] + x[2], x[3]))), one_call)
  expect_in_parts(function(x) opaque(opaque(x[1]) + x[2]) * x[3], "^opaque.* opaque")
  expect_in_parts(function(x) sum(Mod(mvfft(cbind(x * y[1:3])))) - sum(x^2), "fft")
  expect_in_parts(function(x) -sum(runmed(y * x[1], 3)) + x[2], "^runmed[^|]*$")
  expect_in_parts(function(x) sum(sapply(y, function(v) opaque(v * x[1]))), one_call)
  expect_in_parts(function(x) x[1] * sum(smooth(y)), "^smooth")
  expect_in_parts(function(x) do.call(opaque, list(x[1], mean = x[2])), "^do.call")
  passing <- function(...) sum(runmed(..., k = 3))
  expect_in_parts(function(x) passing(y * x[1] + x[2]), "^runmed")
})

test_that("a function that R is given keeps the variables that it reads", {
  expect_in_parts(function(x) {
    center <- x[1] + 1
    loss <- function(z) (z - center)^2 + shift(z)
    shift <- function(z) x[2] * z
    optimize(loss, c(-20, 20))$objective + x[3]
  }, "^optimize[^|]*$")
  expect_in_parts(function(x) {
    total <- x[3]
    optimHess(0, function(z) {
      total <<- total + x[1]
      z^2
    })
    total * x[2]
  }, "^optimHess")
})

test_that("code that finds its caller's variables by itself gets the right ones", {
  scale <- 100
  peek <- function() .Internal(eval(quote(scale), parent.frame(), baseenv()))
  expect_same_numbers(mc_log_density(mc_target(function(x) {
    scale <- 2 * x
    peek()
  }, 1), c(2, 3)), c(4, 6))
  formula <- "y ~ 0 + offset(shift)"
  shift <- y
  expect_in_parts(function(x) {
    shift <- y * x[1] + x[2]
    -deviance(lm(as.formula(formula))) + x[3]
  }, "lm")
  poke <- function(value) .Internal(assign("a", value, sys.frame(sys.parent()), FALSE))
  target <- mc_target(function(x) {
    a <- 1
    poke(x^2)
    a
  }, 1)
  expect_same_numbers(mc_log_density(target, c(2, 3)), c(4, 9))
})

test_that("a value that no program can hold stays in R until its last use", {
  expect_in_parts(function(x) {
    a <- exp(x[1])
    key <- format(round(x[2]))
    b <- nchar(key) * a
    b + x[3]
  }, "^key <- format[^|]*[|] b <- [^|]*$")
  expect_in_parts(function(x) {
    above <- y[y > x[1] - 9 * (x[1] > 2)]
    total <- sum(opaque(above, x[2]))
    total - x[3]^2
  }, "above", deferred = 0.5)
  expect_in_parts(function(x) {
    a <- x[1]^2
    curve <- ecdf(y + x[2])
    if (curve(0) > 0.5) {
      return(a)
    }
    -a
  }, "^curve <- ecdf[^|]*[|] curve\\(0\\) > 0.5$")
  expect_in_parts(function(x) {
    a <- -x[3]^2
    curve <- ecdf(y + x[2])
    if (x[1] > 0) {
      return(curve(0))
    }
    a
  }, "^curve <- ecdf.*return.*a$")
})

test_that("a branch that cannot be translated hands only its own points to R", {
  terms <- function(s) if (s < -1) -Inf else dnorm(y, s, log = TRUE)
  target <- expect_in_parts(function(x) sum(terms(x[1])), "^if \\(s < -1\\)", deferred = 0.4)
  points <- test_points(c(0.3, 0, 0))
  expect_identical(cpp_run_program(target$f$program, points)$deferred, unname(points[, 1] < -1))
  guarded <- function(s) {
    if (s < -1) {
      return(NULL)
    }
    list(mean = s)
  }
  expect_in_parts(function(x) {
    parts <- guarded(x[1])
    -sum((y - parts$mean)^2)
  }, "guarded|\\{|if", deferred = 0.4)
  far <- mc_target(function(x) if (x > 50) list(1)[[2]] else -x^2, 0)
  expect_identical(mc_log_density(far, 3), -9)
  expect_error(mc_log_density(far, 60), "subscript out of bounds")
  expect_false(is.null(far$f$program))
})

test_that("R is called only where it would have been", {
  strict <- function(s) {
    .Internal(stop(FALSE, "not positive"))
  }
  careful <- function(s) {
    if (s <= 0) strict(s)
    opaque(log(s))
  }
  expect_in_parts(function(x) if (x[1] > 0) careful(x[1]) else x[2], "opaque")
  expect_in_parts(function(x) ifelse(x[1] > 0, careful(x[1]), x[2]), "opaque")
  lazy <- function(test, value) {
    if (!test) {
      return(0)
    }
    if (value > 0.5) value else 2 * value
  }
  expect_in_parts(function(x) lazy(x[1] > 0, careful(x[1])) + x[2], "opaque")
  both <- function(test, value) if (test) value else -value
  expect_in_parts(function(x) both(x[1] > 0, opaque(x[2])), "opaque")
  expect_in_parts(function(x) {
    while (x[1] < 3) x[1] <- x[1] + 0.5 + opaque(x[1] * x[2])
    x[1]
  }, one_call)
})

test_that("effects happen once for each point, in order, and not for the checks", {
  count <- 0
  seen <- new.env()
  fun <- function(x) {
    count <<- count + 1
    seen$last <- x
    cat("a")
    value <- opaque(x)
    cat("b")
    value
  }
  capture.output(target <- mc_target(fun, 0))
  expect_false(is.null(target$f$program))
  count <- 0
  printed <- capture.output(values <- mc_log_density(target, seq(-2, 2, length.out = 300)))
  expect_identical(count, 300)
  expect_identical(seen$last, 2)
  expect_identical(printed, strrep("ab", 300))

  stopping <- mc_target(function(x) {
    count <<- count + 1
    if (x > 1) warning("large")
    -x^2
  }, 0)
  count <- 0
  expect_warning(mc_log_density(stopping, c(0, 2, 0.5)), "large")
  expect_identical(count, 3)
})

test_that("a variable that the function changes is never taken for a constant", {
  level <- 0
  target <- mc_target(function(x) {
    if (x > 2) level <<- 5
    -x^2 + level
  }, 0)
  level <- 0
  expect_identical(mc_log_density(target, c(1, 3, 1)), c(-1, -4, 4))
  left <- 100
  counting <- mc_target(function(x) {
    if ((left <<- left - 1) == 0) message("done")
    -x^2
  }, 0)
  left <- 2
  expect_message(mc_log_density(counting, 1:3), "done")
  expect_identical(left, -1)
  box <- new.env()
  box$level <- 0
  target <- mc_target(function(x) {
    if (x > 2) box$level <- 5
    -x^2 + box$level
  }, 0)
  box$level <- 0
  expect_identical(mc_log_density(target, c(1, 3, 1)), c(-1, -4, 4))
})

test_that("errors and warnings reach the handlers that R would use", {
  root <- function(s) .Internal(polyroot(c(s, 1) / (s > -1)))
  fails <- function(x) -Re(root(x[1]))^2
  expect_error(mc_log_density(mc_target(fails, 0), -2), "invalid polynomial")
  expect_in_parts(function(x) tryCatch(fails(x), error = function(e) -x[2]^2), "", deferred = 0.4)
  warns <- function(x) opaque(x[1] * if (x[1] > -1) 1 else Inf, -Inf)
  expect_warning(mc_log_density(mc_target(warns, 0), c(0, -2)), "NaN")
  quiet <- mc_target(function(x) if (is.nan(suppressWarnings(warns(x)))) 0 else 1, 0)
  expect_identical(expect_quiet(mc_log_density(quiet, c(0, -2))), c(1, 0))
  safely <- function(code) tryCatch(code, warning = function(w) -7)
  expect_in_parts(function(x) safely(log(x[1])) + x[2], "^safely")
})

test_that("differences are taken in a call's own inputs", {
  calls <- 0
  counted <- function(q) {
    calls <<- calls + 1
    opaque(q)
  }
  calls_for_gradient <- function(fun, size) {
    target <- mc_target(fun, rep(0.1, size))
    mc_gradient(target, rep(0.3, size))
    calls <<- 0
    mc_gradient(target, rep(0.2, size))
    calls
  }
  expect_lte(calls_for_gradient(function(x) -sum(x^2) + counted(x[7]), 50), 3)
  design <- matrix(sin(1:2000), 200)
  expect_in_parts(function(x) sum(opaque(design[, 1:3] %*% x)), one_call)
  # Here the call has more inputs than the function, and each result depends on many.
  expect_in_parts(function(x) sum(Mod(fft(design[, 1:3] %*% x))), "fft")
  tiny <- mc_target(function(x) log(.Internal(besselJ(x, 1))), 1e-7, lower = 0)
  at <- 10^-(1:9)
  expect_same_numbers(mc_gradient(tiny, at), besselJ(at, 0) / besselJ(at, 1) - 1 / at, 1e-5)
  far <- mc_target(function(x) opaque(x, 1e7), 1e7)
  expect_same_numbers(mc_gradient(far, 1e7 + 0.5), dnorm(0.5), 1e-5)
})

test_that("the user's gradient is preferred to differences", {
  target <- mc_target(function(x) log(opaque(x)), 0, gradient = function(x) dnorm(x) / pnorm(x))
  expect_message(expect_identical(mc_gradient(target, 2), dnorm(2) / pnorm(2)), "your `gradient`")
})

test_that("a draw compiles only if its result is unused", {
  expect_true(mc_target(function(x) {
    noise <- rnorm(3)
    -x^2
  }, 0)$compiled)
  hidden <- function(x) -x^2 + .Internal(sample(9, 1, FALSE, NULL))
  for (fun in list(function(x) -x^2 + rnorm(1), hidden)) {
    target <- mc_target(fun, 0)
    expect_null(target$f$program)
    expect_match(target$reason, "draws random numbers")
  }
})

test_that("a reason names the user's call and its line", {
  source <- "function(x) {\n  a <- x^2\n  -a +\n    sum(stats::runmed(x * 1:5, 3))\n}"
  target <- mc_target(eval(parse(text = source, keep.source = TRUE)), 1)
  expect_match(target$reason, "^`stats::runmed\\(x \\* 1:5, 3\\)` \\(line 4\\): ")
  expect_error(mc_target(target$f$fun, 1, compile = TRUE), "runmed", class = "carlo_error_compile")
})

test_that("a partly compiled function samples, simulates, and survives saving", {
  native <- opaque
  skewed <- function(x) dnorm(x, log = TRUE) + log(native(3 * x))
  target <- unserialize(serialize(mc_target(skewed, 0), NULL))
  truth <- 3 / sqrt(10) * sqrt(2 / pi)
  expect_near(mc_estimate(seeded(suppressMessages(mc_metropolis(target, n = 3000)))), truth)
  expect_near(mc_estimate(seeded(suppressMessages(mc_nuts(target, n = 400)))), truth)
  runs <- seeded(suppressMessages(mc_simulate(function() opaque(rnorm(1, 1)), 4000)))
  expect_near(mc_estimate(runs), pnorm(1 / sqrt(2)))
  expect_match(runs$reason, "opaque")
})
