# Both sides run four chains of 1,000 draws after 1,000 of warm-up. The Stan programs use its
# fastest forms, such as the GLM densities.
source_compiled("models.R")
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

# R unloads the library of a model that it collects, and then crashes on what is left of its fits.
programs <- list()

# A build takes longer than all its runs, so it is kept. Only the one that is timed is always fresh.
stan_program <- function(name, fresh) {
  file <- file.path("stan", paste0(name, ".stan"))
  folder <- Sys.getenv("CARLO_STAN_CACHE", tempdir())
  key <- paste(name, tools::md5sum(file), packageVersion("rstan"), getRversion(), sep = "-")
  kept <- file.path(folder, paste0(key, ".rds"))
  if (!fresh && file.exists(kept)) {
    return(readRDS(kept))
  }
  boost <- if (dir.exists(system.file("include", "boost", package = "BH"))) NULL else "/usr/include"
  program <- rstan::stan_model(model_code = c(readLines(file), ""), boost_lib = boost)
  dir.create(folder, FALSE, TRUE)
  saveRDS(program, kept)
  program
}

against_stan <- function(name, model) {
  build <- system.time(program <- stan_program(name, fresh = name == "pima"))
  programs[[name]] <<- program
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
    # Stan's own clock covers its warm-up and sampling, and none of rstan's work in R.
    compare_ess(paste("NUTS,", name), ours, peer, function() {
      fit <- theirs(metrics[[peer]])
      draws <- as.array(fit)
      seconds <- sum(rstan::get_elapsed_time(fit))
      structure(draws[, , dimnames(draws)[[3]] != "lp__"], seconds = seconds)
    }, switch(name, pima = 5, eight_schools_noncentered = 3, 1))
  }
  if (name == "pima") {
    add_row(
      "NUTS, pima, from text to summary", "rstan with its build",
      system.time(summary(ours()))[["elapsed"]],
      build[["elapsed"]] + system.time(rstan::summary(theirs()))[["elapsed"]], 50
    )
  }
}

if (is_installed("rstan") && packageVersion("rstan") < "2.26") {
  message("Skipping rstan, which is too old for today's Stan. Try `make bench-current`.")
} else if (is_installed("rstan")) {
  for (name in intersect(names(models), names(stan_data))) against_stan(name, models[[name]])
  add_mean("NUTS, reference posteriors", "^NUTS, (?!pima)", 10, "rstan, better metric")
  invisible(gc())
}
