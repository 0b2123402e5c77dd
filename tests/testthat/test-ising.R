energy_of <- function(spins, periodic) {
  m <- nrow(spins)
  pairs <- seq_len(m - !periodic)
  -sum(spins[pairs, ] * spins[pairs %% m + 1, ]) - sum(spins[, pairs] * spins[, pairs %% m + 1])
}

test_that("every method matches enumeration at m = 4", {
  exact <- list(free = c(13.186573, -11.307871), periodic = c(14.561093, -22.065864))
  for (boundary in names(exact)) {
    for (method in c("auto", "metropolis", "gibbs", "cluster")) {
      # The lattice is bipartite, so the sign of J changes nothing.
      for (sign in c(1, -1)) {
        fit <- seeded(mc_ising(4, 0.4, 2e5, sign, boundary, method))
        expect_near(mc_estimate(fit), c(exact[[boundary]][2], 0))
      }
    }
    expect_near(mc_log_normalizer(fit), exact[[boundary]][1])
  }
})

test_that("a frustrated lattice matches enumeration", {
  states <- as.matrix(expand.grid(rep(list(c(-1, 1)), 9)))
  energy <- -2 * apply(states, 1, function(x) energy_of(matrix(x, 3), TRUE))
  for (method in c("metropolis", "gibbs", "cluster")) {
    fit <- seeded(mc_ising(3, 0.3, 1e5, J = -2, "periodic", method))
    expect_near(mc_estimate(fit)[1, ], weighted.mean(energy, exp(-0.3 * energy)))
  }
  expect_near(mc_log_normalizer(fit), log_sum_exp(-0.3 * energy))
})

test_that("large lattices match Onsager", {
  for (case in list(
    list(0.3, -0.704499, "metropolis"), list(0.6, -1.909086, "gibbs"),
    list(0.3, -0.704499, "cluster"), list(0.6, -1.909086, "auto")
  )) {
    fit <- unconverged(
      seeded(mc_ising(129, case[[1]], 2000, boundary = "periodic", method = case[[3]]))
    )
    expect_near(mc_estimate(fit)[1, ], 129^2 * case[[2]])
  }
  # Onsager's free energy. Below the critical temperature there are two ground states.
  kappa <- 2 * sinh(1.2) / cosh(1.2)^2
  per_site <- log(2 * cosh(1.2)) +
    integrate(
      function(t) log((1 + sqrt(1 - kappa^2 * sin(t)^2)) / 2), 0, pi,
      rel.tol = 1e-10
    )$value / (2 * pi)
  expect_near(
    mc_log_normalizer(seeded(mc_ising(32, 0.6, 2000, boundary = "periodic"))),
    32^2 * per_site + log(2)
  )
})

test_that("the last spins are those of the last draw", {
  for (m in c(2, 64, 250)) {
    for (boundary in c("free", "periodic")) {
      fit <- unconverged(mc_ising(m, 0.3, 5, boundary = boundary))
      expect_equal(
        unname(as.matrix(fit)[5, ]), c(energy_of(fit$spins, boundary == "periodic"), sum(fit$spins))
      )
    }
  }
})

test_that("clusters mix at the critical point, where single sites do not", {
  ess <- function(method) {
    mc_ess(
      unconverged(seeded(mc_ising(48, 0.44, 3000, boundary = "periodic", method = method)))
    )[["energy"]]
  }
  expect_gt(ess("auto"), 3 * ess("gibbs"))
})
