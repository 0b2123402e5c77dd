# Both sides run four chains of 1,000 draws after 1,000 of warm-up. The Stan programs use its
# fastest forms, such as the GLM densities.
source_compiled("models.R")
source_compiled("stan.R")
models <- c(reference_models(), list(pima = pima_model))

stan_data <- expression(
  pima = list(x = design, y = diabetic),
  arK = list(n = length(y) - k, k = k, past = embed(y, k + 1)[, -1], y = y[-seq_len(k)]),
  eight_schools_noncentered = as.list(schools),
  garch11 = list(n = n, y = y, first_sd = first_sd),
  gp_regr = list(n = n, x = d$x, y = d$y),
  kidiq = list(n = nrow(kids), x = cbind(kids$mom_hs, kids$mom_iq), y = kids$kid_score),
  low_dim_gauss_mix = list(n = length(y), y = y),
  sblrc = list(n = length(y), p = p, x = X, y = y)
)

against_stan <- function(name, model) {
  build <- system.time(program <- stan_program(name, fresh = name == "pima"))
  data <- eval(stan_data[[name]], environment(model$log_density))
  theirs <- function(metric = "diag_e") {
    suppressWarnings(rstan::sampling(program, data, refresh = 0, control = list(metric = metric)))
  }
  ours <- function() {
    mc_nuts(model$log_density, model$init, lower = model$lower, upper = model$upper)
  }
  # carlo learns correlations by default, so Stan may too.
  metrics <- c(rstan = "diag_e", `rstan, dense metric` = "dense_e")
  for (peer in names(metrics)) {
    compare_ess(
      paste("NUTS,", name), ours, peer, function() stan_draws(theirs(metrics[[peer]])),
      switch(name, pima = 5, eight_schools_noncentered = 3, 1)
    )
  }
  if (name == "pima") {
    add_row(
      "NUTS, pima, from text to summary", "rstan with its build",
      system.time(summary(ours()))[["elapsed"]],
      build[["elapsed"]] + system.time(rstan::summary(theirs()))[["elapsed"]], 50
    )
  }
}

if (has_rstan()) {
  for (name in intersect(names(models), names(stan_data))) against_stan(name, models[[name]])
  add_mean("NUTS, reference posteriors", "^NUTS, (?!pima)", 10, "rstan, better metric")
  invisible(gc())
}
