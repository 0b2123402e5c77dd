# Rules for other packages' functions, which are known by identity once their package is loaded.

# For each row of x, its squared distance from `center`; and half the log determinant of `scale`.
elliptical_parts <- function(x, center, scale, check_symmetry) {
  if (is.vector(x)) x <- matrix(x, ncol = length(x))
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

# By columns. A column with no finite maximum is left to R.
log_sum_exps <- function(x) {
  x <- unname(as_double(x))
  top <- apply(x, 2, max)
  op_defer_if(!is.finite(top))
  top + log(colSums(exp(x - rep(top, each = nrow(x)))))
}

# The names that `fun` gives its result, which differ between its versions.
named_as_by <- function(fun, values, x) {
  shaped_like(values, op_native(fun, shaped_like(numeric(length(x)), x)))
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
  `matrixStats::logSumExp` = function(lx) log_sum_exps(matrix(lx)),
  `matrixStats::colLogSumExps` = function(lx) {
    named_as_by(matrixStats::colLogSumExps, log_sum_exps(lx), lx)
  },
  `matrixStats::rowLogSumExps` = function(lx) {
    named_as_by(matrixStats::rowLogSumExps, log_sum_exps(t(lx)), lx)
  }
)
# nolint end
