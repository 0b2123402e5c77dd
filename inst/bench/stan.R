# Builds and runs the programs in the folder `stan`.

has_rstan <- function() {
  if (is_installed("rstan") && packageVersion("rstan") < "2.26") {
    message("Skipping rstan, which is too old for today's Stan. Try `make bench-current`.")
    return(FALSE)
  }
  isNamespaceLoaded("rstan")
}

# R unloads the library of a model that it collects, and then crashes on what is left of its fits.
programs <- list()

# A build takes longer than all its runs, so it is kept. Only the one that is timed is always fresh.
stan_program <- function(name, fresh = FALSE) {
  file <- file.path("stan", paste0(name, ".stan"))
  folder <- Sys.getenv("CARLO_STAN_CACHE", tempdir())
  key <- paste(name, tools::md5sum(file), packageVersion("rstan"), getRversion(), sep = "-")
  kept <- file.path(folder, paste0(key, ".rds"))
  if (!fresh && file.exists(kept)) {
    return(programs[[name]] <<- readRDS(kept))
  }
  boost <- if (dir.exists(system.file("include", "boost", package = "BH"))) NULL else "/usr/include"
  program <- rstan::stan_model(model_code = c(readLines(file), ""), boost_lib = boost)
  dir.create(folder, FALSE, TRUE)
  saveRDS(program, kept)
  programs[[name]] <<- program
}

# Stan's own clock covers its warm-up and sampling, and none of rstan's work in R.
stan_draws <- function(fit) {
  draws <- as.array(fit)
  structure(draws[, , dimnames(draws)[[3]] != "lp__"], seconds = sum(rstan::get_elapsed_time(fit)))
}
