# Random R functions of a vector x of 3, for comparison with R itself. Every value is kept moderate
# and comparisons are of unrelated numbers, so that rounding cannot send the two different ways.

pick_one_of <- function(...) {
  choices <- eval(substitute(alist(...)))
  eval(choices[[sample.int(length(choices), 1)]], parent.frame())
}

random_constant <- function(size = 1) round(rnorm(size), 3) + 0.00037

random_scalar <- function(depth) {
  if (depth == 0) {
    return(
      pick_one_of(
        random_constant(), bquote(x[.(sample(3, 1))]), quote(a), quote(b), quote(v[i]),
        quote(data[i])
      )
    )
  }
  s <- function() random_scalar(depth - 1)
  v <- function() random_vector(depth - 1)
  pick_one_of(
    random_map(s), random_map(s), random_map(s),
    call(sample(c("sum", "mean", "max", "min"), 1), v()),
    bquote(.(v())[.(sample(12, 1))]), bquote(drop(.(v()) %*% .(v())) / 12),
    call("if", random_test(depth - 1), s(), s()),
    bquote(sum(v[v > .(s()) + 0.0123])), bquote(helper(.(s()), .(s()))),
    bquote(.(v())[1 + (.(random_test(depth - 1)))])
  )
}

random_vector <- function(depth) {
  if (depth == 0) {
    return(pick_one_of(random_constant(12), quote(rep(x, 4)), quote(v), quote(data)))
  }
  s <- function() random_scalar(depth - 1)
  v <- function() random_vector(depth - 1)
  pick_one_of(
    random_map(v), random_map(v), call(sample(c("+", "-", "*"), 1), v(), s()),
    bquote(.(v())[.(sample(12))]),
    bquote(c(.(s()), .(v())[-1])), bquote(cumsum(.(v())) / 4),
    bquote(ifelse(.(v()) > .(random_constant()), .(v()), .(s()))),
    bquote(drop(matrix(.(random_constant(36)), 12) %*% .(v())[1:3])),
    bquote(sapply(.(v()), function(e) e * .(s())))
  )
}

random_map <- function(part) {
  pick_one_of(
    call(sample(c("+", "-", "*", "pmax", "pmin"), 1), part(), part()),
    call(sample(c("+", "-"), 1), part(), part()),
    call(sample(c("sin", "tanh", "abs", "-", "plogis", "atan", "pnorm"), 1), part()),
    bquote(.(part()) / (1 + .(part())^2)),
    bquote(log(0.5 + abs(.(part())))), bquote(log1p(exp(atan(.(part()))))),
    bquote(sqrt(1 + .(part())^2)),
    bquote(dnorm(atan(.(part())), cos(.(part())), 1.5, log = TRUE)),
    bquote(dgamma(1 + plogis(.(part())), 2 + sin(.(part())), log = TRUE))
  )
}

random_test <- function(depth) {
  comparison <- function() {
    call(sample(c("<", ">="), 1), random_scalar(depth), random_constant() + 0.000011)
  }
  pick_one_of(
    comparison(), comparison(), call(sample(c("&&", "||"), 1), comparison(), comparison())
  )
}

random_statement <- function(depth, in_loop = FALSE) {
  name <- as.name(sample(c("a", "b"), 1))
  plain <- function() {
    pick_one_of(
      bquote(.(name) <- atan(.(random_scalar(2)))),
      bquote(.(name) <- .(name) + atan(.(random_scalar(2))) / 4),
      bquote(.(name) <- atan(.(random_scalar(1))) - 0.5 * .(name)),
      bquote(v[i] <- atan(.(random_scalar(2)))),
      bquote(v <- atan(.(random_vector(2)))),
      bquote(v[v > .(random_constant())] <- sin(.(random_scalar(1)))),
      if (in_loop) {
        call("if", random_test(1), call(sample(c("break", "next"), 1)))
      } else {
        bquote(b <- sin(.(random_scalar(3))))
      },
      if (runif(1) < 0.3) {
        call("if", random_test(1), bquote(return(.(random_scalar(1)))))
      } else {
        bquote(a <- cos(.(random_scalar(1))))
      }
    )
  }
  block <- function(in_loop) {
    as.call(c(quote(`{`), replicate(sample(3, 1), random_statement(depth - 1, in_loop))))
  }
  if (depth == 0) {
    return(plain())
  }
  counter <- as.name(paste0("turns", depth))
  pick_one_of(
    plain(), call("if", random_test(1), block(in_loop)),
    call("if", random_test(1), block(in_loop), block(in_loop)),
    call("for", quote(i), quote(1:12), block(TRUE)),
    call("for", quote(i), quote(c(1:12, 12:1)), random_statement(0, TRUE)),
    bquote({
      .(counter) <- 0
      while ((.(counter) <- .(counter) + 1) < 4 && .(random_test(1))) .(block(TRUE))
    })
  )
}

random_function <- function() {
  env <- list2env(list(data = random_constant(12), helper = function(p, q = 1) {
    if (p > 0.4567) {
      return(q)
    }
    p * 0.5
  }))
  start <- alist(a <- x[1], b <- 0.25, v <- data * x[2], i <- 3)
  as.function(
    c(
      argument("x"),
      as.call(
        c(quote(`{`), start, replicate(3, random_statement(2)), quote(a + 2 * b + sum(v * 1:12)))
      )
    ),
    env
  )
}
