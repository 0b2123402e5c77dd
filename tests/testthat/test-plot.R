test_that("plots leave the layout as they found it", {
  withr::local_pdf(NULL)
  before <- par("mfrow", "mar")
  results <- seeded(list(
    mc_metropolis(standard_normal, c(a = 0, b = 0)), mc_simulate(function() rexp(2), 100),
    mc_importance(standard_normal, mc_dist("t", 3), 500), mc_expect(exp, mc_dist("unif"), 500)
  ))
  for (result in results) expect_identical(plot(result), result)
  expect_identical(par("mfrow", "mar"), before)
  expect_error(plot(results[[1]], "c"), "among a, b")
})
