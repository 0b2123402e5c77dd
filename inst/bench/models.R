# What several topics share.

banana <- function(x) -x[1]^2 / 200 - (x[2] + 0.03 * x[1]^2 - 3)^2 / 2

pima <- rbind(MASS::Pima.tr, MASS::Pima.te)
design <- cbind(1, scale(pima[1:7]))
dimnames(design) <- NULL
diabetic <- as.numeric(pima$type == "Yes")
logistic <- function(beta) {
  eta <- drop(design %*% beta)
  sum(diabetic * eta - log1p(exp(eta))) - sum(beta^2) / 200
}
logistic_by_dbinom <- function(beta) {
  sum(dbinom(diabetic, 1, plogis(design %*% beta), log = TRUE)) +
    sum(dnorm(beta, 0, 10, log = TRUE))
}
pima_goals <- c(avx512 = 40, avx2 = 22, baseline = 10)
pima_model <- list(log_density = logistic, init = rep(0, 8), lower = -Inf, upper = Inf)

# metrop collects garbage before it starts its own clock, and that is not held against it.
metrop <- function(f, ...) {
  stopifnot(is_byte_code(f))
  structure(list(), seconds = mcmc::metrop(f, ...)$time[["elapsed"]])
}

# Names slow R's arithmetic several times over, and cost carlo nothing. So R's side takes
# x[["name"]] for x["name"], and a point without names where the model does not use them.
without_names <- function(f, point) {
  rewritten <- function(code) {
    if (!is.call(code)) {
      return(code)
    }
    for (k in seq_along(code)) if (is.call(code[[k]])) code[[k]] <- rewritten(code[[k]])
    by_name <- identical(code[[1]], quote(`[`)) && length(code) == 3 && is.character(code[[3]])
    if (by_name) code[[1]] <- quote(`[[`)
    code
  }
  value <- unname(f(point))
  agrees <- function(x) identical(tryCatch(unname(f(x)), error = identity), value)
  body(f) <- rewritten(body(f))
  f <- compiler::cmpfun(f)
  stopifnot(agrees(point))
  list(f = f, point = if (agrees(unname(point))) unname(point) else point)
}

against_metrop <- function(job, f, init, scale, steps, goal, ..., their_f = f, share = 0.1) {
  compare(
    job,
    function() {
      mc_metropolis(f, init, steps, ..., proposal = mc_walk(scale), chains = 1, warmup = 0)
    },
    "mcmc::metrop", function() metrop(their_f, init, steps * share, scale = scale), goal,
    c(1, share)
  )
}

with_error <- function(values) c(mean(values), sd(values) / sqrt(length(values)))
