test_that("the reference posteriors compile and agree with R", {
  for (file in posterior_files()) {
    model <- load_posterior(file)
    target <- mc_target(model$log_density, model$init, compile = TRUE)
    points <- rbind(probe_points(model$init, model$lower, model$upper), test_points(model$init))
    on_each_instruction_set(
      expect_compiles(model$log_density, model$init, points, deferred = 0.5, floor = 0)
    )
    expect_equal(
      mc_log_density(target, model$init), unname(model$log_density(model$init)),
      tolerance = 1e-10
    )
  }
})

test_that("a branch is not frozen at the start", {
  target <- mc_target(function(x) if (x < 0) -x^2 / 2 else -2 * x^2, -1, compile = TRUE)
  expect_identical(mc_log_density(target, c(1, -1)), c(-2, -0.5))
})

test_that("loops over observations become vector operations", {
  set.seed(1)
  n <- 2000
  y <- rnorm(n)
  design <- matrix(rnorm(3 * n), n)
  models <- list(
    function(x) {
      total <- 0
      for (i in 1:n) total <- total + dnorm(y[i], sum(design[i, ] * x), 2, log = TRUE)
      total
    },
    function(x) {
      terms <- numeric(n)
      for (i in 1:n) {
        eta <- design[i, ] %*% x
        if (eta > y[i]) terms[i] <- -eta^2 else terms[i] <- log1p(exp(eta))
      }
      sum(terms)
    },
    function(x) {
      error <- y
      for (t in 2:n) error[t] <- y[t] - (x[1] + x[2] * y[t - 1] + tanh(x[3]) * error[t - 1])
      sum(error^2)
    },
    function(x) {
      total <- 0
      for (i in 1:n) if (y[i] > x[1]) total <- total + y[i] * x[2] else total <- total + x[3]^2
      total
    },
    function(x) {
      sum(
        sapply(
          seq_len(n), function(i) dpois(round(abs(y[i]) * 3), exp(x[1] * design[i, 1]), log = TRUE)
        )
      )
    }
  )
  for (model in models) {
    expect_compiles(model, points = test_points(1:3, 4))
    expect_lt(length(operations_in(model, c(0.1, 0.2, 0.3))), 60)
  }
})

test_that("a very long loop stays a loop", {
  total <- function(x) {
    s <- 0
    for (i in 1:300000) s <- s + x / i
    s
  }
  expect_equal(mc_log_density(mc_target(total, 1, compile = TRUE), 2), total(2))
  expect_true("repeat" %in% operations_in(total, 1))
})

test_that("what does not compile falls back, names the call, and gives R's answers", {
  calls <- 0
  cases <- list(
    besselK = function(x) log(.Internal(besselK(abs(x) + 1, 1, 1))),
    runif = function(x) -x^2 + 0 * runif(1),
    cat = function(x) {
      if (x > 100) cat("far")
      -x^2
    },
    `<<-` = function(x) {
      calls <<- calls + 1
      -x^2
    },
    Sys.time = function(x) -x^2 + 0 * as.numeric(Sys.time()),
    optimize = function(x) optimize(function(z) (z - x)^2 + z^4, c(-5, 5))$objective,
    paste = function(x) nchar(paste(round(x))),
    `c(v, x)` = function(x) {
      v <- 1
      while (sum(v) < abs(x)) v <- c(v, x)[seq_len(length(v) + 1)]^2 + 1
      length(v)
    }
  )
  for (name in names(cases)) {
    target <- mc_target(cases[[name]], 0.5)
    expect_false(target$compiled)
    if (name != "c(v, x)") expect_match(target$reason, name, fixed = TRUE)
    expect_equal(mc_log_density(target, c(-1, 3)), c(cases[[name]](-1), cases[[name]](3)))
    expect_error(mc_target(cases[[name]], 0.5, compile = TRUE), class = "carlo_error_compile")
  }
  expect_gt(calls, 4)
})

test_that("endless recursion is an error or a fallback, never a crash", {
  endless <- function(x) endless(x) + 1
  expect_error(mc_target(endless, 1), class = "carlo_error")
  halve <- function(x) if (abs(x) < 1) -x^2 else halve(x / 2)
  expect_equal(mc_log_density(mc_target(halve, 1), 40), halve(40))
})

test_that("building a target leaves the random stream alone", {
  set.seed(1)
  before <- .Random.seed
  mc_target(standard_normal, c(1, 2))
  mc_target(function(x) rnorm(1) - x^2, 1)
  expect_identical(.Random.seed, before)
})

test_that("a target keeps its data, compiled or not, and survives saving", {
  for (compile in c(TRUE, FALSE)) {
    center <- 1
    box <- list2env(list(scale = 2))
    helper <- function(x) (x - center) / box$scale
    target <- mc_target(function(x, shift) shift - helper(x)^2, 0, shift = 5, compile = compile)
    center <- 100
    box$scale <- 100
    helper <- NULL
    expect_identical(mc_log_density(unserialize(serialize(target, NULL)), 5), 1)
  }
})

test_that("a damaged program is refused, and one from another version is translated again", {
  target <- mc_target(function(x) sum(dnorm(1:20, x[1], exp(x[2]), log = TRUE)), c(1, 2))
  expected <- mc_log_density(target, rbind(c(0, 1)))
  old <- target
  old$f$program[c("layout", "code")] <- list("0-0", 1:3)
  expect_identical(mc_log_density(old, rbind(c(0, 1))), expected)
  code <- target$f$program$code
  outcomes <- vapply(seq_along(code), function(i) {
    damaged <- target
    damaged$f$program$code[i] <- 1e9L
    tryCatch(is.numeric(mc_log_density(damaged, c(0, 1))), carlo_error = function(e) FALSE)
  }, NA)
  expect_gt(mean(!outcomes), 0.6)
})

test_that("points may be given in any ordinary form", {
  target <- mc_target(function(p) p["a"] - 2 * p["b"], c(a = 0, b = 0), lower = c(b = 0))
  expect_identical(mc_log_density(target, 3:4), -5)
  expect_identical(mc_log_density(target, c(b = 4, a = 3)), -5)
  expect_identical(mc_log_density(target, matrix(3:4)), -5)
  expect_identical(mc_log_density(target, data.frame(b = c(4, -1), a = 3)), c(-5, -Inf))
  expect_identical(mc_log_density(target, matrix(0, 0, 2)), numeric())
  expect_identical(mc_log_density(function(x) -x^2, 1:3), -c(1, 4, 9))
  expect_identical(mc_log_density(function(x) -sum(x^2), 1:3), -14)
  expect_error(mc_log_density(target, 1:3), "2 columns", class = "carlo_error_argument")
})

test_that("a vectorized function gets many points at once", {
  for (compile in c(TRUE, FALSE)) {
    target <- mc_target(
      function(p) -rowSums(p^2) + p[, "b"], c(a = 0, b = 0),
      vectorized = TRUE, compile = compile
    )
    expect_identical(mc_log_density(target, rbind(1:2, 3:4)), c(-3, -21))
  }
})

test_that("the compiler can be turned off", {
  target <- mc_target(standard_normal, 0)
  withr::local_options(carlo.compile = FALSE)
  expect_false(mc_info()$compile)
  expect_false(mc_target(standard_normal, 0)$compiled)
  expect_false(mc_metropolis(target)$compiled)
})

test_that("bad arguments name themselves and their mend", {
  expect_error(mc_target(standard_normal, 0, lowr = 0), "`lower`", class = "carlo_error_argument")
  expect_error(mc_target(standard_normal, c(1, NA)), "`init`.*Element 2")
  expect_error(mc_target(standard_normal, 0, lower = 1), "outside the bounds")
  expect_error(mc_target(standard_normal, 0, lower = 1, upper = -1), "below `upper`")
  expect_error(mc_target(function(x) dnorm(1:3, x), 0), "sum()", fixed = TRUE)
  expect_error(mc_target(function(x) stop("{braces}"), 0), "{braces}", fixed = TRUE)
  expect_error(mc_metropolis(function(x, t) -x^2, 0, t = 1), "`target =`")
})
