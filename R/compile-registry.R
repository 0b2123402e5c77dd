# What the translator in src/translate knows of R's library. It finds a function here by identity,
# not by name. For a call to one of them it takes the first of these that applies:
#
# * a special form or an `op_` function, which C++ handles;
# * an elementwise operation of the same name, when an argument depends on the point;
# * R's own function, when only the arguments that it merely moves depend on the point;
# * a rule: an R function, translated in its place (see compile-rules-*.R).
#
# Any other closure is translated from its own source. So a function is listed only if it is pure.

words <- function(...) unlist(strsplit(c(...), " ", fixed = TRUE))

special_forms <- words(
  "{ ( if && || switch return stop warning try tryCatch suppressWarnings suppressMessages function",
  "quote missing match.arg with local Recall :: ::: get match.fun lapply do.call for while repeat",
  "replicate break next <- = <<- $"
)

intrinsics <- words(
  "op_map op_formula op_density op_array op_native op_retype op_is_known op_is_logical",
  "op_defer_if op_refuse"
)

direct_operations <- words(
  "+ - * / ^ %% %/% < <= > >= == != & | abs sign sqrt floor ceiling trunc exp expm1 log log1p log2",
  "log10 sin cos tan sinpi cospi tanpi asin acos atan sinh cosh tanh asinh acosh atanh gamma",
  "lgamma digamma trigamma is.na is.nan"
)

# These ask about an object, or take a part of it, whatever its class.
structure_functions <- words(
  "$ [[ length names inherits unclass attr is.null is.list is.function is.character is.factor",
  "is.data.frame is.matrix is.array is.atomic is.environment is.object isS4 is.complex invisible"
)

movers <- list(
  first = c(structure_functions, words(
    "[ rep rep_len rep.int matrix array t aperm rev head tail as.list drop unname setNames dim",
    "dimnames rownames colnames nrow ncol NROW NCOL lengths seq_along row col lower.tri upper.tri",
    "slice.index names<- dim<- dimnames<- rownames<- colnames<- length<- split toeplitz embed",
    "getElement as.array asplit is.ts"
  )),
  joined = words("c rbind cbind unlist as.matrix simplify2array"),
  replaced = words("[<- [[<- $<- diag<- split<-"),
  held = "list"
)

pure_functions <- words(
  "numeric double integer logical character vector sequence nchar paste paste0 sprintf substr",
  "substring toupper tolower startsWith endsWith strsplit grep grepl sub gsub trimws factor",
  "as.factor levels nlevels droplevels interaction gl cut table unique duplicated anyDuplicated",
  "match pmatch union intersect setdiff rank rle inverse.rle identical all.equal is.unsorted",
  ".isMethodsDispatchOn rcond is.integer is.double class typeof mode as.character complete.cases",
  "fivenum scale dist eigen svd qr qr.Q qr.R qr.solve qr.coef isSymmetric poly arrayInd na.omit",
  "expand.grid data.matrix as.data.frame besselI besselJ besselK besselY psigamma fft convolve",
  "Re Im Mod Arg Conj complex bitwAnd bitwOr bitwXor max.col approx spline ts time frequency tsp",
  "start end window lag attributes as.table margin.table",
  "qbeta qbinom qchisq qf qgamma qgeom qhyper qnbinom qpois qt phyper psignrank pwilcox ptukey"
)

compile_rules <- function() {
  c(
    math_rules, summary_rules, indexing_rules, matrix_rules, density_rules, cdf_rules, apply_rules,
    statistics_rules, random_rules
  )
}

make_registry <- function() {
  rules <- compile_rules()
  name <- unique(c(
    special_forms, intrinsics, direct_operations, unlist(movers), pure_functions, names(rules)
  ))
  find <- function(name) {
    homes <- list(baseenv(), asNamespace("stats"), asNamespace("utils"), topenv())
    for (home in homes) {
      if (exists(name, home, inherits = FALSE)) {
        return(home[[name]])
      }
    }
  }
  fun <- lapply(name, find)
  # Aliases such as as.double and as.numeric are one function, and old versions of R lack a few.
  listed <- !vapply(fun, is.null, NA)
  name <- name[listed]
  moves <- rep(names(movers), lengths(movers))[match(name, unlist(movers))]
  list(
    functions = list(
      fun = fun[listed],
      name = name,
      moves = ifelse(is.na(moves), "", moves),
      op = ifelse(name %in% direct_operations, sub(">", "<", name, fixed = TRUE), ""),
      rule = unname(rules[name]),
      always_rule = name %in% names(c(apply_rules, random_rules)),
      any_class = name %in% structure_functions
    ),
    accepts_class = accepts_class,
    align_selections = align_selections
  )
}

session <- new.env(parent = emptyenv())

registry <- function() {
  if (is.null(session$registry)) session$registry <- make_registry()
  session$registry
}

plain_classes <- words(
  "data.frame factor ordered table xtabs ts mts matrix array AsIs Date POSIXct POSIXt difftime",
  "dist tbl_df tbl spec_tbl_df det rle eigen qr poly numeric integer list"
)

accepts_class <- function(x, generic, any_class, env) {
  unfamiliar <- setdiff(class(x), plain_classes)
  has_method <- function(class) {
    name <- paste0(generic, ".", class)
    exists(name, env, mode = "function") || exists(name, baseenv()[[".__S3MethodsTable__."]])
  }
  length(unfamiliar) == 0 || (any_class && !isS4(x) && !any(vapply(unfamiliar, has_method, NA)))
}

# The translator carries these out, so R never runs their bodies.
intrinsic <- function() function(...) stop("only the translator can call this function")

# op_map(operation, ...) applies a row of the table in src/graph/operations.cpp elementwise.
op_map <- intrinsic()
# op_formula(f, ...) calls f on bare vectors of one length, and restores the attributes.
op_formula <- intrinsic()
# op_density(operation, f, ...) is op_formula(f, ...) where that is finite, and op_map() elsewhere.
op_density <- intrinsic()
# op_array(operation, c(n, k, m, detail), ...) applies any other row, and gives a bare vector.
op_array <- intrinsic()
# op_native(f, ...) lets R call f, which must do no arithmetic on what depends on the point.
op_native <- intrinsic()
# op_retype(x, logical) declares zeros and ones to be logical, or a logical to be numeric.
op_retype <- intrinsic()
# op_is_known(...) is TRUE when nothing in the arguments depends on the point.
op_is_known <- intrinsic()
op_is_logical <- intrinsic()
# op_defer_if(test) leaves the point to R unless every element of the test is FALSE.
op_defer_if <- intrinsic()
op_refuse <- intrinsic()
