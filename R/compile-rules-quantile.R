# Rules for the quantile functions that need a search, and for other special functions. Each leaves
# to R the points at which its operation gives NaN.

searched <- function(operation, p, a, b, lower.tail, log.p) {
  check_tail(lower.tail)
  code <- tail_code(lower.tail, log.p)
  answered(if (missing(b)) op_map(operation, p, a, code) else op_map(operation, p, a, b, code))
}

# For the searches that go by the lower tail. R tells an end of the support from what rounds to it.
lower_probability <- function(p, lower.tail, log.p) {
  check_tail(lower.tail)
  if (lower.tail && !log.p) {
    return(p)
  }
  op_formula(function(p) {
    found <- if (!log.p) 1 - p else if (lower.tail) exp(p) else -expm1(p)
    found + trusted((found > 0 & found < 1) | p == 0 | (!log.p & p == 1))
  }, p)
}

# R takes a law with over 400,000 degrees of freedom for its limit, and otherwise goes by a beta
# quantile whose complement may have lost its digits.
fisher_quantile <- function(p, df1, df2, lower.tail, log.p) {
  if (op_is_known(df2) && isTRUE(all(df2 > 4e5))) {
    limit <- op_map("qgamma", p, df1 / 2, 2, tail_code(lower.tail, log.p)) / df1
    return(limit + trusted(df1 <= df2))
  }
  odds <- 1 / op_map("qbeta", p, df2 / 2, df1 / 2, tail_code(!lower.tail, log.p)) - 1
  odds * (df2 / df1) + trusted((odds > 1e-6 | odds == 0) & pmax(df1, df2) <= 4e5)
}

# `masses` are those of 0, 1, 2 and so on. R forgives a small shortfall, and so decides near a step.
tabulated_quantile <- function(p, masses) {
  steps <- c(cumsum(masses), rep(Inf, length(masses) + 1))
  all_answered(op_formula(function(p) {
    count <- 0
    for (stride in 2^(floor(log2(length(masses))):0)) {
      count <- count + stride * (look_up(steps, count + stride) < p)
    }
    gap <- pmin(look_up(steps, count + 1) - p, p - look_up(c(0, steps), count + 1))
    ifelse(p == 1, length(masses) - 1, count + trusted(p == 0 | (gap > 1e-12 & p < 1)))
  }, p))
}

quantile_rules <- lapply(FUN = ragged, list(
  qgamma = function(p, shape, rate, scale, lower.tail, log.p) {
    if (!missing(rate) && !missing(scale)) stop("both rate and scale")
    searched("qgamma", p, shape, scale, lower.tail, log.p)
  },
  qchisq = function(p, df, ncp, lower.tail, log.p) {
    if (missing(ncp)) {
      return(searched("qgamma", p, df / 2, 2, lower.tail, log.p))
    }
    searched("qchisq_ncp", p, df, ncp, lower.tail, log.p)
  },
  qbeta = function(p, shape1, shape2, ncp, lower.tail, log.p) {
    if (missing(ncp)) {
      return(searched("qbeta", p, shape1, shape2, lower.tail, log.p))
    }
    answered(op_map("qbeta_ncp", lower_probability(p, lower.tail, log.p), shape1, shape2, ncp))
  },
  qt = function(p, df, ncp, lower.tail, log.p) {
    if (missing(ncp)) {
      return(searched("qt", p, df, , lower.tail, log.p))
    }
    answered(op_map("qt_ncp", lower_probability(p, lower.tail, log.p), df, ncp))
  },
  qf = function(p, df1, df2, ncp, lower.tail, log.p) {
    if (missing(ncp)) {
      return(all_answered(op_formula(function(p, df1, df2) {
        fisher_quantile(p, df1, df2, lower.tail, log.p)
      }, p, df1, df2)))
    }
    all_answered(op_formula(function(p, df1, df2, ncp) {
      share <- op_map("qbeta_ncp", p, df1 / 2, df2 / 2, ncp)
      share / (1 - share) * (df2 / df1) + trusted(share < 1 - 1e-5 | p == 1)
    }, lower_probability(p, lower.tail, log.p), df1, df2, ncp))
  },
  qtukey = function(p, nmeans, df, nranges, lower.tail, log.p) {
    all_answered(op_formula(function(p, nranges, nmeans, df) {
      op_map("qtukey", p, nmeans, df, nranges)
    }, lower_probability(p, lower.tail, log.p), nranges, nmeans, df))
  },
  qbinom = function(p, size, prob, lower.tail, log.p) {
    searched("qbinom", p, size, prob, lower.tail, log.p)
  },
  qpois = function(p, lambda, lower.tail, log.p) searched("qpois", p, lambda, , lower.tail, log.p),
  qgeom = function(p, prob, lower.tail, log.p) searched("qnbinom", p, 1, prob, lower.tail, log.p),
  qnbinom = function(p, size, prob, mu, lower.tail, log.p) {
    if (missing(mu)) {
      return(searched("qnbinom", p, size, prob, lower.tail, log.p))
    }
    if (!missing(prob)) stop("both prob and mu")
    searched("qnbinom_mu", p, size, mu, lower.tail, log.p)
  },
  qhyper = function(p, m, n, k, lower.tail, log.p) {
    answered(op_map("qhyper", lower_probability(p, lower.tail, log.p), m, n, k))
  },
  qsignrank = function(p, n, lower.tail, log.p) {
    masses <- dsignrank(0:(fixed_number(n) * (n + 1) / 2), n)
    tabulated_quantile(lower_probability(p, lower.tail, log.p), masses)
  },
  qwilcox = function(p, m, n, lower.tail, log.p) {
    masses <- dwilcox(0:(fixed_number(m) * fixed_number(n)), m, n)
    tabulated_quantile(lower_probability(p, lower.tail, log.p), masses)
  }
))

special_function_rules <- lapply(FUN = ragged, list(
  besselI = function(x, nu, expon.scaled) answered(op_map("besselI", x, nu, bare(expon.scaled))),
  besselK = function(x, nu, expon.scaled) answered(op_map("besselK", x, nu, bare(expon.scaled))),
  besselJ = function(x, nu) answered(op_map("besselJ", x, nu)),
  besselY = function(x, nu) answered(op_map("besselY", x, nu)),
  psigamma = function(x, deriv) answered(op_map("psigamma", x, deriv))
))
