# Rules for purrr's loops and dplyr's verbs. Like those of R/compile-rules-scope.R, they get their
# arguments unevaluated.

# rlang gives these a meaning of its own.
uses_injection <- function(code) {
  grepl("!!|!\\(!|\\{ *\\{|:=|\\.data|\\.env", paste(deparse(code), collapse = ""))
}

as_lambda <- function(formula) {
  call("function", formals(function(..., .x = ..1, .y = ..2, . = ..1) NULL), formula[[2]])
}

mapper <- function(f) {
  if (is.function(f)) {
    return(f)
  }
  if (!inherits(f, "formula") || length(f) != 2 || op_native(uses_injection, f)) {
    op_refuse("it compiles for a function or a formula only")
  }
  op_eval(op_native(as_lambda, f), environment(f))
}

mapped <- function(inputs, f, dots, simplify = FALSE) {
  sizes <- lengths(inputs)
  if (any(vapply(inputs, function(x) is.object(x) && !is.data.frame(x), NA))) {
    op_refuse("it compiles for plain vectors and lists only")
  }
  if (!all(sizes %in% c(1, max(sizes)))) stop("the lengths differ")
  f <- mapper(f)
  results <- lapply(seq_len(max(sizes)), function(i) {
    do.call(f, c(lapply(inputs, function(x) x[[min(i, length(x))]]), dots))
  })
  if (sizes[1] == max(sizes)) names(results) <- names(inputs[[1]])
  if (simplify) vapply(results, as.numeric, 0) else results
}

verb_arguments <- function(env) {
  code <- dots_in(env)
  options <- startsWith(as.character(names(code)), ".")
  if (op_native(uses_injection, code) || any(options)) op_refuse("its options do not compile")
  code
}

# The rows of each group. A grouped table is given as a plain one.
table_groups <- function(data) {
  if (!is.data.frame(data) || !all(class(data) %in% c(plain_classes, "grouped_df"))) {
    op_refuse("it compiles for data frames only")
  }
  groups <- attr(data, "groups")
  if (is.null(groups)) list(seq_len(nrow(data))) else lapply(unclass(groups$.rows), unclass)
}

# Evaluates each piece of code among the columns of each group, and the results before it.
by_group <- function(data, code, env) {
  if (length(code) > 0 && (is.null(names(code)) || !all(nzchar(names(code))))) {
    op_refuse("it compiles for named results only")
  }
  lapply(table_groups(data), function(rows) {
    columns <- lapply(unclass(data), function(column) {
      if (is.null(dim(column))) column[rows] else op_refuse("a column is not a vector")
    })
    for (name in names(code)) {
      value <- eval(code[[name]], columns, env)
      if (is.null(value) || is.list(value) || !is.null(dim(value))) {
        op_refuse("a column is not a vector")
      }
      columns[[name]] <- value
    }
    columns[names(code)]
  })
}

with_columns <- function(data, columns) {
  kept <- attributes(data)
  data <- unclass(data)
  data[names(columns)] <- columns
  kept$names <- names(data)
  op_native(`attributes<-`, data, kept)
}

mutated <- function(data, code, env) {
  groups <- table_groups(data)
  if (any(names(code) %in% names(attr(data, "groups")))) op_refuse("it changes a grouping variable")
  if (is.null(names(code))) op_refuse("it compiles for named results only")
  # One at a time, since a single value is recycled before the next is computed.
  for (name in names(code)) {
    parts <- Map(function(found, rows) {
      if (!length(found[[1]]) %in% c(1, length(rows))) stop("the lengths differ")
      rep(found[[1]], length.out = length(rows))
    }, by_group(data, code[name], env), groups)
    data <- with_columns(data, setNames(list(do.call(c, parts)[order(unlist(groups))]), name))
  }
  data
}

summarized <- function(fun, data, code, env) {
  found <- by_group(data, code, env)
  if (any(unlist(lapply(found, lengths)) != 1)) op_refuse("it compiles for one row a group only")
  columns <- sapply(names(code), function(name) {
    do.call(c, lapply(found, function(row) row[[name]]))
  }, simplify = FALSE)
  with_columns(op_native(fun, data), columns)
}

filtered <- function(fun, data, code, env) {
  if (!is.null(names(code))) stop("a named condition")
  test <- Reduce(function(a, b) call("&", a, b), code, TRUE)
  keep <- unclass(mutated(data, list(carlo_keep = test), env))$carlo_keep
  if (!is.logical(keep)) stop("not a condition")
  if (op_is_known(keep)) op_native(rows_by, fun, data, keep) else data[is_true(keep), ]
}

rows_by <- function(fun, data, keep) do.call(fun, list(data, keep))

# Lets dplyr itself move columns that are named outright.
by_column_names <- function(fun, data, code, reads = FALSE) {
  names <- vapply(code, function(x) if (is.name(x) || is.character(x)) as.character(x) else "", "")
  if (!all(names %in% names(data)) || (reads && !op_is_known(unclass(data)[names]))) {
    op_refuse("it compiles for fixed columns, given by name")
  }
  table_groups(data)
  op_native(do.call, fun, c(list(data), code))
}

dplyr_function <- function(name) op_native(getExportedValue, "dplyr", name)

tidy_rules <- list(
  `purrr::map` = function(.x, .f, ...) mapped(list(.x), .f, list(...)),
  `purrr::map_dbl` = function(.x, .f, ...) mapped(list(.x), .f, list(...), TRUE),
  `purrr::map2` = function(.x, .y, .f, ...) mapped(list(.x, .y), .f, list(...)),
  `purrr::map2_dbl` = function(.x, .y, .f, ...) mapped(list(.x, .y), .f, list(...), TRUE),
  `purrr::pmap` = function(.l, .f, ...) mapped(as.list(.l), .f, list(...)),
  `purrr::pmap_dbl` = function(.l, .f, ...) mapped(as.list(.l), .f, list(...), TRUE),
  `purrr::reduce` = function(.x, .f, .init) {
    Reduce(mapper(.f), if (missing(.init)) .x else c(list(.init), as.list(.x)))
  },
  `dplyr::mutate` = function(.data, ...) {
    mutated(.data, verb_arguments(environment()), parent.frame())
  },
  `dplyr::summarise` = function(.data, ...) {
    summarized(dplyr_function("summarise"), .data, verb_arguments(environment()), parent.frame())
  },
  `dplyr::filter` = function(.data, ...) {
    filtered(dplyr_function("filter"), .data, verb_arguments(environment()), parent.frame())
  },
  `dplyr::group_by` = function(.data, ...) {
    by_column_names(dplyr_function("group_by"), .data, verb_arguments(environment()), TRUE)
  },
  `dplyr::arrange` = function(.data, ...) {
    by_column_names(dplyr_function("arrange"), .data, verb_arguments(environment()), TRUE)
  },
  `dplyr::select` = function(.data, ...) {
    by_column_names(dplyr_function("select"), .data, verb_arguments(environment()))
  },
  `dplyr::ungroup` = function(x) by_column_names(dplyr_function("ungroup"), x, list()),
  `dplyr::pull` = function(.data, var) {
    if (missing(var)) {
      return(.data[[length(.data)]])
    }
    name <- substitute(var)
    if (!is.name(name) && !is.character(name)) op_refuse("it compiles for a column given by name")
    .data[[as.character(name)]] %||% op_refuse("it compiles for a column given by name")
  },
  `dplyr::if_else` = function(condition, true, false) {
    if (!all(c(length(true), length(false)) %in% c(1, length(condition)))) {
      stop("the lengths differ")
    }
    ifelse(as.vector(condition), as.vector(true), as.vector(false))
  },
  `tibble::tibble` = function(...) {
    code <- verb_arguments(environment())
    labels <- names(code) %||% character(length(code))
    columns <- list()
    for (k in seq_along(code)) {
      name <- if (nzchar(labels[k])) labels[k] else deparse(code[[k]])
      columns[[name]] <- eval(code[[k]], columns, parent.frame())
    }
    op_native(do.call, op_native(getExportedValue, "tibble", "tibble"), columns)
  }
)
