#' Gibbs sampling
#'
#' Splits the state into blocks, and draws each in turn from its full conditional distribution,
#' \deqn{x_k \sim p(x_k \mid x_j, j \ne k).}
#' Each update is a plain R function. Its arguments name the blocks, and the data in `...`, that it
#' needs, and it returns a new value for its own block.
#'
#' The updates are compiled if they can be (see [mc_target()] and [mc_simulate()]), and the chains
#' then run on threads. One that does not compile runs in R, while the others stay compiled.
#'
#' `mc_step()` in place of a function makes a block a Metropolis-Hastings step. Its `log_density`
#' takes arguments in the same way, and gives the log of the block's full conditional, up to a
#' constant. If none of its arguments names the block, the first one is the block.
#'
#' A fixed scan updates the blocks in the order of `updates`. A sweep of a random scan makes as many
#' updates as there are blocks, each of a block picked at random.
#'
#' @inheritSection mc_continue Errors and interrupts
#' @param updates A named list with a function, or an `mc_step()`, for each block.
#' @param init A list with the same names: the start of each block, as a number, vector or matrix.
#'   Or a list of such lists, one for each chain.
#' @param ... Named data for the updates, and `compile` as in [mc_target()].
#' @param scan A string: the order of the updates.
#' @param log_density A function: the block's log full conditional.
#' @param lower,upper Numeric vectors, or lists by block: bounds on the block, outside which
#'   `log_density` is not called.
#' @param constraints `NULL`, or a string: the block's constraint, such as `"simplex"`. See
#'   [mc_target()].
#' @inheritParams mc_metropolis
#' @return An object of class `mc_chain`: see [mc_draws]. A block `b` of several numbers gives the
#'   variables `b[1]`, `b[2]` and so on. `$acceptance` is a matrix of chains by blocks, with 1 for
#'   an exact update.
#' @references Gelfand and Smith (1990), Sampling-based approaches to calculating marginal
#'   densities, *JASA* 85.
#' @examples
#' caught <- c(30, 22, 29, 26, 31, 32, 35)
#' size <- function(alpha) 84 + rnbinom(1, 85, 1 - prod(1 - alpha))
#' rates <- function(N) rbeta(7, caught + 0.5, N - caught + 0.5)
#' start <- list(N = 94, alpha = rep(0.5, 7))
#' mc_gibbs(list(N = size, alpha = rates), start)
#'
#' log_rates <- function(alpha, N) sum(dbeta(alpha, caught + 0.5, N - caught + 0.5, log = TRUE))
#' mc_gibbs(list(N = size, alpha = mc_step(log_rates, lower = 0, upper = 1)), start, n = 20000)
#' @export
mc_gibbs <- function(updates, init, n = 5000, ..., scan = c("fixed", "random"), chains = 4,
                     warmup = 1000, thin = 1,
                     threads = getOption("carlo.threads", getOption("mc.cores", 2)),
                     checkpoint = NULL) {
  check_call(NULL)
  schedule <- check_schedule(n, warmup, thin)
  scan <- check_choice(scan, "scan", c("fixed", "random"))
  check_updates(updates)
  warn_of_shared_names(unlist(lapply(names(updates), data_arguments, updates)), "compile")
  inits <- check_inits(init, names(updates), if (!missing(chains)) check_chains(chains))
  dots <- list(...)
  compile <- check_flag(dots[["compile"]] %||% NA, "compile", allow_na = TRUE)
  data <- check_gibbs_data(
    dots[!is_option(dots, "compile")], updates, c(names(formals()), "compile")
  )
  layout <- new_layout(inits[[1]], listed = FALSE)
  supports <- Map(step_support, names(updates), updates, MoreArgs = list(layout = layout))
  inits <- lapply(inits, check_step_starts, supports)
  starts <- do.call(rbind, lapply(inits, pack, layout = layout))
  layout$blocks <- settled_state(updates, inits[[1]], data)
  blocks <- Map(
    describe_block, names(updates), updates, supports,
    MoreArgs = list(layout = layout, data = data, starts = starts, compile = compile)
  )
  sampler <- without_spare_normals(list(
    kind = "gibbs", label = sprintf("Gibbs sampling, by a %s scan", scan), scan = scan,
    blocks = blocks, layout = layout, constraints = joined_constraints(blocks)
  ))
  fit <- new_chain(sampler, starts, layout$variables, schedule)
  run_chains(fit, schedule$n, threads, checkpoint)
}

#' @rdname mc_gibbs
#' @export
mc_step <- function(log_density, proposal = mc_walk(), lower = -Inf, upper = Inf,
                    constraints = NULL) {
  check_function(log_density, "log_density")
  lower <- check_block_limits(lower, "lower")
  upper <- check_block_limits(upper, "upper")
  new_result(
    list(
      log_density = log_density, proposal = check_proposal(proposal), lower = lower, upper = upper,
      constraints = if (length(constraints) > 0) check_constraints(constraints)
    ),
    "mc_step"
  )
}

#' @export
print.mc_step <- function(x, ...) {
  cat("A Metropolis-Hastings step, by ", proposal_label(x$proposal), "\n", sep = "")
  invisible(x)
}

check_updates <- function(updates) {
  if (!is.list(required(updates, "updates")) || is.object(updates) || !has_own_names(updates)) {
    abort_argument("updates", "a list with a different name for each block", updates)
  }
  for (name in names(updates)) {
    if (!is.function(updates[[name]]) && !inherits(updates[[name]], "mc_step")) {
      abort_argument(paste0("updates$", name), "a function or an `mc_step()`", updates[[name]])
    }
  }
}

# A list of blocks for each chain, all of one shape.
check_inits <- function(init, blocks, chains) {
  several <- is_list_of_lists(required(init, "init"))
  if (several) check_start_count(length(init))
  inits <- if (several) init else list(init)
  for (one in inits) {
    if (!has_own_names(one) || !setequal(names(one), blocks)) {
      abort_argument(
        "init", paste("a list with the names of `updates`:", list_of(blocks)), names(one) %||% one
      )
    }
  }
  inits <- check_block_lists(inits, "init")
  if (several && !is.null(chains) && chains != length(inits)) {
    abort_argument(
      "init", sprintf("one list of blocks, or one for each of %s", count_of(chains, "chain")),
      lengths(init)
    )
  }
  if (several) inits else rep(inits, chains %||% 4)
}

data_arguments <- function(name, updates) {
  arguments <- argument_names(function_of(updates[[name]]))
  others <- setdiff(arguments, names(updates))
  if (is.function(updates[[name]]) || name %in% arguments) others else others[-1]
}

check_gibbs_data <- function(data, updates, own) {
  wanted <- unique(unlist(lapply(updates, function(update) names(formals(function_of(update))))))
  if (length(data) > 0 && !has_own_names(data)) {
    check_no_data(data[!nzchar(names(data) %||% "")], own)
  }
  check_not_data(names(updates), data)
  check_no_data(data[!names(data) %in% wanted], c(own, setdiff(wanted, names(updates))))
  data
}
