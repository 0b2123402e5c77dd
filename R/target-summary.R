#' What became of a log density
#'
#' Says what the compiler did with a target's function, and times it.
#'
#' @param object An `mc_target`.
#' @param ... Not used.
#' @return An object of class `summary.mc_target`: a list with
#' * `compiled` and `in_r`, as in [mc_target()], and `reasons` for what is left to R;
#' * `computed_once`, the calls on the data alone, which R made when the target was built;
#' * `reduced`, the calls with a sum over the data whose constant, linear or quadratic terms were
#'   added up then too;
#' * `seconds`, a rough time at `init` for a `value`, a `gradient`, and a value `in_r`.
#' @examples
#' summary(mc_target(function(mu) {
#'   sum(dnorm(log(rivers), mu, sd(log(rivers)), log = TRUE))
#' }, 6))
#'
#' summary(mc_target(function(x) -sum(runmed(precip - x, 5)^2), 30))
#' @export
summary.mc_target <- function(object, ...) {
  check_format(object, "object")
  f <- object$f
  is_users <- identical(f[["kind"]], "user")
  found <- if (is_users) explained(f)
  seconds <- if (is_users) {
    c(
      value = seconds_per_point(f, f), gradient = seconds_per_point(gradient_function(object), f),
      in_r = seconds_per_point(uncompiled(f, "to time it"), f)
    )
  }
  structure(class = "summary.mc_target", list(
    compiled = object$compiled, in_r = calls_in_r(f), reasons = found$reasons %||% f[["reason"]],
    computed_once = as.character(found$computed_once), reduced = as.character(found$reduced),
    seconds = seconds, dimension = length(object$init), has_program = !is.null(f[["program"]])
  ))
}

# Translates the function again, this time taking notes.
explained <- function(f) {
  if (is.null(f[["program"]])) {
    return(NULL)
  }
  outcome <- translated_again(f, list(explain = TRUE))
  texts <- function(calls) unique(vapply(Filter(is.call, calls), code_text, ""))
  list(
    reasons = if (length(outcome$causes) > 0) unique(reasons_for(outcome$causes, f)),
    computed_once = texts(outermost(Filter(does_work, outcome$explanation[[1]]))),
    reduced = texts(outcome$explanation[[2]])
  )
}

# Picking an element or counting them is not worth a mention.
does_work <- function(call) {
  trivial <- c(
    syntax_words, "$", "[", "[[", "@", ":", "c", "length", "nrow", "ncol", "dim", "seq_along",
    "seq_len", "numeric", "names", "missing", "is.null", "return"
  )
  is.name(call[[1]]) && !as.character(call[[1]]) %in% trivial &&
    length(setdiff(all.vars(call), "pi")) > 0 ||
    is.call(call[[1]])
}

outermost <- function(calls) {
  is_inside <- function(call) {
    holders <- vapply(calls, function(other) !isFALSE(source_around(call, other, TRUE)), NA)
    sum(holders) > 1
  }
  Filter(Negate(is_inside), calls)
}

#' @export
print.summary.mc_target <- function(x, ...) {
  section <- function(title, lines) {
    if (length(lines) > 10) lines <- c(lines[1:9], sprintf("and %d more", length(lines) - 9))
    if (length(lines) > 0) writeLines(c("", title, paste0("  ", lines)))
  }
  how <- if (x$compiled) "Compiled" else if (x$has_program) "Partly compiled" else "Runs in R"
  writeLines(sprintf("Target in %s. %s.", count_of(x$dimension, "dimension"), how))
  section("Computed once:", x$computed_once)
  section("Sums reduced, wholly or in part:", x$reduced)
  section("Left to R:", x$reasons)
  times <- vapply(x$seconds, format_seconds, "")
  section("Cost:", sprintf(
    c("a value takes about %s", "a gradient takes about %s", "a value in plain R takes about %s"),
    times
  ))
  invisible(x)
}
