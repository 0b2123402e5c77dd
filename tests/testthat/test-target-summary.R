test_that("a summary says what became of the function", {
  y <- log(rivers)
  found <- summary(mc_target(function(mu) {
    spread <- sd(y)
    sum(dnorm(y, mu, spread, log = TRUE)) + log(opaque(mu))
  }, 6))
  expect_identical(found$computed_once, "sd(y)")
  expect_identical(found$reduced, "sum(dnorm(y, mu, spread, log = TRUE))")
  expect_identical(found$in_r, "opaque(mu)")
  expect_named(found$seconds, c("value", "gradient", "in_r"))
  expect_true(all(found$seconds > 0))
  expect_output(print(found), "Partly compiled.*once.*sd\\(y\\).*reduced.*Left to R.*gradient")

  whole <- summary(mc_target(function(mu) -sum(abs(y - mu)), 6))
  expect_identical(whole[c("in_r", "reduced")], list(in_r = character(), reduced = character()))
  expect_output(print(summary(mc_target(standard_normal, 0, compile = FALSE))), "Runs in R")
})

test_that("a summary leaves no effects behind", {
  calls <- 0
  target <- mc_target(function(x) {
    calls <<- calls + 1
    -x^2 + runif(1)
  }, 0)
  calls <- 0
  expect_identical(seeded({
    summary(target)
    runif(1)
  }), seeded(runif(1)))
  expect_identical(calls, 0)
})

test_that("a run that R will make slow says so before it starts", {
  calls <- 0
  target <- mc_target(function(x) {
    calls <<- calls + 1
    log(opaque(x)) - x^2
  }, 0)
  for (sampler in list(mc_metropolis, mc_nuts)) {
    calls <- 0
    notice <- tryCatch(sampler(target, n = 1e5), carlo_message_fallback = conditionMessage)
    expect_match(notice, "may take about [0-9].*opaque\\(x\\)")
    expect_lt(calls, 20)
  }
  expect_message(seeded(mc_metropolis(standard_normal, 0, n = 1e5)), NA)
})
