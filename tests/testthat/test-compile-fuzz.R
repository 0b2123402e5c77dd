test_that("random functions agree with R on every instruction set", {
  for (seed in seq_len(as.integer(Sys.getenv("CARLO_FUZZ", "150")))) {
    fun <- seeded(random_function(), seed)
    on_each_instruction_set(expect_compiles(fun, points = test_points(1:3, 8), tolerance = 1e-9))
  }
})
