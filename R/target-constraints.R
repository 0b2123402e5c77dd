# A target's support: bounds on its variables, and constraints on its blocks. The changes of
# variables are in src/chain/block-transform.cpp.

constraint_kinds <- c("simplex", "ordered", "sum_to_zero", "covariance", "correlation")

# `rows` is the order of a square matrix, or the number of simplexes that are the rows of one.
new_constraint <- function(kind, block, offset, size, rows = 1) {
  list(kind = kind, block = block, offset = offset, size = size, rows = rows)
}

elements_of <- function(constraint) constraint$offset + seq_len(constraint$size)

is_square <- function(constraint) constraint$kind %in% c("covariance", "correlation")

support_of <- function(x) list(lower = x$lower, upper = x$upper, constraints = x[["constraints"]])

# What a sampler keeps of its target.
sampled_part <- function(target) {
  c(list(f = target$f), support_of(target), list(layout = target[["layout"]]))
}

# How many elements follow from the others.
tied_count <- function(constraint) {
  rows <- constraint$rows
  switch(constraint$kind,
    ordered = 0, covariance = rows * (rows - 1) / 2, correlation = rows * (rows + 1) / 2, rows
  )
}

free_size <- function(support) {
  length(support$lower) - sum(vapply(support[["constraints"]], tied_count, 0))
}

# The variables that never move.
fixed_variables <- function(x) {
  as.integer(unlist(lapply(recorded(x, "constraints"), function(constraint) {
    if (constraint$kind == "correlation") {
      diag(matrix(elements_of(constraint), constraint$rows))
    } else if (constraint$kind %in% c("simplex", "sum_to_zero")) {
      if (constraint$size == constraint$rows) elements_of(constraint)
    }
  })))
}

repeated_variables <- function(x) {
  as.integer(unlist(lapply(Filter(is_square, recorded(x, "constraints")), function(constraint) {
    elements_of(constraint)[upper.tri(diag(constraint$rows))]
  })))
}

# The description of a function: see transform_function() in src/chain/transform.h.
change_of_scale <- function(support, near, use) {
  c(list(kind = "scale", near = unname(near), use = use), support_of(support))
}

rescaled <- function(points, support, near, use) {
  matrix(evaluate_function(change_of_scale(support, near, use), points), nrow(points))
}

meets_constraints <- function(points, support) {
  near <- pmin(pmax(0, support$lower), support$upper)
  !is.na(rescaled(points, support, near, "to_free")[, free_size(support) + 1])
}

# Points around `init` that are in the support, at which to compare a program with R.
probes_within <- function(init, support) {
  points <- probe_points(init, support$lower, support$upper)
  constraints <- support[["constraints"]]
  if (length(constraints) == 0) {
    return(points)
  }
  center <- rescaled(t(init), support, init, "to_free")[seq_len(free_size(support))]
  # Long steps in every coordinate would leave a large matrix all but singular.
  order <- max(1, vapply(Filter(is_square, constraints), `[[`, 0, "rows"))
  free <- t(center + (t(probe_points(center)) - center) / order)
  tied <- unlist(lapply(constraints, elements_of))
  points[-1, tied] <- rescaled(free, support, init, "to_user")[-1, tied]
  outside <- !meets_constraints(points, support)
  points[outside, ] <- rep(init, each = sum(outside))
  points
}

# The user's `lower`, `upper` and `constraints` as a support. `layout` is read only if they use it.
check_support <- function(lower, upper, constraints, point, layout) {
  support <- check_bounds(
    limits_by_block(lower, "lower", -Inf, point, layout),
    limits_by_block(upper, "upper", Inf, point, layout), length(point), names(point)
  )
  if (length(constraints) == 0) {
    return(support)
  }
  support$constraints <- place_constraints(check_constraints(constraints), layout)
  if (free_size(support) == 0) {
    abort_carlo("argument", "`constraints` fix every parameter.", "A block must have room to vary.")
  }
  for (constraint in support$constraints) {
    check_room(constraint, support, layout$variables)
    positive <- switch(constraint$kind,
      simplex = elements_of(constraint),
      covariance = diag(matrix(elements_of(constraint), constraint$rows))
    )
    support$lower[positive] <- 0
  }
  support
}

check_block_limits <- function(x, name) {
  if (!is_plain_list(x)) {
    return(check_limits(x, name))
  }
  if (!has_own_names(x)) {
    abort_argument(name, "numbers, or a list with a name for each block that it bounds", x)
  }
  x
}

limits_by_block <- function(x, name, open, point, layout) {
  by_name <- is.numeric(x) && has_own_names(x) && !all(names(x) %in% names(point)) &&
    any(names(x) %in% names(layout$blocks)) && (!is.null(names(point)) || length(x) < length(point))
  if (!is_plain_list(x) && !by_name) {
    return(x)
  }
  check_block_limits(x, name)
  check_known_blocks(names(x), name, names(layout$blocks), layout$variables)
  limits <- rep(open, length(point))
  # A bound on one element overrides that of its block.
  for (block in names(x)[order(!names(x) %in% names(layout$blocks))]) {
    at <- layout$positions[[block]] %||% match(block, layout$variables)
    value <- if (length(dim(x[[block]])) > 1) c(unframed(x[[block]])) else x[[block]]
    limits[at] <- check_side(
      value %||% open, paste0(name, "$", block), open, length(at), names(layout$blocks[[block]])
    )
  }
  limits
}

# A character vector by block, or one string with no name.
check_constraints <- function(x) {
  if (is.object(x) || !(is.list(x) || is.character(x)) ||
    !(has_own_names(x) || (length(x) == 1 && is.null(names(x))))) {
    abort_argument("constraints", "a list by block, such as `list(w = \"simplex\")`", x)
  }
  kinds <- Map(function(kind, name) {
    if (!is.null(kind)) check_choice(kind[seq_along(kind)], name, constraint_kinds)
  }, x, paste0("constraints", if (!is.null(names(x))) "$", names(x)))
  setNames(unlist(kinds, use.names = FALSE) %||% character(), names(x)[lengths(kinds) > 0])
}

place_constraints <- function(kinds, layout) {
  if (length(kinds) == 1 && is.null(names(kinds))) {
    if (length(layout$blocks) > 1) {
      if (layout$listed || any(lengths(layout$blocks) > 1)) {
        abort_argument("constraints", "a list that names the block", kinds)
      }
      layout <- new_layout(list(init = numeric(length(layout$variables))))
    }
    names(kinds) <- names(layout$blocks)
  }
  check_known_blocks(names(kinds), "constraints", names(layout$blocks))
  lapply(intersect(names(layout$blocks), names(kinds)), function(name) {
    at <- layout$positions[[name]]
    if (any(diff(at) != 1)) {
      abort_carlo("argument", sprintf("The elements of `%s` must lie together and in order.", name))
    }
    rows <- constrained_rows(kinds[[name]], name, layout$blocks[[name]])
    new_constraint(kinds[[name]], name, at[1] - 1, length(at), rows)
  })
}

constrained_rows <- function(kind, name, block) {
  shape <- dim(block)
  is_vector <- sum(shape > 1) < 2
  wanted <- if (kind %in% c("covariance", "correlation")) {
    if (length(block) > 1 && (length(shape) != 2 || shape[1] != shape[2])) "a square matrix"
  } else if (kind == "ordered" && !is_vector) {
    "a vector"
  }
  if (!is.null(wanted)) {
    abort_carlo(
      "argument",
      sprintf(
        "`%s` must be %s for the constraint \"%s\", not %s.", name, wanted, kind, describe(block)
      ),
      "Give it that shape in `init`."
    )
  }
  if (is_vector || kind == "sum_to_zero") 1 else length(block) / shape[length(shape)]
}

# Bounds may repeat what a constraint implies. Only an ordered block can be held more tightly.
check_room <- function(constraint, support, variables) {
  at <- elements_of(constraint)
  lower <- support$lower[at]
  upper <- support$upper[at]
  diagonal <- if (is_square(constraint)) c(diag(constraint$rows) == 1)
  tight <- switch(constraint$kind,
    simplex = lower > 0 | upper < 1,
    ordered = lower >= rev(cummin(rev(upper))),
    sum_to_zero = lower > -Inf | upper < Inf,
    covariance = lower > ifelse(diagonal, 0, -Inf) | upper < Inf,
    correlation = lower > ifelse(diagonal, 1, -1) | upper < 1
  )
  j <- which(tight)[1]
  if (!is.na(j)) {
    abort_carlo(
      "argument",
      sprintf(
        "The bounds on `%s` conflict with its constraint \"%s\": %s has `lower` %g and `upper` %g.",
        constraint$block, constraint$kind, variables[at[j]], lower[j], upper[j]
      ),
      if (constraint$kind == "ordered") {
        "Each lower bound must be below the upper bounds of the elements after it."
      } else {
        sprintf(
          "The constraint needs no bounds. Give them as lists by block, and leave `%s` out.",
          constraint$block
        )
      }
    )
  }
}

# A target that is sampled through `dist` lives where that does. Its own constraints must hold for
# the draws, unless they only cut some off, as an order does.
on_constraints_of <- function(target, dist, name) {
  own <- target[["constraints"]]
  extra <- unshared_constraints(dist, target)
  taken <- unlist(lapply(own, elements_of))
  for (constraint in Filter(function(constraint) constraint$kind != "ordered", extra)) {
    if (any(elements_of(constraint) %in% taken) || !is.null(target[["discrete"]])) {
      abort_unshared(constraint, name, "the target")
    }
    own <- c(own, list(constraint))
  }
  for (constraint in if (inherits(dist, "mc_dist")) unshared_constraints(target, dist)) {
    # A spare coordinate leaves something free, whatever the constraint.
    open <- rep(Inf, dist$size + 1)
    alone <- list(lower = -open, upper = open, constraints = list(constraint))
    met <- any(meets_constraints(cbind(pilot_draws(dist), 0), alone))
    if (!met && constraint$kind != "ordered") abort_unshared(constraint, "the target", name)
  }
  if (length(own) > 0) target$constraints <- own[order(vapply(own, `[[`, 0, "offset"))]
  target
}

unshared_constraints <- function(x, other) {
  key <- function(constraint) toString(constraint[c("kind", "offset", "size", "rows")])
  Filter(
    function(constraint) !key(constraint) %in% vapply(other[["constraints"]], key, ""),
    x[["constraints"]]
  )
}

check_same_constraints <- function(x, name, target) {
  name <- sprintf("`%s`", name)
  for (constraint in unshared_constraints(x, target)) abort_unshared(constraint, name, "the target")
  for (constraint in unshared_constraints(target, x)) abort_unshared(constraint, "the target", name)
}

abort_unshared <- function(constraint, holder, other) {
  abort_carlo(
    "argument",
    sprintf(
      "`%s` has the constraint \"%s\" in %s, but not in %s.", constraint$block, constraint$kind,
      holder, other
    ),
    "Give both the same `constraints`. A map from `mc_transport()` has those of its target."
  )
}
