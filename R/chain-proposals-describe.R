# Proposals as C++ takes them, checked against the starting points.

# What C++ takes. `starts` has the starting point of each chain.
describe_proposal <- function(proposal, starts, support) {
  described <- if (inherits(proposal, "mc_dist")) {
    describe_independence(proposal, starts)
  } else if (proposal$kind == "custom") {
    describe_custom(proposal, setNames(starts[1, ], colnames(starts)))
  } else {
    scale <- if (is.null(support[["constraints"]])) {
      walk_factor(proposal$scale, ncol(starts), colnames(starts), if (is_slice(proposal)) "width")
    } else {
      constrained_walk_factor(proposal, support, colnames(starts))
    }
    list(kind = "walk", step = proposal$step, df = proposal$df, scale = scale)
  }
  c(described, label = proposal_label(proposal))
}

walk_factor <- function(scale, size, labels, name = NULL) {
  if (is.null(scale)) {
    return(NULL)
  }
  if (!is.matrix(scale) && has_own_names(scale) && setequal(names(scale), block_names(labels))) {
    return(scale[block_names(labels)])
  }
  if (NROW(scale) != size && (is.matrix(scale) || length(scale) != 1)) {
    abort_argument(
      name %||% "scale", sprintf("for %s, like `init`", count_of(size, "variable")), scale
    )
  }
  order <- rownames(scale) %||% names(scale)
  order <- in_order_of(setNames(seq_len(size), order), labels)
  if (is.matrix(scale)) c(t(chol(scale[order, order]))) else rep_len(scale, size)[order]
}

# The steps are in free coordinates, which may be fewer than the variables.
constrained_walk_factor <- function(walk, support, labels) {
  block <- support$constraints[[1]]$block
  if (walk$step == "lattice") {
    abort_carlo(
      "argument", sprintf("A lattice walk cannot move `%s`, which has a constraint.", block),
      "`mc_gibbs()` can give each kind of variable its own step."
    )
  }
  size <- free_size(support)
  if (is.null(walk$scale) || (NROW(walk$scale) == size && is.null(names(walk$scale)))) {
    return(walk_factor(unname(walk$scale), size, NULL))
  }
  if (is.matrix(walk$scale)) {
    wanted <- sprintf("a vector, or a matrix for %s", count_of(size, "free coordinate"))
    abort_argument("scale", wanted, walk$scale, sprintf("`%s` has a constraint.", block))
  }
  spare <- lapply(support$constraints, function(one) utils::tail(elements_of(one), tied_count(one)))
  scale <- walk_factor(walk$scale, length(support$lower), labels)
  scale[setdiff(seq_along(scale), unlist(spare))]
}

describe_independence <- function(dist, starts) {
  check_dimension(dist, setNames(starts[1, ], colnames(starts)))
  target <- dist_as_target(dist)
  chain <- which(!(suppressWarnings(target_values(target, starts)) > -Inf) %in% TRUE)[1]
  if (!is.na(chain)) {
    abort_carlo(
      "start",
      sprintf(
        "Chain %d starts at %s, where the proposal has no density.", chain,
        format_point(starts[chain, ])
      ),
      "It could never leave. Start inside the proposal's support."
    )
  }
  list(kind = "independence", sampler = inner_sampler(dist), log_density = target$f)
}

describe_custom <- function(proposal, start) {
  where <- paste("at the start,", format_point(start))
  sample <- new_function(
    proposal$sample, list(start),
    role = "The proposal's `sample`", outputs = length(start)
  )
  moved <- replace(start, TRUE, check_result(sample, try_function(sample, where)))
  if (length(start) > 1) warn_of_shared_step(sample, start)
  sample <- compile_function(sample, NA, t(start), may_draw = TRUE)
  described <- list(kind = "custom", sample = sample)
  if (!is.null(proposal$log_density)) {
    pair <- list(to = start, from = start)
    names(pair)[!names(pair) %in% names(formals(proposal$log_density))] <- ""
    density <- new_function(proposal$log_density, pair, role = "The proposal's `log_density`")
    check_result(
      density,
      try_function(replace(density, "inputs", list(inputs_at(density, c(moved, start)))), where)
    )
    described$log_density <- compile_function(density, NA, rbind(c(moved, start), c(start, moved)))
    check_move_density(sample, described$log_density, start)
  }
  described
}

# As from `x + rnorm(1)`.
warn_of_shared_step <- function(sample, start) {
  is_shared <- function(turn) {
    step <- (r_values(sample, start) %||% NA) - start
    isTRUE(diff(range(step)) < 1e-9 * abs(step[1]))
  }
  if (is.na(pilot_seeded(Position(Negate(is_shared), 1:30)))) {
    warn_carlo(
      "proposal", "The proposal's `sample` moves every variable by the same amount.",
      sprintf("The chain cannot leave one line. Draw %d numbers for a step.", length(start))
    )
  }
}

check_move_density <- function(sample, density, start) {
  concern <- unlogged_concern(density)
  warn_of_concern(concern)
  if (is.null(concern) && length(start) == 1) {
    draws <- pilot_seeded(probed_anywhere(sample, matrix(start, 1000)))
    at <- function(to) probed_anywhere(density, cbind(to, start))
    warn_of_other_density(draws, at, "the proposal", normalized = FALSE)
  }
}
