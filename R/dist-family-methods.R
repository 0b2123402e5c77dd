# The ways to draw from a family.

# For each family of stats: the random operation, and its parameters from R's.
generators <- list(
  norm = function(mean = 0, sd = 1) list("rnorm", mean, sd),
  unif = function(min = 0, max = 1) list("runif", min, max),
  exp = function(rate = 1) list("rexp", 1 / rate),
  gamma = function(shape, rate = 1, scale = 1 / rate) list("rgamma", shape, scale),
  chisq = function(df) list("rgamma", df / 2, 2),
  beta = function(shape1, shape2) list("rbeta", shape1, shape2),
  t = function(df) list("rt", df),
  f = function(df1, df2) list("rf", df1, df2),
  lnorm = function(meanlog = 0, sdlog = 1) list("rlnorm", meanlog, sdlog),
  cauchy = function(location = 0, scale = 1) list("rcauchy", location, scale),
  logis = function(location = 0, scale = 1) list("rlogis", location, scale),
  weibull = function(shape, scale = 1) list("rweibull", shape, scale),
  binom = function(size, prob) list("rbinom", round(size), prob),
  pois = function(lambda) list("rpois", lambda),
  geom = function(prob) list("rgeom", prob),
  nbinom = function(size, prob, mu) {
    size <- finite_size(size)
    list("rnbinom", size, if (missing(mu)) (1 - prob) / prob else mu / size)
  },
  hyper = function(m, n, k) list("rhyper", m, n, k)
)

# For the families that are a function of a gamma variate: its shape, and that function.
gamma_maps <- list(
  invgamma = function(shape, scale = rate, rate = 1) list(shape, function(g) scale / g),
  gengamma = function(a, b = 1, sigma = 1) list(a / sigma, function(g) g^(1 / sigma) / b)
)

#' @export
methods_of.mc_dist_family <- function(dist) {
  inversion <- inversion_method(dist)
  if (dist$truncated) {
    return(list(auto = inversion, inversion = inversion))
  }
  r <- bound_function(dist, "r")
  drawing <- function() {
    if (is.null(dist$functions) && dist$family %in% names(gamma_maps)) {
      form <- do.call(gamma_maps[[dist$family]], dist$parameters)
      base <- list(kind = "variate", name = "rgamma", parameters = c(form[[1]], 1))
      return(list(kind = "mapped", base = base, map = own_function(elementwise(form[[2]]), 1)))
    }
    f <- new_function(
      function(u) r(length(u)), list(0.5),
      role = "The family's `r` function", vectorized = TRUE
    )
    inverting(
      if (is.null(dist$functions)) {
        translate(f, TRUE)
      } else {
        compile_function(f, NA, matrix(0.5), TRUE)
      }
    )
  }
  c(list(auto = drawing, inversion = inversion), textbook_methods(dist))
}

textbook_methods <- function(dist) {
  p <- dist$sampler$parameters
  method <- function(name, holds = TRUE, needs = NULL) {
    function() {
      if (!holds) {
        abort_carlo(
          "method", sprintf("`method` \"%s\" needs %s, unlike %s.", name, needs, dist$label)
        )
      }
      list(kind = "textbook", name = paste(dist$family, name), parameters = p)
    }
  }
  switch(if (is.null(p)) "" else dist$family,
    norm = list(
      approximate = function() inverting(list(kind = "approximate", mean = p[1], sd = p[2])),
      `box-muller` = method("box-muller"), rejection = method("rejection")
    ),
    gamma = list(
      sum = method("sum", p[1] == round(p[1]), "a whole shape"),
      rejection = method("rejection", p[1] >= 1, "a shape of at least 1")
    ),
    beta = list(rejection = method("rejection", all(p >= 1), "both shapes to be at least 1")),
    binom = list(sum = method("sum"), bits = method("bits", p[2] == 0.5, "`prob` = 0.5"))
  )
}
