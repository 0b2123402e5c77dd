# Random R functions of a vector x of 3, which use the language: tables, lists, factors, names,
# every kind of index, and every function of the registry. Each statement is tried in R as it is
# made, so that most functions run. The result describes a variable: its numbers, shape and type.

fuzz_data <- function() {
  list(
    y = c(0.53, -0.71, 1.94, 0, 2.42, -1.37), gappy = c(1.5, NA, -2.25), counts = c(3L, 0L, 7L),
    big = c(2000000000L, 1500000000L, -2000000000L), flags = c(TRUE, FALSE, TRUE),
    named = c(a = 3.1, b = -5.2, c = 2.3), g = factor(c("u", "v", "u")), words = c("a", "c", "b"),
    m = matrix(c(2.1, 0.3, -0.4, 0.3, 1.7, 0.2, -0.4, 0.2, 3.2), 3),
    wide = matrix(1:6, 2, dimnames = list(c("r", "s"), c("a", "b", "c"))),
    cube = array(sin(1:12), c(2, 3, 2)), tab = table(c("a", "b", "b", "c")),
    series = ts(c(0.4, 1.1, -0.6), start = 2001), l = list(a = 1.5, b = 2:4, c = TRUE),
    d = data.frame(a = c(10, 20, 30), b = 3:1, c = c(TRUE, FALSE, TRUE), g = factor(c(1, 2, 1)))
  )
}

one_of <- function(...) ...elt(sample.int(...length(), 1))

# The state of the function being made: the variables so far, at a trial point. Set `only` to the
# names of some functions, and no others are called.
fuzzing <- new.env()

# A variable that passes the test. Recent ones are the likeliest.
variable <- function(test = is_numbers, otherwise = quote(x)) {
  fits <- function(names) Filter(function(name) test(get(name, fuzzing$trial)), names)
  made <- fits(fuzzing$made)
  names <- if (length(made) > 0 && runif(1) < 0.7) utils::tail(made, 2) else fits(fuzzing$given)
  if (length(names) == 0) otherwise else as.name(names[sample.int(length(names), 1)])
}

any_element <- function() {
  if (fuzzing$draws && runif(1) < 0.4) {
    return(one_of(quote(rnorm(1)), quote(runif(1, -1, 2))))
  }
  one_of(bquote(x[.(sample(3, 1))]), bquote(x[[.(sample(3, 1))]]))
}

any_test <- function() call(one_of("<", ">"), any_element(), round(rnorm(1), 2) + 0.0037)

any_count <- function() {
  one_of(
    sample(3, 1), sample(3, 1) + 0, sample(0:4, 1), bquote(1 + (.(any_test()))),
    bquote(sum(.(any_mask()))), bquote(which.max(.(any_vector())))
  )
}

any_mask <- function() {
  one_of(
    quote(x > 0.1), bquote(.(variable()) > .(any_element()) + 0.013), variable(is.logical, TRUE),
    bquote(.(variable()) < 0.37), quote(x == max(x)), bquote(c(.(any_test()), TRUE, FALSE))
  )
}

any_vector <- function() {
  one_of(
    variable(), variable(), variable(), quote(x), bquote(.(variable()) * .(any_element())),
    any_mask(), bquote(.(variable(is.integer, 1L)) * (.(any_test()))), any_element(),
    bquote(.(variable())[.(any_mask())]), if (fuzzing$draws) quote(rnorm(3)) else quote(-x)
  )
}

any_matrix <- function() {
  one_of(
    variable(is.matrix), quote(m + diag(abs(x))), bquote(wide * .(any_element())),
    quote(outer(x, named)), quote(cbind(x, counts)), quote(wide > x[1]), any_vector()
  )
}

any_value <- function() {
  one_of(
    any_vector(), any_vector(), any_vector(), any_matrix(), variable(function(x) TRUE),
    variable(is.list), one_of(NA, 2L, 0.5, TRUE, NULL, 0, -1L, Inf, quote(numeric(0)))
  )
}

any_index <- function() {
  which_of <- bquote(which(.(any_mask())))
  one_of(
    any_count(), any_count(), any_mask(), any_mask(), which_of, call("-", which_of),
    call(one_of("-", "+"), which_of, 1), call("-", any_count()), bquote(order(.(any_vector()))),
    one_of(0, NA, 9, -1, -9, 1.7, 3:1, c(1, 1), c(0, 2), c(1, NA), TRUE, FALSE, c(TRUE, NA)),
    one_of("a", "b", "r", "z", c("c", "a"), quote(words), quote(g), quote(NULL)),
    call(":", any_count(), any_count()), bquote(seq_len(.(any_count()))),
    bquote(-(1:.(any_count()))), bquote(c(.(any_count()), .(any_count()))),
    bquote(cbind(.(any_count()), 1:2)), bquote(if (.(any_test())) TRUE else 2),
    bquote(ifelse(.(any_mask()), .(one_of(TRUE, 1L, NA)), .(one_of(2, FALSE, 0))))
  )
}

any_part <- function(whole) {
  value <- eval(whole, fuzzing$trial)
  indices <- lapply(seq_len(if (runif(1) < 0.8) max(length(dim(value)), 1) else 1), function(j) {
    if (runif(1) < 0.25) substitute() else any_index()
  })
  one_of(
    as.call(c(quote(`[`), whole, indices)), as.call(c(quote(`[`), whole, indices)),
    as.call(c(quote(`[`), whole, indices, if (length(indices) > 1) list(drop = runif(1) < 0.3))),
    as.call(c(quote(`[[`), whole, indices)),
    if (is.list(value)) call("$", whole, one_of(quote(a), quote(b), quote(c), quote(x))) else whole
  )
}

any_expression <- function() {
  one_of(
    any_part(variable(function(x) TRUE)), any_part(variable(function(x) TRUE)),
    any_part(variable(function(x) !is.null(dim(x)))),
    call(one_of("+", "-", "*", "/", "%/%", "%%", ">", "&"), any_value(), any_value()),
    call("if", any_test(), any_value(), any_value()),
    call(one_of("data.frame", "cbind", "rbind", "list", "c"), any_vector(), a = any_vector()),
    bquote(with(.(variable(is.list)), a * .(any_element()))),
    bquote(do.call(.(one_of("c", "rbind", "sum", "data.frame")), .(variable(is.list)))),
    bquote((function(a, b = 2) (function(e) if (missing(e)) a else e)(b))(.(any_value()))),
    any_idiom(), if (isNamespaceLoaded("Matrix")) any_sparse_idiom() else any_idiom()
  )
}

any_statement <- function(name, is_call) {
  if (is_call) {
    return(call("<-", name, any_call()))
  }
  old <- variable(function(x) TRUE)
  copy <- call("<-", name, old)
  change <- function() {
    part <- any_part(old)
    if (is.call(part)) part[[2]] <- name
    target <- one_of(part, part, part, call(one_of("names", "diag", "colnames"), name))
    call("<-", if (is.call(target)) target else name, one_of(any_value(), any_element()))
  }
  step <- function() call("<-", name, call(one_of("+", "*", "pmax", "-"), name, any_value()))
  one_of(
    call("<-", name, any_expression()), call("<-", name, any_expression()),
    call("<-", name, any_expression()), call("{", copy, change()),
    call("{", copy, change()), call("{", copy, call("if", any_test(), one_of(change(), step()))),
    call("{", copy, call("for", quote(i), any_index(), one_of(step(), bquote(.(name)[i] <- i)))),
    call("{", copy, bquote(for (i in 1:20) if (.(any_test()) && i > x[1]) break else .(step()))),
    call("{", copy, bquote(ifelse(.(any_test()), .(step()), .(one_of(0, quote(return(7)))))))
  )
}

# Numbers that tell of a string, or of a list of them.
digest <- function(strings) {
  nchar(paste(c("", unlist(strings)), collapse = "+")) + length(strings) / 8
}

description_of <- function(v) {
  values <- if (is.list(eval(v, fuzzing$trial))) bquote(unlist(.(v))) else v
  numbers <- one_of(
    bquote(as.numeric(.(values))), bquote(as.numeric(.(values))),
    bquote(c(sum(atan(.(values)), na.rm = TRUE), sum(is.na(.(values)))))
  )
  shape <- one_of(
    bquote(digest(names(.(v)))), bquote(c(digest(dimnames(.(v))), sum(dim(.(v)) * 1.5))),
    bquote(c(is.logical(.(v)), is.integer(.(v)), is.numeric(.(v)))), bquote(NROW(.(v))),
    bquote(digest(class(.(v)))), bquote(sum(is.na(.(values) * 2000000000L))),
    bquote(sum(y[.(v)], na.rm = TRUE)), bquote(sum(c(.(v))["a"], na.rm = TRUE)), 0
  )
  call("c", bquote(length(.(v))), numbers, shape)
}

runs_in_trial <- function(code) {
  # matrixStats itself can crash R on an infinite position.
  if (grepl("matrixStats.*Inf", paste(deparse(code), collapse = ""))) {
    return(NULL)
  }
  env <- list2env(as.list(fuzzing$trial), parent = parent.env(fuzzing$trial))
  value <- tryCatch(list(suppressWarnings(eval(code, env))), error = function(e) NULL)
  plain <- function(x) length(x) < 200 && (is.null(x) || is.atomic(x) || is.list(x))
  if (!is.null(value) && all(unlist(eapply(env, plain)))) env
}

random_program <- function(example, draws = FALSE) {
  data <- fuzz_data()
  home <- list2env(c(data, digest = digest), parent = globalenv())
  fuzzing$trial <- list2env(list(x = example), parent = home)
  fuzzing$given <- c(names(data), "x", "x", "x")
  fuzzing$made <- character()
  fuzzing$draws <- draws
  fuzzing$pools <- fuzzing$pools %||% lapply(c(FALSE, TRUE), fuzzed_functions)
  fuzzing$functions <- fuzzing$only %||% fuzzing$pools[[1 + draws]]
  body <- list()
  finished <- function(...) as.function(c(argument("x"), as.call(c(quote(`{`), body, ...))), home)
  # A function that steps aside shows nothing, so most of those are made again.
  is_kept <- function(..., outputs = 1) {
    f <- new_function(finished(...), list(example), outputs = outputs)
    runif(1) < 0.05 || !is.null(translate(f, may_draw = draws)$program)
  }
  for (name in paste0("v", seq_len(one_of(1, 1, 2, 2, 3)))) {
    for (attempt in 0:1000) {
      if (attempt %% 12 == 0) {
        fuzzing$fun <- sample(fuzzing$functions, 1)
        is_call <- runif(1) < 0.6
      }
      statement <- tryCatch(
        suppressWarnings(any_statement(as.name(name), is_call)),
        error = function(e) quote(stop())
      )
      after <- runs_in_trial(statement)
      if (!is.null(after[[name]]) && is_kept(statement, 0)) break
    }
    fuzzing$trial <- after
    fuzzing$made <- c(fuzzing$made, name)
    body <- c(body, statement)
  }
  for (attempt in 1:6) {
    result <- description_of(as.name(name))
    value <- runs_in_trial(call("<-", quote(result), result))$result
    if (is.numeric(value) && is_kept(result, outputs = length(value))) {
      return(finished(result))
    }
  }
  finished(call("length", as.name(name)))
}
