# A copy of a function that keeps the variables it reads as they are now. It can be saved, or sent
# to another process, without the workspace that it came from.
#
# Each enclosing environment gets a child that holds those variables. The ones that the code
# assigns with `<<-` are left out, so a counter still counts.

freeze <- function(x, state = new.env(parent = emptyenv())) {
  state$originals <- state$snapshots <- state$containers <- state$functions <- list()
  state$assigned <- character()
  state$mutates <- FALSE
  frozen <- freeze_value(x, state)
  for (snapshot in state$snapshots) {
    rm(list = intersect(state$assigned, names(snapshot)), envir = snapshot)
  }
  if (!state$mutates) for (place in state$containers) copy_container(place$snapshot, place$name)
  frozen
}

# The variables that the functions in x, or those that they call, assign with `<<-`.
assigned_names <- function(x) {
  state <- new.env(parent = emptyenv())
  freeze(x, state)
  state$assigned
}

is_package_code <- function(f) is.primitive(f) || isNamespace(environment(f))

is_user_function <- function(x) is.function(x) && !is_package_code(x)

freeze_value <- function(x, state) {
  if (is_user_function(x) && !isS4(x)) {
    return(freeze_function(x, state))
  }
  if (is.list(x) && !is.data.frame(x) && any(rapply(list(x), is.function, how = "unlist"))) {
    classes <- oldClass(x)
    x <- unclass(x)
    x[] <- lapply(x, freeze_value, state)
    oldClass(x) <- classes
  }
  x
}

freeze_function <- function(f, state) {
  state$functions <- c(state$functions, f)
  home <- environment(f)
  known <- Position(function(env) identical(env, home), state$originals)
  if (is.na(known)) {
    known <- length(state$originals) + 1
    state$originals[[known]] <- home
    state$snapshots[[known]] <- new.env(parent = home)
  }
  snapshot <- state$snapshots[[known]]
  code <- as.call(c(quote(list), formals(f), body(f)))
  read <- setdiff(mentioned_names(code, state), c(names(formals(f)), "..."))
  for (name in c(read, method_names(read, home))) {
    if (!exists(name, snapshot, inherits = FALSE)) capture(name, home, snapshot, state)
  }
  environment(f) <- snapshot
  f
}

# Strings count, since get() and sapply() turn them into names.
mentioned_names <- function(code, state) {
  strings <- character()
  calls <- list(code)
  while (length(calls) > 0) {
    for (call in calls) note_assignment(call, state)
    parts <- unlist(lapply(calls, as.list), recursive = FALSE, use.names = FALSE)
    strings <- c(strings, unlist(parts[vapply(parts, is.character, NA)]))
    calls <- parts[vapply(parts, function(part) is.call(part) || is.pairlist(part), NA)]
  }
  strings <- strings[!is.na(strings) & nzchar(strings) & nchar(strings, "bytes") < 256]
  unique(c(all.names(code), strings))
}

note_assignment <- function(call, state) {
  if (!is.call(call) || !is.name(call[[1]])) {
    return()
  }
  head <- as.character(call[[1]])
  if (head %in% c("assign", "list2env")) state$mutates <- TRUE
  if (head %in% c("<-", "=", "<<-") && length(call) == 3) {
    if (any(c("$", "[[") %in% all.names(call[[2]]))) state$mutates <- TRUE
    if (head == "<<-") state$assigned <- c(state$assigned, all.vars(call[[2]])[1])
  }
}

capture <- function(name, env, snapshot, state) {
  while (!exists(name, env, inherits = FALSE)) {
    env <- parent.env(env)
    if (identical(env, emptyenv())) {
      return()
    }
  }
  shipped <- c("base", "package:stats", "package:utils", "package:methods", "package:carlo")
  if (isNamespace(env) || environmentName(env) %in% shipped || bindingIsActive(name, env) ||
    startsWith(environmentName(env), "imports:")) {
    return()
  }
  # An argument that was never supplied cannot be read, and the code may not need it.
  value <- tryCatch(list(get(name, env)), error = function(e) NULL)
  if (is.null(value)) {
    return()
  }
  snapshot[[name]] <- value[[1]]
  snapshot[[name]] <- freeze_value(value[[1]], state)
  if (is.environment(value[[1]])) {
    state$containers <- c(state$containers, list(list(snapshot = snapshot, name = name)))
  }
}

# An environment that only holds data is copied, like a list.
copy_container <- function(snapshot, name) {
  env <- snapshot[[name]]
  if (!is.environment(env) || is.object(env) || nzchar(environmentName(env))) {
    return()
  }
  if (!any(vapply(names(env), bindingIsActive, NA, env))) {
    contents <- tryCatch(as.list(env, all.names = TRUE), error = function(e) NULL)
    if (!is.null(contents)) snapshot[[name]] <- list2env(contents, parent = parent.env(env))
  }
}
