#' A target's program, as text
#'
#' Shows what the compiler makes of a log density, at one of its stages.
#' `vignette("compiler", "carlo")` follows a small function through them.
#'
#' Each line is one operation, on numbers or on whole vectors. `<70 numbers>` stands for data, or
#' for what R has computed from them. The text is for reading: it is not R code, and it may change
#' with any release. It stops after 10,000 operations.
#'
#' @param target An `mc_target` whose function compiles, at least in part.
#' @param stage A string:
#' * `"translated"`: what depends on the point, with the loops unrolled;
#' * `"batched"`: after the turns of each loop have been joined into vectors;
#' * `"optimized"`: the program that runs;
#' * `"gradient"`: the one that returns the value and then its derivatives.
#' @return A character vector of class `mc_listing`, with an element for each line.
#' @seealso [summary.mc_target()]
#' @examples
#' target <- mc_target(function(mu) sum(dnorm(precip, mu, 14, log = TRUE)), c(mu = 30))
#' mc_listing(target, "translated")
#' mc_listing(target)
#' @export
mc_listing <- function(target, stage = c("optimized", "translated", "batched", "gradient")) {
  stage <- check_choice(stage, "stage", c("optimized", "translated", "batched", "gradient"))
  if (!inherits(required(target, "target"), "mc_target")) {
    abort_argument("target", "an `mc_target`", target, "Build one with `mc_target()`.")
  }
  f <- check_format(target, "target")$f
  lines <- if (!is.null(f[["program"]])) {
    translated_again(f, list(stage = stage, names = enc2native(target$variables)))$listing
  }
  if (length(lines) == 0) {
    abort_carlo(
      "argument", "`target` has no program to list.",
      f[["reason"]] %||% "Give `mc_target()` a function, and not a distribution."
    )
  }
  structure(lines, class = "mc_listing")
}

#' @export
print.mc_listing <- function(x, ...) {
  writeLines(x)
  invisible(x)
}
