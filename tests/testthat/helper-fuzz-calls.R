# Random calls of the functions of the registry, for helper-fuzz-language.R.

any_function <- function() {
  one_of(
    quote(sum), quote(max), "mean", quote(range), quote(rev), quote(length), quote(`+`),
    quote(function(a, ...) a * 2L), bquote(function(a, b = 1, ...) a > b * .(any_element())),
    quote(function(a, ...) c(lo = min(a), n = length(a))), quote(cbind), quote(names),
    bquote(function(a, ...) if (.(any_test())) a else -a)
  )
}

any_covariance <- function() {
  one_of(quote(m + diag(abs(x))), quote(m), quote(tcrossprod(x) + m), quote(m * exp(x[1] / 9)))
}

any_positive <- function() {
  one_of(bquote(abs(.(any_vector())) + 0.3), bquote(2 + .(any_element())^2), 2.5, quote(counts + 1))
}

# A value for a formal, by its name or its default. Any value would seldom suit these.
special_argument <- function(fun, name) { # nolint: cyclocomp_linter. It is a table.
  takes_matrix <- fun %in% names(decomposition_rules) || grepl("::(row|col|pd|vech)", fun)
  switch(name,
    qr = bquote(qr(.(one_of(any_matrix(), any_matrix(), quote(cbind(1, 1:3, 2:4)))))),
    sigma = , varcov = , S = , W = any_covariance(),
    x = , lx = if (takes_matrix) one_of(any_matrix(), any_matrix(), any_covariance()),
    nu = if (takes_matrix) sample(0:3, 1) else one_of(any_vector(), 0, 1, 1.5),
    nv = , deriv = , nranges = sample(0:3, 1),
    rows = , cols = , idxs = any_index(),
    symmetric = , useNames = runif(1) < 0.5,
    tol = one_of(1e-7, 1e-12, 0.1),
    alpha = , v = , df = , df1 = , df2 = , ncp = , nmeans = , shape = , shape1 = , shape2 = ,
    lambda = any_positive(),
    NULL
  )
}

# The same for any formal.
argument_for <- function(fun, name, default) { # nolint: cyclocomp_linter. It is a table.
  if (runif(1) < 0.03) {
    return(one_of(NULL, NA, 1, 2L, c(TRUE, FALSE), any_test()))
  }
  special <- if (runif(1) < 0.85) special_argument(fun, name)
  if (!is.null(special)) {
    return(special)
  }
  sizes <- words(
    "n nn size k m times each length.out len nrow ncol lag differences digits nbins dims sides",
    "dimension MARGIN margin after type deparse.level from to by"
  )
  if (name %in% sizes || (name == "x" && fun %in% c("sample", "diag") && runif(1) < 0.3)) {
    return(if (fun == "norm") one_of("O", "F", "I", "M", "2") else any_count())
  }
  if (isTRUE(default) || isFALSE(default) || name %in% words("names recursive higher")) {
    return(runif(1) < 0.5)
  }
  if (is.call(default) && identical(default[[1]], quote(c)) && is.character(default[[2]])) {
    return(sample(eval(default), 1))
  }
  switch(name,
    FUN = , f = any_function(),
    FUN.VALUE = one_of(0, 0L, NA, c(p = 0, q = 0)),
    INDEX = , group = one_of(quote(g), quote(words), quote(c(2, 1, 2)), quote(factor(1:3, 1:4))),
    prob = , probs = , p = one_of(0.3, quote(plogis(x)), quote(1:3 / 7)),
    mode = one_of("any", "numeric", "integer", "logical", "list"),
    dim = one_of(3, c(3, 1), c(1, 3, 1)),
    which = , what = , name = one_of("names", "dim", "a", "integer", "matrix"),
    use = one_of("everything", "complete.obs"),
    test = any_mask(), nm = quote(words), dimnames = quote(dimnames(wide)),
    a = , V = , r = , l = , X = , Sigma = any_matrix(),
    if (fun %in% names(c(matrix_rules, statistics_rules))) any_matrix() else any_value()
  )
}

# These take the values of an argument for sizes, which a random value would make huge.
sized_by_values <- words(
  "seq seq.int : dim<- length<- tabulate rep.int embed rsignrank rwilcox poly complex ts window"
)

fuzzed_packages <- words("expm Matrix matrixStats MCMCpack mnormt mvtnorm")

# These are translated from their own source.
fuzzed_sources <- words(
  "sapply Map Reduce lapply xor det IQR mad sweep ave append replace isTRUE mahalanobis kronecker",
  "%x% qr.X mnormt::dmnorm mnormt::dmt mnormt::pd.solve MCMCpack::dwish MCMCpack::diwish",
  "MCMCpack::dinvgamma MCMCpack::vech scale"
)

fuzzed_functions <- function(draws) {
  packages <- Filter(function(name) requireNamespace(name, quietly = TRUE), fuzzed_packages)
  # These have statements or fuzzers of their own.
  tables <- paste0(words("generator sampling indexing scope object solver ode"), "_rules")
  apart <- unlist(lapply(mget(tables, asNamespace("carlo"), ifnotfound = list(NULL)), names))
  plain <- setdiff(names(compile_rules()), apart)
  families <- c(density_rules, multinomial_rules, cdf_rules, quantile_rules, matrix_stats_rules)
  all <- c(
    plain, setdiff(plain, names(families)), direct_operations,
    setdiff(unlist(movers), c(names(indexing_rules), "$<-", "invisible")),
    fuzzed_sources,
    if (draws) rep(names(c(generator_rules, sampling_rules)), 4)
  )
  all <- all[package_in(all) %in% c("base", packages) & !startsWith(all, ".")]
  setdiff(all, setdiff(sized_by_values, c("seq", "seq.int", "tabulate")))
}

# A call with any of the arguments: by position, by name, or by the start of a name.
any_call <- function(fun = fuzzing$fun) {
  formal <- library_formals(fun) %||% formals(function(x, y) NULL)
  arguments <- list()
  in_order <- TRUE
  for (name in names(formal)) {
    needed <- identical(formal[[name]], substitute()) || name == names(formal)[1]
    if (name == "...") {
      count <- if (length(arguments) == 0) one_of(1, 1, 2, 3) else one_of(0, 0, 0, 0, 1)
      extra <- lapply(seq_len(count), function(k) if (fun == "rep") any_count() else any_value())
      labels <- c("n", "x", "op", "e", "first", "a", "by", "each", "use.names", "recursive")
      names(extra) <- ifelse(runif(count) < 0.2, sample(labels, count), "")
      arguments <- c(arguments, extra)
      in_order <- FALSE
    } else if (runif(1) < if (needed) 0.95 else 0.3) {
      label <- if (in_order && runif(1) < 0.7) "" else one_of(name, name, name, substr(name, 1, 3))
      value <- argument_for(fun, name, if (!identical(formal[[name]], substitute())) formal[[name]])
      if (fun %in% c("sample", "tabulate") && name %in% c("x", "bin")) value <- bounded(value)
      arguments <- c(arguments, setNames(list(value), label))
    } else {
      in_order <- FALSE
    }
  }
  if (length(arguments) > 0) {
    k <- one_of(1, sample(length(arguments), 1))
    if (is.language(arguments[[k]])) arguments[[k]] <- varying(arguments[[k]])
  }
  if (runif(1) < 0.1 && all(nzchar(names(arguments)))) arguments <- rev(arguments)
  as.call(c(if (package_in(fun) == "base") as.name(fun) else str2lang(fun), arguments))
}

# The same kind of value, made to depend on the point if it did not.
varying <- function(code) {
  value <- eval(code, fuzzing$trial)
  if (any(all.names(code) %in% c("x", fuzzing$made)) || !is_numbers(value)) {
    return(code)
  }
  if (is.logical(value)) {
    return(bquote(xor(.(code), .(any_test()))))
  }
  call("+", code, if (is.integer(value)) call("(", any_test()) else any_element())
}

bounded <- function(value) bquote(pmin(.(value), 9L))

# Scopes, code as data, and attributes.
any_idiom <- function() {
  value <- any_value()
  one_of(
    bquote(local({
      e <- new.env()
      assign("a", .(value), envir = e)
      if (.(any_test())) e$a <- .(any_value())
      .(one_of(quote(get("a", e)), quote(mget("a", e)), quote(get0("b", e, ifnotfound = e$a))))
    })),
    bquote(eval(quote(a * b), list(a = .(value), b = .(any_element())))),
    bquote(evalq(c(a, exists("b", inherits = FALSE)), list2env(list(a = .(value))))),
    bquote((function(...) c(...elt(1), ...length(), nargs()))(.(value), .(any_value()))),
    bquote((function(a, b) eval(match.call()$a, parent.frame()))(b = 1, .(value))),
    bquote(attr(structure(.(any_vector()), kept = .(value)), "kept")),
    bquote(unclass(`class<-`(.(value), "tagged") * .(any_element()))),
    bquote(`storage.mode<-`(.(value), .(one_of("double", "integer", "logical")))),
    bquote(Mod(complex(real = .(any_vector()), imaginary = .(any_element()))^2 + 1i))
  )
}

# Matrix's objects, turned back into plain numbers.
any_sparse_idiom <- function() {
  object <- function() {
    one_of(
      bquote(Matrix::Matrix(.(any_matrix()), sparse = .(runif(1) < 0.5))),
      quote(Matrix::Matrix(m * (m > 0), sparse = TRUE)), quote(Matrix::Diagonal(x = exp(x / 9))),
      bquote(Matrix::expm(.(any_matrix()) / 9)),
      quote(Matrix::sparseMatrix(c(1, 3, 2, 1), c(1, 2, 3, 1), x = c(x, 1)))
    )
  }
  result <- one_of(
    call(one_of("%*%", "+", "*", "-"), object(), one_of(object(), any_vector(), any_matrix())),
    as.call(c(str2lang(paste0("Matrix::", one_of("t", "crossprod", "diag", "rowSums"))), object())),
    bquote(.(object())[.(any_count()), ]), object()
  )
  call(one_of("as.matrix", "as.vector", "sum"), result)
}
