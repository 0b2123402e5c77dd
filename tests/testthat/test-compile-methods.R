y <- c(0.5, -0.7, 1.9, 0.1, 2.4, -1.3)

# Methods are given by name, since lintr would take them for variables.
with_methods <- function(..., env = parent.frame()) list2env(list(...), env)

test_that("the user's methods for operators and group generics are followed", {
  money <- function(x) structure(x, class = "money", unit = "cent")
  with_methods(
    Ops.money = function(e1, e2) {
      value <- if (missing(e2)) get(.Generic)(unclass(e1)) else NextMethod()
      if (.Generic %in% c("+", "-")) money(unclass(value) + 0.5) else as.vector(value)
    },
    Math.money = function(x, ...) 2 * get(.Generic)(unclass(x), ...),
    Summary.money = function(..., na.rm) 1 + do.call(.Generic, lapply(list(...), unclass)) + na.rm
  )
  expect_all_compile(
    unclass(money(x) + 1), unclass(1 - money(x)), money(x) * money(x), unclass(-money(x)),
    money(y) > x[1], exp(money(x)), round(money(x), 1), cumsum(money(y)) * x, max(money(x), 1),
    sum(money(x), na.rm = TRUE), unclass(Reduce(`+`, list(money(x), money(1), 2))),
    inherits(money(x) + 1, "money"), unlist(mapply(`*`, list(money(x)), 2))
  )
})

test_that("so are methods for brackets, and for R's other generics", {
  series <- function(x) structure(list(values = x), class = c("series", "base"))
  ring <- function(x) structure(x, class = "ring")
  with_methods(
    `[.series` = function(x, i) series(x$values[i]),
    length.series = function(x) length(x$values),
    mean.base = function(x, ...) sum(x$values) / length(x),
    mean.series = function(x, shift = 0, ...) NextMethod() + shift,
    `$.ring` = function(x, name) unclass(x)[match(name, letters)],
    `[.ring` = function(x, i) {
      i <- (i - 1) %% length(x) + 1
      ring(NextMethod())
    },
    `[<-.ring` = function(x, i, value) {
      value <- 2 * value
      NextMethod()
    },
    as.double.series = function(x, ...) rev(x$values),
    predict.series = function(object, at, ...) object$values[1] + at * object$values[2],
    logLik.series = function(object, ...) structure(sum(object$values), df = 2, class = "logLik")
  )
  expect_all_compile(
    series(x)[2:3]$values, length(series(x)), mean(series(x)), mean(series(x), shift = x[1]),
    ring(x)$b, unclass(ring(x)[4:8]), unclass(rev(ring(x))), as.numeric(series(x)),
    predict(series(x), at = y), logLik(series(x)), attr(logLik(series(x)), "df"),
    unclass(replace(ring(x), 2, x[1])), inherits(replace(ring(x), 2, 1), "ring"),
    sum(ring(x)), sapply(list(series(x), series(y)), length),
    {
      assign("length.local", function(x) 7L)
      length(structure(x, class = "local"))
    }
  )
})

test_that("a generic may do some work before it dispatches, and on another argument", {
  weigh <- function(x, by, ...) {
    stopifnot(is.numeric(x))
    UseMethod("weigh", by)
  }
  with_methods(
    weigh.default = function(x, by, power = 1, ...) x^power * length(match.call()),
    weigh.heavy = function(x, by, ...) {
      x <- x + 1
      NextMethod(power = 2)
    }
  )
  expect_all_compile(weigh(x, 1), weigh(by = structure(1, class = "other"), x = x))
  with_methods(weigh.default = function(x, by, power = 1, ...) x^power)
  expect_all_compile(weigh(x, structure(1, class = "heavy"), power = 3))
})

test_that("a target keeps the methods that it was built with", {
  weigh <- function(x) UseMethod("weigh")
  with_methods(weigh.heavy = function(x) -unclass(x)^2)
  target <- mc_target(function(p) weigh(structure(p, class = "heavy")), 1, compile = FALSE)
  rm("weigh.heavy")
  expect_equal(mc_log_density(target, 3), -9)
})

test_that("attributes may depend on the point", {
  expect_all_compile(
    attr(structure(1, slope = x^2), "slope"), attributes(`attr<-`(x, "extra", x[1]))$extra,
    attr(2 * structure(x, inner = list(x[2])), "inner")[[1]],
    if (x[1] > 0) structure(x[1], gradient = x) else 0,
    `storage.mode<-`(matrix(x), "integer")
  )
  expect_all_step_aside(
    attr(if (x[1] > 0) structure(1, a = x[2]) else structure(1, a = x[3]), "a"),
    length(structure(1:2, names = x[1:2]))
  )
})

test_that("S4 objects may be made from the point, changed, and passed from method to method", {
  where <- globalenv()
  is_positive <- function(object) if (object@sd > 0) TRUE else "sd is not positive"
  law <- methods::setClass("law", methods::representation(sd = "numeric", "VIRTUAL"), where = where)
  normal <- methods::setClass(
    "normal", methods::representation(mean = "numeric"),
    prototype = list(mean = 0, sd = 1), contains = "law", validity = is_positive, where = where
  )
  methods::setClass("halved", contains = "normal", where = where)
  suppressMessages(methods::setGeneric("score", where = where, function(law, at, ...) {
    standardGeneric("score")
  }))
  withr::defer({
    methods::removeGeneric("score", where)
    methods::removeMethod("initialize", "halved", where)
    methods::removeMethod("Arith", c("normal", "numeric"), where)
    methods::removeMethod("length", "law", where)
    for (class in c("halved", "normal", "law")) methods::removeClass(class, where)
  })
  score <- where$score
  add <- function(...) methods::setMethod(..., where = where)
  add("score", "normal", function(law, at, log = TRUE) dnorm(at, law@mean, law@sd, log))
  add("score", "halved", function(law, at, ...) callNextMethod() / 2)
  add("initialize", "halved", function(.Object, ..., precision = 1) { # nolint: object_name_linter.
    callNextMethod(.Object, ..., sd = 1 / sqrt(precision))
  })
  add("Arith", c("normal", "numeric"), function(e1, e2) {
    e1@mean <- callGeneric(e1@mean, e2)
    e1
  })
  add("length", "law", function(x) 5L)
  standard <- normal()
  expect_all_compile(
    score(normal(mean = x[1], sd = exp(x[2])), y), score(standard * 2 + x[1], y, log = FALSE),
    score(new("halved", mean = x[1], precision = exp(x[2])), y), length(standard + x[1]),
    methods::slot(initialize(standard, mean = x), "mean"), is(standard + x, "law"),
    isVirtualClass("law") * x, sapply(list(standard + x[1], standard), score, at = 1),
    (if (x[1] > 0) standard + x[2] else standard - x[3])@mean
  )
  expect_all_compile(normal(sd = x[1])@sd, deferred = 0.7)
})
