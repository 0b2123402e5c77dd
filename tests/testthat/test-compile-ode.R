skip_if_not_installed("deSolve")

sir <- function(t, state, parameters) {
  with(as.list(c(state, parameters)), {
    infections <- beta * S * I / 1000
    list(c(-infections, infections - gamma * I), new = infections, both = c(S, I))
  })
}

epidemic <- function(x, ..., times = 0:12) {
  deSolve::ode(c(S = 990, I = 10 * x[3]), times, sir, c(beta = 2 * x[1], gamma = x[2]), ...)
}

ode_points <- seeded(matrix(runif(9, 0.4, 0.9), 3))

expect_solved <- function(fun, tolerance, floor = 1) {
  expect_compiles(fun, ode_points[1, ], ode_points, tolerance = tolerance, floor = floor)
}

# `exact` gives the same with no error to speak of.
expect_ode_gradient <- function(fun, exact, tolerance = 1e-4) {
  target <- expect_silent(mc_target(fun, ode_points[1, ], compile = TRUE))
  expect_false(any(cpp_run_program(gradient_program(target$f), ode_points)$deferred))
  expected <- numerical_gradient(exact, ode_points[2, ])
  expect_same_numbers(
    mc_gradient(target, ode_points[2, ]), expected, tolerance, max(abs(expected)) / 10,
    shorten(deparse(fun), 200)
  )
}

test_that("fixed steps give R's own numbers", {
  parameters <- function(x) c(beta = x[1], gamma = x[2])
  for (fun in list(
    function(x) epidemic(x, method = "euler"),
    function(x) epidemic(x, method = "rk4", hini = 0.3, times = c(0, 1, 1, 2.5)),
    function(x) epidemic(x, method = deSolve::rkMethod("rk2"), times = c(0, cumsum(x))),
    function(x) epidemic(x, method = "euler", hini = 0.25, times = c(0, x[1], 2)),
    function(x) deSolve::rk4(c(S = 99, I = 1), 3:0, sir, parameters(x)),
    function(x) deSolve::euler(x, 0:3, function(t, y, p, k) list(-k * y * t), NULL, k = 1:3)
  )) {
    expect_solved(fun, 1e-12)
  }
  total <- function(x) sum(log(epidemic(x, method = "rk4", times = c(0, cumsum(x)))[, "I"]))
  expect_ode_gradient(total, total, 1e-7)
})

test_that("adaptive methods honor their tolerances", {
  for (method in words("lsoda lsode lsodes lsodar vode bdf adams radau ode45")) {
    expect_solved(function(x) epidemic(x, method = method, rtol = 1e-10, atol = 1e-10), 1e-6)
  }
  decay <- function(...) {
    function(x) deSolve::lsoda(1, c(0, 30), function(t, y, k) list(-k * y), x[1], ...)[2, 2]
  }
  error <- function(fun) {
    abs(mc_log_density(mc_target(fun, 0.9, compile = TRUE), 0.9) / exp(-27) - 1)
  }
  expect_gt(error(decay()), 1e-4)
  expect_lt(error(decay(rtol = 1e-11, atol = 0)), 1e-9)
})

test_that("a solution has the shape and the names of deSolve's", {
  for (fun in list(
    function(x) epidemic(x)[, "I"], function(x) epidemic(x)[-1, -1],
    function(x) as.data.frame(epidemic(x))$new, function(x) data.frame(epidemic(x))$both2,
    function(x) epidemic(x)[epidemic(x)[, "time"] %in% 3:4, 3],
    function(x) if (attr(epidemic(x), "istate")[1] == 2) nchar(colnames(epidemic(x))) * x[1] else 0,
    function(x) {
      out <- deSolve::ode(x, 2:0, function(t, y, p) list(p %*% y, sum(y)), -diag(3) + 0.1)
      c(out, as.numeric(colnames(out)[-1]))
    }
  )) {
    expect_solved(fun, 1e-4)
  }
})

test_that("the gradient reaches parameters, the first state and the times", {
  infected <- function(...) {
    function(x) sum(log(epidemic(x, times = c(x[1], 2, 2, 5 + x[2], 9), ...)[, c("I", "new")]))
  }
  expect_ode_gradient(infected(), infected(rtol = 1e-13, atol = 1e-13))
  rain <- approxfun(0:10, c(0, 3, 1, 0, 0, 5, 2, 0, 1, 1, 4), rule = 2)
  # More states than are differentiated side by side.
  cascade <- function(...) {
    flow <- function(t, y, k, area) list(k[1] * (c(area * rain(t), y[-12]) - y) - k[2] * y^2)
    function(x) sum(deSolve::ode(rep(x[3], 12), 0:6, flow, x, area = 2, ...)[, -1]^2)
  }
  expect_ode_gradient(cascade(), cascade(rtol = 1e-13, atol = 1e-13))
})

test_that("stiff equations take few steps", {
  relax <- function(x) {
    model <- function(t, y, k) list(c(-k[1] * y[1], 1e7 * k[2] * (y[1] - y[2])))
    sum(deSolve::ode(c(x[3], 0), 0:3, model, x, maxsteps = 1000)[-1, 3])
  }
  exact <- function(x) sum(x[3] * exp(-x[1] * 1:3) / (1 - x[1] / (1e7 * x[2])))
  expect_ode_gradient(relax, exact)
  robertson <- function(...) {
    model <- function(t, y, k) {
      rates <- k * c(0.04 * y[1], 1e4 * y[2] * y[3], 3e7 * y[2]^2)
      list(c(rates[2] - rates[1], rates[1] - rates[2] - rates[3], rates[3]))
    }
    function(x) sum(log(deSolve::ode(c(1, 0, 0), c(0, 10^(0:4)), model, x, ...)[-1, -1]))
  }
  expect_ode_gradient(robertson(atol = 1e-10), robertson(rtol = 1e-12, atol = 1e-20))
})

test_that("a state at rest has a gradient", {
  # No step has any error here, however long it is.
  resting <- function(x) {
    model <- function(t, y, k) list(40 * (k[1] - y) + (t > 50) * k[2])
    sum(deSolve::ode(x[1], seq(0, 60, 5), model, x)[, 2])
  }
  expect_ode_gradient(resting, function(x) 13 * x[1] + x[2] / 20)
})

test_that("a switch that moves with the point has a gradient", {
  ending <- function(model) function(x) deSolve::ode(1, 0:3, model, x)[4, 2]
  expect_ode_gradient(
    ending(function(t, y, k) list(if (t < 2 * k[3]) k[1] * y else -k[2] * y)),
    function(x) exp(2 * x[1] * x[3] - x[2] * (3 - 2 * x[3]))
  )
  expect_ode_gradient(
    ending(function(t, y, k) list(ifelse(y < 1.5, k[1], k[2]))),
    function(x) 1.5 + x[2] * (3 - 0.5 / x[1])
  )
})

test_that("a solve that fails is left to R, and soon", {
  left <- function(fun) cpp_run_program(program_of(fun, 0.5)$program, cbind(c(0.5, 2)))$deferred
  solved <- function(slope, y = 1, times = 0:1) {
    deSolve::ode(y, times, function(t, y, p) list(slope(y)), NULL)[2, 2]
  }
  for (fun in list(
    function(x) solved(function(y) x * y^2),
    function(x) solved(function(y) sqrt(1 - x) * y),
    function(x) solved(function(y) if (y > 2) stop("too much") else x),
    function(x) solved(function(y) -x * sign(y)),
    function(x) solved(function(y) 10^(4 * x - 2) * c(y[2], -y[1]), 0:1),
    function(x) solved(identity, times = c(0, x, 1)),
    function(x) solved(identity, 1 / (2 - x))
  )) {
    expect_identical(left(fun), c(FALSE, TRUE), label = deparse(body(fun)))
  }
})

test_that("events are R's to handle", {
  dose <- list(data = data.frame(var = "I", time = 3, value = 50, method = "add"))
  dosed <- function(x) sum(epidemic(x, events = dose)[, "I"])
  target <- suppressMessages(mc_target(dosed, ode_points[1, ]))
  expect_false(uses_solver(target$f$program))
  expect_equal(mc_log_density(target, ode_points[2, ]), dosed(ode_points[2, ]))
})

test_that("the comparison with R allows for the tolerance and no more", {
  fit <- function(shift, ...) function(x) sum(log(epidemic(x + shift, ...)[, "I"]))
  verdict <- function(shift, ...) {
    f <- program_of(fit(0, ...), ode_points[1, ])
    f$fun <- fit(shift, ...)
    suppressWarnings(vet_program(f, ode_points))
  }
  expect_null(verdict(0))
  expect_null(verdict(0, rtol = 1e-2, atol = 1e-2))
  expect_match(verdict(1e-3), "differs")
  expect_match(verdict(1e-6, rtol = 1e-10, atol = 1e-10), "differs")
  expect_match(verdict(1e-7, method = "rk4"), "differs")
})

test_that("a simulation may solve equations", {
  outbreak <- function() sum(rpois(13, epidemic(runif(3, 0.4, 0.9))[, "I"]))
  expect_silent(seeded(mc_simulate(outbreak, 300, compile = TRUE, threads = 2)))
})

test_that("random systems are solved within their tolerance, with their gradient", {
  found <- lapply(1:10, fuzz_solver, family = random_system)
  expect_null(unlist(lapply(found, `[[`, "fault")))
  expect_lt(mean(vapply(found, `[[`, 0, "share_left")), 0.1)
})

test_that("a state below its tolerance raises no false alarm", {
  prey <- function(x) {
    model <- function(t, y, k) list(y * c(k[1] - k[2] * y[2], k[4] * y[1] - k[3]))
    y <- deSolve::ode(x[5:6], 0:20, model, x)[, -1]
    if (all(y > 0)) -sum(log(y)^2) else -Inf
  }
  points <- rbind(c(10.5, 0.52, 0.58, 0.015, 7.9, 103), c(5e-6, 1e-8, 0.32, 0.09, 382, 23.5))
  expect_null(vet_program(program_of(prey, points[1, ]), points))
})

test_that("NUTS on predators and prey matches the reference", {
  folder <- file.path(dirname(Sys.getenv("CARLO_POSTERIORS")), "large-posteriors")
  skip_if_not(file.exists(file.path(folder, "lotka_volterra.R")))
  skip_if_not_installed("jsonlite")
  model <- source(file.path(folder, "lotka_volterra.R"), new.env(), chdir = TRUE)$value
  # A chain often settles on a poorer fit with a shorter period, and must join the others.
  target <- mc_target(model$log_density, model$init, lower = model$lower, compile = TRUE)
  # R complains of the wild points that warm-up leaves to it.
  warned <- character()
  utils::capture.output(fit <- withCallingHandlers(seeded(mc_nuts(target)), warning = function(w) {
    warned <<- c(warned, class(w))
    invokeRestart("muffleWarning")
  }))
  expect_false("carlo_warning" %in% warned)
  found <- summary(fit)
  errors <- (found$mean - model$reference$mean) / sqrt(found$mcse^2 + model$reference$mcse^2)
  expect_lt(max(abs(errors)), 4)
})
