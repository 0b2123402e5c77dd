# What stands in for the functions of R/compile-rules-data.R where their data depend on the point.

# The terms of a formula, made to give `values` for its variables.
frame_with <- function(terms, values, count, options) {
  stand_in <- function(value) if (is.null(value)) seq_len(count) + 0 else value
  attr(terms, "predvars") <- as.call(c(list, lapply(values, stand_in)))
  frame <- do.call(stats::model.frame, c(list(terms), options))
  attr(attr(frame, "terms"), "predvars") <- NULL
  frame
}

# A variable that depends on the point goes through R as the numbers of its rows.
point_frame <- function(formula, data = NULL, ...) {
  options <- fixed(list(...), "an option")
  if (!inherits(formula, "formula") ||
    !all(names(options) %in% c("na.action", "drop.unused.levels"))) {
    op_refuse("it compiles for a formula and data only")
  }
  layout <- if (is.list(data)) data.frame(lapply(data, function(column) 0), check.names = FALSE)
  terms <- op_native(stats::terms, formula, data = layout)
  values <- eval(attr(terms, "variables"), data, environment(formula))
  moving <- which(!vapply(values, op_is_known, NA))
  known <- values
  for (k in moving) {
    if (!is.numeric(values[[k]]) || NCOL(values[[k]]) != 1) {
      op_refuse("a variable that depends on the point is not a vector of numbers")
    }
    known[k] <- list(NULL)
  }
  count <- NROW(values[[1]])
  if (is.data.frame(data) && nrow(data) == count) options$data <- data[0]
  frame <- op_native(frame_with, terms, known, count, options)
  for (k in moving) {
    if (length(values[[k]]) != count) stop("the lengths of variables differ")
    rows <- frame[[k]]
    frame[[k]] <- if (length(rows) == count) unname(values[[k]]) else bare(values[[k]])[rows]
    op_defer_if(is.na(frame[[k]]))
  }
  frame
}

with_constants <- function(frame, constant) {
  for (k in seq_along(frame)) {
    if (!op_is_known(frame[[k]])) frame[[k]] <- constant(nrow(frame), k)
  }
  frame
}

# Each column is a product of its term's variables, so R is given 1 for those that are not known.
point_design <- function(object, data = NULL, contrasts.arg = NULL) {
  if (!inherits(object, "formula")) op_refuse("it compiles for a formula and data only")
  frame <- if (is.null(attr(data, "terms"))) point_frame(object, data) else data
  terms <- if (is.null(attr(data, "terms"))) {
    attr(frame, "terms")
  } else {
    op_native(stats::terms, object)
  }
  ones <- with_constants(frame, function(n, k) rep(1, n))
  design <- op_native(stats::model.matrix, terms, ones, fixed(contrasts.arg, "its contrasts"))
  factors <- attr(terms, "factors")
  for (name in rownames(factors)) {
    variable <- frame[[name]] %||% op_refuse("it has a variable with an unusual name")
    columns <- which(attr(design, "assign") %in% which(factors[name, ] > 0))
    if (!op_is_known(variable)) design[, columns] <- design[, columns] * bare(variable)
  }
  design
}

unreadable <- function() op_seal(hidden = TRUE)

hiding <- function(x, name) op_native(`[[<-`, x, name, unreadable())

# Fills in R's own fit to constants. Its other parts that depend on the point cannot be read.
least_squares <- function(fit, x, y) {
  if (fit$rank < ncol(x) || NCOL(y) != 1) {
    op_refuse("it compiles for one response and full rank only")
  }
  y <- as.numeric(y)
  coefficients <- if (op_is_known(x)) qr.coef(fit$qr, diag(nrow(x))) %*% y else qr.solve(x, y)
  fitted <- bare(x %*% coefficients)
  fit$coefficients <- shaped_like(bare(coefficients), fit$coefficients)
  fit$residuals <- shaped_like(y - fitted, fit$residuals)
  fit$fitted.values <- shaped_like(fitted, fit$fitted.values)
  hiding(if (op_is_known(x)) fit else hiding(fit, "qr"), "effects")
}

# The pseudo-inverse of a square matrix is its inverse, unless a singular value is dropped.
full_inverse <- function(X, tol = sqrt(.Machine$double.eps)) { # nolint: object_name_linter.
  inverse <- unname(solve(X))
  op_defer_if(!(sqrt(sum(X^2) * sum(inverse^2)) * tol < 1))
  inverse
}

point_stand_ins <- list(
  scale = standardized,
  sort.int = function(x, ..., decreasing = FALSE) {
    if (...length() > 0) op_refuse("its options do not compile") else sort(x, decreasing)
  },
  diffinv = function(x, ..., xi = 0) {
    if (...length() > 0 || is.object(x) || !is.null(dim(x)) || length(xi) != 1) {
      op_refuse("it compiles for vectors only")
    }
    cumsum(as.numeric(c(xi, x)))
  },
  ARMAtoMA = function(ar = numeric(), ma = numeric(), lag.max) {
    impulse <- c(1, as.numeric(ma), numeric(lag.max))[seq_len(lag.max + 1)]
    recursive_filter(impulse, as.numeric(ar), numeric(length(ar)))[-1]
  },
  polyroot = polynomial_roots,
  ginv = function(X, ...) { # nolint: object_name_linter.
    if (NROW(X) != NCOL(X)) op_refuse("it compiles for square matrices only")
    full_inverse(X, ...)
  },
  model.frame = point_frame,
  model.matrix = point_design,
  lm.fit = function(x, y) {
    least_squares(op_native(do.call, stats::lm.fit, models_of(list(x, y))), x, y)
  },
  lm = function(formula, data = NULL) {
    frame <- point_frame(formula, data, drop.unused.levels = TRUE)
    if (!is.null(attr(attr(frame, "terms"), "offset"))) op_refuse("its offset does not compile")
    constants <- with_constants(frame, function(n, k) sin(k * seq_len(n)^2))
    fit <- least_squares(
      op_native(stats::lm, constants), point_design(attr(frame, "terms"), frame), frame[[1]]
    )
    fit$model <- frame
    hiding(fit, "call")
  },
  merge = function(x, y, by = intersect(names(x), names(y)), by.x = by, by.y = by, ...) {
    if (!is.data.frame(x) || !is.data.frame(y) || !op_is_known(by.x, by.y, x[by.x], y[by.y], ...)) {
      op_refuse("its keys depend on the point")
    }
    op_join(merge, x, y, by.x = by.x, by.y = by.y, ...)
  },
  aggregate = function(x, by, FUN, ..., data = by, formula = x) { # nolint: object_name_linter.
    FUN <- match.fun(FUN) # nolint: object_name_linter.
    if (any(c("simplify", "drop", "na.action") %in% names(list(...)))) {
      op_refuse("its options do not compile")
    }
    if (inherits(formula, "formula")) {
      frame <- point_frame(formula, data)
      if (!is.null(dim(frame[[1]]))) op_refuse("it compiles for one response only")
      x <- frame[1]
      by <- frame[-1]
    }
    if (is.ts(x)) op_refuse("it compiles for vectors and data frames only")
    x <- if (is.null(dim(x))) data.frame(x = bare(x)) else as.data.frame(x)
    split_and_combine(aggregated, list(x), by, list(), function(piece) FUN(piece, ...))
  }
)

aggregated <- function(x, by, each) stats::aggregate(x[[1]], by, each)
