y <- c(0.5, -0.7, 1.9, 0.1, 2.4, -1.3)
d <- data.frame(y, g = gl(2, 3, labels = c("u", "v")), w = 1:6)

test_that("code is built and evaluated as in R", {
  curve <- quote(a * exp(-b * w))
  label <- function(value, ...) nchar(deparse(substitute(value))) + length(substitute(list(...)))
  increase <- function(name, by) eval.parent(substitute(name <- name + by))
  expect_all_compile(
    eval(curve, c(list(a = x[1], b = x[2]), d)), eval(expression(k <- x^2, k + 1)),
    eval(substitute(a + y, list(a = x[1]))), eval(bquote(.(x[2]) * y)), eval(call("exp", x)),
    eval(str2lang("sum(x * 2)")), eval(as.call(list(as.name("max"), x, 0))), label(y[1] + 2, 3, x),
    eval(quote(if (x[1] > 0) return(1) else 2)) + 1, eval(D(curve, "b"), list(a = 1, b = x, w = 2)),
    attr(eval(deriv(~ a^2 * b, c("a", "b")), list(a = x[1], b = x[2])), "gradient"),
    do.call("sum", list(quote(x), 1)), evalq(w * x[1], d),
    {
      total <- 0
      for (i in 1:3) if (x[i] > 0) increase(total, x[i])
      total
    }
  )
})

test_that("a function sees its own call", {
  given <- function(first, second = 2, ...) {
    call <- match.call()
    c(nchar(deparse(call)), nchar(deparse(sys.call())), nargs(), ...length(), length(formals()))
  }
  passing <- function(...) given(...)
  again <- function(a, b) {
    call <- match.call()
    call[[1]] <- quote(list)
    eval(call, parent.frame())$b
  }
  expect_all_compile(
    given(sec = x, 1), given(x, y, z = 3), passing(x + 1, 5, k = y), again(b = x^2, 1),
    length(match.call()), (function(...) ...elt(2))(1, x),
    (function(n) if (n > 1) x * sys.function()(n - 1) else x)(3)
  )
  expect_all_step_aside(nchar(deparse(substitute(x))), sapply(x, function(v) length(sys.call())))
})

test_that("environments made by the function may be changed, on any path", {
  counter <- function(start) {
    self <- environment()
    add <- function(by) self$start <- start + by
    self
  }
  expect_all_compile(
    with(list2env(list(a = x)), a^2), unlist(as.list(list2env(list(a = x[1], b = 2, c = x[3])))),
    (function(a, b) {
      k <- a * b
      j <- 4
      unlist(as.list(environment()))
    })(x[1], 2),
    {
      e <- new.env()
      for (name in c("k", "b", "zeta")) e[[name]] <- x[1] * nchar(name)
      if (x[2] > 0) e$b <- 7
      c(unlist(as.list(e)), length(e), is.null(e$absent), exists("y", e, inherits = FALSE))
    },
    {
      for (i in 1:3) assign(paste0("b", i), x[i]^i)
      rm(b1)
      c(unlist(mget(c("b2", "b3"))), exists("b1"), get0("b1", ifnotfound = 9), get("y"))
    },
    {
      tally <- counter(1)
      for (value in x) if (value > 0) tally$add(value)
      tally$start
    },
    {
      exp <- x
      get("exp", mode = "function")(exp)
    }
  )
  outside <- new.env()
  expect_all_step_aside(assign("a", x, outside), outside$a <- x, eval(
    call("<-", "a", x), outside
  ), {
    if (x[1] > 0) k <- 1
    exists("k")
  })
})

test_that("data frames are subset and transformed by expressions", {
  expect_all_compile(
    subset(d, g == "u")$y * x, sum(subset(d, y > x[1])$w), subset(d, w > 3, select = y)[[1]] * x,
    transform(d, mu = w * x[1], y = -y)$mu, as.matrix(within(d[-2], a <- (b <- w * x[1]) + y)),
    subset(y * x[1], d$w > 2), y |> rev() |> (\(v) v * x[1])()
  )
})

test_that("magrittr's pipes compile", {
  skip_if_not_installed("magrittr")
  `%>%` <- magrittr::`%>%`
  `%$%` <- magrittr::`%$%`
  expect_all_compile(
    x %>% exp() %>% sum(), 2 %>% dnorm(x, .), x %>% pmax(rev(.)), d %$% (y * x[1]),
    x %>% {
      .[1] * .[2]
    },
    d %>% subset(w > 3) %>% .$y * x
  )
})

test_that("formulas see the function's own variables, as they are when they are used", {
  fit <- lm(y ~ w, d)
  expect_all_compile(
    model.matrix(~ g + log(w), d) %*% x, model.matrix(~ poly(w, 2), data = d) %*% x,
    splines::ns(d$w, 3) %*% x, predict(fit, data.frame(w = 1:3)) * x, vcov(fit) %*% x[1:2],
    model.matrix(as.formula(paste("~", "w + y")), d) %*% x, xtabs(y ~ g, d) * x[1],
    coef(glm(w ~ y, poisson, d, subset = w > 1)) * x[1],
    aggregate(y ~ g, d, function(v) v[1])$y * x[1],
    {
      formula <- ~ I(w^power) + bend(y)
      bend <- function(v) pmax(v, power)
      total <- 0
      for (power in 1:2) total <- total + model.matrix(formula, d) %*% x
      total
    },
    {
      w <- x
      model.matrix(~ w + y, d) %*% w
    }
  )
  calls <- 0
  counted <- function(v) v * (calls <<- calls + 1)
  expect_all_step_aside(model.matrix(~ counted(w), d) %*% x[1:2])
})

test_that("tables and models may hold numbers that depend on the point", {
  gappy <- transform(d, y = replace(y, 2, NA))
  expect_all_compile(
    model.matrix(~ g * I(pmax(w - x[1], 0)) + y, d), model.matrix(~ y + exp(w * x[1]), gappy),
    model.response(model.frame(I(w * x[1]) ~ y, gappy)), resid(lm(exp(y * x[1] / 4) ~ w + g, d)),
    logLik(lm(I(y + x[1] * w^2) ~ w, d)), coef(lm(I(w * x[1]) ~ y, gappy)),
    lm.fit(cbind(1, d$w), y * x)$coefficients,
    aggregate(y * x, list(d$g), max)$x, aggregate(e ~ g, transform(d, e = y * x), sum)$e,
    summary(lm(I(y + x) ~ w, d))$r.squared,
    merge(d, data.frame(g = c("v", "u"), effect = x[1:2]))$effect
  )
  expect_all_step_aside(
    nrow(merge(d, data.frame(w = round(x)))), sum(lm(I(y * x) ~ w, d)$effects)
  )
})

test_that("the families of glm() compile", {
  hits <- c(1, 0, 0.5)
  expect_all_compile(
    binomial()$linkinv(20 * x), binomial(probit)$linkinv(x), make.link("logit")$mu.eta(20 * x),
    binomial()$dev.resids(hits, plogis(x), 2), poisson()$dev.resids(0:2, exp(x), 1),
    binomial()$linkfun(plogis(x)), Gamma("log")$variance(x)
  )
})

test_that("comparisons within a vector compile", {
  near <- function(a, b, ...) isTRUE(all.equal(a, b, ...))
  places <- function(x) matrix(c(x, y[1:5]), 4)
  expect_all_compile(
    scale(cbind(y * x, y + x)), attr(scale(y * x), "scaled:scale"), scale(places(x), x[1:2], FALSE),
    dist(places(x)), as.matrix(dist(places(x), "manhattan")), dist(places(x), "maximum"),
    dist(x, "minkowski", p = 3), rank(c(x, 1)), rank(x, ties.method = "min"),
    rank(round(x), ties.method = "first"), near(sum(exp(x) / sum(exp(x))), 1),
    near(x, x + 1e-3 * (x > 0)),
    near(x, round(x), tolerance = 0.2), identical(x, abs(x)), identical(x[1] > 0, TRUE),
    identical(x, "a"), cut(x, -1:2, labels = FALSE), cut(round(x), 0:2, FALSE, TRUE, FALSE),
    sum(na.omit(c(x, NA))), convolve(y, x, type = "open"), convolve(y * x[1], x, type = "filter"),
    window(ts(y * x, start = 3), 5), max.col(places(x), "last"), max.col(places(x)),
    mean(y * x, 0.2),
    order(round(x), -x), order(c(1, 1, 2), x, decreasing = TRUE),
    deferred = 0.05
  )
  expect_all_step_aside(is.character(all.equal(x, x + 1)), nlevels(cut(x, 0:2)))
})

test_that("values are looked for, and a selection is read in its order", {
  expect_all_compile(
    match(max(x), x), match(1:3, round(x), 0), duplicated(round(x)), anyDuplicated(round(x)),
    sum(unique(round(x))), sum(y[setdiff(1:6, which.max(x))]), complete.cases(c(x, NA), 1:4),
    which(y > x[1])[1], y[y > x[1]][2:3], rev(y[y > x[1]])[1], sum(cumsum(y[y > x[1]])^2),
    sum(cumprod(y[y > x[1]])), tail(which(c(-9, y) < x[1]), 1), head(c(y, 9)[c(y, 9) > x[1]], 1)
  )
})

test_that("less common forms of the common functions compile", {
  cube <- function(x) array(y * x, c(3, 2, 2), list(letters[1:3], NULL, c("p", "q")))
  expect_all_compile(
    rowSums(cube(x), dims = 2), colMeans(cube(x)), rowSums(cube(x))["b"], .rowSums(y * x, 2, 3),
    pmax.int(x, 0), sort.int(x), diffinv(x, xi = 2), ARMAtoMA(x[1:2], x[3], 4), diff(ts(y * x), 2),
    poly(x, 3, raw = TRUE), findInterval(round(x), 0:2, all.inside = TRUE, left.open = TRUE),
    is.integer(start(1L * (x > 0))),
    median(x, na.rm = TRUE), cov(y * x, y, use = "complete.obs"), margin.table(cube(x), 2),
    cor(y + x, y, method = "spearman"), outer(x, 1:2, Vectorize(function(a, b) max(a, b * x[1])))
  )
})

test_that("a random function may use its frames", {
  runs <- expect_silent(seeded(mc_simulate(compile = TRUE, n = 1e4, function() {
    for (name in c("a", "b")) assign(name, rnorm(1, 1))
    get("a") * eval(quote(b))
  })))
  expect_true(runs$compiled)
  expect_near(mc_estimate(runs), 1)
})

test_that("a repetition by the point compiles where it meets a vector of its length", {
  first <- function(x) 1 + 2 * (x[1] > 0) + (x[2] > 0)
  expect_all_compile(
    sum(dnorm(y, rep(x[2:3], c(first(x), 6 - first(x))), log = TRUE)), length(rep(1, first(x))),
    sum(y * exp(c(rep(x[2], first(x)), 7, rep(x[3], times = 5 - first(x)))))
  )
  expect_all_compile(sum(y * rep(x[2:3], c(first(x), 3))), deferred = 0.95)
})

test_that("the moduli of a polynomial's roots compile, but not their order", {
  expect_all_compile(
    range(Mod(polyroot(c(1, -x)))), all(abs(polyroot(c(1, x[1]))) > 1.1),
    sum(Mod(polyroot(c(y, x)))),
    deferred = 0.15
  )
  expect_all_step_aside(Mod(polyroot(c(1, x)))[1], Re(polyroot(c(1, x))))
})

test_that("complex numbers compile", {
  z <- function(x) complex(real = x, imaginary = rev(x) + 0.25)
  parts <- function(z) c(Re(z), Im(z))
  expect_all_compile(
    parts(z(x) * z(y[1:3]) - 1i), parts(x / z(x)), parts(exp(1i * x)), parts(sqrt(z(x))),
    parts(z(x)^2 + z(x)^-1.5), Mod(1 - x[1] * exp(-1i * y)), Arg(Conj(z(x))), parts(log(z(x))[2:3]),
    parts(sum(z(x))), parts(fft(y * x)), parts(fft(z(x), inverse = TRUE)), length(z(x)),
    parts(exp(1i * outer(y, 1:3)) %*% x), is.complex(z(x))
  )
})
