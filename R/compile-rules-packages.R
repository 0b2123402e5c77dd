# Rules for other packages' functions, which are known by identity once their package is loaded.

# For each row of x, its squared distance from `center`; and half the log determinant of `scale`.
elliptical_parts <- function(x, center, scale, check_symmetry) {
  if (is.vector(x)) x <- matrix(x, ncol = length(x))
  if (is.data.frame(x)) x <- as.matrix(x, rownames.force = TRUE)
  if (!is.matrix(x) || !is.matrix(scale) || any(c(dim(scale), length(center)) != ncol(x))) {
    stop("the sizes do not conform")
  }
  if (check_symmetry) nearly_symmetric(scale, sqrt(.Machine$double.eps))
  factor <- chol(scale)
  standard <- backsolve(factor, t(x) - bare(center), transpose = TRUE)
  list(
    squares = setNames(colSums(standard^2), rownames(x)), size = ncol(x),
    log_scale = sum(log(diag(factor)))
  )
}

normal_from <- function(parts) {
  -parts$log_scale - 0.5 * parts$size * log(2 * pi) - 0.5 * parts$squares
}

# MCMCpack's density is 0 off the simplex, to the tolerance of all.equal().
dirichlet_density <- function(x, alpha) {
  x <- if (is.matrix(x) || is.data.frame(x)) as.matrix(x) else t(x)
  if (!is.matrix(alpha)) alpha <- matrix(alpha, nrow(x), length(alpha), byrow = TRUE)
  if (any(dim(x) != dim(alpha))) stop("the sizes do not conform")
  gap <- abs(rowSums(x) - 1)
  op_defer_if(c(is.na(x), abs(gap - 1.5e-8) < 1e-10))
  constant <- lgamma(rowSums(alpha)) - rowSums(lgamma(alpha))
  inside <- gap < 1.5e-8 & rowSums(x < 0 | x > 1) == 0
  bare(ifelse(inside, exp(rowSums((alpha - 1) * log(x)) + constant), 0))
}

# nolint start: object_name_linter.
package_rules <- list(
  `mvtnorm::dmvnorm` = function(x, mean, sigma, log, checkSymmetry) {
    # mvtnorm's defaults refer to `p`.
    p <- if (is.vector(x)) length(x) else ncol(x) # nolint: object_usage_linter.
    on_scale(normal_from(elliptical_parts(x, mean, sigma, checkSymmetry)), log)
  },
  `mvtnorm::dmvt` = function(x, delta, sigma, df, log, checkSymmetry) {
    p <- if (is.vector(x)) length(x) else ncol(x)
    if (length(df) != 1) op_refuse("its `df` is not a single number")
    parts <- elliptical_parts(x, delta, sigma, checkSymmetry)
    if (op_is_known(df) && df %in% c(0, Inf)) {
      return(on_scale(normal_from(parts), log))
    }
    op_defer_if(!(df > 0 & df < Inf))
    constant <- lgamma((p + df) / 2) - lgamma(df / 2) - parts$log_scale - p / 2 * log(pi * df)
    on_scale(bare(constant) - bare(df + p) / 2 * log1p(parts$squares / bare(df)), log)
  },
  `MCMCpack::ddirichlet` = dirichlet_density
)
# nolint end
