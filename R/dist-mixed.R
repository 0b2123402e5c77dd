# Distributions that are discrete in some coordinates and continuous in the others.

discrete_coordinates <- function(dist) dist[["counts"]] %||% rep(dist$discrete, dist$size)

check_continuous <- function(x, name) {
  if (inherits(x, "mc_dist") && any(discrete_coordinates(x))) {
    abort_argument(
      name, "continuous", x,
      if (x$discrete) "Use `mc_metropolis()`." else "`mc_gibbs()` and `mc_smc()` take both kinds."
    )
  }
}

# Calls run(problem), an SMC whose walks are continuous. So each count of a mixed prior is spread
# over the unit around it, which leaves the evidence as it is, and is rounded wherever it is used.
with_spread_counts <- function(problem, prior, run) {
  counts <- which(prior[["counts"]] %||% FALSE)
  if (length(counts) == 0) {
    return(run(problem))
  }
  if (!is_whole(pilot_draws(prior, 1000)[, counts])) {
    abort_carlo(
      "argument", "A `prior` that is partly discrete must take whole values in those parts.",
      "Give the prior a position, and look up its value in the likelihood."
    )
  }
  size <- prior$size
  own <- function(fun, inputs) for_cpp(own_function(fun, numeric(inputs), size))
  rounded <- own(function(x) replace(x, counts, round(x[counts])), size)
  problem$sampler <- list(
    kind = "mapped",
    base = list(kind = "product", parts = c(
      list(problem$sampler), rep(list(mc_dist("unif", -0.5, 0.5)$sampler), length(counts))
    )),
    map = own(
      function(z) replace(z[seq_len(size)], counts, z[counts] + z[-seq_len(size)]),
      size + length(counts)
    )
  )
  for (part in c("prior", "likelihood")) {
    spread <- problem[[part]]
    spread$f <- list(kind = "composed", inner = rounded, outer = spread$f)
    spread$lower[counts] <- ceiling(spread$lower[counts]) - 0.5 + 1e-9
    spread$upper[counts] <- floor(spread$upper[counts]) + 0.5 - 1e-9
    problem[[part]] <- spread
  }
  found <- run(problem)
  found$draws[, counts] <- round(found$draws[, counts])
  found
}
