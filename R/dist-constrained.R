# The Dirichlet and the Wishart. Each is a function of independent variates, and has its density
# over the elements that its constraint leaves free.

constrained_dist <- function(family, label, lower, upper, parts, map, ...) {
  base <- product_dist(parts)
  map <- own_function(map, rep(1, base$size), length(lower))
  new_dist(
    c(family, "constrained"), label, lower, upper, ...,
    base = base, sampler = list(kind = "mapped", base = sampler_of(base), map = map)
  )
}

#' @export
inverse_of.mc_dist_constrained <- function(dist) {
  list(kind = "composed", inner = inverse_of(dist$base), outer = dist$sampler$map)
}

#' @export
methods_of.mc_dist_constrained <- function(dist) {
  list(auto = function() dist$sampler, inversion = inversion_method(dist))
}

gamma_dists <- function(shapes) {
  distinct <- unique(shapes)
  lapply(distinct, function(shape) mc_dist("gamma", shape))[match(shapes, distinct)]
}

dirichlet_dist <- function(alpha) {
  alpha <- check_numbers(alpha, "alpha", "positive, finite numbers", function(a) a > 0 & a < Inf)
  size <- length(alpha)
  if (size < 2 || size > max_dimension) {
    abort_argument("alpha", sprintf("2 to %s numbers", format_count(max_dimension)), alpha)
  }
  small <- unname(alpha < 1)
  constrained_dist(
    "dirichlet", sprintf("dirichlet(alpha = %s)", format_point(unname(alpha))), rep(0, size),
    rep(1, size), c(gamma_dists(alpha + small), rep(list(mc_dist("exp")), sum(small))),
    shares_of_gammas(unname(alpha), small),
    labels = if (!is.null(names(alpha))) variable_names(names(alpha), size), alpha = unname(alpha),
    constraints = list(new_constraint("simplex", "x", 0, size)),
    typical = unname(alpha / sum(alpha))
  )
}

# A gamma of a small shape underflows. It is one of that shape plus 1, times a power of a uniform,
# and so can be held by its log.
shares_of_gammas <- function(alpha, small) {
  force(list(alpha, small))
  function(z) {
    logs <- log(z[seq_along(alpha)])
    logs[small] <- logs[small] - z[-seq_along(alpha)] / alpha[small]
    shares <- exp(logs - max(logs))
    pmax(shares / sum(shares), 1e-300)
  }
}

#' @export
log_density_of.mc_dist_dirichlet <- function(dist) {
  powered <- which(dist$alpha != 1)
  powers <- dist$alpha[powered] - 1
  constant <- lgamma(sum(dist$alpha)) - sum(lgamma(dist$alpha))
  function(x) {
    inside <- min(x) >= 0 & abs(sum(x) - 1) <= 1e-8
    ifelse(inside, constant + sum(powers * log(abs(x[powered]))), -Inf)
  }
}

wishart_dist <- function(df, sigma) {
  sigma <- check_covariance(required(sigma, "sigma"), "sigma")
  order <- nrow(sigma)
  if (attr(sigma, "singular") || order^2 > max_dimension) {
    abort_argument(
      "sigma", sprintf("positive definite, with at most %d rows", floor(sqrt(max_dimension))), sigma
    )
  }
  df <- check_number(
    df, "df", sprintf("a finite number above %d, for this `sigma`", order - 1),
    function(df) df > order - 1 && df < Inf
  )
  root <- unname(chol(sigma))
  constrained_dist(
    "wishart", sprintf("wishart(df = %g)", df), c(ifelse(diag(order) == 1, 0, -Inf)),
    rep(Inf, order^2),
    c(gamma_dists((df + 1 - seq_len(order)) / 2), rep(list(mc_dist("norm")), choose(order, 2))),
    bartlett_map(root),
    labels = block_variables("x", root), df = df, root = root, typical = c(df * sigma),
    constraints = list(new_constraint("covariance", "x", 0, order^2, order))
  )
}

bartlett_map <- function(root) {
  diagonal <- seq_len(nrow(root))
  function(z) c(bartlett_product(2 * z[diagonal], z[-diagonal], root))
}

#' @export
log_density_of.mc_dist_wishart <- function(dist) {
  order <- nrow(dist$root)
  df <- dist$df
  precision <- c(chol2inv(dist$root))
  constant <- -df * sum(log(sqrt(2) * diag(dist$root))) - choose(order, 2) / 2 * log(pi) -
    sum(lgamma((df + 1 - seq_len(order)) / 2))
  function(x) {
    constant + (df - order - 1) / 2 * determinant(matrix(x, order))$modulus[[1]] -
      sum(precision * x) / 2
  }
}
