# What src/translate/dispatch.cpp and methods.cpp ask of R.

# TRUE for a method that is in scope, the method itself if it is registered, and otherwise NULL.
# R searches the scope up to the top level, then the table, and then the workspace and base.
find_s3_method <- function(name, scope, home) {
  name <- as.character(name)
  top <- topenv(scope)
  env <- scope
  repeat {
    if (exists(name, env, mode = "function", inherits = FALSE)) {
      return(TRUE)
    }
    if (identical(env, top) || identical(env, emptyenv())) break
    env <- parent.env(env)
  }
  table <- topenv(home)[[".__S3MethodsTable__."]]
  if (!is.null(table[[name]])) {
    return(table[[name]])
  }
  in_workspace <- exists(name, globalenv(), mode = "function", inherits = FALSE)
  if (in_workspace || exists(name, baseenv())) TRUE
}

is_plain_generic <- function(generic) {
  # This one only goes on to check the class of its result.
  if (identical(generic, methods::initialize)) {
    return(TRUE)
  }
  code <- body(generic)
  if (identical(code[[1]], quote(`{`)) && length(code) == 2) code <- code[[2]]
  is.call(code) && identical(code[[1]], quote(standardGeneric)) &&
    length(generic@valueClass) == 0 && !"..." %in% generic@signature
}

# What an S4 generic or a primitive does with arguments like these: the generic's `name`, and the
# `fun` that it calls, which is left out where foreign_call() takes over. NULL if that is not plain.
find_s4_method <- function(fun, arguments) {
  generic <- if (is.primitive(fun)) methods::getGeneric(fun) else if (is_plain_generic(fun)) fun
  if (is.null(generic)) {
    return(NULL)
  }
  places <- setNames(as.list(seq_along(arguments)), names(arguments))
  matched <- as.list(match.call(generic, as.call(c(quote(generic), places))))
  classes <- vapply(generic@signature, function(name) {
    given <- if (is.null(matched[[name]])) quote(missing) else arguments[[matched[[name]]]]
    if (identical(given, quote(missing))) "missing" else class(given)[1]
  }, "")
  method <- methods::selectMethod(generic@generic, classes, optional = TRUE, fdef = generic)
  if (is.null(method) || (is.primitive(fun) && is.primitive(method))) {
    return(NULL)
  }
  choice <- s4_choice(generic, method)
  if (identical(environmentName(topenv(environment(method))), "Matrix") &&
    (any(vapply(arguments, is_matrix_object, NA)) || choice$name %in% matrix_makers)) {
    choice$fun <- NULL
  }
  choice
}

s4_choice <- function(generic, method) {
  plain <- if (is.primitive(method)) method else method@.Data
  # A default is a copy of the function that was made generic, and the registry goes by identity.
  original <- find_in_library(generic@generic)
  list(
    name = c(generic@generic), generic = generic, method = method,
    fun = if (is.function(original) && identical(plain, original)) original else plain
  )
}

next_s4_method <- function(choice) {
  following <- tryCatch(
    methods::addNextMethod(choice$method, choice$name, envir = environment(choice$generic)),
    error = function(e) NULL
  )
  if (isS4(following) && methods::is(following@nextMethod, "MethodDefinition")) {
    s4_choice(choice$generic, following@nextMethod)
  }
}

is_attached <- function(package) {
  (is.name(package) || is.character(package)) && isTRUE(as.character(package) %in% .packages())
}

# The result of Vectorize() as a function that the translator can follow. NULL for any other.
devectorized <- function(f) {
  if (!identical(body(f), body(Vectorize(function(x) NULL)))) {
    return(NULL)
  }
  made <- environment(f)
  names <- names(formals(f))
  if ("..." %in% names || !identical(topenv(made), .BaseNamespaceEnv)) {
    return(NULL)
  }
  given <- lapply(names, function(name) {
    bquote(if (!missing(.(as.name(name)))) .(as.call(c(list, setNames(list(as.name(name)), name)))))
  })
  body <- bquote(.(over_given)(.(made), .(as.call(c(c, given)))))
  as.function(c(formals(f), body), baseenv())
}

over_given <- function(made, arguments) {
  varying <- names(arguments) %in% made$vectorize.args
  options <- list(FUN = made$FUN, SIMPLIFY = made$SIMPLIFY, USE.NAMES = made$USE.NAMES)
  do.call(mapply, c(options, arguments[varying], list(MoreArgs = arguments[!varying])))
}
