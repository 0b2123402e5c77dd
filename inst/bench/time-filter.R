# A local level model of 200 observations, and a discrete epidemic of 20.
level <- cumsum(rnorm(200, 0, 0.5)) + rnorm(200)
cases <- c(2, 4, 7, 10, 14, 20, 27, 36, 47, 58, 70, 80, 87, 91, 91, 88, 83, 76, 68, 60)

# It gives the filtered means too, and resamples by the same scheme and rule.
in_vectorized_r <- function(y, n) {
  means <- numeric(length(y))
  log_weights <- numeric(n)
  before <- n
  total <- 0
  for (t in seq_along(y)) {
    x <- if (t == 1) rnorm(n) else rnorm(n, x, 0.5)
    log_weights <- log_weights + dnorm(y[t], x, log = TRUE)
    top <- max(log_weights)
    weights <- exp(log_weights <- log_weights - top)
    total <- total + top + log(sum(weights) / before)
    before <- sum(weights)
    means[t] <- sum(weights * x) / before
    if (before^2 < n / 2 * sum(weights^2)) {
      x <- x[findInterval((seq_len(n) - runif(1)) * (before / n), cumsum(weights)) + 1]
      log_weights <- numeric(n)
      before <- n
    }
  }
  total
}

filter_level <- function() {
  mc_filter(
    level, function() rnorm(1), function(x) rnorm(1, x, 0.5),
    function(y, x) dnorm(y, x, log = TRUE), 1e4
  )
}
compare(
  "particle filter, local level, 1e4 by 200", filter_level, "vectorized R",
  function() in_vectorized_r(level, 1e4), 10
)

if (is_installed("pomp")) {
  built <- function(y, start, move, observe, states) {
    pomp::pomp(
      data.frame(time = seq_along(y), y = y), times = "time", t0 = 0, rinit = pomp::Csnippet(start),
      rprocess = pomp::discrete_time(pomp::Csnippet(move)), dmeasure = pomp::Csnippet(observe),
      statenames = states, params = c(unused = 0)
    )
  }
  model <- built(
    level, "x = rnorm(0, 0.866);", "x = rnorm(x, 0.5);", "lik = dnorm(y, x, 1, give_log);", "x"
  )
  compare(
    "particle filter, local level", filter_level, "pomp, after its build",
    function() pomp::pfilter(model, Np = 1e4), 1
  )

  epidemic <- built(
    cases, "S = 500; I = 4;",
    "double n = rbinom(S, 1 - exp(-0.0012 * I)); I += n - rbinom(I, 0.2); S -= n;",
    "lik = dpois(y, 0.5 * I + 0.1, give_log);", c("S", "I")
  )
  spread <- function(x) {
    infected <- rbinom(1, x[1], 1 - exp(-0.0012 * x[2]))
    c(x[1] - infected, x[2] + infected - rbinom(1, x[2], 0.2))
  }
  compare("particle filter, epidemic, 1e4 by 20", function() {
    mc_filter(
      cases, function() spread(c(500, 4)), spread,
      function(y, x) dpois(y, 0.5 * x[2] + 0.1, log = TRUE), 1e4
    )
  }, "pomp, after its build", function() pomp::pfilter(epidemic, Np = 1e4), 1)
}
