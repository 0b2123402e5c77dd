test_that("random functions agree with R on every instruction set", {
  skipped <- logical()
  for (seed in seq_len(as.integer(Sys.getenv("CARLO_FUZZ", "150")))) {
    fun <- seeded(random_function(), seed)
    points <- test_points(1:3, 8)
    # Where a loop is chaotic, R's own answer hangs on the last bit and is no judge.
    shift <- abs(apply(points, 1, fun) - apply(points * (1 + 2^-51), 1, fun))
    chaotic <- shift > 1e-10
    skipped <- c(skipped, chaotic)
    if (all(chaotic)) next
    on_each_instruction_set(
      expect_compiles(fun, points = points[!chaotic, , drop = FALSE], tolerance = 1e-9)
    )
  }
  expect_lt(mean(skipped), 0.02)
})

test_that("random functions that use the language agree with R, or step aside", {
  # Each function is run a few times only, so compiling it to bytecode would take most of the time.
  level <- compiler::enableJIT(0)
  withr::defer(compiler::enableJIT(level))
  outcomes <- lapply(seq_len(10 * as.integer(Sys.getenv("CARLO_FUZZ", "150"))), fuzz_once)
  expect_identical(unlist(lapply(outcomes, `[[`, "fault")), NULL)
  expect_gt(mean(vapply(outcomes, `[[`, NA, "compiled")), 0.8)
})

test_that("random functions with hidden calls agree with R, and stay partly compiled", {
  level <- compiler::enableJIT(0)
  withr::defer(compiler::enableJIT(level))
  outcomes <- lapply(seq_len(as.integer(Sys.getenv("CARLO_FUZZ", "150"))), fuzz_parts_once)
  expect_identical(unlist(lapply(outcomes, `[[`, "fault")), NULL)
  expect_gt(mean(vapply(outcomes, `[[`, NA, "parted")), 0.4)
  expect_lt(mean(vapply(outcomes, `[[`, NA, "whole")), 0.1)
})
