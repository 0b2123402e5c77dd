# The effects of a function that is partly left to R. They belong to the run, so the translator's
# trials and the comparisons with R leave none.

reachable <- function(f) {
  state <- new.env(parent = emptyenv())
  freeze(list(f$fun, f$data), state)
  state
}

home_of <- function(name, env) {
  while (!identical(env, emptyenv()) && !exists(name, env, inherits = FALSE)) env <- parent.env(env)
  if (identical(env, emptyenv())) globalenv() else env
}

# The variables outside the function that it may change, which the program must not take for
# constants. `state` lists where they are: an environment, with one name or else all of them.
outside_state <- function(f) {
  found <- reachable(f)
  assigned <- unique(found$assigned[!is.na(found$assigned)])
  containers <- if (found$mutates) found$containers
  variables <- lapply(found$originals, function(env) {
    lapply(assigned, function(name) list(env = home_of(name, env), names = name))
  })
  environments <- c(
    lapply(containers, function(place) place$snapshot[[place$name]]),
    if (found$mutates) Filter(is.environment, f$data)
  )
  list(
    volatile = lapply(c(assigned, vapply(containers, `[[`, "", "name")), as.name),
    mutates = found$mutates,
    state = c(
      unique(unlist(variables, recursive = FALSE)),
      lapply(Filter(function(env) !nzchar(environmentName(env)), environments), function(env) {
        list(env = env)
      })
    )
  )
}

changeable_names <- function(place) {
  env <- place$env
  names <- intersect(place$names %||% names(env), names(env))
  Filter(function(name) !bindingIsActive(name, env) && !bindingIsLocked(name, env), names)
}

# Runs code, and then puts the `state` back. It prints nothing. NULL means that it has no effects.
without_effects <- function(state, code) {
  if (is.null(state)) {
    return(code)
  }
  saved <- lapply(state, function(place) mget(changeable_names(place), place$env))
  sink(nullfile())
  on.exit({
    sink()
    for (k in seq_along(state)) {
      env <- state[[k]]$env
      rm(list = setdiff(changeable_names(state[[k]]), names(saved[[k]])), envir = env)
      list2env(saved[[k]], env)
    }
  })
  suppressMessages(code)
}
