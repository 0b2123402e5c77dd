# Distributions in one dimension that have r, d, p and q functions.

family_dist <- function(family, parameters, lower, upper, env) {
  functions <- find_family(family, env)
  formal <- setdiff(names(formals(functions$d))[-1], "log")
  check_data(
    parameters, as.function(c(formals(functions$d)[formal], list(NULL))), c("lower", "upper"), 0
  )
  unnamed <- !nzchar(names(parameters) %||% character(length(parameters)))
  names(parameters)[unnamed] <- setdiff(formal, names(parameters))[seq_len(sum(unnamed))]
  from_stats <- all(
    vapply(functions, function(f) identical(environment(f), asNamespace("stats")), NA)
  )
  if (!from_stats && !identical(functions, own_families[[family]])) {
    return(one_family(family, parameters, check_bounds(lower, upper, 1), freeze(functions)))
  }
  if (family == "invgamma" && all(c("scale", "rate") %in% names(parameters))) {
    abort_carlo("argument", "`scale` and `rate` are two names for one parameter.", "Give only one.")
  }
  for (name in names(parameters)) {
    parameters[[name]] <- check_numbers(parameters[[name]], name, "a number", Negate(is.na))
  }
  size <- max(lengths(c(parameters, list(lower, upper))))
  for (name in names(parameters)[!lengths(parameters) %in% c(1, size)]) {
    abort_argument(name, sprintf("one number or %d, like the others", size), parameters[[name]])
  }
  labels <- Find(function(x) length(x) == size, lapply(unname(parameters), names))
  parameters <- lapply(parameters, in_order_of, labels)
  bounds <- check_bounds(lower, upper, size, labels)
  parts <- lapply(seq_len(size), function(j) {
    own <- lapply(parameters, function(x) x[[min(j, length(x))]])
    one_family(family, own, lapply(bounds, `[`, j), NULL)
  })
  if (size > 1) product_dist(parts, labels) else replace(parts[[1]], "labels", list(labels))
}

functions_of <- function(dist) dist$functions %||% find_family(dist$family, emptyenv())

# The family's function `prefix`, with the parameters filled in.
bound_function <- function(dist, prefix) {
  fun <- functions_of(dist)[[prefix]]
  parameters <- dist$parameters
  function(x, ...) do.call(fun, c(list(x), parameters, list(...)))
}

takes <- function(dist, prefix, arguments) {
  all(arguments %in% names(formals(functions_of(dist)[[prefix]])))
}

one_family <- function(family, parameters, bounds, functions) {
  shown <- vapply(parameters, function(x) if (is.numeric(x)) format_point(x) else "...", "")
  label <- sprintf("%s(%s)", family, paste(names(parameters), shown, sep = " = ", collapse = ", "))
  dist <- list(family = family, parameters = parameters, functions = functions)
  landmarks <- check_parameters(dist, label)
  discrete <- if (is.null(functions)) {
    family %in% counting_families
  } else {
    is_counting(dist, landmarks[2:4])
  }
  dist <- new_dist(
    "family", label, landmarks[1], landmarks[5], discrete,
    family = family, parameters = parameters, functions = functions, log_mass = 0, truncated = FALSE
  )
  if (bounds$lower > dist$lower || bounds$upper < dist$upper) {
    return(truncate_dist(dist, bounds))
  }
  if (is.null(functions) && !is.null(generators[[family]]) && is.null(parameters$ncp)) {
    generator <- do.call(generators[[family]], parameters)
    dist$sampler <- list(
      kind = "variate", name = generator[[1]], parameters = unlist(generator[-1])
    )
  }
  dist
}

# Gives the ends of the support, with three quantiles between them.
check_parameters <- function(dist, label) {
  # R's noncentral families warn of their precision at sound parameters.
  heeding <- if (is.null(dist$parameters$ncp)) identity else suppressWarnings
  landmarks <- tryCatch(
    heeding({
      quantiles <- bound_function(dist, "q")(c(0, 0.123, 0.456, 0.789, 1))
      # The quantiles of a vague prior may overflow. It still has a density short of that.
      overflows <- any(is.infinite(quantiles[2:4]))
      inner <- if (overflows) max(quantiles[1] + 1, 1) else quantiles[3]
      density <- bound_function(dist, "d")(inner)
      c(quantiles, if (overflows && isTRUE(density == 0)) NA else density)
    }),
    error = conditionMessage,
    warning = conditionMessage
  )
  valid <- is.numeric(landmarks) && length(landmarks) == 6 && !anyNA(landmarks) &&
    !is.unsorted(landmarks[1:5]) && landmarks[6] >= 0
  if (!valid) {
    abort_carlo(
      "argument", sprintf("%s is not a distribution.", label),
      if (is.character(landmarks)) paste("R says:", landmarks),
      sprintf(
        "See ?%s for its parameters.",
        if (is.null(own_families[[dist$family]])) paste0("d", dist$family) else "mc_dist"
      )
    )
  }
  landmarks[1:5]
}

is_counting <- function(dist, quantiles) {
  p <- bound_function(dist, "p")
  all(is.finite(quantiles) & quantiles == round(quantiles)) &&
    isTRUE(all(suppressWarnings(p(quantiles + 0.4)) == p(quantiles)))
}

# The family's own distribution function, before any truncation.
whole_log_cdf <- function(dist) {
  p <- bound_function(dist, "p")
  if (takes(dist, "p", c("lower.tail", "log.p"))) {
    return(function(x, lower.tail) p(x, lower.tail = lower.tail, log.p = TRUE))
  }
  function(x, lower.tail) if (lower.tail) log(p(x)) else log1p(-p(x))
}

whole_log_density <- function(dist) {
  d <- bound_function(dist, "d")
  if (takes(dist, "d", "log")) function(x) d(x, log = TRUE) else function(x) log(d(x))
}

#' @export
log_density_of.mc_dist_family <- function(dist) {
  elementwise(if (dist$truncated) truncated_log_density(dist) else whole_log_density(dist))
}

#' @export
log_cdf_of.mc_dist_family <- function(dist) {
  if (!dist$truncated) {
    whole_log_cdf(dist)
  } else if (is.null(dist[["local"]])) {
    ranged_log_cdf(dist)
  } else {
    local_log_cdf(dist)
  }
}

quantile_function <- function(dist) {
  q <- bound_function(dist, "q")
  elementwise(if (dist$truncated) ranged_quantile(dist) else function(u) q(u))
}

# A closed form if it compiles, and otherwise a table. R's own quantile function is the last resort.
#' @export
inverse_of.mc_dist_family <- function(dist) {
  if (!is.null(dist$table)) {
    return(dist$table)
  }
  closed <- own_function(quantile_function(dist), 0.5)
  if (!is.null(closed$program)) {
    return(closed)
  }
  if (dist$discrete) {
    masses <- family_masses(dist)
    return(if (is.null(masses)) closed else atom_table(masses$values, masses$log_prob))
  }
  cdf <- cdf_function(log_cdf_of(dist))
  if (is.null(cdf$program)) closed else invert(cdf, FALSE, dist)
}

cdf_function <- function(log_cdf) own_function(function(x) exp(log_cdf(x, TRUE)), 0)

# The counts that hold all but a rounding error of the probability, if they are not too many.
family_masses <- function(dist) {
  if (!is.null(dist[["local"]])) {
    return(dist$local$masses)
  }
  ends <- quantile_function(dist)(c(1e-15, 1 - 1e-15))
  width <- diff(ends) + 1
  if (!isTRUE(width < 2e6)) {
    return(NULL)
  }
  values <- seq(
    max(dist$lower, floor(ends[1] - width / 4)), min(dist$upper, ceiling(ends[2] + width / 4))
  )
  list(values = values, log_prob = log_density_of(dist)(values))
}
