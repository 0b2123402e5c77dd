# The data frame that every estimator returns.

# `trials` is set for an indicator that never varied. A `df` of 0 asks for Chebyshev's interval.
# `lean` is the skewness of the estimate, and `doubts` come from doubts_of(). The interval of a
# `probability` is cut at 0 and 1.
new_estimate <- function(estimate, se, ess, labels, level, df = Inf, trials = NA, reasons = NULL,
                         extra = list(), lean = 0, doubts = NULL, probability = FALSE) {
  size <- length(estimate)
  basis <- interval_basis(size, df, trials, lean, probability)
  rownames(basis) <- labels
  se[is.nan(se)] <- NA
  limits <- interval_limits(estimate, se, basis, level)
  columns <- list(
    estimate = estimate, se = se, lower = limits[, 1], upper = limits[, 2],
    ess = as.numeric(rep_len(ess, size))
  )
  structure(
    lapply(c(columns, extra), unname),
    row.names = labels, class = c("mc_estimate", "data.frame"), level = level, basis = basis,
    reason = reasons, doubts = named_doubts(doubts, labels), format_version = format_version
  )
}

interval_basis <- function(size, df = Inf, trials = NA, lean = 0, probability = FALSE) {
  columns <- list(df = df, trials = trials, lean = lean, probability = probability)
  do.call(cbind, lapply(columns, rep_len, size))
}

interval_limits <- function(estimate, se, basis, level) {
  df <- basis[, "df"]
  reach <- se * ifelse(df == 0, 1 / sqrt(1 - level), qt((1 + level) / 2, pmax(df, 1)))
  limits <- estimate + reach * skewed_sides(ifelse(df == 0, 0, basis[, "lean"]), level)
  unfired <- which(!is.na(basis[, "trials"]))
  bound <- -expm1(log1p(-level) / basis[unfired, "trials"])
  limits[unfired, ] <- cbind(estimate[unfired] - bound, estimate[unfired] + bound)
  cut <- union(unfired, which(basis[, "probability"] == 1))
  limits[cut, ] <- pmin(pmax(limits[cut, ], 0), 1)
  limits
}

# By how much to multiply the reach of an interval, below and above. A skewed estimate has a
# variance that grows with its mean, so the long side reaches to where the error would be larger, as
# in Wilson's interval. A slight lean costs no coverage, and leaves the interval symmetric. A great
# one comes from an outlier, which has already widened it.
skewed_sides <- function(lean, level) {
  size <- pmax(1.5 * tanh(abs(lean) / 1.5) - 0.1, 0)
  long <- exp(asinh(qnorm((1 + level) / 2) * size / 2))
  short <- long^-0.3
  cbind(-ifelse(lean < 0, long, short), ifelse(lean < 0, short, long))
}

#' @rdname mc_estimate
#' @export
coef.mc_estimate <- function(object, ...) setNames(object$estimate, rownames(object))

#' @rdname mc_estimate
#' @export
confint.mc_estimate <- function(object, parm, level = attr(object, "level"), ...) {
  level <- check_level(level %||% 0.95)
  limits <- if (identical(level, attr(object, "level"))) {
    cbind(object$lower, object$upper)
  } else if (!is.null(basis_of(object))) {
    interval_limits(object$estimate, object$se, basis_of(object), level)
  } else {
    abort_carlo("argument", "`object` has been renamed, so its `level` cannot be changed.")
  }
  dimnames(limits) <- list(
    rownames(object), paste(format(50 + c(-50, 50) * level, trim = TRUE), "%")
  )
  if (missing(parm)) {
    return(limits)
  }
  if (!all(parm %in% c(rownames(limits), seq_len(nrow(limits))))) {
    abort_argument("parm", paste("among", list_of(rownames(limits))), parm)
  }
  limits[parm, , drop = FALSE]
}

# A data frame would keep the attributes of the first part, which say nothing of the others.
#' @export
rbind.mc_estimate <- function(..., deparse.level = 1) {
  joined <- rbind.data.frame(...)
  parts <- Filter(length, list(...))
  gathered <- function(f) do.call(rbind, lapply(parts, f))
  levels <- gathered(function(part) attr(part, "level") %||% NA)
  basis <- gathered(basis_of)
  low <- gathered(function(part) cbind(rownames(part) %in% attr(part, "low_ess")))
  doubts <- gathered(function(part) cbind(c(character(), attr(part, "doubts"))[rownames(part)]))
  whole <- NROW(basis) == nrow(joined)
  structure(
    joined,
    level = if (isTRUE(all(levels == levels[1]))) levels[1], running = NULL, reason = NULL,
    draws = NULL, coefficients = NULL,
    basis = if (whole) `rownames<-`(basis, rownames(joined)),
    low_ess = if (whole) rownames(joined)[low],
    doubts = if (whole) named_doubts(c(doubts), rownames(joined))
  )
}

# What each row's interval rests on, or NULL if the rows have been renamed.
basis_of <- function(x) {
  basis <- attr(x, "basis")
  if (is.null(basis) || !all(rownames(x) %in% rownames(basis))) {
    return(NULL)
  }
  # A saved estimate may lack some columns.
  whole <- `rownames<-`(interval_basis(nrow(x)), rownames(x))
  whole[, colnames(basis)] <- basis[rownames(x), , drop = FALSE]
  whole
}

#' @export
print.mc_estimate <- function(x, digits = 4, ...) {
  shown <- lapply(setNames(nm = names(x)), function(name) {
    if (!is.numeric(x[[name]])) {
      x[[name]]
    } else if (name == "ess") {
      format_count(round(x[[name]]))
    } else if (name == "se" || endsWith(name, "_se")) {
      format_to_error(x[[name]], NULL, 2)
    } else {
      format_to_error(
        x[[name]], if (name %in% c("estimate", "lower", "upper")) x[["se"]],
        if (name == "log_estimate") 8 else digits
      )
    }
  })
  print(as.data.frame(shown, row.names = rownames(x), optional = TRUE), ...)
  if (!is.null(attr(x, "level")) && !all(is.na(x[["lower"]]))) {
    cat(
      sprintf("The intervals are %g%% bounds on the Monte Carlo error.\n", 100 * attr(x, "level"))
    )
  }
  worth <- if (!is.null(attr(x, "draws"))) x[["ess"]][is.finite(x[["ess"]])]
  if (length(worth) > 0) {
    cat(sprintf(
      "The %s are worth about %s plain draws.\n", count_of(attr(x, "draws"), "draw"),
      paste(format_count(unique(round(signif(range(worth), 2)))), collapse = " to ")
    ))
  }
  print_doubts(attr(x, "doubts"), rownames(x), attr(x, "reason"))
  low <- setdiff(intersect(attr(x, "low_ess"), rownames(x)), names(attr(x, "doubts")))
  if (length(low) > 0) {
    cat("With an ESS below 100, the interval may be too narrow: ", list_of(low), ".\n", sep = "")
  }
  print_reasons(attr(x, "reason"))
  invisible(x)
}
