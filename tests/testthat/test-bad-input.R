test_that("every argument of every export meets bad input with an error of ours, or a result", {
  withr::local_dir(withr::local_tempdir())
  # Thousands of backtraces would take most of the time.
  withr::local_options(`rlang:::disable_trace_capture` = TRUE)
  calls <- seeded(good_calls())
  expect_length(setdiff(getNamespaceExports("carlo"), names(calls)), 0)
  expect_identical(unique(unlist(seeded(Map(reaction, names(calls), calls)))), "accepted")
  found <- seeded(reactions(calls))
  raw <- which(found != "refused" & found != "accepted", arr.ind = TRUE)
  expect_identical(paste(rownames(raw), colnames(found)[raw[, 2]], found[raw]), character())

  nonsense <- c("list", "empty_list", "complex", "frame", "env", "name", "na_string")
  expect_identical(names(which(apply(found[, nonsense] == "accepted", 1, any))), character())
  counts <- grep("\\((n|size|chains|thin|warmup|threads|dim|m|nsim|max_.*)\\)", rownames(found))
  expect_true(all(found[counts, colnames(found) != "zero"] == "refused"))
})

test_that("a request too large to store is refused with its size and a mend", {
  expect_error(mc_metropolis(standard_normal, 0, 1e12), "32,000 GB.*`thin`")
  normal <- mc_dist("norm")
  calls <- expression(
    mc_draw(normal, 1e12), rw.chain(1, 1e12), mc_ising(9, 1, 1e12), mc_simulate(rnorm, 1e12, 1),
    mc_importance(normal, normal, 1e12), mc_reject(normal, normal, 1e12), gibbs.chain(1e12),
    mc_smc(standard_normal, normal, 1e12), mc_nuts(standard_normal, 0, 1e12),
    mc_resample(1:3, 1e12), mc_continue(mc_metropolis(standard_normal, 0), 1e12)
  )
  for (call in calls) expect_error(eval(call), "GB", class = "carlo_error_size")
})

test_that("too many starts are refused before the function is called", {
  never <- function(x) stop("called")
  starts <- matrix(0, 10001, 2)
  for (sampler in c(mc_metropolis, mc_nuts)) {
    for (init in list(starts, as.data.frame(starts))) {
      expect_error(sampler(never, init), "limit is 10,000", class = "carlo_error_argument")
    }
    expect_error(sampler(standard_normal, starts[, 1, drop = FALSE]), "limit is 10,000")
  }
  expect_error(mc_gibbs(list(x = never), rep(list(list(x = 0)), 10001)), "limit is 10,000")
})
