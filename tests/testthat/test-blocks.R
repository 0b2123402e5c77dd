# Independent normals with means 1 to 7, but for an exponential s.
by_name <- function(b, a, m, s, shift) {
  -((b - 1)^2 + (a[["u"]] - 2)^2 + (a[["v"]] - 3)^2 + sum((t(m) - shift)^2)) / 2 - s
}
by_list <- function(p, shift) by_name(p$b, p$a, p$m, p$s, shift)
start <- list(b = 0, a = c(u = 0L, v = 0L), m = diag(2), s = 1)
shift <- matrix(4:7, 2, byrow = TRUE)
flat_names <- c("b", "a[1]", "a[2]", "m[1,1]", "m[2,1]", "m[1,2]", "m[2,2]", "s")
block_means <- c(1:7, 1)
in_blocks <- function(f = by_name, ...) mc_target(f, start, shift = shift, lower = list(s = 0), ...)

test_that("blocks reach a function by name or as a list, at no cost", {
  flat <- function(x) {
    -((x[1] - 1)^2 + (x[2] - 2)^2 + (x[3] - 3)^2 + sum((x[c(4, 6, 5, 7)] - c(shift))^2)) / 2 - x[8]
  }
  plain <- mc_target(flat, unlist(start, use.names = FALSE))
  at <- list(s = 2, m = matrix(1:4, 2), b = 1, a = 5:6)
  for (f in c(by_name, by_list)) {
    expect_identical(in_blocks(f, compile = TRUE)$f$program$code, plain$f$program$code)
    for (compile in c(TRUE, FALSE)) {
      target <- in_blocks(f, compile = compile)
      expect_equal(mc_log_density(target, at), flat(c(1, 5:6, 1:4, 2)))
      slopes <- suppressMessages(mc_gradient(target, at))
      expect_equal(slopes, setNames(c(0, -3, -3, 3, 3, 3, 3, -1), flat_names), tolerance = 1e-6)
    }
    expect_equal(mc_log_density(f, list(start, start), shift = shift), rep(flat(plain$init), 2))
  }
  expect_equal(dim(mc_gradient(in_blocks(), list(at, at))), c(2, 8))
  expect_equal(mc_log_density(function(sd, mu) mu / sd, c(mu = 6, sd = 3)), 2)
  expect_output(print(target), "b, a\\[1:2\\], m\\[1:2,1:2\\], s\nBounds: s in")
})

test_that("every method takes blocks", {
  map <- seeded(mc_transport(
    by_list, start,
    shift = shift, lower = c(s = 0), map = "polynomial", max_steps = 500
  ))
  expect_near(mc_log_normalizer(map), 3.5 * log(2 * pi))
  fits <- seeded(list(
    mc_metropolis(by_name, start, shift = shift, lower = list(s = 0)),
    mc_nuts(by_list, list(start, rev(start)), shift = shift, lower = list(s = 0)),
    mc_nuts(by_list, shift = shift, lower = list(s = 0), transport = map),
    mc_importance(in_blocks(), map, 5000),
    mc_importance(by_list, map, 5000, shift = shift, lower = list(s = 0))
  ))
  for (fit in fits) {
    expect_equal(variables_of(fit), flat_names)
    expect_near(mc_estimate(fit), block_means)
    expect_near(mc_estimate(fit, function(m, a) m[1, 2] - a[["v"]]), 3)
    expect_near(mc_estimate(fit, function(p) p$m[2, 1]), 5)
  }
  expect_equal(ncol(fits[[2]]$draws), 2)
  moved <- mc_reweight(fits[[2]], by_name, shift = shift + 0.1, lower = list(s = 0))
  expect_near(mc_estimate(moved, function(m) m[1, 1]), 4.1)

  prior <- mc_dist("norm", c(mu = 0, "a[1]" = 0, "a[2]" = 0))
  named <- function(a, mu) -sum((c(mu, a) - 1:3)^2) / 2
  for (f in c(named, function(p) named(p$a, p$mu))) {
    expect_near(mc_estimate(seeded(mc_smc(f, prior, 2000)), function(a) a), 2:3 / 2)
  }
  skip_if_not_installed("posterior")
  shapes <- lapply(posterior::as_draws_rvars(fits[[1]]), dim)
  expect_equal(shapes, list(b = 1, a = 2, m = c(2, 2), s = 1))
})

test_that("a vectorized function gets each block with a first dimension for the points", {
  many <- function(b, a, m, s, shift) -b^2 - a[, "v"] * m[, 1, 2] - s
  x <- seeded(matrix(runif(24), 3))
  for (compile in c(NA, FALSE)) {
    target <- in_blocks(many, vectorized = TRUE, compile = compile)
    expect_equal(mc_log_density(target, x), -x[, 1]^2 - x[, 3] * x[, 6] - x[, 8])
  }
})

test_that("a gradient takes and gives blocks", {
  f <- function(a, b, k) -k * sum(a^2) - b^4
  for (gradient in c(
    function(b, a, k) list(b = -4 * b^3, a = -2 * k * a), function(p) c(-6 * p$a, -4 * p$b^3)
  )) {
    target <- mc_target(f, list(a = 1:2, b = 1), k = 3, gradient = gradient, compile = FALSE)
    slopes <- suppressMessages(mc_gradient(target, list(b = 2, a = 3:4)))
    expect_identical(unname(slopes), c(-18, -24, -32))
  }
})

test_that("a run in blocks continues, from a file and on workers", {
  f <- function(w, r, b) sum(log(w)) - b^2
  init <- list(w = rep(1 / 3, 3), r = diag(3), b = 0)
  kinds <- list(w = "simplex", r = "correlation")
  steps <- list(
    w = mc_step(f, constraints = "simplex"), r = mc_step(f, constraints = "correlation"),
    b = function(w) rnorm(1, w[1])
  )
  samplers <- list(
    function(...) mc_nuts(f, init, ..., constraints = kinds),
    function(...) mc_metropolis(f, init, ..., constraints = kinds),
    function(...) mc_gibbs(steps, init, ...)
  )
  path <- withr::local_tempfile()
  draws <- function(code) suppressWarnings(seeded(code))$draws
  continued <- function(run) {
    draws(run(20, warmup = 30, checkpoint = path))
    draws(mc_continue(path, 30))
  }
  whole <- lapply(samplers, function(run) draws(run(50, warmup = 30, threads = 1)))
  expect_identical(lapply(samplers, continued), whole)
  local_workers()
  expect_identical(lapply(samplers, continued), whole)
})

test_that("a named vector still goes whole to a function that was written for it", {
  value <- function(f, at, ...) mc_log_density(mc_target(f, at, ...), at)
  expect_equal(value(function(x) x[["x"]], c(x = 2)), 2)
  expect_equal(value(function(x) sum(x), c(x = 2, y = 3)), 5)
  expect_equal(value(function(p, mu = 7) p[["mu"]] + mu, c(mu = 2)), 9)
  expect_equal(value(function(x, y) sum(x) * y, c(x = 2, y = 3), y = 10), 50)
  expect_equal(value(function(x, y) sum(x) * y, c(x = 2, y = 3), 10), 50)
  expect_equal(value(function(k = 10, y, x) k * x + y, c(x = 2, y = 3)), 23)
  starts <- list(c(x = 1, y = 2), c(y = 4, x = 3))
  expect_equal(unconverged(mc_metropolis(standard_normal, starts, 9))$starts[2, ], c(x = 3, y = 4))
})

test_that("a function of the draws takes the blocks that it names, or else the point", {
  updates <- list(
    x = function() rnorm(1, 1), y = function() rnorm(1, 2), a = function() rnorm(2, 3:4),
    z = function() runif(2) < 0.5
  )
  fit <- seeded(mc_gibbs(updates, list(x = 0, y = 0, a = 1:2, z = c(TRUE, TRUE)), 200))
  draws <- as.data.frame(fit)
  gives <- function(f, values, of = fit) expect_equal(mc_estimate(of, f)$estimate, mean(values))
  gives(function(y) y^2, draws$y^2)
  gives(function(x) x > 1, draws$x > 1)
  gives(function(a) mean(a), c(draws$`a[1]`, draws$`a[2]`))
  gives(function(z, a) sum(a[z]), rowSums(draws[3:4] * draws[5:6]))
  gives(function(x) x[1] * x[2], draws$x * draws$y)
  gives(function(a) a["y"], draws$y)
  gives(function(p) p["a[2]"], draws$`a[2]`)
  gives(function(p) p$a[2], draws$`a[2]`)
  gives(function(p, y = 3) p[1] * y, 3 * draws$x)
  gives(function(a, y) a[2] * y, draws$`a[2]` * draws$y, as.matrix(fit)[, 6:1])
  expect_message(gives(function(x) sum(x), rowSums(draws[1:6])), class = "carlo_message_point")
  whole <- seeded(mc_metropolis(standard_normal, c(x = 0, y = 0)))
  expect_equal(rownames(mc_estimate(whole, function(x) x^2)), c("x", "y"))

  listed <- mc_estimate(fit, function(a, y) list(d = y - 1, o = outer(a, 1:2)), compile = TRUE)
  expect_equal(rownames(listed), c("d", "o[1,1]", "o[2,1]", "o[1,2]", "o[2,2]"))
  expect_equal(listed$estimate[5], 2 * mean(draws$`a[2]`))
})

test_that("a long block leaves room for the others, and can be picked by name", {
  f <- function(a, mu, s) -sum(c(a, mu, s)^2)
  fit <- unconverged(seeded(mc_metropolis(f, list(a = numeric(40), mu = 0, s = 1:2), 300)))
  shown <- capture.output(print(fit))
  expect_equal(sum(grepl("^ *(mu|s\\[[12]\\]) ", shown)), 3)
  expect_match(shown, "other 23 variables", all = FALSE)
  expect_equal(sum(grepl("^ *a\\[", capture.output(print(fit, variables = "a")))), 40)
  picked <- summary(fit, variables = c("s", "a[3]"))
  expect_equal(picked$variable, c("s[1]", "s[2]", "a[3]"))
  expect_equal(picked$mean, summary(fit)$mean[c(42, 43, 3)])
  expect_equal(summary(mc_resample(fit), variables = "mu")$variable, "mu")
  expect_error(summary(fit, variables = "m"), "nearest name is `(mu|a|s)`")
  withr::local_pdf(NULL)
  expect_quiet(plot(fit, variables = "a"))
})

test_that("a slip in the blocks gets an error that names it", {
  refused <- function(code, text) expect_error(code, text, class = "carlo_error")
  f <- function(mu, sigma) -mu^2 - sigma^2
  init <- list(mu = 0, sigma = 1)
  refused(mc_nuts(f, list(mu = 0, sgima = 1)), "no argument `sgima`.*nearest argument is `sigma`")
  refused(mc_nuts(f, list(mu = 0)), "`sigma` is neither a block")
  refused(mc_nuts(f, init, lower = list(sigam = 0)), "`sigam`.*nearest name is `sigma`")
  refused(mc_nuts(f, init, lower = list(sigma = 1:2)), "`lower\\$sigma` must be one number")
  refused(mc_nuts(f, init, lower = list(sigma = 2)), "sigma is 1, but `lower` is 2")
  refused(mc_nuts(f, init, sigma = 2), "both a block and data")
  refused(mc_nuts(f, list(mu = 0, sigma = "1")), "`init\\$sigma` must be")
  refused(mc_nuts(f, list(mu = 0, 1)), "name for each block")
  refused(mc_nuts(f, list(init, list(mu = 1:2, sigma = 1))), "`mu` is 0 in the first")
  refused(mc_nuts(f, list(init, init), chains = 3), "each of 3 chains")
  refused(mc_nuts(f, list(mu = numeric(1e5), sigma = 1)), "at most 100,000")
  refused(mc_nuts(mc_target(f, init), list(mu = 0, tau = 1)), "`init` names `tau`")
  refused(mc_log_density(in_blocks(), replace(start, "m", list(1:4))), "`at\\$m` must be a 2 by 2")
  expect_quiet(seeded(mc_nuts(function(a, n) -a^2 - n^2, list(a = 0, n = 0), n = 500)))
})

test_that("what is left to R is named in the user's own code", {
  init <- list(a = 1:5 / 3, s = 1)
  expect_equal(mc_target(function(a, s) -sum(runmed(a, 3)^2) - s^2, init)$in_r, "runmed(a, 3)")
  expect_equal(mc_target(function(p) -p$s^2, init, compile = FALSE)$in_r, "-p$s^2")
})
