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
#' @param lower,upper Numeric vectors: bounds on the block, outside which `log_density` is not
#'   called.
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
  starts <- do.call(rbind, lapply(inits, function(init) as.double(unlist(init))))
  state <- settled_state(updates, inits[[1]], data)
  blocks <- sapply(
    names(updates), describe_block, updates, state, data, starts, compile,
    simplify = FALSE
  )
  sampler <- list(
    kind = "gibbs", label = sprintf("Gibbs sampling, by a %s scan", scan), scan = scan,
    blocks = blocks
  )
  variables <- unlist(Map(block_variables, names(state), state), use.names = FALSE)
  colnames(starts) <- variables
  sampler <- without_spare_normals(sampler)
  run_chains(new_chain(sampler, starts, variables, schedule), schedule$n, threads, checkpoint)
}

#' @rdname mc_gibbs
#' @export
mc_step <- function(log_density, proposal = mc_walk(), lower = -Inf, upper = Inf) {
  check_function(log_density, "log_density")
  lower <- check_limits(lower, "lower")
  upper <- check_limits(upper, "upper")
  new_result(
    list(
      log_density = log_density, proposal = check_proposal(proposal), lower = lower, upper = upper
    ),
    "mc_step"
  )
}

#' @export
print.mc_step <- function(x, ...) {
  cat("A Metropolis-Hastings step, by ", proposal_label(x$proposal), "\n", sep = "")
  invisible(x)
}

has_own_names <- function(x) {
  length(x) > 0 && !is.null(names(x)) && all(nzchar(names(x))) && !anyDuplicated(names(x))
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
  several <- is.list(required(init, "init")) && length(init) > 0 &&
    all(vapply(init, function(x) is.list(x) && !is.data.frame(x), NA))
  if (several) check_start_count(length(init))
  inits <- lapply(if (several) init else list(init), function(init) {
    if (!has_own_names(init) || !setequal(names(init), blocks)) {
      abort_argument(
        "init", paste("a list with the names of `updates`:", list_of(blocks)), names(init) %||% init
      )
    }
    Map(check_block, as.list(init), names(init))
  })
  inits <- lapply(inits, `[`, names(inits[[1]]))
  if (length(unique(lapply(inits, lengths))) > 1) {
    abort_carlo("argument", "The blocks of `init` must have the same lengths in every chain.")
  }
  if (several && !is.null(chains) && chains != length(inits)) {
    abort_argument(
      "init", sprintf("one list of blocks, or one for each of %s", count_of(chains, "chain")),
      lengths(init)
    )
  }
  check_point(unlist(inits[[1]], use.names = FALSE))
  if (several) inits else rep(inits, chains %||% 4)
}

check_block <- function(value, name) {
  value <- unframed(value)
  check_numbers(if (is_numbers(value)) c(value) else value, paste0("init$", name))
  shape <- attributes(value)[intersect(c("names", "dim", "dimnames"), names(attributes(value)))]
  `attributes<-`(if (is.logical(value)) as.logical(value) else as.double(value), shape)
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
  for (name in intersect(names(data), names(updates))) {
    abort_carlo("argument", sprintf("`%s` is the name of both a block and data. Rename one.", name))
  }
  check_no_data(data[!names(data) %in% wanted], c(own, setdiff(wanted, names(updates))))
  data
}
