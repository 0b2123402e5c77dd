# Functions of R's packages that are computed once where their arguments are data. Unlike those of
# the registry, they are looked up only when they are met, may be given formulas and functions, and
# are translated from their source where an argument depends on the point.

data_functions <- list(
  base = words(
    "as.name as.expression parse str2lang str2expression all.vars all.names deparse1 format",
    "formatC prettyNum toString make.names make.unique noquote sQuote dQuote chartr casefold",
    "strtoi gettextf regmatches regexpr gregexpr regexec utf8ToInt intToUtf8 intToBits rawToChar",
    "charToRaw strrep basename charmatch ordered as.ordered addNA merge scale margin.table pretty",
    "polyroot zapsmall as.Date as.POSIXct difftime as.difftime julian months weekdays ISOdate",
    "strptime rowsum.default is.element setequal aperm.default marginSums .bincode sort.int",
    "sort.list bitwShiftL bitwShiftR is.primitive Encoding enc2utf8 row.names list2DF summary",
    "as.raw packBits numeric_version"
  ),
  stats = words(
    "as.formula formula reformulate terms terms.formula delete.response drop.terms update.formula",
    "update model.frame model.matrix model.response model.offset model.weights model.extract",
    "get_all_vars .getXlevels contrasts contrasts<- C contr.treatment contr.sum contr.helmert",
    "contr.poly contr.SAS relevel reorder xtabs ftable addmargins aggregate reshape polym",
    "lm glm lm.fit lm.wfit .lm.fit glm.fit lsfit aov anova nls loess lowess smooth.spline predict",
    "coef coefficients vcov fitted fitted.values resid residuals sigma deviance df.residual nobs",
    "logLik AIC BIC confint hatvalues hat make.link power density bw.nrd0 bw.nrd bw.SJ ecdf",
    "stepfun knots acf pacf ccf ar ar.yw arima ARMAacf ARMAtoMA spec.pgram spec.taper diffinv",
    "cycle deltat mvfft nextn kmeans hclust cutree as.dist cmdscale prcomp princomp cov.wt ppoints",
    "runmed isoreg ksmooth na.exclude na.fail deriv deriv3 D optimize optimise optim nlm nlminb"
  ),
  utils = words("combn stack unstack type.convert hasName packageVersion"),
  graphics = "hist",
  splines = words("bs ns splineDesign spline.des"),
  methods = words("as isVirtualClass slotNames .hasSlot existsMethod hasMethod isGeneric extends"),
  MASS = words("ginv Null fitdistr glm.nb negative.binomial contr.sdif"),
  survival = words("Surv is.Surv survfit coxph survreg strata"),
  statmod = words("gauss.quad gauss.quad.prob"),
  lme4 = words("GHrule findbars nobars"),
  Matrix = words(
    "Matrix Diagonal .sparseDiagonal .symDiagonal sparseMatrix spMatrix bandSparse bdiag .bdiag",
    "KhatriRao sparse.model.matrix fac2sparse drop0 nearPD rankMatrix mat2triplet"
  )
)

# The name of a function among `data_functions`, or NA.
data_function_name <- function(fun) {
  home <- environment(fun)
  names <- if (isNamespace(home)) data_functions[[environmentName(home)]]
  c(names, NA)[cpp_position(fun, mget(as.character(names), home, ifnotfound = list(NULL)))]
}

# What the translator does with a closure of a package's: NULL to go by its source; a rule to take
# its place; or a list for on_data(), with any `rule` for arguments that depend on the point.
library_role <- function(fun) {
  name <- data_function_name(fun)
  if (!is.na(name)) {
    return(list(name = name, rule = point_stand_ins[[name]]))
  }
  code <- body(fun)
  if (is.call(code) && identical(code[[1]], quote(.Call))) {
    rule <- if (is.name(code[[2]])) family_stand_ins[[as.character(code[[2]])]]
    return(if (identical(names(formals(fun)), names(formals(rule %||% c)))) rule)
  }
  if (environmentName(environment(fun)) == "methods") object_stand_in(fun)
}

# A list that holds the result, or NULL to go by the function's source.
on_data <- function(fun, role, arguments, quoted, caller) {
  if (op_is_known(arguments)) {
    scopes <- scopes_of(op_native(code_in, arguments, quoted, caller))
    found <- op_native(call_in_scopes, fun, arguments, quoted, caller, scopes)
    if (is.list(found)) {
      return(found)
    }
    if (is.null(role$rule) || found != unknown_variable) op_refuse(found)
  }
  if (role$name %in% c("as", matrix_makers)) {
    return(list(matrix_call(role$name, fun, arguments)))
  }
  if (!is.null(role$rule) && length(quoted) == 0) list(do.call(role$rule, arguments))
}

unknown_variable <- "it reads a variable that depends on the point"

is_from_package <- function(fun) {
  is.primitive(fun) || (isNamespace(topenv(environment(fun))) && !identical(
    topenv(environment(fun)), topenv()
  ))
}

# The pieces of code that R may run, given these values. Each has its `env`, the `names` in it, and
# those of them that it `calls`.
code_in <- function(values, quoted = NULL, caller = NULL) {
  piece <- function(code, env, own = NULL) {
    names <- setdiff(all.names(code), own)
    list(list(env = env, names = names, calls = setdiff(names, all.vars(code))))
  }
  late <- as.call(c(list, quoted))
  within <- function(x, nested = TRUE) {
    if (inherits(x, "formula")) {
      code <- as.call(c(list, as.list(unclass(x))[-1], late))
      unlist(lapply(c(environment(x), Filter(is.environment, values)), piece, code = code), FALSE)
    } else if (is.function(x) && !is_from_package(x)) {
      piece(as.call(c(list, formals(x), body(x))), environment(x), c(names(formals(x)), "..."))
    } else if (is.function(x) && !nested) {
      list(list(fun = x))
    } else if (is.list(x) && !is.data.frame(x)) {
      unlist(lapply(unclass(x), within), FALSE, FALSE)
    }
  }
  c(
    if (length(quoted) > 0) piece(late, caller), unlist(lapply(values, within, FALSE), FALSE, FALSE)
  )
}

# Whether a package's function does nothing but give a value, provided that its arguments do so.
is_pure <- function(fun) {
  table <- registry()$functions
  name <- table$name[cpp_position(fun, table$fun)]
  if (!is.na(name)) {
    return(
      !name %in% c("<<-", "library", "warning", names(c(generator_rules, scope_rules, tidy_rules)))
    )
  }
  harmless <- words(
    "offset sapply Map Reduce Filter factorial lfactorial sweep ave xor isTRUE identity mad IQR",
    "append replace det mahalanobis subset transform gaussian binomial poisson Gamma quasipoisson",
    "quasibinomial inverse.gaussian na.pass"
  )
  isS4(fun) || !is.na(cpp_position(fun, lapply(harmless, find_in_library))) ||
    (!is.primitive(fun) && !is.na(data_function_name(fun)))
}

# The variables that the pieces of code, and those that they lead to, would find in frames of the
# translator's: a list of each one's `env`, `name` and `value`.
scopes_of <- function(pieces) {
  found <- list()
  done <- 0
  while (done < length(pieces)) {
    done <- done + 1
    piece <- pieces[[done]]
    if (!is.null(piece$fun) && !op_native(is_pure, piece$fun)) {
      op_refuse("the compiler cannot follow the function that it is given")
    }
    for (name in piece$names) {
      mode <- if (name %in% piece$calls) "function" else "any"
      value <- variable_in(name, piece$env, mode)
      if (length(value) == 0) next
      if (!is.null(op_scope(piece$env))) {
        found[[length(found) + 1]] <- list(
          env = piece$env, name = name, value = if (op_is_known(value)) value
        )
      }
      pieces <- op_native(with_code_of, pieces, value, mode)
    }
  }
  found
}

with_code_of <- function(pieces, value, mode) {
  more <- code_in(value)
  # A column may have the name of any function of R's.
  unique(c(pieces, if (mode == "any") Filter(function(piece) is.null(piece$fun), more) else more))
}

# The stand-ins of frames hold those variables while R runs. Gives a list, or why there is none.
call_in_scopes <- function(fun, arguments, quoted, caller, scopes) {
  on.exit(for (variable in scopes) rm(list = names(variable$env), envir = variable$env))
  # R's modeling functions may look in their caller for others of their own, such as `na.pass`.
  if (!nzchar(environmentName(caller)) && identical(parent.env(caller), baseenv())) {
    parent.env(caller) <- asNamespace("stats")
    on.exit(`parent.env<-`(caller, baseenv()), add = TRUE)
  }
  for (variable in scopes) {
    if (exists(variable$name, variable$env, inherits = FALSE)) next
    if (is.null(variable$value)) {
      makeActiveBinding(variable$name, function() stop(unknown_variable), variable$env)
    } else {
      assign(variable$name, variable$value[[1]], variable$env)
    }
  }
  if (identical(fun, graphics::hist) && !isFALSE(arguments$plot)) {
    return("it draws a plot")
  }
  is_code <- function(x) is.language(x) && !inherits(x, "formula")
  arguments <- lapply(arguments, function(x) if (is_code(x)) call("quote", x) else x)
  tryCatch(
    list(eval(as.call(c(fun, arguments, quoted)), caller)),
    error = function(e) conditionMessage(e)
  )
}
