# The blocks of a Gibbs sampler, from the user's updates to what C++ takes.

function_of <- function(update) if (is.function(update)) update else update$log_density

# An update as a function of the blocks that it reads. `reads` has their names, in order.
block_function <- function(name, update, state, data) {
  fun <- function_of(update)
  formal <- formals(args(fun) %||% fun)
  reads <- setNames(nm = intersect(names(formal), names(state)))
  if (!is.function(update) && !name %in% reads) {
    first <- setdiff(names(formal), c(reads, names(data), "..."))[1]
    if (is.na(first)) {
      abort_carlo(
        "argument", sprintf("The `log_density` for `%s` needs an argument `%s`.", name, name)
      )
    }
    reads[[first]] <- name
  }
  lacking <- setdiff(without_default(fun), c(names(reads), names(data)))
  if (length(lacking) > 0) {
    abort_carlo(
      "argument",
      sprintf(
        "The update of `%s` takes `%s`, which is neither a block nor data.", name, lacking[1]
      ),
      nearest_name(lacking[1], c(names(state), names(data)))
    )
  }
  f <- new_function(
    fun, setNames(state[reads], names(reads)), data[intersect(names(formal), names(data))],
    sprintf("The update of `%s`", name),
    outputs = if (is.function(update)) length(state[[name]]) else 1L
  )
  c(f, list(reads = reads))
}

# The state after a trial sweep in R. It shows which blocks are logical, and is a fairer point at
# which to compare programs with R than a start that the first sweep may never read.
settled_state <- function(updates, state, data) {
  pilot_seeded({
    for (name in names(Filter(is.function, updates))) {
      f <- block_function(name, updates[[name]], state, data)
      stopped <- function(e) {
        abort_carlo("function", sprintf("The update of `%s` stopped in sweep 1.", name), parent = e)
      }
      value <- tryCatch(check_result(f, suppressWarnings(call_function(f))), error = stopped)
      if (!all(is.finite(value))) {
        abort_carlo(
          "update", sprintf("The update of `%s` gave %s in sweep 1.", name, describe(value)),
          "It must give finite numbers."
        )
      }
      state[[name]] <- `attributes<-`(
        if (is.logical(value)) as.logical(value) else as.double(value), attributes(state[[name]])
      )
    }
  })
  state
}

# The bounds and the constraint of a Metropolis step, within its block. NULL for an exact update.
step_support <- function(name, update, layout) {
  if (!is.function(update)) {
    block <- layout$blocks[[name]]
    own <- new_layout(layout$blocks[name])
    point <- setNames(c(block), names(block))
    check_support(update$lower, update$upper, update[["constraints"]], point, own)
  }
}

check_step_starts <- function(init, supports) {
  for (name in names(Filter(length, supports))) {
    start <- c(init[[name]])
    init[[name]][] <- check_start(start, supports[[name]], sprintf("The start of `%s`", name))
  }
  init
}

# The constraints of the steps, at their places in the whole state.
joined_constraints <- function(blocks) {
  blocks <- blocks[order(vapply(blocks, `[[`, 0, "offset"))]
  constraints <- lapply(unname(blocks), function(block) {
    lapply(block[["constraints"]], replace, "offset", block$offset)
  })
  if (any(lengths(constraints) > 0)) do.call(c, constraints)
}

describe_block <- function(name, update, support, layout, data, starts, compile) {
  state <- layout$blocks
  f <- block_function(name, update, state, data)
  f[c("fun", "data")] <- freeze(unname(f[c("fun", "data")]))
  positions <- layout$positions
  own <- positions[[name]]
  block <- list(
    offset = own[1] - 1, size = length(own), inputs = unlist(positions[f$reads], use.names = FALSE)
  )
  point <- t(as.double(unlist(f$inputs)))
  if (is.function(update)) {
    return(c(block, list(f = compile_function(f, compile, point, may_draw = TRUE))))
  }
  own_starts <- matrix(starts[, own], nrow(starts), dimnames = list(NULL, names(state[[name]])))
  block <- c(block, describe_step(name, update, f, own_starts, support))
  block$f <- compile_function(f, compile, point)
  if (inherits(update$proposal, "mc_dist")) {
    warn_of_missed_support(missed_support(block_target(block, c(point)), update$proposal))
  }
  block
}

describe_step <- function(name, step, f, starts, support) {
  filters_before <- session$filters_run
  value <- check_result(f, try_function(f, "at the start"))
  check_not_noisy(list(f = list(noisy = !identical(filters_before, session$filters_run))))
  if (!is.finite(value)) {
    abort_carlo(
      "start", sprintf("The log density of `%s` is %s at its start.", name, value),
      "Choose an `init` at which it is finite."
    )
  }
  proposal <- describe_proposal(step$proposal, starts, support)
  if (inherits(step$proposal, "mc_dist")) {
    support <- on_constraints_of(support, step$proposal, "`proposal`")
  }
  c(support, list(proposal = proposal))
}

# The target of a Metropolis step, with its other `inputs` held.
block_target <- function(block, inputs) {
  own <- match(block$offset + seq_len(block$size), block$inputs)
  conditional <- function(x) call_function(block$f, inputs_at(block$f, replace(inputs, own, x)))
  c(list(f = new_function(conditional, list(unname(inputs[own])))), support_of(block))
}

block_acceptance <- function(fit) {
  blocks <- fit$sampler$blocks
  rates <- vapply(seq_along(blocks), function(k) {
    if (is.null(blocks[[k]]$proposal)) {
      return(rep(1, length(fit$states)))
    }
    count <- function(name) state_of(fit, sprintf("block%d.%s", k, name))
    count("accepted") / pmax(count("steps") - fit$warmup, 0)
  }, numeric(length(fit$states)))
  matrix(rates, ncol = length(blocks), dimnames = list(NULL, names(blocks)))
}
