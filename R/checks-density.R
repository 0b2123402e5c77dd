# Checks that a user's log density is what it claims to be. Each slip here would otherwise give a
# run that looks healthy, of the wrong distribution.

# A concern if the function returns a density of stats that lacks `log = TRUE`, or an indicator.
unlogged_concern <- function(f) {
  if (isTRUE(f[["logical"]])) {
    return(list(class = "log", text = c(
      sprintf("%s must be a log density, but it returns TRUE or FALSE.", f$role),
      "For a uniform law on a set, take the `log()` of the condition."
    )))
  }
  # Code that is nested too deeply to read is given the benefit of the doubt.
  found <- if (!"log" %in% names(f[["data"]])) {
    tryCatch(unlogged_densities(f[["fun"]]), error = function(e) NULL)
  }
  if (length(found) > 0) {
    list(class = "log", text = c(
      sprintf("%s must be a log density, but `%s` is a density.", f$role, found[1]),
      "Give each density `log = TRUE` and add them up, or take the `log()` of the whole."
    ))
  }
}

density_name <- function(fun) {
  if (is.function(fun) && identical(environment(fun), asNamespace("stats"))) {
    names <- paste0("d", names(generators))
    Find(function(name) identical(fun, asNamespace("stats")[[name]]), names)
  }
}

# The text of each call of a density, with no `log`, that reaches the result by sums and products
# and goes nowhere else. It follows variables and helpers.
unlogged_densities <- function(fun, depth = 0) {
  if (!is_user_function(fun)) {
    return(density_name(fun))
  }
  # Such a function may take the log or not, as it is told.
  if (depth > 3 || any(grepl("log", names(formals(fun)), fixed = TRUE))) {
    return(NULL)
  }
  reader <- list2env(list(home = environment(fun), depth = depth, held = list()))
  setdiff(c(densities_in(body(fun), reader), reader$returned), reader$used)
}

densities_in <- function(code, reader) {
  if (!is.call(code)) {
    return(if (is.name(code)) reader$held[[as.character(code)]])
  }
  parts <- lapply(as.list(code)[-1], densities_in, reader)
  name <- rev(c("", all.names(code[[1]])))[1]
  passed <- switch(name,
    `(` = , `+` = , `*` = , sum = , prod = , mean = , return = unlist(parts),
    `{` = , `<-` = , `=` = unlist(parts[length(parts)]),
    `if` = , ifelse = unlist(parts[-1]),
    `[` = , `-` = , `/` = if (length(parts) > 1) parts[[1]],
    densities_from(code, get0(name, reader$home, "function"), reader$depth)
  )
  if (name == "return") reader$returned <- c(reader$returned, passed)
  if (name %in% c("<-", "=")) {
    reader$held[[all.vars(code[[2]])[1]]] <- passed
  } else if (!name %in% c("{", "for", "while", "repeat")) {
    reader$used <- c(reader$used, setdiff(unlist(parts), passed))
  }
  passed
}

densities_from <- function(call, fun, depth) {
  found <- unlogged_densities(fun, depth + 1)
  if (is.null(found) || !is_package_code(fun)) {
    return(found)
  }
  if (!"..." %in% all.names(call) && isFALSE(match.call(fun, call)$log %||% FALSE)) {
    shorten(deparse(call), 60)
  }
}

# Whether a target is a mass function in coordinate j: finite at a whole number next to `point`,
# and nowhere on the way there.
is_on_lattice <- function(target, point, j = 1) {
  points <- matrix(point, 6, length(point), byrow = TRUE)
  points[, j] <- round(point[j]) + c(-1, 1, -0.5, 0.5, -0.25, 0.25)
  finite <- is.finite(probed_values(target, points))
  any(finite[1:2]) && !any(finite[3:6])
}

# At points that the user did not ask for, where an error is no news.
probed_values <- function(target, points) {
  tryCatch(
    keeping_r_seed(suppressWarnings(target_values(target, points))),
    error = function(e) rep(NA_real_, nrow(points))
  )
}

probed_anywhere <- function(f, points) probed_values(list(f = f, lower = -Inf, upper = Inf), points)

# A discrete proposal reaches no more than a few points of a continuous target, and the reverse.
# Either kind may be NULL, for unknown.
check_same_kind <- function(discrete, name, target) {
  if (isTRUE(discrete != target[["discrete"]])) {
    kinds <- c("continuous", "discrete")[c(discrete, !discrete) + 1]
    abort_carlo(
      "argument", sprintf("`%s` is %s, but the target is %s.", name, kinds[1], kinds[2]),
      sprintf("Use a %s one.", kinds[2])
    )
  }
}

# Independent draws in one dimension each stand for the same mass, which the density at a draw times
# the gap to the next must show. `log_density` takes a column of points.
warn_of_other_density <- function(draws, log_density, what, normalized) {
  x <- sort(draws)
  count <- length(x)
  logs <- if (count >= 500 && !anyDuplicated(x)) log_density(matrix(x))
  if (length(logs) == 0 || !all(is.finite(c(x, logs)))) {
    return()
  }
  log_masses <- (logs[-1] + logs[-count]) / 2 + log(diff(x))
  typical <- median(log_masses)
  # A gap in the support holds no mass.
  masses <- pmin(exp(log_masses - typical), 20)
  distance <- max(abs(cumsum(masses) / sum(masses) - seq_along(masses) / (count - 1)))
  log_total <- typical + log(sum(masses))
  if (distance > 3 / sqrt(count)) {
    warn_carlo(
      "density", sprintf("The draws of %s do not follow its `log_density`.", what),
      "The two must describe one distribution, or the results will be wrong."
    )
  } else if (normalized && abs(log_total) > 0.1) {
    warn_carlo(
      "density",
      sprintf("The density of %s integrates to about %.2g, not 1.", what, exp(log_total)),
      "Integrals and normalizing constants from it will be off by that factor."
    )
  }
}
