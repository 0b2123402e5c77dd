# Random problems for the solvers. Each is a function of three positive numbers, and of `...`, which
# go to the solver.

pick_one <- function(...) {
  choices <- eval(substitute(alist(...)))
  do.call(bquote, list(choices[[sample.int(length(choices), 1)]], parent.frame()))
}

random_factor <- function() {
  pick_one(x[1], x[2], x[3], x[1] * x[2], 1 / x[3], .(round(runif(1, 0.2, 3), 1)))
}

problem_from <- function(body) as.function(c(argument(c("x")), argument("..."), body), globalenv())

random_integral <- function() {
  shape <- function() {
    k <- random_factor()
    pick_one(
      exp(-.(k) * u), u^(.(k) - 1), cos(.(k) * 4 * u), log(u + .(k)), abs(u - .(k)), log(u)^2,
      dgamma(u, .(k), 2), dnorm(u, 3 * .(k), 0.2), 1 / (1 + .(k) * u^2), pmin(u, .(k)), u < .(k),
      dlnorm(u, .(k)), plogis(u, .(k)), 1 / sqrt(abs(u - .(k))), sin(.(k) / u)
    )
  }
  upper <- pick_one(1, 4, Inf, Inf, 2 + x[1])
  problem_from(bquote({
    found <- integrate(
      function(u) .(shape()) * .(shape()) * exp(-u / 4), .(pick_one(0, 0, x[2] / 9)), .(upper),
      rel.tol = .(10^-sample(3:10, 1)), subdivisions = .(sample(c(10, 100, 100), 1))
    )
    found$value
  }))
}

random_root <- function() {
  term <- function() {
    k <- random_factor()
    pick_one(r - .(k), sin(5 * .(k) * r), (r / .(k))^3, exp(r) - .(k), atan(9 * r - .(k)), r > .(k))
  }
  problem_from(bquote(uniroot(
    function(r) .(term()) + .(term()) + r / 9, c(.(-runif(1, 0, 6)), .(runif(1, 0, 6))),
    tol = .(10^-sample(2:10, 1)), extendInt = .(sample(c("no", "yes", "upX"), 1))
  )$root))
}

# Flows between compartments, some of them fast, forced or switched on at a time.
random_system <- function() {
  loadNamespace("deSolve")
  n <- sample(2:5, 1)
  flows <- lapply(seq_len(n + 1), function(k) {
    from <- if (k <= n) k else 1
    to <- sample(seq_len(n)[-from], 2, TRUE)[1]
    if (n == 2) to <- 3 - from
    rate <- pick_one(
      1, 0.2, .(10^sample(2:5, 1)), y[.(to)], 1 / (0.5 + y[.(from)]), 1 + sin(2 * t), t > 2.3,
      forcing(t)
    )
    change <- replace(numeric(n), c(from, to), c(-1, runif(1, 0.5, 1)))
    bquote(.(change) * (.(random_factor()) * .(rate) * y[.(from)]))
  })
  slope <- Reduce(function(a, b) call("+", a, b), flows)
  problem_from(bquote({
    forcing <- approxfun(0:3 * 1.7, c(0, 2, 0.5, 1), rule = 2)
    out <- deSolve::ode(
      c(x[1], .(sample(0:2, n - 1, TRUE))), .(c(0, sort(runif(sample(1:8, 1), 0, 8)))),
      function(t, y, x) list(.(slope) + 0.1), x,
      ...
    )
    sum(log1p(out[-1, -1]) * cos(seq_along(out[-1, -1]) / 3))
  }))
}

# What is wrong with the translation of one random problem, if anything. `share_left` is the share
# of points that are left to R although it has an answer.
fuzz_solver <- function(family, seed) {
  withr::local_seed(seed)
  fun <- family()
  points <- matrix(runif(9, 0.3, 2), 3)
  f <- translate(new_function(fun, list(points[1, ])))
  if (!uses_solver(f$program)) {
    # With constants alone, the solver runs at once and may fail.
    return(list(fault = if ("x" %in% all.names(body(fun))) f$reason, share_left = 0))
  }
  left <- cpp_run_program(f$program, points)$deferred
  answered <- !vapply(1:3, function(i) is.null(if (left[i]) r_values(f, points[i, ]) else 0), NA)
  faults <- lapply(witnesses_at(f$program, points), function(witness) {
    if (identical(family, random_system)) {
      return(c(difference_at(f, witness), system_gradient_fault(f, witness$inputs)))
    }
    theirs <- r_values(f, witness$inputs) %||% NA
    if (!is_near(witness$outputs, theirs, 1e-9)) paste(witness$outputs, "is not", theirs)
  })
  list(fault = unlist(faults)[1], share_left = mean(left & answered))
}

system_gradient_fault <- function(f, x) {
  along <- c(1, -0.7, 0.4)
  at <- function(h) f$fun(x + h * along, rtol = 1e-11, atol = 1e-11, maxsteps = 1e5)
  expected <- (at(2e-4) - at(-2e-4)) / 4e-4
  found <- sum(cpp_run_program(gradient_program(f), t(x))$by_point[-1] * along)
  if (!is_near(found, expected, 3e-4)) paste("the slope is", found, "and not", expected)
}
