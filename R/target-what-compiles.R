# The part of ?mc_target that describes the compiler.

#' @section What is left to R:
#' A call that does not compile is made in R, and the rest of the function stays compiled. The
#' answers are the same, but they come more slowly and on one thread. A run that will be slow says
#' so at its start, and [summary()][summary.mc_target] says what became of the function.
#'
#' * The call's errors, warnings and other effects happen as they would in R. Its derivative comes
#'   from differences in its own inputs, to about eight digits.
#' * A value that a program cannot hold, such as a string or a fitted model that depends on the
#'   point, stays in R until its last use.
#' * A branch that cannot be translated hands only its own points to R, as when a helper returns
#'   `-Inf` in place of a vector. So does a point at which the function would stop or warn, or at
#'   which integers overflow. R starts such a point afresh, and repeats any calls whose values it
#'   had already given.
#' * The whole function runs in R if it uses a random draw, or reads a variable that it
#'   changes outside itself, if it uses `on.exit()`, or if it would call R over 5,000 times for a
#'   point. So does a `vectorized` function that does not wholly compile, and a simulation with
#'   effects.
#'
#' @section The comparison with R:
#' A compiled function is compared with R at eight points when it is built. Every method compares it
#' again where its run went: once in each branch that was taken, at the extremes of its inputs and
#' results, and at further points for about 1% of the run's time. A function that draws is run in R
#' on the very numbers that its program drew. After any difference, the job is done again in R, with
#' a warning. So the R function must still run when a saved result is taken up again.
#'
#' A sum over 250,000 rows or more is compared at fewer points when it is built, and at least two.
#'
#' The two may differ by rounding. R adds in extended precision where it can, so a sum whose large
#' terms cancel, or a matrix that is singular but for rounding, may come out differently.
#'
#' A solver's result may also differ from R's by the solver's error. Integrals, roots and fixed
#' steps follow R's own steps. The adaptive methods of deSolve share one solver, stiff or not, that
#' honors `rtol` and `atol`. The comparison allows three times as much as R's own answer moves
#' within those tolerances. A state below `atol` is noise in both, so lower `atol` before taking its
#' log.
#'
#' @section Many rows:
#' A sum of elementwise terms over 4,096 rows or more, such as the log likelihood of a regression,
#' runs in blocks that stay in the cache. The data are neither copied nor unrolled, and threads that
#' have no chain of their own share the blocks. Any other use of so long a vector, such as a loop
#' over its elements or `cumsum()`, is unrolled, which takes more time and memory to build.
#'
#' @section What compiles:
#' What does not depend on the point is computed once by R. That covers data frames, factors,
#' strings, formulas, `model.matrix()`, `subset()`, `poly()`, spline bases and most of base R. These
#' may depend on the point:
#'
#' * **Arithmetic,** comparison, logic and the [Math][S3groupGeneric] group; `pmin`, `ifelse`, type
#'   tests and their kin; complex numbers and `fft`.
#' * **Summaries:** `sum`, `mean`, `var`, `cor`, `max`, `any`, `diff`, `sort`, `order`, `rank`,
#'   `quantile`, `which`, `scale`, `dist`, `rowsum`, `stats::filter` and their kin.
#' * **Distributions:** the density, distribution and quantile functions of stats, noncentral ones
#'   too; the Bessel and polygamma functions.
#' * **Indexing** and assignment of every kind; building and reshaping vectors, matrices, lists and
#'   data frames. A part such as `y[y > theta]` or `y[1:k]`, whose length depends on the point, may
#'   be used in arithmetic and summaries.
#' * **Linear algebra:** products, `kronecker`, `chol`, `chol2inv`, `solve`, `det`, `qr` and its
#'   kin, `eigen` and `svd`; `isSymmetric` and `all.equal` as guards. A point with complex
#'   eigenvalues, or at which `qr` finds a reduced rank, is handed to R.
#' * **Solvers:** `integrate`, `uniroot`, `approx`, `spline`, `approxfun` and `splinefun`;
#'   `deSolve::ode` and its methods, without events.
#' * **Other packages:** Matrix's objects, whose products and factors stay sparse; the matrix
#'   exponentials of Matrix and expm; the densities of mvtnorm, mnormt and MCMCpack; the row, column
#'   and log-sum-exp functions of matrixStats; pipes, purrr's maps and the basic verbs of dplyr.
#' * **Control:** `if`, `switch`, `return`, loops, `with`, `stop` and `tryCatch(error = )`; the
#'   apply family, `Reduce`, `Vectorize` and `do.call`; `eval`, `substitute` and `match.call`;
#'   `library` and `require` of an attached package; a random draw whose result is unused.
#' * **Functions and methods,** S3 or S4, yours or a package's, made of all these. Methods are
#'   chosen when the target is built.
#'
#' Left to R are native code, effects such as printing, `tryCatch(warning = )`, a name or type that
#' depends on the point, as in `names(which.max(x))`, and an argument that the compiler lacks, such
#' as `trim` in `mean()`.
#'
#' @return An object of class `mc_target`. `$compiled` is `TRUE` if no call is left to R. `$in_r`
#'   has the text of those that are, and `$reason` says why, with their lines if R has kept the
#'   source.
#' @name mc_target
NULL
