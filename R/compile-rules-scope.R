# Rules for the functions that treat code and environments as values. They get their arguments
# unevaluated, so parent.frame() and substitute() mean in them what they do in R's own.
#
# An environment made while the function runs is a frame of the translator's, and may be changed.
# Any other is only read. See src/translate/reflection.cpp.

# op_scope(env) describes a frame, and is NULL for any other environment.
op_scope <- intrinsic()
# op_new_scope(variables, enclosure) makes a frame from a list.
op_new_scope <- intrinsic()
op_eval <- intrinsic()
# op_assign(env, symbol, value) sets a variable of a frame, or without a value removes it.
op_assign <- intrinsic()
# op_box(x) is x in the form that an attribute may have. attr() and attributes() undo it.
op_box <- intrinsic()

symbol <- function(name) {
  if (!is.character(name) || length(name) != 1) op_refuse("it needs one name")
  op_native(as.name, name)
}

# The environment in which a variable is found, or NULL.
scope_holding <- function(name, env, inherits = TRUE) {
  repeat {
    scope <- op_scope(env)
    if (is.null(scope)) {
      return(if (op_native(exists, name, envir = env, inherits = inherits)) env)
    }
    defined <- scope$defined[scope$names == name]
    if (anyNA(defined)) op_refuse("whether the variable exists depends on the point")
    if (any(defined)) {
      return(env)
    }
    if (!inherits) {
      return(NULL)
    }
    env <- scope$parent
  }
}

# A list that holds the variable's value, and is empty if there is none.
variable_in <- function(name, env, mode = "any", inherits = TRUE) {
  key <- symbol(name)
  if (!is.environment(env)) op_refuse("it needs an environment")
  home <- scope_holding(name, env, inherits)
  if (is.null(home)) {
    return(list())
  }
  value <- op_eval(key, home)
  if (mode == "any" || mode == mode(value)) {
    return(list(value))
  }
  if (mode != "function") op_refuse("its `mode` does not compile")
  parent <- enclosure_of(home)
  if (inherits) variable_in(name, parent, mode) else list()
}

enclosure_of <- function(env) op_scope(env)$parent %||% op_native(parent.env, env)

# In the order of as.list(): a hashed environment's, or the newest first and then the first ones.
listed_names <- function(scope, all) {
  if (anyNA(scope$defined)) {
    return(NULL)
  }
  first <- if (is.null(scope$fun)) scope$initial else sum(names(formals(scope$fun)) != "...")
  later <- seq_along(scope$names) > first
  names <- if (first == 0 && is.null(scope$fun)) {
    env <- new.env()
    for (name in scope$names[scope$defined]) env[[name]] <- TRUE
    names(as.list(env, all.names = TRUE))
  } else {
    c(rev(scope$names[later & scope$defined]), scope$names[!later & scope$defined])
  }
  names <- setdiff(as.character(names), c("*returned*", "*result*"))
  names[all | !startsWith(names, ".")]
}

names_in <- function(env, all) {
  scope <- op_scope(env)
  if (is.null(scope)) {
    return(op_native(ls, env, all.names = all, sorted = FALSE))
  }
  if (all && !is.null(scope$dots)) op_refuse("it lists `...`")
  op_native(listed_names, scope, all) %||% op_refuse("its variables depend on the point")
}

variables_in <- function(x, all.names = FALSE, sorted = FALSE) {
  names <- names_in(x, all.names)
  if (sorted) names <- sort(names)
  if (length(names) == 0) list() else sapply(names, function(name) x[[name]], simplify = FALSE)
}

# What the functions of the registry do with an environment.
environment_call <- function(name, fun, arguments) {
  env <- arguments[[1]]
  if (name %in% c("identical", "is.numeric", "is.matrix", "attr") && op_is_known(arguments)) {
    return(op_native(do.call, fun, arguments))
  }
  if (!is.environment(env)) op_refuse("it works on an environment")
  switch(name,
    `$` = ,
    `[[` = c(variable_in(arguments[[2]], env, inherits = FALSE), list(NULL))[[1]],
    `$<-` = ,
    `[[<-` = {
      op_assign(env, symbol(arguments[[2]]), arguments[[3]])
      env
    },
    as.list = do.call(variables_in, arguments),
    length = length(names_in(env, TRUE)),
    `class<-` = ,
    structure = {
      if (is.null(op_scope(env)) || !op_is_known(arguments)) op_refuse("it changes an environment")
      op_native(do.call, fun, arguments)
    },
    op_refuse("it works on an environment")
  )
}

as_scope <- function(x, enclosure) {
  if (is.environment(x)) x else op_new_scope(if (is_ragged(x)) columns_of(x) else x, enclosure)
}

scope_at <- function(position, caller) {
  if (is.environment(position) || !is.numeric(position)) {
    return(as_scope(position, emptyenv()))
  }
  if (identical(as.numeric(position), -1)) {
    caller
  } else {
    op_refuse("it searches the attached packages")
  }
}

evaluated <- function(code, env) {
  if (!is.expression(code)) {
    return(op_eval(code, env))
  }
  value <- NULL
  for (k in seq_along(code)) value <- op_eval(code[[k]], env)
  value
}

function_scope <- function(env) {
  scope <- op_scope(env)
  if (is.null(scope$call) || is.null(scope$fun)) op_refuse("the compiler cannot tell its call")
  scope
}

dots_in <- function(env) as.list(op_eval(quote(substitute(list(...))), env))[-1]

has_dots <- function(call) any(vapply(as.list(call), identical, NA, quote(...)))

matched_call <- function(fun, call, expand, dots) {
  match.call(fun, call, expand, do.call(function(...) environment(), as.list(dots)))
}

dots_labels <- function(env) {
  op_scope(env)$dots %||% op_refuse("it needs `...` among the function's own arguments")
}

# A pipe's right side, as a call to a function of the dot.
piped <- function(lhs, rhs) {
  is_call_to <- function(name) is.call(rhs) && identical(rhs[[1]], as.name(name))
  if (identical(lhs, quote(.)) || is_call_to("(") || is_call_to("function") ||
    is_call_to("return")) {
    return(NULL)
  }
  if (!is.call(rhs)) rhs <- as.call(list(rhs))
  if (!is_call_to("{") && !any(vapply(as.list(rhs)[-1], identical, NA, quote(.)))) {
    rhs <- as.call(append(as.list(rhs), quote(.), 1))
  }
  as.call(list(call("function", formals(function(.) NULL), rhs), lhs))
}

# nolint start: object_name_linter.
scope_rules <- list( # nolint: cyclocomp_linter. It adds up the whole table.
  environment = function(fun) {
    if (is.null(fun)) parent.frame() else op_native(environment, fun)
  },
  new.env = function(hash, parent) {
    if (isTRUE(hash)) op_new_scope(NULL, parent) else op_refuse("it is not hashed")
  },
  parent.env = function(env) enclosure_of(env),
  as.environment = function(x) scope_at(x, op_refuse("it needs a list")),
  list2env = function(x, envir, parent) {
    if (!is.list(x) || length(names(x)) != length(x)) stop("not a named list")
    if (is.null(envir) && length(x) <= 100 && !anyDuplicated(names(x))) {
      return(op_new_scope(rev(as.list(x)), parent))
    }
    if (is.null(envir)) op_refuse("it compiles for up to 100 different names")
    for (k in seq_along(x)) op_assign(envir, symbol(names(x)[k]), x[[k]])
    envir
  },
  eval = function(expr, envir, enclos) {
    force(expr)
    evaluated(expr, as_scope(envir, if (missing(enclos)) parent.frame() else enclos %||% baseenv()))
  },
  evalq = function(expr, envir, enclos) {
    env <- as_scope(envir, if (missing(enclos)) parent.frame() else enclos %||% baseenv())
    op_eval(substitute(expr), env)
  },
  expression = function(...) op_native(as.expression, fixed(dots_in(environment()), "its code")),
  assign = function(x, value, pos, envir) {
    op_assign(if (missing(envir)) scope_at(pos, parent.frame()) else envir, symbol(x), value)
    value
  },
  rm = function(..., list) {
    for (name in c(
      as.character(dots_in(environment())), list
    )) op_assign(parent.frame(), symbol(name))
    NULL
  },
  get = function(x, pos, envir, mode, inherits) {
    if (missing(envir)) envir <- scope_at(pos, parent.frame())
    found <- variable_in(x, envir, mode, inherits)
    if (length(found) == 0) stop("not found") else found[[1]]
  },
  get0 = function(x, envir, mode, inherits, ifnotfound) {
    found <- variable_in(x, if (missing(envir)) parent.frame() else envir, mode, inherits)
    if (length(found) == 0) ifnotfound else found[[1]]
  },
  mget = function(x, envir, inherits) {
    if (missing(envir)) envir <- parent.frame()
    sapply(x, get, envir = envir, inherits = inherits, simplify = FALSE)
  },
  exists = function(x, where, envir, mode, inherits) {
    if (missing(envir)) envir <- scope_at(where, parent.frame())
    symbol(x)
    if (mode == "any") {
      return(!is.null(scope_holding(x, envir, inherits)))
    }
    length(variable_in(x, envir, mode, inherits)) > 0
  },
  sys.call = function() function_scope(parent.frame())$call,
  sys.function = function() function_scope(parent.frame())$fun,
  match.call = function(expand.dots) {
    scope <- function_scope(parent.frame())
    dots <- if (op_native(has_dots, scope$call)) dots_in(parent.frame(2))
    op_native(matched_call, scope$fun, scope$call, expand.dots, dots)
  },
  nargs = function() {
    call <- function_scope(parent.frame())$call
    passed <- if (op_native(has_dots, call)) length(dots_in(parent.frame(2))) - 1L else 0L
    length(call) - 1L + passed
  },
  formals = function(fun) {
    if (missing(fun)) fun <- function_scope(parent.frame())$fun
    op_native(formals, match.fun(fun))
  },
  Vectorize = function(FUN, vectorize.args, SIMPLIFY, USE.NAMES) {
    options <- list(SIMPLIFY = SIMPLIFY, USE.NAMES = USE.NAMES)
    if (!missing(vectorize.args)) options$vectorize.args <- vectorize.args
    op_native(do.call, Vectorize, c(list(match.fun(FUN)), fixed(options, "an option")))
  },
  body = function(fun) op_native(body, match.fun(fun)),
  ...length = function() length(dots_labels(parent.frame())),
  ...elt = function(n) op_eval(symbol(paste0("..", n)), parent.frame()),
  requireNamespace = function(package, quietly) {
    op_native(isNamespaceLoaded, package) || op_refuse("the package is not loaded")
  },
  suppressPackageStartupMessages = function(expr) op_eval(substitute(expr), parent.frame()),
  `magrittr::%>%` = function(lhs, rhs) {
    code <- op_native(piped, substitute(lhs), substitute(rhs))
    op_eval(code %||% op_refuse("this form of the pipe does not compile"), parent.frame())
  },
  `magrittr::%$%` = function(lhs, rhs) op_eval(substitute(rhs), as_scope(lhs, parent.frame())),
  `@<-` = function(object, name, value) with_slot(object, name, value),
  `methods::new` = function(Class, ...) methods::initialize(op_native(prototype_of, Class), ...),
  `methods::slot` = function(object, name) slot_of(object, name),
  `methods::slot<-` = function(object, name, value) with_slot(object, name, value),
  `methods::is` = function(object, class2) is_of_class(object, class2),
  `methods::validObject` = function(object) check_validity(object),
  `methods::callNextMethod` = function(...) op_s4_again(TRUE, ...),
  `methods::callGeneric` = function(...) op_s4_again(FALSE, ...)
)
# nolint end
