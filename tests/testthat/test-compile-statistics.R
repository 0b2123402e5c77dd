y <- c(0.5, -0.7, 1.9, 0.1, 2.4, -1.3)
design <- cbind(a = c(2, 1, 4, 3, 7, 1), b = y, c = y^2)

test_that("quantiles and robust spreads compile", {
  expect_all_compile(
    quantile(x * y), quantile(x, 0.3), quantile(c(x, y), c(0.9, 0, 0.25), names = FALSE),
    quantile(x[1]), quantile(x * y, c(0.1, 0.975))[["97.5%"]], quantile(design * x, 0.4),
    quantile(c(x[1], x[1], x[1]), 0.15) == x[1], IQR(x * y), mad(x * y), mad(x, 0, constant = 1),
    x + quantile(y, 0.2, type = 6) + mad(y, low = TRUE)
  )
  expect_all_compile(quantile(log(abs(x))), deferred = 0.2)
})

test_that("correlations compile, and leave constants and overflow to R", {
  expect_all_compile(
    cor(x + y, y), cor(design + x), cor(design + x)["a", "c"], cor(design + x, y),
    cor(y, design + x), cor(design + x, design[, 1:2]), cor(x, -2 * x),
    cov2cor(crossprod(design + x)), cov2cor(crossprod(design + x))["a", "b"],
    x * cor(y, y^2, method = "spearman"),
    deferred = 0.1
  )
  program <- program_of(function(x) cor(x, 1:3), c(1, 2, 4))$program
  expect_true(all(cpp_run_program(program, rbind(rep(0.1, 3), c(1, 2, 4) * 1e200))$deferred))
  expect_compiles(function(x) if (x[1] > 1) cor(x, y) else 0, deferred = 0.5)
})

test_that("shares and sums by group compile", {
  group <- c("z", "b", "z", "a", "b", "z")
  expect_all_compile(
    proportions(exp(x)), prop.table(exp(design + x), 1), proportions(exp(design + x), 2)[, "b"],
    rowsum(x * y, group), rowsum(design * x, group, reorder = FALSE),
    rowsum(design * x, group)["z", "c"], rowsum(x * y, c(10, 2, 10, 2, 2, 1)),
    rowsum(x * y, factor(group, c("z", "unused", "a", "b"))), x * proportions(table(group))
  )
})

test_that("linear filters compile", {
  series <- ts(y, start = 1990, frequency = 4)
  expect_all_compile(
    stats::filter(y, x[1], "recursive"), stats::filter(y - x[1], x[2:3], method = "r", init = 1:2),
    stats::filter(y, x), stats::filter(y, x[1:2]), stats::filter(y * x, 1:4, sides = 1),
    stats::filter(y, x, circular = TRUE), stats::filter(c(y, NA, 1), x[1], "recursive"),
    stats::filter(series, x[1], "recursive") - series, x + stats::filter(y, 0.5, "recursive")[2],
    sum(dnorm(stats::filter(y, -x[1], "recursive"), x[2], log = TRUE))
  )
})

test_that("other variants of these statistics run in R", {
  variants <- alist(
    quantile(x, 0.3, type = 1), quantile(y, plogis(x[1])), quantile(x[x > -9], 0.3),
    cor(x, 1:3, method = "kendall"), mad(x[1:2], low = TRUE), rowsum(y, y > x[1])[1],
    stats::filter(design, x[1], "recursive")[2], rowsum(x, c(0.3, 0.1 + 0.2, 1))[1]
  )
  for (variant in variants) {
    fun <- as.function(c(argument("x"), variant))
    target <- mc_target(fun, c(0.3, -1.2, 2.1))
    expect_false(target$compiled, label = deparse(variant))
    expect_equal(mc_log_density(target, c(1, 3, 2)), as.numeric(fun(c(1, 3, 2))))
  }
})
