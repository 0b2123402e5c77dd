# Rules for the random functions of stats. A program draws from its own stream, so it gives the same
# distribution as R but not the same numbers.

draw_count <- function(n) {
  if (length(n) == 1) floor(fixed(n, "the number of draws")) else length(n)
}

# Each parameter is a single number, or has one element for each draw.
per_draw <- function(x, n) if (length(x) == 1) bare(x) else rep_len(x, draw_count(n))

draw <- function(operation, n, parameters) {
  count <- draw_count(n)
  if (count == 0) {
    return(numeric(0))
  }
  do.call(op_array, c(list(operation, count), lapply(parameters, per_draw, n)))
}

# R gives counts as integers, unless one is too large.
draw_counts <- function(operation, n, parameters) {
  if (draw_count(n) == 0) integer(0) else op_retype(draw(operation, n, parameters), 0L, 0)
}

# A negative binomial of infinite size is a Poisson, and this one cannot be told from it.
finite_size <- function(size) pmin(size, 1e100)

noncentral_chisq <- function(n, df, ncp) {
  rgamma(n, per_draw(df, n) / 2 + rpois(n, ncp / 2), scale = 2)
}

sample_positions <- function(n, size, replace, prob) {
  if (length(n) != 1 || length(size) != 1) stop("`n` and `size` must be single numbers")
  n <- as.numeric(n)
  size <- draw_count(size)
  op_defer_if(!(n >= 1 & n <= .Machine$integer.max & n == floor(n)))
  if (size == 0) {
    return(integer(0))
  }
  if (is.null(prob) && (replace || size == 1)) {
    return(op_retype(ceiling(runif(size) * n), 0L))
  }
  fixed(n, "the size of its population")
  if (!is.null(prob) && length(prob) != n) stop("wrong number of probabilities")
  if (replace || size == 1) {
    picks <- op_array("categorical", c(size, n), runif(size), prob)
    op_defer_if(is.na(picks))
    return(op_retype(picks, 0L))
  }
  if (size > n) stop("the sample is larger than the population")
  prob <- if (is.null(prob)) rep(1, n) else as.numeric(prob)
  op_defer_if(c(!(prob >= 0 & prob < Inf), sum(prob > 0) < size))
  # The order in which exponential clocks ring is that of drawing one by one.
  order(rexp(n) / prob)[seq_len(size)]
}

sample_from <- function(x, size, replace, prob) {
  if (is_range(x)) {
    if (missing(size)) op_refuse("the number of draws depends on the point")
    range <- op_open(x)
    op_defer_if(range$steps == 0 & range$from > 1)
    picks <- sample.int(range$steps + 1, size, replace, prob)
    return(op_retype(range$from + range$by * (picks - 1), range$from))
  }
  if (is_ragged(x)) op_refuse("the size of its population depends on the point")
  counts <- length(x) == 1 && is.numeric(x) && (!op_is_known(x) || (is.finite(x) && x >= 1))
  n <- if (counts) x else length(x)
  positions <- sample.int(n, if (missing(size)) n else size, replace, prob)
  if (counts) positions else x[positions]
}

multinomial_counts <- function(n, size, prob) {
  if (length(n) != 1 || length(size) != 1) stop("`n` and `size` must be single numbers")
  left <- as.numeric(size)
  weights <- as.numeric(prob)
  op_defer_if(c(!(weights >= 0 & weights < Inf), sum(weights) == 0))
  op_defer_if(!(left >= 0 & left <= .Machine$integer.max))
  left <- floor(left)
  shape <- c(length(prob), draw_count(n))
  counts <- labelled(numeric(prod(shape)), shape[1], shape[2], names(prob), NULL)
  later <- rev(cumsum(rev(weights)))
  for (k in seq_along(prob)) {
    counts[k, ] <- rbinom(n, left, ifelse(later[k] > 0, pmin(weights[k] / later[k], 1), 0))
    left <- left - bare(counts[k, ])
  }
  op_retype(counts, 0L)
}

# A Wishart draw by Bartlett's decomposition. `root` is the upper factor of the scale matrix.
bartlett_product <- function(squares, normals, root) {
  factor <- diag(sqrt(squares), length(squares))
  factor[upper.tri(factor)] <- normals
  crossprod(factor %*% root)
}

wishart_draws <- function(n, df, Sigma) { # nolint: object_name_linter.
  if (!is.matrix(Sigma) || !is.double(Sigma) || length(n) != 1 || length(df) != 1) stop("bad sizes")
  p <- nrow(Sigma)
  op_defer_if(df < p)
  root <- chol(Sigma)
  draws <- lapply(seq_len(max(draw_count(n), 1)), function(i) {
    bartlett_product(rchisq(p, bare(df) - seq_len(p) + 1), rnorm(p * (p - 1) / 2), root)
  })
  array(unlist(draws), c(p, p, length(draws)))
}

generator_rules <- list( # nolint: cyclocomp_linter. It adds up the whole table.
  runif = function(n, min, max) draw("runif", n, list(min, max)),
  rnorm = function(n, mean, sd) draw("rnorm", n, list(mean, sd)),
  rlnorm = function(n, meanlog, sdlog) draw("rlnorm", n, list(meanlog, sdlog)),
  rexp = function(n, rate) draw("rexp", n, list(1 / rate)),
  rgamma = function(n, shape, rate, scale) {
    if (!missing(rate) && !missing(scale)) stop("both rate and scale")
    draw("rgamma", n, list(shape, scale))
  },
  rchisq = function(n, df, ncp) {
    if (missing(ncp)) draw("rgamma", n, list(df / 2, 2)) else noncentral_chisq(n, df, ncp)
  },
  rbeta = function(n, shape1, shape2, ncp) {
    if (missing(ncp)) {
      return(draw("rbeta", n, list(shape1, shape2)))
    }
    x <- noncentral_chisq(n, 2 * shape1, ncp)
    x / (x + rchisq(n, 2 * shape2))
  },
  rt = function(n, df, ncp) {
    if (missing(ncp)) draw("rt", n, list(df)) else rnorm(n, ncp) / sqrt(rchisq(n, df) / df)
  },
  rf = function(n, df1, df2, ncp) {
    if (missing(ncp)) {
      return(draw("rf", n, list(df1, df2)))
    }
    (noncentral_chisq(n, df1, ncp) / df1) / (rchisq(n, df2) / df2)
  },
  rcauchy = function(n, location, scale) draw("rcauchy", n, list(location, scale)),
  rlogis = function(n, location, scale) draw("rlogis", n, list(location, scale)),
  rweibull = function(n, shape, scale) draw("rweibull", n, list(shape, scale)),
  rbinom = function(n, size, prob) draw_counts("rbinom", n, list(size, prob)),
  rpois = function(n, lambda) draw_counts("rpois", n, list(lambda)),
  rgeom = function(n, prob) draw_counts("rgeom", n, list(prob)),
  rnbinom = function(n, size, prob, mu) {
    if (!missing(mu) && !missing(prob)) stop("both prob and mu")
    size <- finite_size(per_draw(size, n))
    odds <- if (missing(mu)) (1 - prob) / prob else per_draw(mu, n) / size
    draw_counts("rnbinom", n, list(size, odds))
  },
  rhyper = function(nn, m, n, k) draw_counts("rhyper", nn, list(m, n, k)),
  rsignrank = function(nn, n) {
    ranks <- seq_len(fixed_number(n))
    vapply(seq_len(draw_count(nn)), function(i) sum(ranks[runif(length(ranks)) < 0.5]), 0L)
  },
  rwilcox = function(nn, m, n) {
    n <- fixed_number(n)
    total <- fixed_number(m) + n
    one <- function(i) sum(sample.int(total, n)) - sum(seq_len(n))
    vapply(seq_len(draw_count(nn)), one, 0L)
  },
  rmultinom = multinomial_counts,
  rWishart = wishart_draws,
  sample.int = sample_positions
)

sampling_rules <- list(sample = ragged(sample_from))
