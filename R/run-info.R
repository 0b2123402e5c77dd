#' How carlo runs on this machine
#'
#' The vector kernels come in three instruction sets: `"avx512"`, `"avx2"` and a 128-bit
#' `"baseline"`. carlo uses the widest that the processor has. ARM has the baseline. Windows has up
#' to AVX2, if the assembler that built the package can keep vectors off its unaligned stack.
#'
#' The environment variable `CARLO_SIMD` caps the choice. The sets may round the last digit
#' differently, so set the cap to repeat a seeded run exactly on another machine.
#'
#' @return A list of class `mc_info`, with
#'   * `simd`: the instruction set in use;
#'   * `simd_available`: the sets that this processor can run;
#'   * `simd_cap`: the value of `CARLO_SIMD`, or `NA`;
#'   * `compile`: `FALSE` under `options(carlo.compile = FALSE)`;
#'   * `threads`: the default number of threads;
#'   * `version`: the version of the package.
#' @examples
#' mc_info()
#' @export
mc_info <- function() {
  sets <- cpp_instruction_sets()
  structure(
    list(
      simd = sets[[1]],
      simd_available = c("baseline", "avx2", "avx512")[seq_len(sets[[2]])],
      simd_cap = if (nzchar(Sys.getenv("CARLO_SIMD"))) Sys.getenv("CARLO_SIMD") else NA_character_,
      compile = compiler_enabled(),
      threads = default_threads(),
      version = unname(getNamespaceVersion("carlo"))
    ),
    class = "mc_info"
  )
}

#' @export
print.mc_info <- function(x, ...) {
  cap <- if (is.na(x$simd_cap)) "" else paste0("; CARLO_SIMD is ", x$simd_cap)
  writeLines(c(
    paste("carlo", x$version),
    sprintf("Instruction set: %s (available: %s%s)", x$simd, toString(x$simd_available), cap),
    paste("Compiler:       ", if (x$compile) "on" else "off"),
    paste("Threads:        ", x$threads)
  ))
  invisible(x)
}
