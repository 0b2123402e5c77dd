#' Effective sample size, standard error and R-hat
#'
#' `mc_ess()` is the number of independent draws that would be as precise as these. `mc_mcse()` is
#' the Monte Carlo standard error of the mean, or of quantiles. `mc_rhat()` compares the spread
#' between chains with that within them, and is close to 1 when they agree.
#'
#' | `method` | The effective sample size is |
#' |---|---|
#' | `"bulk"` | that of the split chains' normal scores |
#' | `"tail"` | the smaller of those of the 5% and 95% quantiles |
#' | `"autocorrelation"` | \eqn{n / (1 + 2 \sum_k \rho_k)}, up to where Geyer's rule ends the sum |
#' | `"batch"` | \eqn{n s^2 / \sigma^2}, with \eqn{\sigma^2} from the means of batches |
#'
#' R-hat and the bulk and tail figures are those of Vehtari and others, and agree with the posterior
#' package. The sum of autocorrelations is corrected for being measured from the sample mean.
#' Batches hold \eqn{\sqrt n} draws or ten correlation times, whichever is more, as far as leaves
#' five batches.
#'
#' An antithetic chain, whose successive draws oppose each other, is worth more than its \eqn{n}
#' draws. As in posterior, the bulk and tail figures are capped at \eqn{n \log_{10} n}, and a
#' message says when they are. `"autocorrelation"` first takes the lag-one correlation out of such
#' a chain, so its ESS and standard error hold beyond the cap.
#'
#' `mc_mcse()` warns if the tails are too heavy for a mean to have an error: see [carlo_warnings].
#'
#' For a weighted sample `mc_ess()` is \eqn{(\sum w)^2 / \sum w^2}.
#'
#' @param x A result that holds draws; a numeric vector (one chain); a matrix or data frame with a
#'   column for each variable; an array of draws by chains by variables; or draws from the coda or
#'   posterior packages.
#' @param method A string: how to measure the dependence between draws.
#' @param probs `NULL` for the mean, or a numeric vector of probabilities for those quantiles.
#' @inheritParams mc_log_density
#' @return A named number for each variable; for several `probs`, a matrix with a column for each.
#'   Where one is `NA`, the attribute `reason` says why: the draws are constant, too few or not all
#'   finite.
#' @references Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), Rank-normalization, folding,
#'   and localization, *Bayesian Analysis* 16. Geyer (1992), Practical Markov chain Monte Carlo,
#'   *Statistical Science* 7.
#' @examples
#' chain <- rw.chain(1, 10000, sigma = 1)
#' mc_ess(chain)
#' mc_mcse(chain, method = "batch")
#' mc_mcse(chain, probs = c(0.5, 0.95))
#' mc_rhat(chain)
#' @export
mc_ess <- function(x, method = c("bulk", "tail", "autocorrelation", "batch"),
                   threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  method <- check_choice(method, "method", c("bulk", "tail", "autocorrelation", "batch"))
  x <- as_result(x)
  if (inherits(x, "mc_weighted")) {
    return(setNames(rep(x$ess, ncol(x$draws)), variables_of(x)))
  }
  if (inherits(x, "mc_sample")) {
    return(setNames(rep(as.numeric(nrow(x$draws)), ncol(x$draws)), variables_of(x)))
  }
  ranked <- method %in% c("bulk", "tail")
  found <- summarize_chains(
    x$draws,
    mean = if (ranked) "none" else method, ess_bulk = method == "bulk",
    ess_tail = method == "tail", threads = check_threads(threads)
  )
  field <- if (ranked) paste0("ess_", method) else "ess"
  capped <- variables_of(x)[found[[paste0(field, "_capped")]] == 1]
  if (length(capped) > 0) {
    inform_carlo(
      "capped", capped_text(capped),
      if (ranked) "`method = \"autocorrelation\"` and `mc_mcse()` allow for antithetic chains."
    )
  }
  by_variable(x, found[[field]])
}

capped_text <- function(variables) {
  sprintf("The ESS is capped at n log10(n) for n draws, and may be higher: %s.", list_of(variables))
}

#' @rdname mc_ess
#' @export
mc_mcse <- function(x, method = c("autocorrelation", "batch"), probs = NULL,
                    threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  method <- check_choice(method, "method", c("autocorrelation", "batch"))
  x <- as_result(x)
  threads <- check_threads(threads)
  if (!is.null(probs)) {
    probs <- check_numbers(probs, "probs", "numbers between 0 and 1", function(p) p > 0 & p < 1)
    return(quantile_errors(x, probs, method, threads))
  }
  if (inherits(x, "mc_weighted")) {
    return(by_variable(x, mean_errors(x, method, threads)))
  }
  found <- mean_summary(x, method, threads)
  warn_of_heavy_tails(doubts_of(found, total_draws(x)), variables_of(x), found, total_draws(x))
  by_variable(x, found$mcse)
}

#' @rdname mc_ess
#' @export
mc_rhat <- function(x, threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  x <- as_result(x)
  if (inherits(x, "mc_weighted")) {
    abort_argument("x", "chains, as R-hat has no meaning for weighted draws", x)
  }
  by_variable(x, summarize_chains(x$draws, rhat = TRUE, threads = check_threads(threads))$rhat)
}

mean_errors <- function(x, method, threads) {
  if (inherits(x, "mc_weighted")) {
    found <- weighted_statistics(x, columns = ncol(x$draws), threads = threads)
    return(found$outputs$normalized_error)
  }
  mean_summary(x, method, threads)$mcse
}

mean_summary <- function(x, method, threads) {
  summarize_chains(
    x$draws,
    mean = if (inherits(x, "mc_sample")) "independent" else method, threads = threads
  )
}

quantiles_of <- function(x, probs, threads) {
  if (inherits(x, "mc_weighted")) {
    return(t(matrix(cpp_weighted_quantiles(x$draws, x$log_weights, probs), length(probs))))
  }
  do.call(cbind, summarize_chains(x$draws, probs = probs, threads = threads)$quantiles)
}

# The share of draws below a quantile is a mean, with an error of its own. The quantiles that far
# to either side are two standard errors apart (Woodruff 1952).
quantile_errors <- function(x, probs, method, threads) {
  variables <- variables_of(x)
  errors <- vapply(seq_along(variables), function(j) {
    one <- some_variables(x, j)
    unlist(Map(function(p, cut) {
      below <- replace(one, "draws", list((one$draws <= cut) + 0))
      error <- mean_errors(below, method, threads)
      if (is.na(error)) {
        NA_real_
      } else {
        diff(c(quantiles_of(one, pmin(pmax(p + c(-1, 1) * error, 0), 1), threads))) / 2
      }
    }, probs, quantiles_of(one, probs, threads)))
  }, numeric(length(probs)))
  if (length(probs) == 1) {
    by_variable(x, errors)
  } else {
    structure(t(errors), dimnames = list(variables, paste0("q", 100 * probs)))
  }
}

by_variable <- function(x, values) {
  structure(values, names = variables_of(x), reason = why_missing(x$draws, values, variables_of(x)))
}

why_missing <- function(draws, values, variables) {
  size <- length(draws) / length(variables)
  missing <- setNames(which(is.na(values)), variables[is.na(values)])
  reasons <- vapply(missing, function(j) {
    column <- draws[(j - 1) * size + seq_len(size)]
    if (anyNA(column)) {
      "some draws are NA or NaN"
    } else if (!all(is.finite(column))) {
      "some draws are infinite"
    } else if (size > 1 && all(column == column[1])) {
      "the draws are constant"
    } else {
      "there are too few draws, or too few distinct ones"
    }
  }, "")
  if (length(reasons) > 0) reasons
}

# The fields of Summary in src/diagnostics/summary.h, each with an element for every variable.
summarize_chains <- function(draws, thin = 1, mean = "none", ess_bulk = FALSE, ess_tail = FALSE,
                             rhat = FALSE, probs = numeric(), threads, shape = dim(draws)) {
  if (length(shape) == 2) shape <- c(shape[1], 1, shape[2])
  method <- match(mean, c("none", "independent", "autocorrelation", "batch")) - 1
  table <- cpp_summarize(draws, shape, thin, method, ess_bulk, ess_tail, rhat, probs, threads)
  columns <- lapply(seq_len(ncol(table)), function(k) table[, k])
  fields <- c(
    "mean", "sd", "mcse", "ess", "df", "ess_bulk", "ess_tail", "rhat",
    "ess_capped", "ess_bulk_capped", "ess_tail_capped", shape_fields
  )
  c(setNames(columns[seq_along(fields)], fields), list(quantiles = columns[-seq_along(fields)]))
}

# Anyone's draws as a result of ours. `labels` has their names, if they came with any.
as_result <- function(x) {
  if (inherits(required(x, "x"), "mc_draws")) {
    return(check_format(x, "x"))
  }
  draws <- chain_array(x)
  if (!is_numbers(draws) || length(draws) == 0 || length(dim(draws)) > 3) {
    abort_argument(
      "x", "a result that holds draws, or a numeric vector, matrix or array of them", x
    )
  }
  shape <- dim(draws)
  labels <- if (length(shape) > 1) dimnames(draws)[[length(shape)]]
  shape <- if (length(shape) == 3) shape else c(NROW(draws), 1, NCOL(draws))
  draws <- array(as.double(draws), shape, list(NULL, NULL, variable_names(labels, shape[3])))
  weight <- match(".log_weight", labels)
  if (!is.na(weight)) {
    return(weighted_chains(draws[, , -weight, drop = FALSE], c(draws[, , weight]), labels[-weight]))
  }
  structure(list(draws = draws, labels = labels), class = "mc_draws")
}

chain_array <- function(x) {
  if (inherits(x, "draws") && !is.data.frame(x)) {
    return(unclass(posterior::as_draws_array(x)))
  }
  if (is.data.frame(x)) {
    chain <- x[[".chain"]] %||% rep(1, nrow(x))
    columns <- unclass(x)[setdiff(names(x), c(".chain", ".iteration", ".draw"))]
    columns <- unframed(as.data.frame(columns, optional = TRUE))
    x <- if (is.matrix(columns)) {
      lapply(split(seq_len(nrow(x)), chain), function(rows) columns[rows, , drop = FALSE])
    }
  } else if (!is.list(x) || (is.object(x) && !inherits(x, "mcmc.list"))) {
    return(x)
  }
  x <- lapply(x, unframed)
  if (length(x) > 0 && all(vapply(x, is_numbers, NA))) {
    stack_chains(lapply(x, function(chain) as.matrix(unclass(chain))))
  }
}

stack_chains <- function(chains) {
  shapes <- unique(lapply(chains, dim))
  if (length(shapes) > 1) {
    abort_carlo(
      "argument",
      sprintf("The chains of `x` must have one length, not %s.", list_of(vapply(chains, nrow, 0)))
    )
  }
  stacked <- array(
    unlist(chains), c(shapes[[1]], length(chains)), list(NULL, colnames(chains[[1]]), NULL)
  )
  aperm(stacked, c(1, 3, 2))
}
