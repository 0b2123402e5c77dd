#' Classroom estimators of a normal tail
#'
#' Two estimators of \eqn{P(X > t)} and \eqn{E(X \mid X > t)} for a standard normal \eqn{X}. Under
#' the same seed and [RNGkind()] they give the numbers that the plain R code gives, and leave R's
#' generator in the same state. They use constant memory.
#'
#' `est_naive()` draws `n` standard normals, and takes the share above the threshold and the mean
#' of those above it.
#'
#' `est_is()` uses importance sampling. It adds `n` standard exponentials to the threshold to give
#' \eqn{x}, with weights \eqn{w = \phi(x) \exp(x - t)}, and takes \eqn{\bar w} and
#' \eqn{\overline{xw} / \bar w}.
#'
#' @param n A whole number: how many draws.
#' @param threshold A finite number, \eqn{t}.
#' @return Two unnamed numbers: the probability and the conditional mean. The mean is `NaN` when
#'   `est_naive()` has no draw above the threshold.
#' @references Owen (2013), *Monte Carlo Theory, Methods and Examples*.
#' @examples
#' set.seed(123)
#' est_naive(100)
#' set.seed(123)
#' est_is(100)
#' c(pnorm(-pi), dnorm(pi) / pnorm(-pi))
#' @export
est_naive <- function(n, threshold = pi) {
  cpp_est_naive(check_count(n, "n"), check_number(threshold, "threshold"))
}

#' @rdname est_naive
#' @export
est_is <- function(n, threshold = pi) {
  cpp_est_is(check_count(n, "n"), check_number(threshold, "threshold"))
}

#' Classroom Metropolis-Hastings chains
#'
#' Two chains whose target is the exponential distribution with mean 1. Under the same seed and
#' [RNGkind()] they give the numbers that the plain R loop gives, and leave R's generator in the
#' same state.
#'
#' Each step draws a proposal \eqn{y} and then one uniform \eqn{u}.
#'
#' * `ind.chain()` draws \eqn{y} from the exponential distribution with rate \eqn{\theta}, and moves
#'   from \eqn{x} if \eqn{u < \exp\{(x - y)(1 - \theta)\}}.
#' * `rw.chain()` draws \eqn{y} from \eqn{N(x, \sigma^2)}, and moves if \eqn{u < \exp(x - y)} and
#'   \eqn{y > 0}.
#'
#' @param x A numeric vector: the chain so far. Its last element is the starting state.
#' @param n A whole number: how many steps to add.
#' @param theta A positive number: the rate of the proposal.
#' @param sigma A positive number: the standard deviation of a step.
#' @return An unnamed vector: `x`, then the `n` new states. Pass it back in to continue the chain.
#' @seealso [mc_estimate()] takes the vector as it is, and [mc_draws()] gives it a summary and
#'   plots. [mc_metropolis()] samples any target.
#' @references Hastings (1970), Monte Carlo sampling methods using Markov chains and their
#'   applications, *Biometrika* 57.
#' @examples
#' set.seed(1)
#' chain <- rw.chain(1, 500, sigma = 1)
#' chain <- rw.chain(chain, 5000, sigma = 1)
#' mc_estimate(chain)
#' plot(mc_draws(chain))
#' mc_ess(ind.chain(1, 5000, theta = 0.5))
#' @export
ind.chain <- function(x, n, theta = 1) {
  x <- check_chain_so_far(x, n)
  cpp_ind_chain(x, round(as.numeric(n)), check_positive(theta, "theta"))
}

#' @rdname ind.chain
#' @export
rw.chain <- function(x, n, sigma = 1) {
  x <- check_chain_so_far(x, n)
  cpp_rw_chain(x, round(as.numeric(n)), check_positive(sigma, "sigma"))
}

check_chain_so_far <- function(x, n) {
  x <- check_numbers(x, "x")
  n <- check_count(n, "n", least = 0)
  check_storage(length(x) + n, sprintf("`n` = %s", format_count(n)), "Take fewer steps.")
  x
}

#' Classroom Gibbs sampler for capture-recapture
#'
#' Samples the size \eqn{N} of a closed population and the capture probability \eqn{\alpha_i} of
#' each census. The defaults are seven censuses of fur seal pups. Under the same seed and
#' [RNGkind()] it gives the numbers that the plain R loop gives, and leaves R's generator in the
#' same state.
#'
#' Let \eqn{c_i} be `captured` and \eqn{r} be `sum(new.captures)`. The prior on \eqn{N} is flat.
#' Each step draws \eqn{N - r} from the negative binomial distribution with size \eqn{r + 1} and
#' probability \eqn{1 - \prod_i (1 - \alpha_i)}. It then draws each \eqn{\alpha_i} in turn from
#' Beta\eqn{(c_i + a, N - c_i + b)}, where \eqn{(a, b)} is `prior`.
#'
#' @param n A whole number: how many steps.
#' @param N.start A number. It has no effect, because \eqn{N} is drawn first.
#' @param alpha.start A numeric vector: a probability for each census, not all zero.
#' @param captured A vector of counts: the animals caught in each census.
#' @param new.captures A vector of counts: those among them that were caught for the first time.
#' @param prior Two positive numbers: the shapes of the beta prior on each \eqn{\alpha_i}.
#' @return An unnamed matrix with `n` rows. Its columns are \eqn{N} and then the \eqn{\alpha_i}.
#' @references Givens and Hoeting (2013), *Computational Statistics*, chapter 7, for the model and
#'   the data.
#' @examples
#' set.seed(1)
#' draws <- gibbs.chain(10000)
#' mc_estimate(draws[, 1])
#' quantile(draws[, 1], c(0.05, 0.95))
#' plot(mc_draws(draws), variables = 1:2)
#' @export
gibbs.chain <- function(n, N.start = 94, alpha.start = rep(0.5, length(captured)), # nolint
                        captured = c(30, 22, 29, 26, 31, 32, 35),
                        new.captures = c(30, 8, 17, 7, 9, 8, 5), prior = c(0.5, 0.5)) {
  n <- check_count(n, "n", least = 0)
  check_number(N.start, "N.start")
  counts <- check_censuses(captured, new.captures)
  censuses <- length(counts$captured)
  wanted <- sprintf("%s from 0 to 1, not all 0", count_of(censuses, "number"))
  alpha <- check_numbers(alpha.start, "alpha.start", wanted, function(p) p >= 0 & p <= 1)
  if (length(alpha) != censuses || all(alpha == 0)) abort_argument("alpha.start", wanted, alpha)
  prior <- check_numbers(prior, "prior", "two positive numbers", function(a) a > 0 & a < Inf)
  if (length(prior) != 2) abort_argument("prior", "two positive numbers", prior)
  check_storage(n * (censuses + 1), sprintf("`n` = %s", format_count(n)), "Take fewer steps.")
  chain <- cpp_gibbs_chain(n, alpha, counts$captured, counts$seen, prior)
  if (n > 0 && is.na(chain[n, 1])) {
    abort_carlo(
      "improper", "N grew without bound, and the capture probabilities fell to zero.",
      "With so few recaptures the posterior is improper. Add censuses, or raise `prior[1]`."
    )
  }
  chain
}

check_censuses <- function(captured, new.captures) {
  is_count <- function(x) x >= 0 & x < 1e15 & x == round(x)
  captured <- check_numbers(captured, "captured", "a vector of counts", is_count)
  new <- check_numbers(new.captures, "new.captures", "a vector of counts", is_count)
  if (length(new) != length(captured)) {
    wanted <- sprintf("%s, like `captured`", count_of(length(captured), "count"))
    abort_argument("new.captures", wanted, new)
  }
  marked <- cumsum(new) - new
  i <- which(new > captured | captured - new > marked)[1]
  if (!is.na(i)) {
    abort_carlo(
      "argument",
      sprintf(
        paste(
          "Census %d is impossible: `captured` is %s and `new.captures` is %s,",
          "with %s marked before."
        ),
        i, format_count(captured[i]), format_count(new[i]), format_count(marked[i])
      ),
      "The animals caught in a census are the new ones plus some of those marked before."
    )
  }
  list(captured = captured, seen = sum(new))
}
