source("models.R", local = TRUE)
models <- reference_models()

for (name in names(models)) {
  target <- mc_target(models[[name]]$log_density, models[[name]]$init)
  points <- matrix(target$init + 0.01, 5e4, length(target$init), byrow = TRUE)
  compare(
    paste(name, "gradient, 5e4 points"), function() mc_gradient(target, points),
    "the density alone", function() mc_log_density(target, points), 0.25
  )
}

schools <- list(y = c(28, 8, -3, 7, -1, 1, 18, 12), se = c(15, 10, 16, 11, 9, 11, 10, 18))
eight_schools <- function(p) {
  sum(dnorm(schools$y, p[9] + p[10] * p[1:8], schools$se, log = TRUE)) +
    sum(dnorm(p[1:8], log = TRUE)) + dnorm(p[9], 0, 5, log = TRUE) +
    dcauchy(p[10], 0, 5, log = TRUE)
}

# Stan's own clock covers its warm-up and sampling, and none of rstan's work in R.
against_stan <- function(job, ours, code, data, goal) {
  boost <- if (dir.exists(system.file("include", "boost", package = "BH"))) NULL else "/usr/include"
  build <- system.time(model <- rstan::stan_model(model_code = code, boost_lib = boost))
  sample <- function() suppressWarnings(rstan::sampling(model, data, refresh = 0))
  compare_ess(job, ours, "rstan", function() {
    fit <- sample()
    draws <- as.array(fit)
    seconds <- sum(rstan::get_elapsed_time(fit))
    structure(draws[, , dimnames(draws)[[3]] != "lp__"], seconds = seconds)
  }, goal)
  add_row(
    paste0(job, ", text to summary"), "rstan with its build",
    system.time(summary(suppressWarnings(ours())))[["elapsed"]],
    build[["elapsed"]] + system.time(rstan::summary(sample()))[["elapsed"]], 50
  )
}

if (is_installed("rstan")) {
  against_stan(
    "NUTS, Pima", function() mc_nuts(logistic, rep(0, 8)),
    "data { matrix[532, 8] x; int y[532]; } parameters { vector[8] beta; }
    model { beta ~ normal(0, 10); y ~ bernoulli_logit_glm(x, 0, beta); }\n",
    list(x = design, y = diabetic), 5
  )
  against_stan(
    "NUTS, eight schools",
    function() mc_nuts(eight_schools, c(rep(0, 9), 1), lower = c(rep(-Inf, 9), 0)),
    "data { vector[8] y; vector[8] se; } parameters { vector[8] z; real mu; real<lower=0> tau; }
    model { z ~ normal(0, 1); mu ~ normal(0, 5); tau ~ cauchy(0, 5);
      y ~ normal(mu + tau * z, se); }\n",
    schools, 3
  )
}
