d <- data.frame(size = 1:5 * 10, risk = c(0.01, 0.02, 0.03, 0.05, 0.1))
y <- c(0.5, -0.7, 1.9, 0.1, 2.4, -1.3)
named <- c(a = 3, b = 5, c = 2)
wide <- matrix(1:6, 2, dimnames = list(c("r", "s"), c("a", "b", "c")))

test_that("simulations that pick rows, drop elements or read names have their exact means", {
  bodies <- alist(
    100 + rnorm(1) - sum(d[runif(5) < d$risk, ]$size),
    (function(x) rnorm(1) + sum(x[-which(x == max(x))]))(rnorm(5)),
    (function(x) sum(x[which(x > 0.5) - 1]))(runif(5)),
    rnorm(1) + sum(names(sample(c(red = 3, green = 5, blue = 2), 1)) == "red"),
    sum(tapply(rnorm(6), rep(1:2, 3), max, default = 0))
  )
  largest_of_five <- integrate(function(x) 5 * x * dnorm(x) * pnorm(x)^4, -Inf, Inf)$value
  exact <- c(100 - sum(d$size * d$risk), -largest_of_five, 1, 1 / 3, 3 / sqrt(pi))
  for (k in seq_along(bodies)) {
    runs <- expect_quiet(seeded(suppressMessages(mc_simulate(as.function(bodies[k]), 20000))))
    expect_identical(runs$compiled, k != 4)
    expect_near(mc_estimate(runs), exact[k])
  }
})

test_that("rows and positions picked by the point are R's", {
  expect_all_compile(
    sum(d[d$risk > x[1] / 20, ]$size), nrow(d[d$size < 20 * x[2], ]),
    with(d[which(d$risk > x[1] / 20), ], sum(size * risk)), sum(d[d$risk > x[1] / 20, ][["risk"]]),
    sum(d[d$risk > x[1] / 20, 1:2]), sum(y[-which(y > x[1])]), length(y[-which(y > x[1])]),
    sum(y[which(y > x[1]) - 1]), sum(replace(y, -which(y > x[1]), 9)), y[[x[1] > -99]],
    sum(y[c(list(y > x[1]), list(2))[[1]]]), wide[which.max(x[1:2]), ]["b"]
  )
})

test_that("a data frame keeps its other columns when one depends on the point", {
  expect_compiles(function(x) {
    z <- data.frame(g = factor(c("u", "v", "u")), label = letters[1:3], value = 0, hit = FALSE)
    z[2:3, "value"] <- x[1:2]
    z[1, "hit"] <- x[3] > 0
    z <- rbind(z, z[1, ])
    c(sum(z[z$g == "u", "value"]), sum(y[1:4][z$hit]), nchar(z$label))
  })
  expect_all_step_aside(nchar(replace(data.frame(a = "u"), cbind(1, 1), x[1])$a))
})

test_that("a value whose length depends on the point cannot be opened", {
  expect_all_step_aside(
    length(names(named[x > 0])), length(unlist(list(y[y > x[1]]))), is.list(y[y > x[1]]),
    sum(lengths(y[y > x[1]])), length(unclass(1:round(x[1]))), sum(sort(y[y > x[1]])[1]),
    ncol(d[d$risk > x[1], ]), length(attributes(y[y > x[1]])),
    sum(tryCatch(y[y > x[1]]$values, error = function(e) 7))
  )
})

test_that("an attribute or a type that depends on the point is unknown", {
  expect_all_step_aside(
    nchar(names(named[which.max(x)])), length(names(sort(named * x))), sort(named * x)["a"],
    length(names(which.max(named * x))), is.null(names(if (x[1] > 0) named[1] else 0)),
    length(rownames(wide[1 + (x[1] > 0), , drop = FALSE])), is.matrix(if (x[1] > 0) x %*% x else 0),
    length(names(c(if (x[1] > 0) named[1] else 0, 1)[2])), is.logical(if (x[1] > 0) TRUE else 2),
    is.integer(ifelse(x > 0, 1L, 2)), with(as.list(sort(named * x)), a)
  )
  # They may still be carried along.
  expect_all_compile(
    diff(sort(named * x)), c(first = if (x[1] > 0) named[1] else 0, second = 2)["second"],
    mahalanobis(sort(named * x), 1:3, diag(3)), is.numeric(ifelse(x > 0, 1L, 2)),
    is.finite(named[3] * x[1])["c"],
    c(is.integer(sum(x > 0)), is.double(x), is.integer(c(which.max(x), 2L)[2]))
  )
  expect_all_compile(is.numeric(if (x[1] > 0) NA else x[2]), deferred = 0.7)
})

test_that("names that R takes from the text of a call are kept", {
  far <- function(p) {
    d <- data.frame(y)
    if (p > 50) -p^2 - sum(d$y) else -p^2
  }
  expect_equal(mc_log_density(mc_target(far, 0, compile = TRUE), 60), -3600 - sum(y))
  passing <- function(...) cbind(...)
  expect_all_compile(
    data.frame(x)$x, data.frame(x^2, y)$x.2, cbind(x, 1)[, "x"], nchar(colnames(cbind(y, x))),
    rbind(y, x)["x", ], nchar(names(dimnames(table(y)))) * x, passing(x, y)[, "y"],
    as.data.frame(y)$y * x, nchar(colnames(Reduce(cbind, list(x, x))))
  )
})

test_that("integers overflow as in R, and only where they can", {
  big <- c(2000000000L, 1500000000L, 7L)
  expect_all_compile(
    big * (1L + (x > 1)), sum(big * (x > 0)), cumsum(big * (x > 0)), 5L %/% (x > -1),
    as.integer(x * 1e4) * 100000L, diff(c(-big[1] * (x[1] > 1), big)),
    deferred = 0.7
  )
  expect_all_compile(1 / (-3L * (x > 0)), 1 / as.integer(x), mean(big * (x > 0)))
  squares <- function(x) {
    total <- 0
    for (i in seq_len(round(x))) total <- total + 1 / (i * i)
    total
  }
  target <- mc_target(squares, 5, compile = TRUE)
  expect_identical(suppressWarnings(mc_log_density(target, c(2, 5e4))), c(1.25, NA))
  expect_false("abs" %in% operations_in(function(x) sum((x > 0) * 1:3) - 2L, c(1, 2, 3)))
})

test_that("every rule has the formals of R's own function", {
  table <- registry()$functions
  written <- compile_rules()
  for (k in which(lengths(table$rule) > 0)) {
    name <- table$name[k]
    class <- if (name %in% c("determinant", "isSymmetric")) "matrix" else "default"
    method <- if (!grepl("::", name, fixed = TRUE)) utils::getS3method(name, class, TRUE)
    theirs <- args(method %||% table$fun[[k]])
    # R states none for its brackets and its colon.
    if (is.null(theirs)) {
      expect_match(name, "^[[$:@]")
      next
    }
    expect_identical(formals(table$rule[[k]]), formals(theirs), label = name)
    own <- as.character(names(formals(written[[name]])))
    expect_identical(setdiff(own, names(formals(theirs))), character(), label = name)
    unhandled <- as.character(setdiff(names(formals(theirs)), own))
    expect_setequal(as.character(table$unhandled[[k]]), unhandled)
  }
})

test_that("an argument that a rule does not handle makes it step aside", {
  expect_all_step_aside(
    mean(x, 0.5), range(x / c(1, 0, 1), finite = TRUE), order(c(x, NA), na.last = FALSE),
    length(sort(c(x, NA), FALSE, TRUE)), var(x, use = "complete.obs"), chol(diag(x^2), TRUE),
    findInterval(x, 0:1, TRUE), sum(which(rbind(x, x) > 0, TRUE)), mean(c(x, NA), na.rm = 1),
    sum(c(x[x > 0], recursive = TRUE)), rank(x, na.last = "keep"),
    range(use.names = x, 0), x %in% list(1, 2:3)
  )
  expect_all_compile(mean(x, trim = 0), is.unsorted(x, FALSE, TRUE), `%*%`(y = t(x), x = x))
})

test_that("a named argument goes where R sends it", {
  forwards <- function(a, b = 2) (function(passed) if (missing(passed)) a else passed)(b)
  expect_all_compile(
    sum(n = x), max(o = x, 0), pmin(f = x, 0), all(op = x > 0), forwards(x) * x,
    apply(wide * x[1], 1, function(row, by) sum(row) * by, by = 2),
    tapply(x, c(1, 1, 2), function(v, x) sum(v) * x, x = 3), unlist(lapply(x, F = exp)),
    tapply(x, factor(c(1, 1, 2), 1:3), sum, default = 7), Reduce(`+`, x, acc = TRUE)
  )
})

test_that("ifelse() evaluates only the arm that it needs, where that shows", {
  expect_compiles(function(x) {
    ifelse(x[1] < 0, return(-Inf), count <- 2)
    ifelse(x[2] < 0, count <- count + 1, 0)
    count * x[3]
  })
})

test_that("what R draws on the data alone is not frozen", {
  ranked <- function() rank(c(1, 1), ties.method = "random")[1]
  expect_near(mc_estimate(seeded(mc_simulate(ranked, 2000))), 1.5)
})
