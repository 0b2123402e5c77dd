with_kinds <- function(kinds, code) {
  on.exit(RNGkind("default", "default", "default"))
  suppressWarnings(set.seed(1, kinds[1], kinds[2], kinds[3]))
  value <- code
  expect_identical(RNGkind(), kinds)
  value
}

odd_kinds <- list(
  c("Mersenne-Twister", "Box-Muller", "Rejection"), c("L'Ecuyer-CMRG", "Ahrens-Dieter", "Rounding")
)

# What each method's uncompiled function finds, beside an odd number of normals.
kinds_seen <- function() {
  seen <- function(...) c(globalenv()[[".Random.seed"]][1], rnorm(1))
  normal <- mc_dist("norm")
  updates <- list(a = function() seen())
  means <- suppressWarnings(
    mc_expect(seen, normal, 3001, compile = FALSE),
    classes = "carlo_warning_constant"
  )
  list(
    mc_simulate(seen, 3001, compile = FALSE)$draws[-1, ],
    rbind(means$estimate),
    as.matrix(unconverged(mc_gibbs(updates, list(a = 1:2), 3001, compile = FALSE)))
  )
}

test_that("uncompiled functions keep the user's normal and sample kinds, on workers too", {
  here <- lapply(odd_kinds, function(kinds) with_kinds(kinds, kinds_seen()))
  for (found in here[[1]]) expect_identical(unique(found[, 1]), 10203)
  for (found in here[[2]]) expect_identical(unique(found[, 1]), 103)
  local_workers()
  expect_identical(lapply(odd_kinds, function(kinds) with_kinds(kinds, kinds_seen())), here)
})

test_that("digits that a later R adds to the kinds are kept", {
  keeping_r_seed({
    set_r_seed(c(3210407L, 1:6))
    expect_identical(cpp_chain_r_seed(1:4, 1)[1], 3210403L)
  })
})

test_that("the kinds survive a check that runs before any seed exists", {
  with_kinds(odd_kinds[[2]], {
    set_r_seed(NULL)
    pilot_seeded(runif(1))
    expect_null(current_r_seed())
  })
})
