# What the translator in src/translate knows of R's library. It finds a function here by identity,
# not by name. For a call to one of them it takes the first of these that applies:
#
# * a special form or an `op_` function, which C++ handles;
# * an elementwise operation of the same name, when an argument depends on the point;
# * R's own function, when only the arguments that it merely moves depend on the point;
# * a rule: an R function, translated in its place (see compile-rules-*.R).
#
# Before those, an object goes to its method (compile-routes.R), and a value that is not a vector or
# a list to foreign_call(). Any other closure is translated from its own source, unless it is given
# data and is listed in compile-rules-data.R. So a function is listed only if it is pure.
#
# A rule names the arguments that it handles. It gets the formals of R's own function, defaults
# included, and steps aside when it is given any other.

words <- function(...) unlist(strsplit(c(...), " ", fixed = TRUE))

special_forms <- words(
  "{ ( if && || switch return stop warning try tryCatch suppressWarnings suppressMessages function",
  "quote missing match.arg with local Recall :: ::: match.fun lapply do.call for while repeat",
  "replicate break next <- = <<- $ ifelse forceAndCall @ library require"
)

# C++ handles these too, and they get their arguments unevaluated.
lazy_forms <- words(
  "parent.frame substitute ~ UseMethod NextMethod op_scope op_new_scope op_eval op_assign op_box",
  "op_s4_again"
)

intrinsics <- ls(pattern = "^op_", envir = environment())

direct_operations <- words(
  "+ - * / ^ %% %/% < <= > >= == != & | abs sign sqrt floor ceiling trunc exp expm1 log log1p log2",
  "log10 sin cos tan sinpi cospi tanpi asin acos atan sinh cosh tanh asinh acosh atanh gamma",
  "lgamma digamma trigamma is.na is.nan"
)

# These ask about an object, or take a part of it, whatever its class.
structure_functions <- words(
  "$ [[ length names inherits unclass attr is.null is.list is.function is.character is.factor",
  "is.data.frame is.matrix is.array is.atomic is.environment is.object isS4 is.complex invisible",
  "oldClass is.call is.symbol is.language is.expression is.pairlist is.recursive is.raw"
)

# These have one answer for all the objects of a class.
kind_functions <- words(
  "is.null is.list is.function is.character is.atomic is.environment is.object isS4 is.complex",
  "is.call is.symbol is.language is.expression is.pairlist is.recursive is.factor is.data.frame",
  "inherits class oldClass typeof mode is.logical is.integer is.double is.vector"
)

shape_functions <- words(
  "names dim dimnames rownames colnames nrow ncol attr attributes is.matrix is.array",
  "tsp time frequency start end"
)

type_functions <- words(
  "inherits is.logical is.integer is.double is.numeric is.vector class typeof mode storage.mode"
)

movers <- list(
  first = setdiff(c(structure_functions, shape_functions, words(
    "[ rep rep_len rep.int matrix array t aperm rev head tail as.list drop unname setNames",
    "NROW NCOL lengths seq_along row col lower.tri upper.tri slice.index names<- dim<- dimnames<-",
    "rownames<- colnames<- length<- attr<- structure split toeplitz embed getElement as.array",
    "asplit is.ts is.table as.call as.pairlist oldClass<- attributes<- ts as.ts window lag",
    "I as.table"
  )), type_functions),
  joined = words("c rbind cbind unlist as.matrix simplify2array data.frame as.data.frame"),
  replaced = words("[<- [[<- $<- diag<- split<-"),
  held = words("list call pairlist environment<-"),
  typed = type_functions
)

pure_functions <- words(
  "numeric double integer logical character vector sequence nchar paste paste0 sprintf substr",
  "substring toupper tolower startsWith endsWith strsplit grep grepl sub gsub trimws factor",
  "as.factor levels nlevels droplevels interaction gl cut table unique duplicated anyDuplicated",
  "match pmatch union intersect setdiff rank rle inverse.rle identical all.equal is.unsorted",
  "globalenv baseenv emptyenv interactive nzchar levels<- class<- deparse as.complex xtfrm",
  ".isMethodsDispatchOn rcond as.character complete.cases",
  "unique.default fivenum dist eigen svd qr qr.Q qr.R qr.solve qr.coef isSymmetric poly arrayInd",
  "na.omit expand.grid data.matrix besselI besselJ besselK besselY psigamma fft convolve Re Im Mod",
  "Arg Conj complex bitwAnd bitwOr bitwXor max.col approx spline approxfun splinefun",
  "qbeta qbinom qchisq qf qgamma qgeom qhyper qnbinom qpois qt phyper psignrank pwilcox ptukey"
)

# Every list named `*_rules` is a table of rules. One for another package's function is named as in
# `mvtnorm::dmvnorm`, and is in force once that package is loaded.
all_rules <- function() {
  tables <- Filter(is.list, mget(ls(topenv(), pattern = "_rules$"), topenv()))
  do.call(c, unname(tables))
}

package_in <- function(names) ifelse(grepl("\\w::", names), sub("::.*", "", names), "base")

compile_rules <- function() {
  rules <- all_rules()
  rules[vapply(package_in(names(rules)), isNamespaceLoaded, NA)]
}

find_in_library <- function(name) {
  if (grepl("\\w::", name)) {
    return(do.call(getExportedValue, as.list(strsplit(name, "::", fixed = TRUE)[[1]])))
  }
  for (home in list(baseenv(), asNamespace("stats"), asNamespace("utils"), topenv())) {
    if (exists(name, home, inherits = FALSE)) {
      return(home[[name]])
    }
  }
}

# For a generic, those of the method that takes plain numbers. NULL for the likes of `[`.
library_formals <- function(name) {
  method <- paste0(name, if (name %in% c("determinant", "isSymmetric")) ".matrix" else ".default")
  method <- if (!grepl("::", name, fixed = TRUE)) find_in_library(method)
  fun <- args(method %||% find_in_library(name))
  if (!is.null(fun)) formals(fun)
}

with_library_formals <- function(rule, name) {
  if (is.null(rule)) {
    return(NULL)
  }
  theirs <- library_formals(name) %||% formals(rule)
  structure(
    as.function(c(theirs, body(rule)), environment(rule)),
    unhandled = setdiff(names(theirs), names(formals(rule)))
  )
}

lazy_functions <- function() c(lazy_forms, names(c(scope_rules, tidy_rules)))

make_registry <- function() {
  rules <- compile_rules()
  name <- unique(c(
    special_forms, lazy_forms, intrinsics, direct_operations, unlist(movers), pure_functions,
    names(rules)
  ))
  fun <- lapply(name, find_in_library)
  # Aliases such as as.double and as.numeric are one function, and old versions of R lack a few.
  listed <- !vapply(fun, is.null, NA)
  name <- name[listed]
  moves <- rep(names(movers), lengths(movers))[match(name, unlist(movers))]
  rule <- unname(Map(with_library_formals, rules[name], name))
  formals_if <- function(wanted, f) if (wanted) formals(args(f) %||% args(c))
  # In the order of Known::Trait.
  traits <- list(
    always_rule = names(c(apply_rules, generator_rules, sampling_rules)),
    any_class = structure_functions,
    takes_ragged = names(Filter(function(rule) isTRUE(attr(rule, "takes_ragged")), rules)),
    reads_text = words("cbind rbind data.frame as.data.frame table"),
    reads_shape = c(shape_functions, "is.vector"),
    subscripts = words("[ [[ $ [<- [[<- $<- getElement"),
    draws = names(generator_rules),
    lazy = lazy_functions(),
    asks_kind = kind_functions
  )
  has <- vapply(traits, function(names) name %in% names, logical(length(name)))
  list(
    functions = list(
      fun = fun[listed],
      name = name,
      moves = ifelse(is.na(moves), "", moves),
      op = ifelse(name %in% direct_operations, sub(">", "<", name, fixed = TRUE), ""),
      formals = Map(formals_if, !is.na(moves), fun[listed]),
      rule = rule,
      unhandled = lapply(rule, attr, "unhandled"),
      traits = as.integer(has %*% 2^(seq_along(traits) - 1))
    ),
    class_route = class_route,
    unmasked = unmasked,
    library_role = library_role,
    on_data = on_data,
    foreign_call = foreign_call,
    slot_of = slot_of,
    next_s4_method = next_s4_method,
    align_selections = align_selections,
    columns_of = columns_of,
    call_as_written = call_as_written,
    find_s3_method = find_s3_method,
    find_s4_method = find_s4_method,
    is_attached = is_attached,
    devectorized = devectorized
  )
}

session <- new.env(parent = emptyenv())

registry <- function() {
  session$packages <- session$packages %||% unique(package_in(names(all_rules())))
  loaded <- lapply(Filter(isNamespaceLoaded, session$packages), asNamespace)
  if (!identical(session$loaded, loaded)) {
    session$registry <- make_registry()
    session$loaded <- loaded
  }
  session$registry
}

# Calls `fun` on `values`, each of which it sees as the result of its text, if it has one.
call_as_written <- function(fun, values, texts, labels) {
  with_dots <- function(...) environment()
  constantly <- function(value) {
    force(value)
    function(...) value
  }
  dots <- with_dots()
  for (k in seq_along(values)) {
    env <- new.env(parent = dots)
    value <- values[[k]]
    head <- text <- texts[[k]] %||% call("quote", value)
    while (is.call(head)) {
      head <- head[[1]]
      value <- constantly(value)
    }
    env[[as.character(head)]] <- value
    if (is.null(texts[[k]]) && !is.language(values[[k]])) text <- values[[k]]
    dots <- eval(as.call(c(with_dots, quote(...), setNames(list(text), labels[k]))), env)
  }
  eval(as.call(c(fun, quote(...))), dots)
}
