y <- c(0.5, -0.7, 1.9, 0.1, 2.4, -1.3)
group <- c(1, 2, 3, 1, 2, 3)
design <- cbind(one = 1, y = y, square = y^2)
frame <- data.frame(
  y = y, g = factor(c("a", "b", "c", "a", "b", "c")), `odd name` = 6:1, check.names = FALSE
)

test_that("arithmetic, comparison and logic recycle as in R", {
  on_each_instruction_set(expect_all_compile(
    x + y, y - x, -x * 2L, +x / y, x^2 + x^3 - x^4, abs(x)^0.5, x^0.5, 2^x, x^x, x^-1, x %% 0.7,
    y %/% x,
    x > 0, x <= y, x == round(x), x != 1, !x, x > 0 & y > 0, x > 0 | NA, xor(x > 0, y > 0),
    (x > 0) + TRUE, x * NA, x + numeric(0) |> sum(), design * x[1], design - y * x[2], x / 0,
    x * 0 / 0,
    x + c(1, 2), matrix(x, 1) %*% x + 1:3, x %in% c(0, 1, -1), findInterval(x, c(-1, 0, 1))
  ))
})

test_that("the Math group and its kin compile", {
  names <- c(
    "abs", "sign", "sqrt", "floor", "ceiling", "trunc", "round", "signif", "exp", "log", "expm1",
    "log1p", "log2",
    "log10", "cos", "sin", "tan", "cospi", "sinpi", "tanpi", "acos", "asin", "atan", "cosh", "sinh",
    "tanh",
    "acosh", "asinh", "atanh", "lgamma", "gamma", "digamma", "trigamma", "cumsum", "cumprod",
    "cummax", "cummin",
    "factorial", "lfactorial", "is.finite", "is.infinite", "is.na", "is.nan", "anyNA", "plogis",
    "qlogis",
    "as.numeric", "as.logical"
  )
  special <- c(0, 1, -1, 0.5, -0.5, 2.5, 1e-100, 170, 1e5, -30.5, Inf, -Inf, NaN, NA, 1e-10)
  points <- rbind(test_points(1:3), matrix(special, ncol = 3, byrow = TRUE))
  on_each_instruction_set(for (name in names) {
    expect_compiles(
      as.function(c(argument("x"), call(name, quote(x)))), c(0.1, 0.2, 0.3), points,
      floor = 1e-4
    )
  })
  expect_all_compile(
    round(x * 1000, -1), round(x, digits = 2), signif(x, 3), log(x, 3), log(base = 10, x),
    logb(x, 2), atan2(x, 1:3),
    lbeta(x, 2), beta(b = abs(x) + 1, a = 1:3), lchoose(x * 5, 0:2), choose(round(x * 20), 7),
    choose(x, 35), as.integer(x),
    pmin(x, 0), pmax(0, x, y[1:3]), pmax(x, c(NA, 1, NA), na.rm = TRUE), ifelse(x > 0, log(x), y),
    ifelse(y > 0, x, 0),
    dim(pmax(0, design * x[1])) |> length() + x, ifelse(c(TRUE, NA, FALSE), x, -x)
  )
})

test_that("summaries compile", {
  gappy <- c(1, NA, 3)
  on_each_instruction_set(expect_all_compile(
    sum(x, y, x > 0), prod(x, 2), mean(x * y), var(x * y), sd(x), min(x, 0), max(x * y), range(x),
    any(x > 1), all(x > -1, TRUE),
    any(x * gappy > 0), all(x * gappy > 0), all(x * gappy > 0, na.rm = TRUE), sum(x * gappy),
    sum(x * gappy, na.rm = TRUE),
    mean(x * gappy, na.rm = TRUE), var(x * gappy, na.rm = TRUE), max(x * gappy, na.rm = TRUE),
    diff(x * y), diff(x * y, 2, 2), diff(design * x),
    rowSums(design * x), colSums(design * x), rowMeans(design * x), colMeans(design * x)["y"],
    weighted.mean(x, 1:3),
    var(design * x), cov(x, 1:3), sort(x), sort(x, decreasing = TRUE), order(x), median(x * y),
    which.max(x), which.min(x), is.unsorted(x),
    sum(x[0]), tabulate((x > 0) + 1, 2), sum(rep(x, 40)^2), sum(log(abs(rep(x, 40)))),
    sum(log1p(exp(x * rep(y, 20))))
  ))
})

test_that("every ordinary kind of indexing compiles", {
  expect_all_compile(
    x[2], x[-1], x[c(TRUE, FALSE)], x[group], x[frame$g], x[5], x[c(1, NA)], x[[3]], x["b"],
    x[c("c", "a")], x[["a"]], x[y[1:3] > 0],
    head(x, 2), tail(x, -1), rev(x), rep(x, times = 3:1), rep(x, each = 2, length.out = 5),
    c(x, z = 1)["z"], unname(x), append(x, 7, 1),
    t(design * x)[2, ], (design * x)[, "y"], (design * x)[cbind(1:3, 3:1)],
    array(x, c(3, 2, 2))[2, , 1], diag(x), diag(x[1], 2),
    diag(outer(x, x)), rbind(x, 1, x > 0), cbind(x, y[1:3])[, 1], aperm(array(x, c(3, 2, 1))),
    as.list(x)$b, list(p = x, q = 2)$p,
    unlist(list(x, list(1, x[2]))), matrix(x, 2, 3, byrow = TRUE),
    setNames(x, c("u", "v", "w"))["v"], seq(x[1], x[2], length.out = 4),
    frame[["odd name"]] * x, frame[2, "y"] * x, data.frame(u = x, v = 1:3)$u,
    structure(x, dim = c(1, 3))[1, 2], split(x * y, frame$g)$b,
    example = c(a = 0.3, b = -1.2, c = 2.1)
  )
})

test_that("every ordinary kind of assignment compiles, and copies as R does", {
  cases <- alist(
    z <- x, z[2] <- 5, z[-1] <- x[1], z[5] <- x[1], z[c(TRUE, FALSE)] <- x[2], z[["new"]] <- x[3],
    z[] <- 1, z[x > 0] <- 0,
    z[x > 0] <- log(x[x > 0]), z[which(x > 0)] <- 9, z[which.max(x)] <- 0, names(z)[2] <- "b",
    dim(z) <- c(3, 1), length(z) <- 2,
    z[2] <- x[1] > 0, z <- replace(z, 1, x[2])
  )
  for (case in cases) {
    expect_compiles(as.function(c(argument("x"), call("{", quote(z <- x), case, quote(c(z, x))))))
  }
  expect_compiles(function(x) {
    m <- matrix(0, 3, 3, dimnames = list(NULL, letters[1:3]))
    kept <- m
    m[1, ] <- x
    m[, "b"] <- x^2
    m[upper.tri(m)] <- x * 2
    diag(m) <- diag(m) + 1
    m[which.max(x), 1] <- -1
    state <- list(inner = list(v = x))
    state$inner$v[2] <- 10
    state[["count"]] <- 1L
    whole <- integer(3)
    whole[2] <- x[1]
    frame$fit <- x
    `half<-` <- function(v, value) replace(v, 1, value / 2)
    half(x) <- 3
    c(m, kept, unlist(state), whole, frame$fit, x)
  })
})

test_that("indices that depend on the point compile", {
  expect_all_compile(
    sum(x[x > 0]), sum(y[y > x[1]]^2), length(y[y > x[1]]), mean(y[y < x[1]]), max(x[x < 0], -9),
    prod(x[x > 0] + 1),
    sum(y[y > x[1]] * group[y > x[1]]), sum(dnorm(y[y > x[2]], x[1], log = TRUE)),
    sum(y[which(y > x[1])]), any(y[y > x[1]] > 2),
    y[(x > 0) + 1], design[(x[1] > 0) + 2, ], design[2, which.min(x)],
    design[cbind(1:3, (x > 0) + 1)], list(y, -y)[[(x[1] > 0) + 1]],
    sum(design[y > x[1], 2]), sum(frame[y > x[1], "y"]), sum(y[1:(2 + (x[1] > 0))]),
    sum(y[seq_len(sum(x > 0))]), sum(c(x[x > 0], 1)),
    y[1:3][c(x[1] > 0, TRUE, FALSE)] |> sum(), y[c(x[1] > 0, 2)[2]],
    sum(y[sapply(1:6, function(i) i > 4 || x[1] > y[i])]), var(y[y > x[1]])
  )
  expect_all_compile(y[round(x[1]) + 2], sum(y[(round(x[1]) + 2):4]), deferred = 0.6)
})

test_that("linear algebra compiles", {
  spd <- function(x) crossprod(design) + tcrossprod(x)
  on_each_instruction_set(expect_all_compile(
    design %*% x, x %*% x, x %*% t(design), x %*% t(x), t(x) %*% spd(x) %*% x, x[1] %*% x,
    (design * x) %*% spd(x), crossprod(x),
    crossprod(design, y * x), tcrossprod(x, 1:2), tcrossprod(design * x), outer(x, y),
    outer(x, x, "-"), x %o% x,
    outer(x, 1:2, function(a, b) a^b), chol(spd(x)), chol2inv(chol(spd(x))), solve(spd(x)),
    solve(spd(x), x)["y"],
    solve(crossprod(design), x), backsolve(chol(spd(x)), x),
    backsolve(chol(spd(x)), diag(3), transpose = TRUE),
    forwardsolve(t(chol(spd(x))), x), det(outer(x, 1:3) + diag(3)), determinant(spd(x))$modulus,
    det(diag(x)),
    determinant(diag(x), logarithm = FALSE)$sign, mahalanobis(design, x, spd(x)),
    sweep(design, 2, x), norm(spd(x), "F"),
    kronecker(diag(x), diag(2)), drop(design %*% x), rownames(t(design) %*% (y * x)) |> nchar() * x
  ))
})

test_that("branches follow the point", {
  expect_all_compile(
    if (x[1] < 0) -x[1]^2 / 2 else -2 * x[1]^2, if (x[1] > 0) x else if (x[2] > 0) -x else y[1:3],
    if (round(x[1])) 1 else 2,
    x[1] > 0 && x[2] > 0, x[1] > 0 || log(x[1]) > 0, x[1] > 0 && NA, isTRUE(x[1] > 0),
    switch("b",
      a = 1,
      b = ,
      c = x,
      4
    ),
    switch("z",
      a = 1,
      x * 2
    ), switch((x[1] > 0) + 1,
      x[2],
      x[3]
    ),
    (if (x[1] > 0) list(a = x) else list(a = -x))$a
  )
  expect_compiles(function(x) {
    total <- 0
    if (x[1] > 1) {
      return(-Inf)
    }
    if (x[2] > 0) {
      extra <- x[3]
      if (extra > 0) total <- 1 else return(extra)
    }
    if (x[2] > 0) total <- total + extra
    x[1] > 0 && (total <- total + 10) > 0
    total
  })
})

test_that("loops follow the point", {
  expect_compiles(function(x) {
    total <- 0
    for (i in 1:40) {
      if (y[i %% 6 + 1] > x[1]) next
      if (total > 5) break
      for (j in 1:3) if (x[j] > 1) break else total <- total + abs(x[j])
    }
    c(total, i)
  })
  expect_compiles(function(x) {
    root <- abs(x[1]) + 1
    steps <- 0
    while (abs(root^2 - abs(x[1]) - 1) > 1e-12) {
      root <- (root + (abs(x[1]) + 1) / root) / 2
      steps <- steps + 1
    }
    c(root, steps)
  })
  expect_compiles(function(x) {
    state <- list(at = x, done = FALSE)
    repeat {
      k <- 0
      while (k < abs(state$at[1])) k <- k + 0.5
      state$at <- c(state$at[-1], state$at[1] / 2)
      if (k > 3) {
        return(-k)
      }
      if (state$done) break
      state$done <- sum(abs(state$at)) < 0.5
    }
    sum(state$at)
  })
})

test_that("loops end early, or change their state, with the point", {
  first_above <- function(v, limit) {
    for (i in seq_along(v)) {
      if (v[i] > limit) {
        return(i * limit)
      }
    }
    0
  }
  expect_all_compile(first_above(seq(-2, 2, by = 0.1), x[1]), first_above(y, x[2]))
  expect_compiles(function(x) {
    total <- 0
    for (i in seq_len(round(abs(x[1]) * 3))) total <- total + log(i)
    for (i in round(x[2]):2) total <- total * 0.5 + i
    for (part in list(x, y)) total <- total + sum(part)
    for (level in levels(frame$g)) total <- total + sum(y[frame$g == level]) * x[3]
    total
  })
})

test_that("a point at which R would stop or warn is left to R", {
  expect_all_compile(
    if (x[1] > 1) stop("too large") else x, stopifnot(x[1] < 1, x[2] < 3) |> c(x),
    if (log(x[1]) > 0) 1 else 2,
    chol(diag(2) + (1 - diag(2)) * x[1]), solve(diag(x)),
    tryCatch(chol(diag(x^2 - 0.05)), error = function(e) rep(0, 9)),
    deferred = 0.8
  )
  target <- mc_target(
    function(x) tryCatch(-chol(matrix(x))[1], error = function(e) -99), 1,
    compile = TRUE
  )
  expect_equal(mc_log_density(target, c(4, -1, rep(9, 5000), -2)), c(-2, -99, rep(-3, 5000), -99))
  stops <- mc_target(function(x) if (x > 1) stop("my own words") else -x, 0, compile = TRUE)
  expect_error(mc_log_density(stops, 2), "my own words")
})

test_that("the apply family compiles", {
  expect_all_compile(
    sapply(x, function(v) v^2), sapply(1:2, function(i) x * i), sapply(x, "exp"),
    vapply(1:3, function(i) x[i] > 0, NA),
    vapply(1:2, function(i, by) x + by, numeric(3), by = 2),
    unlist(lapply(list(a = x, b = y), sum)), apply(design * x, 1, max),
    apply(design, 2, function(column) sum(dnorm(column, x[1]))), apply(design * x, 1:2, abs),
    apply(design * x, 1, function(r) any(r > 1)),
    tapply(x * y, frame$g, sum)["b"], mapply(function(a, b) a * b, x, y), unlist(Map(`+`, x, 1:3)),
    Reduce(`*`, x, accumulate = TRUE),
    Reduce(function(a, b) a / 2 + b, x, 1, right = TRUE), do.call(rbind, lapply(x, rep, 2)),
    do.call("dnorm", list(x, sd = 2)),
    with(frame, sum(y * x[g])), with(list(a = x), local(a * 2)), ave(x * y, frame$g),
    stats::dnorm(x), get("y") * x
  )
})

test_that("helper functions follow R's rules for arguments", {
  helper <- function(value, center = mean(value), ..., power = 2, kind = c("plain", "absolute")) {
    kind <- match.arg(kind)
    gap <- if (kind == "plain") value - center else abs(value - center)
    sum(gap^power, ...) + missing(center)
  }
  lazy <- function(use, value) if (use) value else 0
  factory <- function(scale, ...) function(v) dnorm(v * scale, ...)
  made <- factory(2, sd = 3)
  fact <- function(n) if (n <= 1) 1 else n * Recall(n - 1)
  counter <- function(v) {
    total <- 0
    add <- function(by) total <<- total + by
    for (e in v) if (e > 0) add(e)
    total
  }
  expect_all_compile(
    helper(x), helper(cen = 1, x), helper(x, 0, 5, power = 3, kind = "abs"), helper(x, , 1),
    lazy(FALSE, stop("unused")) + x, made(x),
    lazy(x[1] > 0, log(x[1])), factory(x[1], 1)(x), fact(5) * x, counter(x),
    (function(...) ..2)(1, x)
  )
})

test_that("functions are found by what they are, not by their names", {
  dnorm <- function(x, ...) 42 * x
  `+` <- function(a, b) a * b
  gaussian <- stats::dnorm
  c <- 3
  expect_all_compile(dnorm(x, log = TRUE), x + 5, gaussian(x), c(x, c))
})

test_that("integer, logical, ts, tibble and one-column data work", {
  series <- ts(y, start = 2000)
  column <- matrix(y)
  fit <- lm(y ~ group)
  expect_all_compile(
    sum(dnorm(series, x[1])), (series - x[1])[2], mean((column - x[1])^2), x * 1:3, x * (y > 0),
    fit$coefficients * x[1]
  )
  skip_if_not_installed("tibble")
  tbl <- tibble::tibble(y = y, n = 1:6)
  expect_all_compile(
    with(tbl, sum(y * x + n)), tbl$y * x, tbl[["n"]] * x, as.matrix(tbl) %*% x[1:2]
  )
})
