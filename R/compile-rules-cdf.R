# Rules for distribution and quantile functions. The noncentral ones are left to R.

tail_code <- function(lower.tail, log.p) (lower.tail != 0) + 2 * (log.p != 0)

# The rule for a function of stats whose parameters go unchanged to the operation of its name.
tail_rule <- function(name) {
  arguments <- formals(getExportedValue("stats", name))
  passed <- lapply(setdiff(names(arguments), c("ncp", "lower.tail", "log.p")), as.name)
  body <- bquote(op_map(.(name), ..(passed), tail_code(lower.tail, log.p)), splice = TRUE)
  if ("ncp" %in% names(arguments)) body <- bquote(if (central(missing(ncp))) .(body))
  as.function(c(arguments, body), envir = topenv())
}

central <- function(no_ncp) no_ncp || op_refuse("its noncentral form does not compile")

# Before 4.3, R's qnorm() has five digits below a log probability of -729. Those points are not left
# to it, because a normal that is truncated far out needs them all.
plain_tail_functions <- c(
  "pcauchy", "punif", "pt", "pf", "pweibull", "ppois", "pgeom", "qnorm", "qcauchy", "qlogis",
  "qunif", "qweibull"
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
    central(missing(ncp))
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
    if (central(missing(ncp))) pgamma(q, df / 2, , 2, lower.tail, log.p)
  },
  pnbinom = function(q, size, prob, mu, lower.tail = TRUE, log.p = FALSE) {
    if (missing(mu)) {
      return(op_map("pnbinom", q, size, prob, tail_code(lower.tail, log.p)))
    }
    if (!missing(prob)) stop("both prob and mu")
    op_map("pnbinom_mu", q, size, mu, tail_code(lower.tail, log.p))
  }
)))
