# One good call of every export, with every argument given, so that each can be spoiled in turn.
good_calls <- function() {
  normal <- mc_dist("norm")
  bowl <- function(x) -sum(x^2) / 2
  fit <- mc_metropolis(bowl, 0, 400)
  weighted <- mc_importance(bowl, mc_dist("t", 3), 300)
  map <- mc_transport(bowl, 1, map = "affine")
  moves <- matrix(0.5, 2, 2)
  run <- list(chains = 2, warmup = 20, thin = 1, threads = 1, checkpoint = NULL)
  target <- list(lower = -Inf, upper = Inf, gradient = NULL, compile = NA, vectorized = FALSE)
  mean_of <- list(n = 50, method = "iid", level = 0.9, interval = "clt", threads = 1)
  list(
    est_naive = list(n = 9, threshold = 1),
    est_is = list(n = 9, threshold = 1),
    ind.chain = list(x = 1, n = 9, theta = 1),
    rw.chain = list(x = 1, n = 9, sigma = 1),
    gibbs.chain = list(
      n = 9, N.start = 9, alpha.start = c(0.5, 0.5), captured = 3:4, new.captures = 3:2,
      prior = c(1, 1)
    ),
    mc_target = c(list(log_density = bowl, init = 0), target),
    mc_dist = list(family = "gamma", shape = 2, rate = 1, lower = 0, upper = Inf),
    mc_dist = list(family = "discrete", prob = 1:2, values = 3:4),
    mc_dist = list(family = "mvt", mean = 1:2, sigma = diag(2), df = 3),
    mc_dist = list(family = "mixture", components = list(normal, normal), prob = 1:2),
    mc_dist = list(family = "product", components = list(normal, normal)),
    mc_dist = list(family = "disk", radius = 1),
    mc_dist = list(family = "gengamma", a = 1, b = 1, sigma = 1),
    mc_dist = list(family = "invgamma", shape = 2, scale = 1),
    mc_dist = list(family = "dirichlet", alpha = 1:2),
    mc_dist = list(family = "wishart", df = 3, sigma = diag(2)),
    mc_custom = list(
      sample = function(n) rnorm(n), log_density = function(x) dnorm(x, log = TRUE),
      quantile = function(u) qnorm(u), cdf = function(x) pnorm(x), lower = -Inf, upper = Inf,
      discrete = NA
    ),
    mc_transform = list(dist = normal, forward = exp, inverse = log),
    mc_tilt = list(dist = normal, t = 1),
    mc_draw = list(dist = normal, n = 2, method = "inversion", uniforms = NULL, threads = 1),
    mc_log_density = list(x = normal, at = 1, threads = 1),
    mc_gradient = list(x = normal, at = 1, threads = 1),
    mc_points = list(n = 4, dim = 2, type = "sobol", scramble = TRUE, threads = 1),
    mc_lcg = list(n = 4, seed = 1, multiplier = 5, increment = 1, modulus = 16),
    mc_expect = c(list(f = bowl, dist = normal, control = identity), mean_of),
    mc_integrate = c(list(f = dnorm, lower = 0, upper = 1, proposal = NULL), mean_of),
    mc_simulate = list(f = function() runif(1), n = 9, compile = NA, threads = 1),
    mc_reject = list(
      target = bowl, proposal = normal, n = 9, log_bound = 1, max_trials = 1e4, threads = 1
    ),
    mc_importance = list(
      target = bowl, proposal = normal, n = 50, normalized = FALSE, smooth = FALSE, threads = 1
    ),
    mc_weighted = list(
      draws = 1:3, log_weights = 1:3, normalized = FALSE, smooth = FALSE, threads = 1
    ),
    mc_reweight = list(x = weighted, target = bowl, from = NULL, threads = 1),
    mc_sweep = list(
      x = weighted, family = function(x, theta) -theta * x^2, theta = 1, f = identity,
      level = 0.9, threads = 1
    ),
    mc_resample = list(
      x = weighted, size = 9, method = "residual", priority = NULL, strata = NULL, threads = 1
    ),
    mc_tail = list(
      dist = normal, threshold = 3, n = 99, tilt = "mean", level = 0.9, threads = 1, f = NULL
    ),
    mc_smc = list(log_likelihood = bowl, prior = normal, n = 40, threads = 1),
    mc_metropolis = c(list(target = bowl, init = 0, n = 20, proposal = mc_walk()), run, target),
    mc_gibbs = c(
      list(updates = list(a = function() rnorm(1)), init = list(a = 0), n = 20, scan = "fixed"), run
    ),
    mc_nuts = c(
      list(target = bowl, init = 0, n = 20, transport = NULL, acceptance = 0.8, max_depth = 5), run
    ),
    mc_temper = c(
      list(target = bowl, init = 0, n = 20, reference = NULL, proposal = NULL), run
    ),
    mc_continue = list(fit = fit, n = 9, threads = 1, checkpoint = NULL),
    mc_until = list(
      fit = fit, half_width = 1, f = identity, level = 0.9, relative = FALSE, max_n = 900,
      threads = 1, checkpoint = NULL
    ),
    mc_slice = list(width = 1),
    mc_filter = list(
      y = c(0.1, 0.2), start = function() rnorm(1), move = function(x) rnorm(1, x),
      observe = function(y, x) -(y - x)^2, n = 50, resampling = "residual", threads = 1
    ),
    mc_walk = list(scale = 1, step = "t", df = 4),
    mc_proposal = list(sample = identity, log_density = NULL),
    mc_step = list(log_density = bowl, proposal = mc_walk(), lower = 0, upper = 1),
    mc_markov = list(P = moves),
    mc_kernel = list(weights = 1:2, proposal = moves),
    predict = list(object = mc_markov(moves), start = 1, steps = 2),
    simulate = list(object = mc_markov(moves), nsim = 5, seed = NULL, start = 1),
    mc_ising = c(list(m = 3, beta = 0.3, n = 9, J = 1, boundary = "free", method = "auto"), run),
    mc_transport = list(target = bowl, init = 1, map = "affine", max_steps = 50, threads = 1),
    mc_forward = list(map = map, z = 1, threads = 1),
    mc_inverse = list(map = map, x = 1, threads = 1),
    mc_estimate = list(
      x = weighted, f = identity, level = 0.9, self_normalized = NULL, threads = 1
    ),
    mc_log_normalizer = list(x = weighted, level = 0.9, threads = 1),
    mc_mode = c(list(target = bowl, init = 1), target),
    mc_draws = list(x = c(1, 3, 2)),
    mc_listing = list(target = mc_target(bowl, 0), stage = "gradient"),
    mc_derive = list(x = fit, f = bowl, threads = 1),
    confint = list(object = fit, parm = 1, level = 0.9),
    window = list(x = fit, start = 2, end = 9, thin = 2),
    mc_ess = list(x = fit, method = "bulk", threads = 1),
    mc_mcse = list(x = fit, method = "batch", probs = NULL, threads = 1),
    mc_rhat = list(x = fit, threads = 1),
    mc_info = list()
  )
}

bad_values <- list(
  na = NA, na_real = NA_real_, nan = NaN, inf = Inf, minus_inf = -Inf, negative = -1, zero = 0,
  fraction = 1.5, empty = numeric(), null = NULL, huge = 1e300, string = "{a}",
  na_string = NA_character_, list = list(1, "a"), empty_list = list(), factor = factor("a"),
  complex = 1i, three = c(1, 2, 4), gap = c(1, NA), matrix = matrix(1:6, 2),
  array = array(1, c(2, 2, 2)), frame = data.frame(a = c("x", "y")), no_rows = matrix(0, 0, 1),
  gives_null = function(...) NULL, takes_nothing = function() 1, env = emptyenv(), name = quote(a)
)

# "refused" for an error of carlo's, "accepted", or else the message of a raw error or warning.
reaction <- function(fun, arguments) {
  quiet <- function(condition) tryInvokeRestart("muffleWarning")
  tryCatch(
    withCallingHandlers(
      {
        utils::capture.output(print(suppressMessages(do.call(fun, arguments, quote = TRUE))))
        "accepted"
      },
      carlo_warning = quiet
    ),
    carlo_error_native = conditionMessage, carlo_error = function(e) "refused",
    error = conditionMessage, warning = conditionMessage
  )
}

# A row for each argument of each call, and a column for each bad value.
reactions <- function(calls) {
  do.call(rbind, unname(Map(function(fun, good) {
    spoiled <- setdiff(names(good), c("object", if (fun == "window") "x"))
    rows <- lapply(spoiled, function(name) {
      vapply(bad_values, function(bad) reaction(fun, replace(good, name, list(bad))), "")
    })
    do.call(rbind, setNames(rows, sprintf("%s(%s)", fun, spoiled)))
  }, names(calls), calls)))
}
