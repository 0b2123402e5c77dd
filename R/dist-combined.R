# Distributions made of other distributions: products and mixtures.

numbers_of <- function(dists, field) {
  vapply(dists, function(dist) as.numeric(dist[[field]]), numeric(length(dists[[1]][[field]])))
}

check_components <- function(components) {
  if (!is.list(required(components, "components")) || length(components) == 0 ||
    !all(vapply(components, inherits, NA, "mc_dist"))) {
    abort_argument("components", "a list of distributions", components)
  }
}

checked_product <- function(components) {
  check_components(components)
  sizes <- numbers_of(components, "size")
  check_size(sum(sizes), "components")
  given <- names(components) %||% character(length(components))
  given[is.na(given)] <- ""
  labels <- unlist(Map(part_labels, components, given), use.names = FALSE)
  labels <- if (any(nzchar(labels))) variable_names(labels, sum(sizes))
  if (length(components) == 1 && sizes == 1) {
    replace(components[[1]], "labels", list(labels))
  } else {
    product_dist(unname(components), labels)
  }
}

# A part that has a name is a block. Any other keeps the names of its variables.
part_labels <- function(part, name) {
  if (!nzchar(name)) {
    return(if (part$size > 1 && !is.null(part$labels)) part$labels else character(part$size))
  }
  blocks <- layout_of(part)$blocks
  block_variables(name, if (length(blocks) == 1) blocks[[1]] else numeric(part$size))
}

product_dist <- function(parts, labels = NULL) {
  joined <- function(f, ...) unlist(lapply(parts, f, ...), use.names = FALSE)
  counts <- joined(discrete_coordinates)
  dist <- new_dist(
    "product", shorten(paste(joined(`[[`, "label"), collapse = " x "), 120),
    as.numeric(joined(`[[`, "lower")), as.numeric(joined(`[[`, "upper")), all(counts), labels,
    parts = parts
  )
  if (any(counts) && !all(counts)) dist$counts <- counts
  constraints <- do.call(c, Map(function(part, at) {
    lapply(part[["constraints"]], function(constraint) {
      constraint$offset <- constraint$offset + at[1] - 1
      replace(constraint, "block", block_names(labels[constraint$offset + 1] %||% "x"))
    })
  }, parts, positions_of(parts)))
  if (length(constraints) > 0) {
    dist[c("constraints", "typical")] <- list(constraints, joined(point_of))
  }
  dist
}

# Where each part lies in the point.
positions_of <- function(parts) {
  sizes <- numbers_of(parts, "size")
  unname(split(seq_len(sum(sizes)), rep(seq_along(sizes), sizes)))
}

#' @export
log_density_of.mc_dist_product <- function(dist) {
  parts <- lapply(dist$parts, log_density_of)
  at <- positions_of(dist$parts)
  function(x) sum(vapply(seq_along(parts), function(j) parts[[j]](unname(x[at[[j]]])), 0))
}

#' @export
inverse_of.mc_dist_product <- function(dist) {
  parts <- lapply(dist$parts, inverse_of)
  if (!any(vapply(parts, is.null, NA))) list(kind = "stacked", parts = parts)
}

#' @export
methods_of.mc_dist_product <- function(dist) {
  shared <- Reduce(intersect, lapply(dist$parts, function(part) names(methods_of(part))))
  sapply(shared, function(method) {
    function() {
      parts <- lapply(dist$parts, sampler_of, method)
      if (method != "approximate") {
        return(list(kind = "product", parts = parts))
      }
      inverting(list(kind = "stacked", parts = lapply(parts, `[[`, "map")))
    }
  })
}

mixture_dist <- function(components, prob = rep(1, length(components))) {
  check_components(components)
  prob <- check_weights(prob, "prob")
  if (length(prob) != length(components)) {
    abort_argument(
      "prob", sprintf("%s, one for each component", count_of(length(components), "number")), prob
    )
  }
  sizes <- numbers_of(components, "size")
  if (any(sizes != sizes[1])) {
    abort_carlo(
      "argument", sprintf("`components` must have one dimension, not %s.", list_of(sizes))
    )
  }
  for (other in components) {
    check_same_order(other$labels, "components", components[[1]]$labels, "the first")
  }
  components <- unname(components[prob > 0])
  ends <- function(field, extreme) {
    apply(matrix(numbers_of(components, field), sizes[1]), 1, extreme)
  }
  dist <- new_dist(
    "mixture", sprintf("mixture of %s", count_of(length(components), "component")),
    ends("lower", min), ends("upper", max), all(numbers_of(components, "discrete") == 1),
    components[[1]]$labels,
    components = components, prob = prob[prob > 0]
  )
  if (have_one_measure(components)) {
    shared <- intersect(c("counts", "constraints"), names(components[[1]]))
    dist[shared] <- unclass(components[[1]])[shared]
    if (!is.null(dist[["constraints"]])) dist$typical <- unname(point_of(components[[1]]))
  }
  dist
}

# Whether their densities can be added.
have_one_measure <- function(dists) {
  first <- dists[[1]]
  all(vapply(dists, function(dist) {
    identical(discrete_coordinates(dist), discrete_coordinates(first)) &&
      length(c(unshared_constraints(dist, first), unshared_constraints(first, dist))) == 0
  }, NA))
}

# log(sum(prob * exp(terms))), in a form that compiles.
log_mixed <- function(terms, prob) {
  top <- max(terms)
  ifelse(is.finite(top), top + log(sum(prob * exp(terms - top))), top)
}

#' @export
log_density_of.mc_dist_mixture <- function(dist) {
  if (!have_one_measure(dist$components)) {
    abort_carlo(
      "density",
      "A mixture of discrete and continuous components, or of unlike constraints, has no density."
    )
  }
  parts <- lapply(dist$components, log_density_of)
  prob <- dist$prob
  function(x) log_mixed(vapply(parts, function(part) part(x), 0), prob)
}

#' @export
log_cdf_of.mc_dist_mixture <- function(dist) {
  parts <- lapply(dist$components, log_cdf_of)
  prob <- dist$prob
  if (dist$size == 1 && !any(vapply(parts, is.null, NA))) {
    function(x, lower.tail) log_mixed(vapply(parts, function(part) part(x, lower.tail), 0), prob)
  }
}

#' @export
inverse_of.mc_dist_mixture <- function(dist) {
  masses <- if (dist$discrete && dist$size == 1) masses_of(dist)
  log_cdf <- log_cdf_of(dist)
  if (!is.null(masses)) {
    atom_table(masses$values, masses$log_prob)
  } else if (!is.null(log_cdf)) {
    invert(cdf_function(log_cdf), FALSE, dist)
  }
}

#' @export
methods_of.mc_dist_mixture <- function(dist) {
  by_component <- function() {
    choice <- inverting(atom_table(seq_along(dist$prob) - 1, log(dist$prob)))
    list(kind = "mixture", choice = choice, parts = lapply(dist$components, sampler_of))
  }
  list(auto = by_component, inversion = inversion_method(dist))
}

# A truncated mixture is a mixture of truncated components, in new proportions.
#' @export
truncate_dist.mc_dist_mixture <- function(dist, bounds) {
  if (is.null(log_cdf_of(dist))) {
    return(NextMethod())
  }
  parts <- lapply(dist$components, function(part) {
    tryCatch(truncate_dist(part, bounds), carlo_error_empty = function(e) NULL)
  })
  kept <- !vapply(parts, is.null, NA)
  if (!any(kept)) abort_empty_range(dist, bounds)
  # Truncation divides a density by the mass that is kept.
  log_mass <- unlist(Map(function(before, after) {
    x <- c(pilot_draws(after, 1))
    log_density_of(before)(x) - log_density_of(after)(x)
  }, dist$components[kept], parts[kept]))
  mixture_dist(parts[kept], dist$prob[kept] * exp(log_mass - max(log_mass)))
}
