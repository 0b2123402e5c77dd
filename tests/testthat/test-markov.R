cycle <- matrix(
  c(0, 1, 0, 1)[(outer(1:4, 1:4, "-") %% 4) + 1] / 2, 4,
  dimnames = list(letters[1:4], letters[1:4])
)

test_that("the walk on a 4-cycle is irreducible, periodic, reversible and uniform", {
  chain <- mc_markov(cycle)
  expect_identical(
    chain[c("irreducible", "period", "reversible", "classes")],
    list(irreducible = TRUE, period = 2L, reversible = TRUE, classes = list(letters[1:4]))
  )
  expect_equal(chain$stationary, c(a = 0.25, b = 0.25, c = 0.25, d = 0.25))
  expect_equal(predict(chain, "a", 1e15), c(a = 0.5, b = 0, c = 0.5, d = 0))
  expect_output(print(chain), "period 2")
})

test_that("a reducible chain has a law for each closed class", {
  p <- rbind(
    c(0, 0.5, 0, 0, 0.5), c(0, 0, 1, 0, 0), c(0, 0, 0, 1, 0), c(0, 1, 0, 0, 0), c(0, 0, 0, 0, 1)
  )
  chain <- mc_markov(p)
  expect_identical(
    chain[c("classes", "closed", "period", "reversible")],
    list(
      classes = list(1L, 2:4, 5L), closed = c(FALSE, TRUE, TRUE), period = c(NA, 3L, 1L),
      reversible = FALSE
    )
  )
  expect_equal(chain$stationary, rbind(c(0, 1, 1, 1, 0) / 3, c(0, 0, 0, 0, 1)))
  expect_equal(chain$reversed, t(p[-1, -1]))
})

test_that("a dense chain agrees with matrix algebra", {
  p <- seeded(prop.table(matrix(rexp(37^2), 37), 1))
  chain <- mc_markov(p)
  expect_equal(c(chain$stationary %*% p), chain$stationary)
  expect_equal(chain$reversed, t(p * chain$stationary) / chain$stationary)
  law <- 1:37 / sum(1:37)
  expect_equal(
    unname(predict(chain, law, c(3, 0, 500))),
    unname(rbind(law %*% p %*% p %*% p, law, chain$stationary))
  )
})

test_that("tiny probabilities keep their precision", {
  expect_equal(
    mc_markov(rbind(c(1, 1e-17), c(3e-17, 1)))$stationary, c(0.75, 0.25),
    tolerance = 1e-14
  )
  drifting <- matrix(0, 900, 900)
  drifting[cbind(1:900, pmin(2:901, 900))] <- 0.9
  drifting[cbind(1:900, pmax(0:899, 1))] <- 0.1
  chain <- mc_markov(drifting)
  expect_equal(chain$stationary[c(900, 700)] / (8 / 9 * 9^-c(0, 200)), c(1, 1))
  expect_true(chain$reversible)
})

expect_transitions <- function(path, p) {
  counts <- unclass(
    table(factor(head(path, -1), seq_len(nrow(p))), factor(path[-1], seq_len(nrow(p))))
  )
  visits <- rowSums(counts)
  expect_near(list(estimate = c(counts / visits), se = c(sqrt(p * (1 - p) / visits)) + 1e-12), c(p))
}

test_that("a path moves at the matrix's rates", {
  chain <- mc_markov(cycle)
  expect_transitions(match(simulate(chain, 1e5, seed = 1, start = "b"), letters), cycle)
  expect_identical(simulate(chain, 9, seed = 2), seeded(simulate(chain, 9), 2))
})

test_that("mc_metropolis moves at the rates of the exact kernel", {
  expect_equal(mc_kernel(1:2, matrix(0.5, 2, 2))$P, rbind(c(0.5, 0.5), c(0.25, 0.75)))
  expect_identical(mc_kernel(data.frame(w = 1:2), diag(2)), mc_kernel(1:2, diag(2)))
  for (proposal in list(
    mc_dist("discrete", rep(1, 5)), mc_dist("discrete", 5:1), mc_walk(2, "lattice")
  )) {
    kernel <- mc_kernel(1:5, proposal)
    expect_true(kernel$reversible)
    expect_equal(kernel$stationary, 1:5 / 15)
    fit <- seeded(mc_metropolis(log, 1, 2e5, lower = 1, upper = 5, proposal = proposal, chains = 1))
    expect_transitions(c(as.matrix(fit)), kernel$P)
    expect_near(mc_log_normalizer(fit), log(15))
  }
})

test_that("a matrix that is not stochastic is an error that names the row", {
  expect_error(
    mc_markov(rbind(a = c(0.5, 0.5), b = c(0.5, 0.4))), "row 2 \\(b\\) sums to 0.9",
    class = "carlo_error"
  )
  expect_error(mc_markov(cbind(c(0.9, 0.1), c(0.5, 0.5))), "columns do sum")
  expect_error(mc_markov(rbind(c(1.5, -0.5), c(0, 1))), "-0.5")
  expect_error(predict(mc_markov(cycle), "z"), "`start`")
})

test_that("a gambler's chances and time are exact", {
  moves <- diag(c(1, rep(0, 9), 1))
  moves[cbind(2:10, 1:9)] <- moves[cbind(2:10, 3:11)] <- 0.5
  dimnames(moves) <- list(0:10, 0:10)
  game <- mc_markov(moves)
  expect_equal(game$absorption["3", ], c(`0` = 0.7, `10` = 0.3))
  expect_equal(game$absorption_time, setNames(0:10 * 10:0, 0:10))
  expect_output(print(game), "3 +0.7 +0.3 +21")
})

test_that("absorption never subtracts, and ends in classes of any size", {
  slow <- mc_markov(rbind(c(1, 0, 0), c(1e-20, 1, 3e-20), c(0, 0, 1)))
  expect_equal(slow$absorption[2, ], c(0.25, 0.75), tolerance = 1e-15)
  expect_equal(slow$absorption_time, c(0, 2.5e19, 0))

  moves <- seeded(matrix(runif(900), 30))
  closed <- list(c(2, 17), c(5, 6, 30))
  for (class in closed) moves[class, -class] <- 0
  moves <- moves / rowSums(moves)
  open <- -unlist(closed)
  visits <- solve(diag(25) - moves[open, open])
  chain <- mc_markov(moves)
  expect_equal(chain$absorption[open, 2], rowSums(visits %*% moves[open, closed[[2]]]))
  expect_equal(chain$absorption_time[open], rowSums(visits))
  expect_identical(chain$absorption[17, ], c(1, 0))
})
