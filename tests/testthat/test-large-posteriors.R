large_posterior <- function(name) {
  skip_if_not_installed("jsonlite")
  file <- file.path(dirname(posterior_files()[1]), "..", "large-posteriors", paste0(name, ".R"))
  skip_if(!file.exists(file), "there is no folder of large posteriors")
  load_posterior(file)
}

for (name in words(
  "radon_all election88_full irt_2pl hier_2pl bym2_offset_only state_space_seasonal kronecker_gp"
)) {
  test_that(paste(name, "compiles, with R's value and gradient"), {
    if (name == "hier_2pl") skip_if_not_installed("mvtnorm")
    model <- large_posterior(name)
    target <- mc_target(
      model$log_density, model$init,
      lower = model$lower %||% -Inf, upper = model$upper %||% Inf, compile = TRUE
    )
    expect_true(target$compiled)
    size <- length(model$init)
    moved <- model$init + 0.05 * seeded(runif(size))
    for (point in list(model$init, moved)) {
      expect_equal(c(mc_log_density(target, point)), unname(model$log_density(point)))
      gradient <- c(mc_gradient(target, point))
      for (seed in 1:2) {
        direction <- seeded(rnorm(size), seed) / sqrt(size)
        along <- function(t) model$log_density(point + t * direction / 10)
        expect_equal(sum(gradient * direction) / 10, numerical_gradient(along, 0), tolerance = 1e-5)
      }
    }
  })
}
