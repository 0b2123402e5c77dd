# What src/translate/dispatch.cpp asks of R.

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

# The function that an S4 generic calls for arguments like these, or NULL if that is not plain.
find_s4_method <- function(generic, arguments) {
  if (!methods::is(generic, "standardGeneric") || length(generic@valueClass) > 0 ||
    "..." %in% generic@signature) {
    return(NULL)
  }
  places <- setNames(as.list(seq_along(arguments)), names(arguments))
  matched <- as.list(match.call(generic, as.call(c(quote(generic), places))))
  classes <- vapply(generic@signature, function(name) {
    if (is.null(matched[[name]])) "missing" else class(arguments[[matched[[name]]]])[1]
  }, "")
  method <- methods::selectMethod(generic@generic, classes, optional = TRUE, fdef = generic)
  if (is.null(method) || is.primitive(method)) {
    return(method)
  }
  plain <- method@.Data
  # A default is a copy of the function that was made generic, and the registry goes by identity.
  original <- find_in_library(generic@generic)
  if (is.function(original) && identical(plain, original)) original else plain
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
