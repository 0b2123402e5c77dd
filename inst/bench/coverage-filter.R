# How often the particle filter's intervals hold what the Kalman filter gives.
library(carlo)
set.seed(1)

kalman <- function(y, step) {
  found <- c(log_likelihood = 0, mean = 0)
  variance <- 1 - step^2
  for (value in y) {
    variance <- variance + step^2
    density <- dnorm(value, found[["mean"]], sqrt(variance + 1), log = TRUE)
    variance <- variance / (variance + 1)
    found <- found + c(density, variance * (value - found[["mean"]]))
  }
  found
}

one_case <- function(times, n, step, resampling, runs = 400) {
  y <- cumsum(c(rnorm(1), rnorm(times - 1, 0, step))) + rnorm(times)
  truth <- kalman(y, step)
  found <- replicate(runs, {
    warned <- FALSE
    fit <- withCallingHandlers(
      mc_filter(
        y, function() rnorm(1), function(x) rnorm(1, x, step),
        function(y, x) dnorm(y, x, log = TRUE), n,
        resampling = resampling
      ),
      carlo_warning = function(w) {
        warned <<- TRUE
        invokeRestart("muffleWarning")
      }
    )
    interval <- confint(mc_log_normalizer(fit))
    last <- summary(fit)[times, ]
    c(
      estimate = fit$log_likelihood, se = fit$se, warned = warned,
      silent = !warned && findInterval(truth[[1]], interval) != 1,
      z = (last$mean - truth[[2]]) / last$mcse
    )
  })
  data.frame(
    times, n, step, resampling,
    sd = sd(found["estimate", ]), se = sqrt(mean(found["se", ]^2)),
    silent_misses = mean(found["silent", ]),
    warnings = mean(found["warned", ]), mean_covered = mean(abs(found["z", ]) < 2)
  )
}

cases <- rbind(
  expand.grid(
    times = c(10, 100, 1000), n = c(200, 2000), step = c(0.05, 0.5), resampling = "systematic"
  ),
  expand.grid(
    times = 200, n = 1000, step = 0.5, resampling = c("multinomial", "residual", "stratified")
  )
)
cases$resampling <- as.character(cases$resampling)
print(do.call(rbind, do.call(Map, c(one_case, cases))), digits = 2, row.names = FALSE)
