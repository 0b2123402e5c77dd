# Rules for distribution functions, and for the quantile functions that have a closed form.

# Some of R's routines compare a flag with 1, and others with 0.
check_tail <- function(lower.tail) op_defer_if(lower.tail != 0 & lower.tail != 1)

tail_code <- function(lower.tail, log.p) (lower.tail != 0) + 2 * (log.p != 0)

# The rule for a function of stats whose parameters go unchanged to the operation of its name.
tail_rule <- function(name) {
  arguments <- formals(getExportedValue("stats", name))
  passed <- lapply(setdiff(names(arguments), c("lower.tail", "log.p")), as.name)
  body <- bquote(op_map(.(name), ..(passed), tail_code(lower.tail, log.p)), splice = TRUE)
  as.function(c(arguments, body), envir = topenv())
}

# Some operations give NaN where only R knows the answer, or would warn.
answered <- function(values) {
  op_defer_if(any(is.nan(values)))
  values
}

# The same for a formula, in which a missing value may hide that NaN.
all_answered <- function(values) {
  op_defer_if(anyNA(values))
  values
}

# A tail from the lower one, whose error is absolute. Where that is `inside` the support, the log of
# a small one has few digits.
absolute_tail <- function(lower_p, inside, lower.tail, log.p, least = 1e-5) {
  p <- if (lower.tail) lower_p else 1 - lower_p
  if (log.p) log(p) + trusted(!inside | p > least) else p
}

noncentral_beta_tail <- function(q, a, b, ncp, lower.tail, log.p) {
  p <- op_map("pbeta_ncp", q, a, b, ncp)
  if (!lower.tail) p <- p + trusted(q >= 1 | p < 1 - 1e-9)
  absolute_tail(p, q > 0 & q < 1, lower.tail, log.p)
}

noncentral_student_tail <- function(q, df, ncp, lower.tail, log.p) {
  check_tail(lower.tail)
  p <- op_map("pt_ncp", q, df, ncp)
  # R warns when the tail that holds 0 is all but 1.
  nearly_all <- if (lower.tail) q >= 0 & p > 1 - 1e-9 else q < 0 & p < 1e-9
  p <- p + trusted(!nearly_all | abs(q) == Inf)
  absolute_tail(p, abs(q) < Inf, lower.tail, log.p, 1e-5 + 1e-7 * df)
}

# `table` holds the cdf at -1, 0, 1 and so on. Versions of R round other points differently.
tabulated_tail <- function(q, table) {
  all_answered(op_formula(function(q) {
    look_up(table, pmin(pmax(q + 2, 1), length(table))) + trusted(q == floor(q))
  }, q))
}

# Before 4.3, R's qnorm() has five digits below a log probability of -729. Those points are not left
# to it, because a normal that is truncated far out needs them all.
plain_tail_functions <- c(
  "pcauchy", "punif", "pweibull", "ppois", "pgeom", "qnorm", "qcauchy", "qlogis", "qunif",
  "qweibull"
)

# Before 4.5, R's normal cdf drops to 0 where it would lose digits.
least_normal_score <- function() if (pnorm(-38) > 0) -Inf else -37.5193

# Versions of R differ on the cdf outside (0, 1) of a beta law that has a point mass.
check_point_masses <- function(q, a, b) {
  outside <- is_true(q <= 0 | q >= 1)
  massed <- is_true(pmin(a, b) == 0 | pmax(a, b) == Inf)
  never <- function(test) op_is_known(test) && !any(test)
  if (!never(outside) && !never(massed)) op_defer_if(outside & massed)
}

# nolint start: cyclocomp_linter. It adds up the whole table.
cdf_rules <- lapply(FUN = ragged, c(sapply(plain_tail_functions, tail_rule), list(
  pnorm = function(q, mean = 0, sd = 1, lower.tail = TRUE, log.p = FALSE) {
    regular <- op_is_known(sd) && isTRUE(all(sd > 0 & sd < Inf))
    op_formula(function(q, mean, sd) {
      gap <- q - mean
      z <- gap / abs(sd)
      # With an sd of zero or infinity, the cdf steps at the mean.
      if (!regular) z <- ifelse(is.na(z), ifelse(gap < 0, -Inf, Inf), z) + trusted(sd >= 0)
      if (!lower.tail) z <- -z
      if (log.p) op_map("log_normal_cdf", z) else op_map("normal_cdf", z, least_normal_score())
    }, q, mean, sd)
  },
  plnorm = function(q, meanlog = 0, sdlog = 1, lower.tail = TRUE, log.p = FALSE) {
    op_formula(function(q, meanlog, sdlog) {
      p <- op_map("plnorm", q, meanlog, sdlog, tail_code(lower.tail, log.p))
      if (log.p || least_normal_score() == -Inf) p else p * (p >= pnorm(-37.51929999))
    }, q, meanlog, sdlog)
  },
  pbinom = function(q, size, prob, lower.tail = TRUE, log.p = FALSE) {
    op_formula(function(q, size, prob) {
      check_counts(size)
      op_map("pbinom", q, size, prob, tail_code(lower.tail, log.p))
    }, q, size, prob)
  },
  plogis = function(q, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
    if (!op_is_known(scale) || !isTRUE(all(scale > 0))) {
      return(op_map("plogis", q, location, scale, tail_code(lower.tail, log.p)))
    }
    op_formula(function(q, location, scale) {
      z <- (if (lower.tail) q - location else location - q) / scale
      if (log.p) -op_map("log1p_exp", -z) else op_map("logistic", z)
    }, q, location, scale)
  },
  pexp = function(q, rate = 1, lower.tail = TRUE, log.p = FALSE) {
    op_map("pexp", q, rate, tail_code(lower.tail, log.p))
  },
  qexp = function(p, rate = 1, lower.tail = TRUE, log.p = FALSE) {
    op_map("qexp", p, 1 / rate, tail_code(lower.tail, log.p))
  },
  qlnorm = function(p, meanlog = 0, sdlog = 1, lower.tail = TRUE, log.p = FALSE) {
    exp(qnorm(p, meanlog, sdlog, lower.tail, log.p))
  },
  pbeta = function(q, shape1, shape2, ncp = 0, lower.tail = TRUE, log.p = FALSE) {
    if (!missing(ncp)) {
      return(all_answered(op_formula(function(q, a, b, ncp) {
        noncentral_beta_tail(q, a, b, ncp, lower.tail, log.p)
      }, q, shape1, shape2, ncp)))
    }
    op_formula(function(q, a, b) {
      check_point_masses(q, a, b)
      op_map("pbeta", q, a, b, tail_code(lower.tail, log.p))
    }, q, shape1, shape2)
  },
  pgamma = function(q, shape, rate = 1, scale = 1 / rate, lower.tail = TRUE, log.p = FALSE) {
    if (!missing(rate) && !missing(scale)) stop("both rate and scale")
    # R gives NaN at some points for an infinite shape.
    op_defer_if(any(is_true(shape == Inf)))
    op_map("pgamma", q, shape, scale, tail_code(lower.tail, log.p))
  },
  pchisq = function(q, df, ncp = 0, lower.tail = TRUE, log.p = FALSE) {
    if (missing(ncp)) {
      return(pgamma(q, df / 2, , 2, lower.tail, log.p))
    }
    answered(op_map("pchisq_ncp", q, df, ncp, tail_code(lower.tail, log.p)))
  },
  pt = function(q, df, ncp, lower.tail = TRUE, log.p = FALSE) {
    if (missing(ncp)) {
      return(op_map("pt", q, df, tail_code(lower.tail, log.p)))
    }
    all_answered(op_formula(function(q, df, ncp) {
      noncentral_student_tail(q, df, ncp, lower.tail, log.p)
    }, q, df, ncp))
  },
  pf = function(q, df1, df2, ncp, lower.tail = TRUE, log.p = FALSE) {
    if (missing(ncp)) {
      return(op_map("pf", q, df1, df2, tail_code(lower.tail, log.p)))
    }
    all_answered(op_formula(function(q, df1, df2, ncp) {
      odds <- pmin(pmax(df1 / df2 * q, 0), 1e300)
      share <- odds / (1 + odds) + trusted(odds < 1e6 | q == Inf)
      noncentral_beta_tail(share, df1 / 2, df2 / 2, ncp, lower.tail, log.p)
    }, q, df1, df2, ncp))
  },
  ptukey = function(q, nmeans, df, nranges = 1, lower.tail = TRUE, log.p = FALSE) {
    all_answered(op_formula(function(q, nranges, nmeans, df) {
      p <- op_map("ptukey", q, nmeans, df, nranges) + trusted(pmin(nranges + 1, nmeans, df) >= 2)
      absolute_tail(p, q > 0 & q < Inf, lower.tail, log.p, 1e-5 + 1e-7 * pmin(df, 25000))
    }, q, nranges, nmeans, df))
  },
  phyper = function(q, m, n, k, lower.tail = TRUE, log.p = FALSE) {
    all_answered(op_formula(function(q, m, n, k) {
      log_p <- if (lower.tail) {
        op_map("log_phyper", q, m, n, k)
      } else {
        op_map("log_phyper", k - floor(q + 1e-7) - 1, n, m, k)
      }
      # R's sum starts from a mass that may have underflowed.
      if (log.p) log_p else exp(log_p) + trusted(log_p > -690 | log_p == -Inf)
    }, q, m, n, k))
  },
  psignrank = function(q, n, lower.tail = TRUE, log.p = FALSE) {
    sums <- -1:(fixed_number(n) * (n + 1) / 2)
    tabulated_tail(q, psignrank(sums, n, fixed(lower.tail, "its tail"), fixed(log.p, "its scale")))
  },
  pwilcox = function(q, m, n, lower.tail = TRUE, log.p = FALSE) {
    sums <- -1:(fixed_number(m) * fixed_number(n))
    tabulated_tail(q, pwilcox(sums, m, n, fixed(lower.tail, "its tail"), fixed(log.p, "its scale")))
  },
  pnbinom = function(q, size, prob, mu, lower.tail = TRUE, log.p = FALSE) {
    if (missing(mu)) {
      return(op_map("pnbinom", q, size, prob, tail_code(lower.tail, log.p)))
    }
    if (!missing(prob)) stop("both prob and mu")
    op_map("pnbinom_mu", q, size, mu, tail_code(lower.tail, log.p))
  }
)))
# nolint end
