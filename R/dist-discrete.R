# Distributions on a finite list of values.

check_weights <- function(x, name) {
  wanted <- "a vector of finite numbers, none negative and not all zero"
  weights <- check_numbers(x, name, wanted, function(w) w >= 0 & w < Inf)
  if (all(weights == 0)) abort_argument(name, wanted, x)
  unname(weights / max(weights) / sum(weights / max(weights)))
}

discrete_dist <- function(prob, values = seq_along(prob)) {
  if (missing(prob) && !missing(values)) prob <- rep(1, length(values))
  spelled <- if (missing(values)) numbers_in(names(required(prob, "prob")))
  prob <- check_weights(prob, "prob")
  values <- unname(check_numbers(spelled %||% values, "values"))
  if (length(values) != length(prob)) {
    abort_argument("values", sprintf("%s, like `prob`", count_of(length(prob), "number")), values)
  }
  atoms_dist(values, log(prob))
}

# The numbers that some labels spell, or NULL unless they all do.
numbers_in <- function(labels) {
  numbers <- suppressWarnings(as.numeric(labels))
  if (length(numbers) > 0 && all(is.finite(numbers))) numbers
}

log_sum_exp <- function(x) {
  top <- max(x)
  if (is.finite(top)) top + log(sum(exp(x - top))) else top
}

atoms_dist <- function(values, log_prob) {
  kept <- which(log_prob > -Inf)
  kept <- kept[order(values[kept])]
  values <- as.numeric(values[kept])
  log_prob <- log_prob[kept] - log_sum_exp(log_prob[kept])
  if (anyDuplicated(values)) {
    group <- cumsum(!duplicated(values))
    top <- log_prob[order(group, -log_prob)][!duplicated(values)]
    log_prob <- top + log(c(rowsum(exp(log_prob - top[group]), group)))
    values <- unique(values)
  }
  new_dist(
    "discrete", count_of(length(values), "value"), values[1], values[length(values)], TRUE,
    values = values, log_prob = log_prob, sampler = inverting(atom_table(values, log_prob))
  )
}

atom_table <- function(values, log_prob) {
  ends <- cumsum(exp(log_prob - max(log_prob)))
  kept <- diff(c(0, ends)) > 0
  list(kind = "table", ends = ends[kept] / ends[length(ends)], pieces = as.numeric(values[kept]))
}

#' @export
truncate_dist.mc_dist_discrete <- function(dist, bounds) {
  kept <- dist$values >= bounds$lower & dist$values <= bounds$upper
  if (!any(kept)) abort_empty_range(dist, bounds)
  atoms_dist(dist$values[kept], dist$log_prob[kept])
}

#' @export
log_density_of.mc_dist_discrete <- function(dist) {
  values <- dist$values
  log_prob <- c(dist$log_prob, -Inf)
  span <- dist$upper - dist$lower
  if (all(values == round(values)) && span < 1e6 + 10 * length(values)) {
    first <- dist$lower
    dense <- replace(rep(-Inf, span + 2), values - first + 1, dist$log_prob)
    return(elementwise(function(x) {
      dense[ifelse(x >= first & x <= first + span & x == floor(x), x - first + 1, span + 2)]
    }))
  }
  if (length(values) > 200) {
    return(elementwise(function(x) log_prob[match(x, values, length(log_prob))]))
  }
  function(x) max(ifelse(x == values, log_prob[seq_along(values)], -Inf))
}

#' @export
log_cdf_of.mc_dist_discrete <- function(dist) {
  values <- dist$values
  prob <- exp(dist$log_prob)
  function(x, lower.tail) log(sum(prob * if (lower.tail) values <= x else values > x))
}

#' @export
inverse_of.mc_dist_discrete <- function(dist) dist$sampler$map

#' @export
methods_of.mc_dist_discrete <- function(dist) {
  list(auto = inversion_method(dist), inversion = inversion_method(dist))
}

# The whole numbers from `lower` to `upper` that hold all but a rounding error of a mass function,
# which need not be normalized. NULL if the mass does not die away from `near`.
enumerate_masses <- function(log_mass, lower, upper, near = 0) {
  center <- min(max(near, ceiling(lower)), floor(upper))
  for (reach in 4^(5:11)) {
    values <- seq(max(ceiling(lower), center - reach), min(floor(upper), center + reach))
    log_prob <- suppressWarnings(evaluate_function(log_mass, as.numeric(values)))
    log_prob[is.na(log_prob)] <- -Inf
    outer <- abs(values - center) > reach / 2
    whole <- center - reach <= lower && center + reach >= upper
    total <- log_sum_exp(log_prob)
    limit <- if (reach < 4^11) -36 else -23
    if (is.finite(total) && (whole || log_sum_exp(c(-Inf, log_prob[outer])) < total + limit)) {
      return(list(values = values, log_prob = log_prob, log_total = total))
    }
    if (whole) break
  }
  NULL
}

# Any discrete distribution in one dimension as values and their log probabilities, or NULL.
masses_of <- function(dist) {
  if (inherits(dist, "mc_dist_discrete")) {
    dist[c("values", "log_prob")]
  } else if (inherits(dist, "mc_dist_family")) {
    family_masses(dist)
  } else if (inherits(dist, "mc_dist_mixture")) {
    parts <- lapply(dist$components, masses_of)
    if (!any(vapply(parts, is.null, NA))) {
      log_prob <- Map(function(part, p) part$log_prob + log(p), parts, dist$prob)
      masses_of(atoms_dist(unlist(lapply(parts, `[[`, "values")), unlist(log_prob)))
    }
  }
}
