expect_covers <- function(found, truth) expect_lt(max(abs(found$estimate - truth) / found$se), 4.5)
uniform <- mc_dist("unif")

test_that("a control lowers the variance as far as theory says", {
  found <- seeded(mc_expect(exp, uniform, 1e6, control = function(u) u - 1 / 2))
  expect_covers(found, exp(1) - 1)
  expect_equal(found$se^2 * 1e6, 0.003940, tolerance = 0.01)
  expect_equal(found$ess / 1e6, 0.242036 / 0.003940, tolerance = 0.01)
  expect_equal(c(attr(found, "coefficients")), 18 - 6 * exp(1), tolerance = 0.01)
  expect_output(print(found), "1,000,000 draws are worth about 6[12],000,000 plain draws")
})

test_that("several controls serve several values, even if some repeat or are constant", {
  controls <- function(u, k) c(u - 1 / 2, 0, 2 * u - 1, u^k - 1 / (k + 1))
  both <- function(u) c(exp(u), sin(u))
  for (method in c("iid", "antithetic", "latin")) {
    found <- seeded(mc_integrate(both, 0, 1, 1e4, k = 2, method = method, control = controls))
    expect_covers(found, c(exp(1) - 1, 1 - cos(1)))
    expect_gt(min(found$ess), 1e7)
  }
})

test_that("variation that cancels in the draws is not passed off as an exact answer", {
  expect_warning(
    exact <- mc_expect(function(u) 3 * u, uniform, 100, control = function(u) u - 0.5),
    "f less its controls", class = "carlo_warning_constant"
  )
  expect_covers(exact, 1.5)
  capped <- function(x) min(x, 6)
  normal <- mc_dist("norm")
  expect_warning(
    seeded(mc_expect(capped, normal, 1e4, control = identity)), class = "carlo_warning_constant"
  )
  paired <- expect_silent(seeded(mc_expect(capped, normal, 1e4, method = "antithetic")))
  expect_output(print(paired), "All variation cancelled")
})

test_that("a control whose mean is not 0 gets a warning, and data keep that name", {
  expect_warning(mc_expect(exp, uniform, 1000, control = identity), class = "carlo_warning_control")
  expect_warning(
    seeded(mc_expect(exp, uniform, 1e5, control = function(u) c(a = u - 0.5, b = u^2 - 0.32))),
    "mean of b"
  )
  expect_error(mc_expect(exp, uniform, 99, control = function(u) 1 / (u > 0.5)), "`control` gave")
  expect_covers(seeded(mc_expect(function(u, control) control * u, uniform, 99, control = 4)), 2)
})

test_that("strata and Latin hypercubes remove what they should", {
  cube <- mc_dist("unif", min = rep(0, 20))
  total <- function(u) sum(exp(u))
  on_each_instruction_set(for (method in c("stratified", "latin")) {
    one <- seeded(mc_expect(exp, uniform, 1e4, method = method))
    expect_covers(one, exp(1) - 1)
    expect_gt(one$ess, 1e8)
    many <- seeded(mc_expect(total, cube, 1e5, method = method))
    expect_covers(many, 20 * (exp(1) - 1))
    if (method == "latin") expect_gt(many$ess, 1e11)
  })
  disk <- function(u) 4 * (sum(u^2) < 1)
  expect_gt(seeded(mc_integrate(disk, c(0, 0), 1, 1e5, method = "stratified"))$ess, 1e6)
})

test_that("their intervals cover, and a Latin hypercube's coordinates are unrelated", {
  product <- function(u) 12 * (u[1] - 0.5) * (u[2] - 0.5)
  square <- mc_dist("unif", min = c(0, 0))
  runs <- seeded(replicate(60, unlist(mc_expect(product, square, 2560, method = "latin")[1:4])))
  expect_gt(mean(runs["lower", ] < 0 & runs["upper", ] > 0), 0.85)
  expect_equal(mean(runs["se", ]^2) * 2560, 1, tolerance = 0.3)
})
