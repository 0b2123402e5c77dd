#' Quasi-random points
#'
#' Points that fill the unit cube more evenly than random ones.
#'
#' * `"sobol"` uses the direction numbers of Joe and Kuo, in up to 3,667 dimensions. It is most even
#'   when `n` is a power of 2. Scrambling is Owen's, by a hash. Unscrambled points start at the
#'   origin.
#' * `"halton"` uses the first primes as bases, and starts at index 1. Scrambling applies a random
#'   linear map to each digit.
#' * `"midpoint"` gives the centers of a regular grid, so `n` must be a whole number to the power
#'   `dim`. It is never scrambled.
#'
#' Each scrambled point is uniform, and strictly inside the cube.
#'
#' @param n A whole number: how many points.
#' @param dim A whole number: their dimension.
#' @param type A string: the kind of points.
#' @param scramble `TRUE` to randomize the points while keeping them even.
#' @inheritParams mc_log_density
#' @return A matrix with `n` rows and `dim` columns.
#' @references Joe and Kuo (2008), Constructing Sobol sequences with better two-dimensional
#'   projections, *SIAM J. Sci. Comput.* 30. Burley (2020), Practical hash-based Owen scrambling,
#'   *JCGT* 9.
#' @examples
#' mc_points(4, 2, scramble = FALSE)
#' mean(mc_points(1024)^2) - 1 / 3
#' @export
mc_points <- function(n, dim = 1, type = c("sobol", "halton", "midpoint"), scramble = TRUE,
                      threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  n <- check_count(n, "n", least = 0)
  dim <- check_count(dim, "dim", most = max_dimension)
  type <- check_choice(type, "type", c("sobol", "halton", "midpoint"))
  check_point_set(type, n, dim)
  check_storage(n * dim, sprintf("`n` = %s", format_count(n)), "`mc_expect()` stores no points.")
  cpp_points(
    type, n, dim, check_flag(scramble, "scramble") && type != "midpoint", check_threads(threads)
  )
}

check_point_set <- function(type, n, dim) {
  if (type == "sobol" && dim > 3667) abort_argument("dim", "at most 3,667 for Sobol points", dim)
  if (type != "midpoint" && n > 2^32) abort_argument("n", "at most 2^32 for one set of points", n)
  side <- floor(n^(1 / dim) + 1e-9)
  if (type == "midpoint" && side^dim != n) {
    abort_argument(
      "n", sprintf("a whole number to the power %d for a grid of midpoints", dim), n,
      sprintf("The nearest are %s and %s.", format_count(side^dim), format_count((side + 1)^dim))
    )
  }
}

#' Linear congruential generator
#'
#' Repeats \eqn{N \leftarrow (aN + c) \bmod m} from the seed, and returns \eqn{U = N / (m + 1)} for
#' each new \eqn{N}. The arithmetic is exact. This generator is for teaching: the rest of carlo uses
#' a far better one.
#'
#' @param n A whole number: how many uniforms.
#' @param seed,multiplier,increment Whole numbers: the first \eqn{N}, \eqn{a} and \eqn{c}.
#' @param modulus A whole number from 2 to 2^53: \eqn{m}.
#' @return A vector of `n` numbers from 0 to below 1.
#' @references Park and Miller (1988), Random number generators: good ones are hard to find,
#'   *Communications of the ACM* 31.
#' @examples
#' u <- mc_lcg(10000, seed = 1, multiplier = 16807, increment = 0, modulus = 2^31 - 1)
#' u[10000] * 2^31
#' @export
mc_lcg <- function(n, seed, multiplier, increment, modulus) {
  n <- check_count(n, "n", least = 0)
  check_storage(n, sprintf("`n` = %s", format_count(n)), "Ask for fewer.")
  modulus <- check_count(modulus, "modulus", least = 2, most = 2^53)
  reduced <- function(x, name) check_count(x, name, least = 0, most = 2^53)
  states <- cpp_congruential(
    n, reduced(seed, "seed"), reduced(multiplier, "multiplier"), reduced(increment, "increment"),
    modulus
  )
  states / (modulus + 1)
}
