#' Probability distributions
#'
#' A distribution can be drawn from with [mc_draw()], evaluated with [mc_log_density()], and used as
#' a target, a proposal or a prior.
#'
#' `family` is R's short name, such as `"norm"` or `"gamma"`, with R's names for its parameters. Any
#' family works whose `r`, `d`, `p` and `q` functions can be found from the caller. Those of stats
#' run in C++. Parameters that are vectors give independent coordinates.
#'
#' These further families are built in:
#'
#' | Family | Parameters | Distribution |
#' |---|---|---|
#' | `"laplace"` | `location = 0`, `scale = 1` | density \eqn{\exp(-\mathrm{abs}(x - m) / s) / 2s} |
#' | `"gengamma"` | `a`, `b = 1`, `sigma = 1` | density \eqn{\propto x^{a - 1} e^{-(bx)^\sigma}} |
#' | `"invgamma"` | `shape`, `scale = 1` | density \eqn{\propto x^{-a - 1} e^{-s / x}} |
#' | `"dirichlet"` | `alpha` | shares that add up to 1 |
#' | `"wishart"` | `df`, `sigma` | a matrix, by columns, whose mean is `df * sigma` |
#' | `"discrete"` | `prob`, `values = seq_along(prob)` | `prob` need not add up to 1 |
#' | `"mvnorm"` | `mean`, `sigma` | `sigma` is the covariance, and may be singular |
#' | `"mvt"` | `mean`, `sigma`, `df` | `sigma` is the scale matrix |
#' | `"disk"` | `radius = 1` | uniform on a disk around the origin |
#' | `"mixture"` | `components`, `prob` | a list of distributions, by default equally likely |
#' | `"product"` | `components` | a named list of independent blocks, as for a prior |
#'
#' The inverse gamma's `scale` is the rate of its reciprocal, and may be given as `rate`. If another
#' package or your own code has all four of its functions, those are used, with their parameters.
#'
#' The Dirichlet has the constraint `"simplex"` and the Wishart has `"covariance"`, so their
#' densities are the textbook ones: see [mc_target()].
#'
#' The parts of a product may have any dimension, and some may be discrete while others are not.
#' Their variables are named as in `mu`, `w[2]` and `S[2,1]`.
#'
#' If the names of a discrete `prob` are numbers, as in a [table()], they are the default `values`.
#'
#' Courses often count the geometric distribution from 1, where R counts from 0: use
#' `mc_transform(mc_dist("geom", prob = p), function(x) x + 1)`. A Weibull distribution written as
#' \eqn{1 - \exp(-\lambda x^\alpha)} has `shape` \eqn{\alpha} and `scale` \eqn{\lambda^{-1/\alpha}}.
#'
#' @param family A string: the name of the family.
#' @param ... Numbers: its parameters.
#' @param lower,upper Numbers that truncate a distribution in one dimension, or each independent
#'   coordinate. The ends are included. Truncation keeps its precision however far or narrow the
#'   range, so long as the log of the density there is a finite double.
#' @return An object of class `mc_dist`. `$lower` and `$upper` are the ends of its support.
#' @seealso [mc_custom()] and [mc_transform()] for other distributions.
#' @references Devroye (1986), *Non-Uniform Random Variate Generation*.
#' @examples
#' mc_dist("gamma", shape = 2, rate = 1)
#' mc_draw(mc_dist("norm", lower = 9), 3)
#' mc_draw(mc_dist("unif", min = c(a = 0, b = 10), max = c(1, 20)), 3)
#' two <- mc_dist("mixture", components = list(mc_dist("norm"), mc_dist("norm", mean = 5)))
#' mc_log_density(two, 0:5)
#' mc_draw(mc_dist("product", list(mu = mc_dist("norm"), sigma = mc_dist("exp"))), 3)
#' @export
mc_dist <- function(family, ..., lower = -Inf, upper = Inf) {
  if (!is.character(required(family, "family")) || length(family) != 1 || is.na(family)) {
    abort_argument("family", "the name of a family, such as \"norm\"", family)
  }
  build <- switch(family,
    discrete = discrete_dist,
    mvnorm = function(mean = NULL, sigma = NULL) elliptical_dist("mvnorm", mean, sigma, Inf),
    mvt = function(mean = NULL, sigma = NULL, df) {
      elliptical_dist("mvt", mean, sigma, check_positive(df, "df"))
    },
    disk = disk_dist,
    dirichlet = dirichlet_dist,
    wishart = wishart_dist,
    mixture = mixture_dist,
    product = checked_product
  )
  if (is.null(build)) {
    warn_of_shared_names(argument_names(find_family(family, parent.frame())$d, 1), NULL)
    return(family_dist(family, list(...), lower, upper, parent.frame()))
  }
  dist <- do.call(build, check_data(list(...), build, c("lower", "upper"), skip = 0), quote = TRUE)
  bounds <- check_bounds(lower, upper, dist$size)
  if (all(bounds$lower <= dist$lower & bounds$upper >= dist$upper)) {
    dist
  } else {
    truncate_dist(dist, bounds)
  }
}

new_dist <- function(class, label, lower, upper, discrete = FALSE, labels = NULL, ...) {
  new_result(
    list(
      label = label, size = length(lower), lower = lower, upper = upper, discrete = discrete,
      labels = labels, ...
    ),
    c(paste0("mc_dist_", class), "mc_dist")
  )
}

check_dist <- function(x, name) {
  if (!inherits(required(x, name), "mc_dist")) {
    abort_argument(
      name, "a distribution, such as `mc_dist(\"norm\")`", x,
      if (is.function(x)) "`mc_custom()` makes one from your own functions.",
      if (is.list(x) && !is.object(x)) "`mc_dist(\"product\", )` joins independent ones."
    )
  }
  check_format(x, name)
}

#' @export
print.mc_dist <- function(x, ...) {
  support <- if (x$size == 1) {
    sprintf("from %g to %g", x$lower, x$upper)
  } else {
    paste("in", count_of(x$size, "dimension"))
  }
  cat(
    if (x$discrete) "Discrete distribution" else "Distribution", " ", support, ": ", x$label, "\n",
    sep = ""
  )
  invisible(x)
}

#' @export
median.mc_dist <- function(x, na.rm = FALSE, ...) abort_not_draws(x, "median(mc_draw(x, 1e5))")

#' @export
quantile.mc_dist <- function(x, ...) abort_not_draws(x, "quantile(mc_draw(x, 1e5))")

abort_not_draws <- function(dist, mend) {
  abort_carlo(
    "argument", sprintf("`x` must be draws, not the distribution %s.", dist$label),
    sprintf("For an estimate, use `%s`.", mend)
  )
}

# What each kind of distribution provides. The methods are in the dist-*.R files.

# The log density as a plain R function of one point, or an error if there is none.
log_density_of <- function(dist) UseMethod("log_density_of")
# A function of (x, lower.tail) that gives the log of the distribution function, or NULL.
log_cdf_of <- function(dist) UseMethod("log_cdf_of")
# The description of a function that carries uniforms to draws, or NULL.
inverse_of <- function(dist) UseMethod("inverse_of")
# A list with a function for each method, which gives the description of its sampler.
methods_of <- function(dist) UseMethod("methods_of")
# The description of the log density.
density_function <- function(dist) UseMethod("density_function")
truncate_dist <- function(dist, bounds) UseMethod("truncate_dist")

# For a kind whose density is computed in C++, and so has a density_function() of its own.
#' @export
log_density_of.mc_dist <- function(dist) {
  f <- for_cpp(density_function(dist))
  function(x) cpp_evaluate(f, as.numeric(x), 1, 1)
}

#' @export
log_cdf_of.mc_dist <- function(dist) NULL

#' @export
inverse_of.mc_dist <- function(dist) NULL

#' @export
density_function.mc_dist <- function(dist) own_function(log_density_of(dist), point_of(dist))

#' @export
truncate_dist.mc_dist <- function(dist, bounds) {
  abort_carlo(
    "argument", sprintf("`lower` and `upper` cannot truncate the distribution %s.", dist$label),
    "Use it as the proposal of `mc_reject()`, with a target that has those bounds."
  )
}

# One of carlo's own functions, which the tests compare with R. It is marked as `elementwise` if it
# can take many points at once should it not compile.
own_function <- function(fun, example, outputs = 1L) {
  f <- new_function(fun, list(example), role = "The distribution's function", outputs = outputs)
  f$vectorized <- isTRUE(attr(fun, "elementwise"))
  if (compiler_enabled() || !isTRUE(attr(fun, "from_user"))) translate(f) else f
}

elementwise <- function(fun) structure(fun, elementwise = TRUE)

inverting <- function(inverse) list(kind = "mapped", map = inverse)

inversion_method <- function(dist) function() inverting(required_inverse(dist, "inversion"))

required_inverse <- function(dist, purpose) {
  inverse_of(dist) %||% abort_carlo(
    "method",
    sprintf("The distribution %s has no quantile function, which %s needs.", dist$label, purpose),
    "Use independent draws, or give `mc_custom()` a `quantile`, a `cdf` or a `log_density`."
  )
}

sampler_of <- function(dist, method = "auto") {
  if (identical(method, "auto") && !is.null(dist[["sampler"]])) {
    return(dist[["sampler"]])
  }
  methods <- methods_of(dist)
  if (!is.character(method) || length(method) != 1 || !method %in% names(methods)) {
    abort_carlo(
      "method", sprintf("The distribution %s has no `method` %s.", dist$label, describe(method)),
      paste0("It has ", toString(dQuote(names(methods), FALSE)), ".")
    )
  }
  methods[[method]]()
}

# A few draws, for shapes and checks, that leave R's random stream alone.
pilot_draws <- function(dist, count = 8) {
  pilot_seeded(with_fallback(sampler_of(dist), function(sampler) {
    cpp_draw(sampler, count, dist$labels, TRUE, 1)
  }))
}

# A point of its box that meets its constraints, with the names of its variables.
point_of <- function(dist) {
  point <- dist[["typical"]] %||% if (!is.null(dist[["constraints"]])) dist[["map"]]$near
  setNames(point %||% pmin(pmax(0, dist$lower), dist$upper), dist$labels)
}

dist_as_target <- function(dist, init = NULL) {
  init <- in_order_of(init %||% point_of(dist), dist$labels)
  if (length(init) != dist$size) {
    abort_argument("init", sprintf("%s, like the target", count_of(dist$size, "number")), init)
  }
  if (is.null(names(init))) names(init) <- dist$labels
  target <- new_target(density_function(dist), init, dist)
  target$discrete <- is_discrete(dist)
  target
}
