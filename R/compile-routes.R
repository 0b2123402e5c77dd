# What the functions of the registry do with an object of an S3 class.

# Our rules allow for the methods that R has for these.
plain_classes <- words(
  "data.frame factor ordered table xtabs ts mts matrix array AsIs Date POSIXct POSIXt difftime",
  "dist tbl_df tbl spec_tbl_df det rle eigen qr poly numeric integer list deSolve integrate",
  "formula terms logLik bs ns basis"
)

class_mask <- "masked by carlo: "

s3_groups <- list(
  Ops = words("+ - * / ^ %% %/% < <= > >= == != & | !"),
  Math = words(
    "abs sign sqrt floor ceiling trunc round signif exp expm1 log log1p log2 log10 sin cos tan",
    "sinpi cospi tanpi asin acos atan sinh cosh tanh asinh acosh atanh gamma lgamma digamma",
    "trigamma cumsum cumprod cummin cummax"
  ),
  Summary = words("all any sum prod min max range"),
  Complex = words("Re Im Mod Arg Conj"),
  matrixOps = if (getRversion() >= "4.3") "%*%"
)

# R dispatches these from C.
internal_generics <- words(
  "[ [[ $ [<- [[<- $<- length length<- dim dim<- dimnames dimnames<- names names<- levels<- c rep",
  "anyNA is.na is.nan is.finite is.infinite is.numeric is.matrix is.array as.numeric as.integer",
  "as.logical as.character as.complex as.vector seq.int xtfrm unlist nchar rep_len rep.int cbind",
  "rbind is.unsorted"
)

# These work on the class itself.
class_functions <- words(
  "class oldClass class<- oldClass<- inherits unclass attr attr<- attributes attributes<-",
  "structure identical invisible"
)

# The name under which methods for a function are written, then that of its group.
generic_names <- function(name, fun) {
  group <- names(Filter(function(members) name %in% members, s3_groups))
  if (length(group) > 0 || name %in% internal_generics || "UseMethod" %in% all.names(body(fun))) {
    c(switch(name, as.numeric = "as.double", seq.int = "seq", name), group)
  }
}

own_environments <- function(scope) {
  if (nzchar(environmentName(scope))) {
    list(globalenv())
  } else {
    c(scope, own_environments(parent.env(scope)))
  }
}

# The generics among our functions for which a class has methods that our rules do not allow for.
generics_with_methods <- function(class, scope) {
  homes <- own_environments(scope)
  if (!class %in% plain_classes) {
    homes <- c(homes, lapply(c(baseenv(), asNamespace("stats")), `[[`, ".__S3MethodsTable__."))
  }
  methods <- as.character(unlist(lapply(homes, names)))
  methods <- methods[endsWith(methods, paste0(".", class))]
  generics <- substr(methods, 1, nchar(methods) - nchar(class) - 1)
  intersect(generics, c(registry()$functions$name, names(s3_groups), "as.double"))
}

# How one of our functions treats an object of these classes: NULL if as any other value. Otherwise
# the `generics` and `classes` among which to look for a method, for its first `operands`. With none
# it is translated `by_source`, where it may call other generics, or else runs on a `mask`.
class_route <- function(classes, name, fun, scope) {
  generics <- generic_names(name, fun)
  defined <- lapply(classes, generics_with_methods, scope)
  unfamiliar <- !classes %in% plain_classes & !startsWith(classes, class_mask)
  searched <- unfamiliar | vapply(defined, function(names) any(generics %in% names), NA)
  if (!any(searched) || name %in% class_functions) {
    return(NULL)
  }
  active <- unlist(defined[unfamiliar])
  shallow <- is.primitive(fun) || name %in% c(internal_generics, kind_functions)
  operands <- if (name %in% c("cbind", "rbind")) {
    Inf
  } else {
    1 + any(c("Ops", "matrixOps") %in% generics)
  }
  list(
    generics = generics, classes = classes[searched],
    operands = if (is.null(generics)) 0 else operands,
    # data.table's brackets depend on who calls them.
    trusted = !"data.table" %in% classes || !startsWith(name, "["),
    by_source = if (shallow) {
      name %in% c("seq_along", "lengths") && "length" %in% active
    } else {
      any(!active %in% generics)
    },
    mask = if (length(active) > 0) ifelse(unfamiliar, paste0(class_mask, classes), classes)
  )
}

unmasked <- function(x) {
  classes <- oldClass(x)
  if (any(startsWith(as.character(classes), class_mask))) {
    oldClass(x) <- sub(class_mask, "", classes, fixed = TRUE)
  } else if (is.list(x) && is.null(classes)) {
    x[] <- lapply(x, unmasked)
  }
  x
}

# The functions outside any package that code with these names in it may reach as S3 methods.
method_names <- function(names, env) {
  generics <- c(names, paste0(names, "<-"), names(s3_groups), "as.double")
  found <- lapply(own_environments(env), function(home) {
    dotted <- grep(".", names(home), fixed = TRUE, value = TRUE)
    fits <- dotted[sub("[.].*", "", dotted) %in% sub("[.].*", "", generics)]
    Filter(function(name) {
      any(startsWith(name, paste0(generics, "."))) && !bindingIsActive(name, home) &&
        tryCatch(is.function(home[[name]]), error = function(e) FALSE)
    }, fits)
  })
  as.character(unlist(found))
}
