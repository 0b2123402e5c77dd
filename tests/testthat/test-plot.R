results <- seeded(list(
  chain = mc_metropolis(standard_normal, c(a = 0, `{b}` = 0, c = 0)),
  wide = mc_nuts(standard_normal, rep(0, 100), 200, warmup = 200),
  runs = mc_simulate(function() c(rpois(1, 3), 7, NA), 100),
  weighted = mc_importance(standard_normal, mc_dist("t", c(3, 3)), 500),
  rejected = mc_reject(function(x) 900 - x^2 / 2, mc_dist("cauchy"), 100, log_bound = 902),
  counted = mc_reject(mc_dist("pois", 2), mc_dist("geom", 0.3), 100, log_bound = 1),
  disk = mc_reject(mc_dist("disk"), mc_dist("unif", c(-1, -1), 1), 100, log_bound = 0.25),
  ising = mc_ising(9, 0.3, 500),
  running = mc_expect(function(x) c(x, x^2), mc_dist("unif"), 500),
  estimate = suppressWarnings(mc_estimate(cbind(rnorm(50), 1)), classes = "carlo_warning_constant"),
  dist = mc_dist("pois", 3),
  without_density = mc_custom(function(n) rcauchy(n)),
  pair = mc_dist("disk"),
  map = mc_transport(standard_normal, c(1, 1), map = "affine"),
  curve = mc_transport(standard_normal, 1, map = "affine")
))
results$sweep <- mc_sweep(results$weighted, function(x, theta) -theta * sum(x^2), c(2, 1, 0.5))

test_that("every plot draws, and leaves par() and the random stream as it found them", {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  par(mfrow = c(1, 2), cex = 0.9, mar = c(4, 4, 2, 2))
  # Any plot sets its own coordinates, and moves on to the next panel.
  settings <- function() {
    all <- par(no.readonly = TRUE)
    c(all[!names(all) %in% c("usr", "xaxp", "yaxp", "fig", "mfg")], list(current_r_seed()))
  }
  plot(1)
  before <- settings()
  expect_drawn <- function(x, ...) {
    expect_identical(expect_silent(plot(x, ...)), x)
    expect_gt(length(grDevices::recordPlot()[[1]]), 3)
    expect_equal(settings(), before)
  }
  for (x in results) expect_drawn(x, main = "A {title}")
  for (x in results[c("chain", "wide", "runs", "weighted", "ising")]) {
    for (type in c("trace", "acf", "running", "marginal", "pairs", "intervals")) {
      expect_drawn(x, type)
    }
  }
  expect_drawn(results$wide, "trace", variables = 1:100)
  expect_drawn(results$rejected, c("envelope", "marginal"))
  expect_drawn(results$chain, "marginal", "{b}", log_density = function(x) -x^2 / 2)
})

test_that("a histogram has its weights, and a far tail does not flatten it", {
  withr::local_pdf(NULL)
  plot(seeded(mc_importance(mc_dist("norm", 3, 0.5), mc_dist("cauchy"), 1e5)), "marginal")
  expect_equal(par("usr"), c(1, 5, 0, dnorm(0, sd = 0.5)), tolerance = 0.15)
  plot(mc_dist("cauchy"))
  expect_lt(par("usr")[2], 30)
})

test_that("a long trace keeps a lone excursion", {
  withr::local_pdf(NULL)
  fit <- results$chain
  fit$draws[1234, 2, 1] <- 99
  plot(fit, "trace", "a")
  expect_gt(par("usr")[4], 99)
})

test_that("bad choices name the good ones", {
  expect_error(plot(results$chain, variables = "z"), "among a, {b}, c", fixed = TRUE)
  expect_error(plot(results$chain, "weights"), "\"trace\"", class = "carlo_error_argument")
  expect_error(plot(results$wide, "pairs", 1:9), "2 to 6", class = "carlo_error_argument")
  expect_error(plot(results$pair, matrix(0, 5, 3)), "2 columns", class = "carlo_error_argument")
})
