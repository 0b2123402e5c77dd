# The exact filter of a Gaussian local level model.
kalman <- function(y, mean, sd, step, noise) {
  variance <- sd^2
  found <- list(mean = y, sd = y, log_likelihood = 0)
  for (t in seq_along(y)) {
    if (t > 1) variance <- variance + step^2
    if (!is.na(y[t])) {
      total <- variance + noise^2
      found$log_likelihood <- found$log_likelihood + dnorm(y[t], mean, sqrt(total), log = TRUE)
      mean <- mean + variance / total * (y[t] - mean)
      variance <- variance * noise^2 / total
    }
    found$mean[t] <- mean
    found$sd[t] <- sqrt(variance)
  }
  found
}

level_filter <- function(y, n, step = 0.5, noise = 1, ...) {
  mc_filter(
    y, function() rnorm(1), function(x) rnorm(1, x, step),
    function(y, x) dnorm(y, x, noise, log = TRUE), n, ...
  )
}

level_series <- function(count) cumsum(c(rnorm(1), rnorm(count - 1, 0, 0.5))) + rnorm(count)
