#' Draw from a distribution
#'
#' `method = "auto"` is the fastest exact generator. The others are the algorithms of a first
#' course, each as it is taught:
#'
#' | `method` | Distributions | Algorithm |
#' |---|---|---|
#' | `"inversion"` | any in one dimension | the quantile function of a uniform |
#' | `"approximate"` | normal | inversion by a formula whose error is below 4.5e-4 |
#' | `"box-muller"` | normal | a radius and an angle give two draws |
#' | `"sum"` | gamma of whole shape, binomial | adds exponentials, or Bernoulli draws |
#' | `"bits"` | binomial with `prob = 0.5` | counts the ones among a uniform's binary digits |
#' | `"cholesky"`, `"eigen"` | multivariate normal and t | multiplies by that root of `sigma` |
#' | `"polar"` | disk | the radius is \eqn{\sqrt U} |
#' | `"rejection"` | disk, beta, normal, gamma | from a square, uniform, Cauchy or whole shape |
#'
#' Where the quantile function has no closed form, inversion is numerical, with an error in \eqn{u}
#' below 1e-10.
#'
#' The draws come from carlo's own generator, which [set.seed()] seeds. They are the same for any
#' number of threads.
#'
#' @param dist A distribution, such as [mc_dist()].
#' @param n A whole number: how many draws. It may be left out with `uniforms`.
#' @param method A string: the algorithm.
#' @param uniforms `NULL`, or numbers from 0 to 1 to invert, as from [mc_points()] or [mc_lcg()]:
#'   a vector, or a matrix with a column for each dimension.
#' @inheritParams mc_log_density
#' @return A vector in one dimension, and otherwise a matrix with one draw per row.
#' @references Devroye (1986), *Non-Uniform Random Variate Generation*. Abramowitz and Stegun
#'   (1964), *Handbook of Mathematical Functions*, formula 26.2.23.
#' @examples
#' mc_draw(mc_dist("norm"), 4, method = "box-muller")
#' mc_draw(mc_dist("exp"), uniforms = mc_points(4, type = "midpoint"))
#' mc_draw(mc_dist("mvnorm", sigma = matrix(c(1, 0.9, 0.9, 1), 2)), 3)
#' @export
mc_draw <- function(dist, n, method = "auto", uniforms = NULL,
                    threads = getOption("carlo.threads", getOption("mc.cores", 2))) {
  # Small samples are often drawn in a loop, so the plainest call takes a short way.
  if (nargs() == 2 && !missing(n) && !missing(dist)) {
    draws <- cpp_draw_plain(dist, n, threads, format_version)
    if (!is.null(draws)) {
      return(draws)
    }
  }
  check_dist(dist, "dist")
  threads <- check_threads(threads)
  if (!is.null(uniforms)) {
    return(
      invert_uniforms(dist, if (!missing(n)) check_count(n, "n", 0), method, uniforms, threads)
    )
  }
  n <- check_count(n, "n", least = 0)
  check_storage(
    n * dist$size, sprintf("`n` = %s", format_count(n)), "`mc_expect()` stores no draws."
  )
  run_job(
    sampler_of(dist, method),
    function(sampler) cpp_draw(sampler, n, dist$labels, dist$size > 1, threads)
  )
}

invert_uniforms <- function(dist, n, method, uniforms, threads) {
  sampler <- sampler_of(dist, method)
  if (!method %in% c("auto", "inversion", "approximate")) {
    abort_argument("method", "\"inversion\" or \"approximate\" when `uniforms` are given", method)
  }
  inverse <- if (method == "approximate") sampler$map else required_inverse(dist, "`uniforms`")
  uniforms <- unframed(uniforms)
  if (!is_numbers(uniforms) || !isTRUE(all(uniforms >= 0 & uniforms <= 1))) {
    abort_argument("uniforms", "numbers from 0 to 1", uniforms)
  }
  points <- as_points(unname(uniforms), character(inputs_of(inverse)), "uniforms")
  if (!is.null(n) && n > nrow(points)) {
    abort_argument(
      "n", sprintf("at most the number of `uniforms`, %s", format_count(nrow(points))), n
    )
  }
  if (!is.null(n) && n < nrow(points)) points <- points[seq_len(n), , drop = FALSE]
  draws <- evaluate_function(inverse, points, threads)
  if (dist$size == 1) {
    draws
  } else {
    matrix(draws, ncol = dist$size, dimnames = if (!is.null(dist$labels)) list(NULL, dist$labels))
  }
}

inputs_of <- function(f) {
  switch(f$kind,
    user = sum(lengths(f$inputs)),
    stacked = sum(vapply(f$parts, inputs_of, 0)),
    composed = inputs_of(f$inner),
    1
  )
}
