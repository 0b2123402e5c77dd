# Rules for the density functions of stats.
#
# Each family has a textbook formula for its log density, which runs on the vector kernels and whose
# constant parts are computed once. Wherever the formula is not finite, the exact function in
# src/math/densities.cpp takes over. So a formula only has to be right where it is finite.

# Zero where a formula is precise, and NaN where large terms would cancel or the input is odd.
trusted <- function(test) ifelse(test, 0, NaN)

# Versions of R differ on how near to a whole number a count must be, so the running one decides.
# Data that it takes for counts are taken so here too.
check_counts <- function(x) {
  disputed <- op_map("disputed_count", x)
  if (op_is_known(x) && any(disputed)) disputed <- disputed & dpois(abs(x), 1, log = TRUE) == -Inf
  op_defer_if(disputed)
}

trusted_count <- function(x, limit = 1e5) {
  check_counts(x)
  op_map("modest_count", x, limit)
}

log_normal <- function(x, mean, sd) {
  op_map("log_normal", x, mean, 1 / sd, -0.918938533204672742 - log(sd))
}

log_lognormal <- function(x, meanlog, sdlog) log_normal(log(x), meanlog, sdlog) - log(x)

log_cauchy <- function(x, location, scale) -log(pi * scale * (1 + ((x - location) / scale)^2))

log_logistic <- function(x, location, scale) {
  z <- abs((x - location) / scale)
  -log(scale) - z - 2 * log1p(exp(-z))
}

log_uniform <- function(x, min, max) ifelse(x >= min & x <= max, 0, -Inf) - log(max - min)

log_exponential <- function(x, scale) ifelse(x < 0, -Inf, 0) - x * (1 / scale) - log(scale)

log_gamma <- function(x, shape, scale) {
  constant <- trusted(shape > 0 & shape < 1e4) - lgamma(shape) - shape * log(scale)
  (shape - 1) * log(x) - x * (1 / scale) + constant
}

log_beta <- function(x, a, b) {
  apart <- trusted(a > 0 & b > 0 & a + b < 1e4) + lgamma(a) + lgamma(b)
  constant <- op_map("log_rising", a, b, apart)
  (a - 1) * log(x) + (b - 1) * log1p(-x) + constant
}

log_student <- function(x, df) {
  # This has the value of the limit at infinity, and finite slopes.
  df <- op_map("pmin", df, 1e300)
  -0.5 * (df + 1) * log1p(x^2 * (1 / df)) - (lbeta(df / 2, 0.5) + 0.5 * log(df))
}

log_weibull <- function(x, shape, scale) {
  z <- log(x) - log(scale)
  log_hazard <- (shape - 1) * z
  log_hazard - exp(shape * z) + (log(shape) - log(scale)) + trusted(abs(log_hazard) < 700)
}

log_binomial <- function(x, size, prob) {
  if (op_is_known(x, size) && isTRUE(all(size == 1 & (x == 0 | x == 1)))) {
    return(op_map("log_bernoulli", x, prob))
  }
  # Before 4.4, R gives NaN for no successes in infinitely many trials.
  if (!op_is_known(x) || any(is_true(x == 0))) op_defer_if(is_true(size == Inf))
  constant <- op_map("lchoose", size, x) + (trusted_count(x) + trusted_count(size))
  x * log(prob) + (size - x) * log1p(-prob) + constant
}

log_poisson <- function(x, mean) {
  x * log(mean) - mean + (trusted_count(x) - lgamma(x + 1))
}

log_geometric <- function(x, prob) log(prob) + x * log1p(-prob) + trusted_count(x, Inf)

log_nbinom_constant <- function(x, size) {
  if (op_is_known(x, size)) {
    return(trusted_count(x, 1e4) + trusted(size < 1e7) - lbeta(size, x + 1) - log(size + x))
  }
  op_map("log_rising", size, x, trusted(size > 0 & size < 1e4) + lgamma(size)) +
    (trusted_count(x, 1e4) - lgamma(x + 1))
}

log_nbinom <- function(x, size, prob) {
  size * log(prob) + x * log1p(-prob) + log_nbinom_constant(x, size)
}

log_nbinom_mean <- function(x, size, mean) {
  # This has the slopes of the limit at infinity, whose value the exact function gives.
  size <- op_map("pmin", size, 1e100)
  log_nbinom_constant(x, size) - size * log1p(mean / size) - x * log1p(size / mean)
}

log_hypergeometric <- function(x, m, n, k) {
  for (count in list(x, m, n, k)) check_counts(count)
  op_map("dhyper", x, m, n, k)
}

on_scale <- function(log_density, log) if (log) log_density else exp(log_density)

tabulated_density <- function(x, masses, log) {
  op_formula(function(x) {
    count <- round(x)
    gap <- abs(x - count)
    op_defer_if(is_true(gap > 1e-9 & gap <= 1e-7 * pmax(abs(x), 1)))
    inside <- count >= 0 & count < length(masses) & gap <= 1e-9
    on_scale(log(ifelse(inside, look_up(masses, count + 1), 0)), log)
  }, x)
}

fixed_number <- function(x) {
  if (!op_is_known(x) || length(x) != 1 || !isTRUE(x >= 1 && x == round(x))) {
    op_refuse("its sample sizes must be fixed counts")
  }
  x
}

# R's noncentral densities are series cut off at an absolute error, so far out only R can give them.
noncentral_density <- function(log_density, log, least) {
  op_defer_if(any(is_true(log_density < least & log_density > -Inf)))
  on_scale(log_density, log)
}

density_rules <- lapply(FUN = ragged, list(
  dnorm = function(x, mean = 0, sd = 1, log = FALSE) {
    on_scale(op_density("dnorm", log_normal, x, mean, sd), log)
  },
  dlnorm = function(x, meanlog = 0, sdlog = 1, log = FALSE) {
    on_scale(op_density("dlnorm", log_lognormal, x, meanlog, sdlog), log)
  },
  dcauchy = function(x, location = 0, scale = 1, log = FALSE) {
    on_scale(op_density("dcauchy", log_cauchy, x, location, scale), log)
  },
  dlogis = function(x, location = 0, scale = 1, log = FALSE) {
    on_scale(op_density("dlogis", log_logistic, x, location, scale), log)
  },
  dunif = function(x, min = 0, max = 1, log = FALSE) {
    on_scale(op_density("dunif", log_uniform, x, min, max), log)
  },
  dexp = function(x, rate = 1, log = FALSE) {
    on_scale(op_density("dexp", log_exponential, x, 1 / rate), log)
  },
  dgamma = function(x, shape, rate = 1, scale = 1 / rate, log = FALSE) {
    if (!missing(rate) && !missing(scale)) stop("both rate and scale")
    on_scale(op_density("dgamma", log_gamma, x, shape, scale), log)
  },
  dchisq = function(x, df, ncp = 0, log = FALSE) {
    if (missing(ncp)) {
      return(dgamma(x, df / 2, scale = 2, log = log))
    }
    noncentral_density(op_map("dchisq_ncp", x, df, ncp), log, -18)
  },
  dbeta = function(x, shape1, shape2, ncp = 0, log = FALSE) {
    if (missing(ncp)) {
      return(on_scale(op_density("dbeta", log_beta, x, shape1, shape2), log))
    }
    on_scale(op_map("dbeta_ncp", x, shape1, shape2, ncp), log)
  },
  dt = function(x, df, ncp, log = FALSE) {
    if (missing(ncp)) {
      return(on_scale(op_density("dt", log_student, x, df), log))
    }
    op_defer_if(any(is_true(abs(ncp) > 37.62)))
    noncentral_density(op_map("dt_ncp", x, df, ncp), log, -12)
  },
  df = function(x, df1, df2, ncp, log = FALSE) {
    op_defer_if(any(is_true(x == Inf)))
    if (missing(ncp)) {
      return(on_scale(op_map("df", x, df1, df2), log))
    }
    op_defer_if(any(is_true(df1 == Inf), is_true(df2 == Inf)))
    on_scale(op_map("df_ncp", x, df1, df2, ncp), log)
  },
  dweibull = function(x, shape, scale = 1, log = FALSE) {
    on_scale(op_density("dweibull", log_weibull, x, shape, scale), log)
  },
  dbinom = function(x, size, prob, log = FALSE) {
    on_scale(op_density("dbinom", log_binomial, x, size, prob), log)
  },
  dpois = function(x, lambda, log = FALSE) {
    on_scale(op_density("dpois", log_poisson, x, lambda), log)
  },
  dgeom = function(x, prob, log = FALSE) on_scale(op_density("dgeom", log_geometric, x, prob), log),
  dnbinom = function(x, size, prob, mu, log = FALSE) {
    if (missing(mu)) {
      return(on_scale(op_density("dnbinom", log_nbinom, x, size, prob), log))
    }
    if (!missing(prob)) stop("both prob and mu")
    on_scale(op_density("dnbinom_mu", log_nbinom_mean, x, size, mu), log)
  },
  dhyper = function(x, m, n, k, log = FALSE) {
    on_scale(op_formula(log_hypergeometric, x, m, n, k), log)
  },
  dsignrank = function(x, n, log = FALSE) {
    tabulated_density(x, dsignrank(0:(fixed_number(n) * (n + 1) / 2), n), log)
  },
  dwilcox = function(x, m, n, log = FALSE) {
    tabulated_density(x, dwilcox(0:(fixed_number(m) * fixed_number(n)), m, n), log)
  }
))

multinomial_rules <- list(
  dmultinom = function(x, size = NULL, prob, log = FALSE) {
    if (length(x) != length(prob)) stop("x and prob differ in length")
    x <- trunc(bare(x) + 0.5)
    op_defer_if(x < 0 | x > .Machine$integer.max)
    op_defer_if(c(!is.finite(prob), prob < 0, sum(prob) == 0, sum(x) != size))
    terms <- ifelse(x == 0, 0, x * log(bare(prob) / sum(prob))) - lgamma(x + 1)
    on_scale(lgamma(sum(x) + 1) + sum(terms), log)
  }
)
