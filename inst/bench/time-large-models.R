# NUTS on the large posteriors. Both sides have the same parameters, the same start and two chains.
# carlo has its defaults. Stan has its own too, but for the models that would take it many minutes.
source_compiled("stan.R")
models <- large_models()

# Warm-up and draws together, where they are not 2,000.
stan_lengths <- c(
  election88_full = 300, hier_2pl = 1000, kronecker_gp = 100, radon_all = 1000,
  state_space_seasonal = 1000
)

stan_data <- expression(
  election88_full = c(d, list(X = X)),
  kronecker_gp = c(d, list(dist2 = dist2)),
  state_space_seasonal = c(d, list(limits = limits))
)

# Any other starts at 0 on Stan's free scale, which is the model's own start.
stan_starts <- expression(
  election88_full = list(sigma = rep(1, 5)),
  lotka_volterra = list(rate = c(1, 0.05, 1, 0.05), start = c(30, 4), sigma = c(0.5, 0.5))
)

against_stan <- function(name, model) {
  program <- stan_program(name)
  home <- environment(model$log_density)
  data <- eval(if (name %in% names(stan_data)) stan_data[[name]] else quote(d), home)
  start <- eval(stan_starts[[name]])
  steps <- if (name %in% names(stan_lengths)) stan_lengths[[name]] else 2000
  compare_ess(
    paste("NUTS,", name), function() {
      mc_nuts(
        model$log_density, model$init, lower = model$lower, upper = model$upper, chains = 2,
        search = TRUE
      )
    },
    if (steps < 2000) sprintf("rstan, %d steps", steps) else "rstan", function() {
      stan_draws(rstan::sampling(
        program, data,
        chains = 2, iter = steps, refresh = 0, init_r = 1e-3,
        init = if (is.null(start)) "random" else list(start, start)
      ))
    }, 10,
    most_turns = 1
  )
}

if (length(models) > 0 && has_rstan()) {
  for (name in names(models)) against_stan(name, models[[name]])
  add_mean("NUTS, large posteriors", "^NUTS", 50, "rstan")
}
