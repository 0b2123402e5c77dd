# The families that carlo defines, and the search for a family by its name.

counting_families <- c("binom", "pois", "geom", "nbinom", "hyper", "signrank", "wilcox")

own_families <- list(
  laplace = list(
    r = function(n, location = 0, scale = 1) location + scale * (rexp(n) - rexp(n)),
    d = function(x, location = 0, scale = 1, log = FALSE) {
      on_scale(-abs(x - location) / scale - log(2 * scale), log)
    },
    p = function(q, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      z <- (if (lower.tail) q - location else location - q) / scale
      on_scale(ifelse(z < 0, z - log(2), log1p(-exp(-abs(z)) / 2)), log.p)
    },
    q = function(p, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      log_p <- if (log.p) p else log(p)
      z <- ifelse(log_p < -log(2), log_p + log(2), -log(abs(2 * expm1(log_p))))
      location + scale * if (lower.tail) z else -z
    }
  ),
  gengamma = list(
    r = function(n, a, b = 1, sigma = 1) rgamma(n, a / sigma)^(1 / sigma) / b,
    d = function(x, a, b = 1, sigma = 1, log = FALSE) {
      z <- b * pmax(x, 0)
      kernel <- (if (a == 1) 0 else (a - 1) * log(z)) - z^sigma
      on_scale(ifelse(x < 0 | x == Inf, -Inf, kernel + log(b * sigma) - lgamma(a / sigma)), log)
    },
    p = function(q, a, b = 1, sigma = 1, lower.tail = TRUE, log.p = FALSE) {
      pgamma((b * pmax(q, 0))^sigma, a / sigma, lower.tail = lower.tail, log.p = log.p)
    },
    q = function(p, a, b = 1, sigma = 1, lower.tail = TRUE, log.p = FALSE) {
      qgamma(p, a / sigma, lower.tail = lower.tail, log.p = log.p)^(1 / sigma) / b
    }
  ),
  invgamma = list(
    r = function(n, shape, scale = rate, rate = 1) scale / rgamma(n, shape),
    d = function(x, shape, scale = rate, rate = 1, log = FALSE) {
      z <- scale / ifelse(x > 0 & x < Inf, x, 1)
      kernel <- (shape + 1) * log(z) - z - log(scale) - lgamma(shape)
      on_scale(ifelse(x > 0 & x < Inf & z < Inf, kernel, -Inf), log)
    },
    p = function(q, shape, scale = rate, rate = 1, lower.tail = TRUE, log.p = FALSE) {
      pgamma(scale / abs(pmax(q, 0)), shape, lower.tail = !lower.tail, log.p = log.p)
    },
    q = function(p, shape, scale = rate, rate = 1, lower.tail = TRUE, log.p = FALSE) {
      scale / qgamma(p, shape, lower.tail = !lower.tail, log.p = log.p)
    }
  )
)

find_family <- function(family, env) {
  names <- setNames(paste0(c("r", "d", "p", "q"), family), c("r", "d", "p", "q"))
  found <- lapply(
    names,
    function(name) {
      get0(name, env, "function") %||% get0(name, asNamespace("stats"), "function", FALSE)
    }
  )
  lacking <- vapply(found, is.null, NA)
  # Packages differ on the inverse gamma's parameters, so a script that has one keeps it.
  if (!is.null(own_families[[family]]) && (family != "invgamma" || any(lacking))) {
    return(own_families[[family]])
  }
  if (any(lacking)) {
    known <- c(
      names(generators), names(own_families), "discrete", "mvnorm", "mvt", "disk", "mixture",
      "product", "dirichlet", "wishart"
    )
    abort_carlo(
      "argument",
      sprintf(
        "`family` %s is unknown: there is no function %s.", describe(family),
        toString(names[lacking])
      ),
      nearest_name(family, known, "family"),
      "`mc_custom()` builds one from what you have."
    )
  }
  found
}
