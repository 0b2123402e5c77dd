# Log densities that hold far into the tails, for the families whose own in R do not.

far_log_density <- function(dist) {
  whole <- whole_log_density(dist)
  make <- if (is.null(dist$functions)) far_densities[[dist$family]]
  (if (!is.null(make)) do.call(make, c(list(whole), dist$parameters))) %||% whole
}

# log_density_of() and density_function(), with those in place of R's.
precise_log_density <- function(dist) {
  if (is_whole_family(dist)) elementwise(far_log_density(dist)) else log_density_of(dist)
}

precise_density_function <- function(dist) {
  if (is_whole_family(dist)) own_function(precise_log_density(dist), 1) else density_function(dist)
}

is_whole_family <- function(dist) inherits(dist, "mc_dist_family") && !dist$truncated

# Each takes R's log density and the family's parameters. NULL says that R's will do.
far_densities <- list(
  cauchy = function(whole, location = 0, scale = 1) {
    function(x) {
      gap <- abs(x - location)
      ifelse(gap > 1e100 * scale, log(scale / pi) - 2 * log(gap), whole(x))
    }
  },
  weibull = function(whole, shape, scale = 1) {
    function(x) {
      z <- log(abs(x)) - log(scale)
      far <- log(shape / scale) + (shape - 1) * z - exp(shape * z)
      ifelse(x > 0 & x < Inf, far, whole(ifelse(x > 0, -1, x)))
    }
  },
  # R's series stops at an absolute error. The Bessel function gives out for a large order.
  chisq = function(whole, df, ncp = 0) {
    if (ncp > 0) {
      function(x) {
        inside <- ifelse(x > 1e-5 & x < Inf, x, 1)
        z <- sqrt(ncp) * sqrt(inside)
        order <- df / 2 - 1
        usable <- z > 1e-3 * order^2 | order < 20
        near <- z < min(2e3 * max(order, 1), 1e5)
        bessel <- ifelse(
          near, log(besselI(ifelse(usable & near, z, order + 2), order, TRUE)),
          -log(2 * pi * z) / 2 - (order^2 - 0.25) / (2 * z) * (1 + 0.5 / z)
        )
        far <- bessel + order / 2 * log(inside / ncp) - (sqrt(inside) - sqrt(ncp))^2 / 2 - log(2)
        ifelse(x == inside & usable & is.finite(far), far, whole(x))
      }
    }
  },
  # R goes by a beta variate, which rounds to 1. By then the density is a power.
  f = function(whole, df1, df2, ncp = 0) {
    turn <- 1e9 * df2 / df1
    if (ncp > 0 && is.finite(turn) && turn > 0) {
      function(x) whole(pmin(x, turn)) - (df2 / 2 + 1) * log(pmax(x / turn, 1))
    }
  },
  t = function(whole, df, ncp = 0) if (ncp != 0 && df < 1e8) noncentral_t_density(df, ncp)
)

# R takes the difference of two probabilities. This integrates over the log of the denominator, by
# the trapezoid rule around its mode.
noncentral_t_density <- function(df, ncp) {
  steps <- seq(-4.5, 2.5, by = 0.125)
  constant <- log(2 * 0.125) + df / 2 * log(df / 2) - lgamma(df / 2) - (log(2 * pi) + ncp^2) / 2
  function(x) {
    size <- pmax(pmin(abs(x), 1e308), sqrt(df))
    norm <- size * sqrt(1 + (pmin(abs(x), sqrt(df)) / size)^2)
    pull <- ncp * sign(x) * pmin(abs(x) / norm, 1)
    mode <- (pull + sqrt(pull^2 + 4 * (df + 1))) / 2
    spread <- 1 / sqrt(mode^2 + df + 1)
    total <- 0
    for (step in steps) {
      v <- spread * sinh(step)
      total <- total +
        cosh(step) * exp((df + 1) * v - mode^2 * expm1(2 * v) / 2 + pull * mode * expm1(v))
    }
    found <- constant + (df + 1) * log(mode / norm) + mode * (pull - mode / 2) + log(spread * total)
    ifelse(abs(x) < Inf, found, -Inf)
  }
}
