sums_rows <- function(target) {
  "rows" %in% vapply(target$f$program$routines, `[[`, "", "kind")
}

# Not a whole number of blocks, nor of vectors.
long <- seeded(local({
  n <- 5003
  design <- cbind(1, matrix(rnorm(2 * n), n))
  list(
    design = design, u = runif(n), y = rbinom(n, 1, 0.4), count = rpois(n, 2), time = rexp(n),
    group = sample(3, n, TRUE), sorted = sort(sample(3, n, TRUE)), flag = runif(n) < 0.3
  )
}))

expect_as_in_r <- function(body, by_rows) {
  fun <- as.function(c(argument("x"), body), list2env(long))
  points <- rbind(c(0.3, 0.2, 0.5), c(0.1, 0.9, 0.25))
  expect_identical(sums_rows(mc_target(fun, points[1, ])), by_rows, info = deparse(body))
  on_each_instruction_set(expect_compiles(fun, points[1, ], points))
  expect_gradient(fun, points)
}

test_that("sums over long data go by rows, with R's values and gradients", {
  bodies <- alist(
    sum(dbinom(y, 1, plogis(design %*% x), log = TRUE)),
    sum(y * c(design %*% x)) - sum(log1p(exp((design %*% x)[, 1]))),
    sum(dpois(count, time * exp(x[group] + x[sorted] * u), log = TRUE)),
    sum(dnorm(u, drop(design %*% x), exp(x[1] * time), log = TRUE)),
    sum(dbinom(y, 1, plogis(x[group] + x[sorted] * flag), log = TRUE)),
    mean(ifelse(flag, pweibull(time, 1 + x[1], exp(x[2] * u), FALSE, TRUE), -(time / x[3])^x[1])),
    sum(pgamma(time, 1 + x[1], exp(x[2] * u), log.p = TRUE)),
    if (any(x[1] + x[2] * u < 0)) -Inf else sum(log(x[1] + x[2] * u)),
    sum(cos(x[1] * u - mean(exp(x[2] * u)))) + sum(x[3] * u > 7),
    c(crossprod(sin(as.vector(design %*% x)), u))
  )
  for (body in bodies) expect_as_in_r(body, TRUE)
})

test_that("any other use of a long vector unrolls it", {
  bodies <- alist(
    sum(rev(exp(x[1] * u)) * time), sum(cumsum(x[1] * u / 5000)^2), exp(x[1] * u)[17] + x[2],
    max(design %*% x), sum(exp(x[1] * u)[flag]), sum(c(exp(x[1] * u), x[2])),
    {
      terms <- sin(x[1] * u)
      terms[3] <- x[2]
      sum(terms)
    },
    sum(if (x[1] > 0.2) exp(x[2] * u) else sin(x[3] * u)),
    # A zero in the data holds this slope still, and these sums are done once and for all.
    sum(sqrt(count * x[1])), sum(dnorm(u, design %*% x, x[1], log = TRUE))
  )
  for (body in bodies) expect_as_in_r(body, FALSE)
})

test_that("random functions agree with R when every vector counts as long", {
  level <- compiler::enableJIT(0)
  withr::defer(compiler::enableJIT(level))
  assign("long_rows", 2, session)
  withr::defer(rm("long_rows", envir = session))
  expect_true(sums_rows(mc_target(function(x) sum(exp(x * 1:3)), 1)))
  outcomes <- lapply(seq_len(2 * as.integer(Sys.getenv("CARLO_FUZZ", "150"))), fuzz_once)
  expect_identical(unlist(lapply(outcomes, `[[`, "fault")), NULL)
})

test_that("a program holds its matrix by reference, and equal rows once", {
  target <- with(long, mc_target(function(x) sum(exp(design %*% x)), c(0, 0, 0)))
  expect_lt(length(target$f$program$constants), 100)
  expect_identical(
    rlang::obj_address(target$f$program$routines[[1]]$sources[[1]]), rlang::obj_address(long$design)
  )
  grouped <- with(
    long, mc_target(function(x) sum(dbinom(y, 1, plogis(x[group]), TRUE)), c(0, 0, 0))
  )
  expect_identical(grouped$f$program$routines[[1]]$sizes[1], 6)
})

test_that("threads share the rows of one chain, and change nothing", {
  u <- seeded(runif(2e5))
  target <- mc_target(function(x) -sum(log(cosh(x[1] + x[2] * u))) / 1e4, c(0.1, 0.2))
  runs <- lapply(1:2, function(threads) {
    fit <- seeded(suppressWarnings(mc_nuts(
      target,
      n = 4, warmup = 0, chains = 1, max_depth = 2, threads = threads, search = FALSE
    )))
    list(as.matrix(fit), mc_gradient(target, rbind(c(1, 2), c(3, 4)), threads = threads))
  })
  expect_identical(runs[[1]], runs[[2]])
})

test_that("a sum over rows survives saving, and a damaged one is refused", {
  target <- with(long, mc_target(function(x) sum(exp(x[group] * u)), c(0, 0, 0)))
  copy <- unserialize(serialize(target, NULL))
  expect_identical(mc_gradient(copy, c(1, 2, 3)), mc_gradient(target, c(1, 2, 3)))
  damages <- list(
    function(r) replace(r, "sizes", list(r$sizes + c(1, 0, 0))),
    function(r) replace(r, "sizes", list(r$sizes * c(1, 2, 1))),
    function(r) replace(r, "sources", list(lapply(r$sources, `+`, 5L)))
  )
  for (damage in damages) {
    copy$f$program$routines[[1]] <- damage(target$f$program$routines[[1]])
    expect_error(mc_log_density(copy, rbind(1:3, 2:4)), "damaged")
  }
})
