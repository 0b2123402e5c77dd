one_per_cell <- function(x, cells = length(x)) {
  all(tabulate(floor(x * cells) + 1, cells) == length(x) / cells)
}

test_that("unscrambled points are the published ones", {
  sobol <- mc_points(8, 4, scramble = FALSE) * 8
  expect_identical(
    sobol,
    cbind(
      c(0, 4, 6, 2, 3, 7, 5, 1), c(0, 4, 2, 6, 3, 7, 1, 5), c(0, 4, 2, 6, 5, 1, 7, 3),
      c(0, 4, 2, 6, 7, 3, 5, 1)
    )
  )
  expect_equal(mc_points(4, 2, "halton", FALSE), cbind(c(4, 2, 6, 1) / 8, c(3, 6, 1, 4) / 9))
  expect_identical(mc_points(4, 2, "midpoint"), cbind(c(1, 3, 1, 3), c(1, 1, 3, 3)) / 4)
})

test_that("scrambled points are strictly inside the cube, one per cell, and differ between calls", {
  for (seed in 1:50) {
    x <- seeded(mc_points(256, 3), seed)
    expect_true(
      all(x > 0 & x < 1) && all(apply(x, 2, one_per_cell)) &&
        one_per_cell((floor(x[, 1] * 16) + x[, 2]) / 16)
    )
    h <- seeded(mc_points(216, 2, "halton"), seed)
    expect_true(all(h > 0 & h < 1) && one_per_cell(h[, 1], 8) && one_per_cell(h[, 2], 27))
  }
  expect_true(all(apply(mc_points(1024, 3667), 2, one_per_cell)))
  expect_true(one_per_cell(mc_points(2^17, 2)[, 2]))
  expect_false(identical(mc_points(4), mc_points(4)))
})

test_that("each scrambled point is uniform, and Owen's scrambling gives its rate", {
  for (type in c("sobol", "halton")) {
    third <- seeded(replicate(4000, mc_points(3, 3, type)[3, ]))
    expect_gt(ks.test(c(third), "punif")$p.value, 1e-4)
  }
  error <- function(n) sd(seeded(replicate(300, mean(exp(mc_points(n))))))
  # A digital shift alone gains a factor of 64.
  expect_gt(error(64) / error(4096), 300)
})

test_that("sizes past the limits are errors", {
  expect_error(mc_points(2^32 + 1), "2\\^32", class = "carlo_error")
  expect_error(mc_points(4, 3668), "3,667")
  expect_error(mc_points(10, 2, "midpoint"), "9 and 16")
})
