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
#' * The whole function runs in R if its result depends on a random draw or on a variable that it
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
#' The two may differ by rounding. R adds in extended precision where it can, so a sum whose large
#' terms cancel, or a matrix that is singular but for rounding, may come out differently.
#'
#' @section What compiles:
#' What does not depend on the point is computed once by R, so data frames, factors, lists, strings
#' and most of base R may be used freely. Formulas, `subset()` and other packages' native code may
#' not: call `model.matrix()` and its kin beforehand. These may depend on the point:
#'
#' * Arithmetic, comparison, logic and the [Math][S3groupGeneric] group; `lbeta`, `lchoose`,
#'   `lfactorial`, `pmin`, `pmax`, `ifelse`, `is.finite` and their kin.
#' * `sum`, `prod`, `mean`, `var`, `sd`, `cor`, `min`, `max`, `any`, `all`, `diff`, `sort`,
#'   `median`, `quantile`, `mad`, `which.max`, `proportions`, `rowsum`, `stats::filter`, and row and
#'   column sums and means.
#' * Every density function of stats; the central distribution functions, except `phyper` and the
#'   rank tests'; and the quantile functions that have a closed form, such as `qnorm` and `qlogis`.
#' * Indexing and assignment of every kind; building and reshaping vectors, matrices and lists.
#'   A part such as `y[y > theta]`, `y[1:k]` or `d[d$y > theta, ]$x`, whose length depends on the
#'   point, may be used in arithmetic and summaries.
#' * `%*%`, `crossprod`, `outer`, `chol`, `solve`, `backsolve`, `cov2cor`, `det` and `determinant`;
#'   `isSymmetric` as a guard.
#' * `dmvnorm` and `dmvt` of mvtnorm, and `logSumExp` and its row and column forms of matrixStats.
#' * `if`, `&&`, `||`, `switch`, `return`, `for`, `while`, `repeat`, `break`, `next`, `with`,
#'   `stop`, `stopifnot` and `tryCatch(error = )`; `lapply`, `sapply`, `vapply`, `mapply`, `apply`,
#'   `tapply`, `Reduce`, `Vectorize` and `do.call`; `library` and `require` of an attached package;
#'   helper functions, yours or a package's, made of all these.
#' * S3 and S4 generics, yours or a package's, whose methods are chosen when the target is built. So
#'   base R's functions compile on plain numbers with Matrix attached too.
#'
#' A function does not compile if it has effects (printing, drawing random numbers, `<<-` to a
#' variable outside it), calls native code or `NextMethod()`, has its own methods for base R's
#' functions, or grows a vector in a loop whose end depends on the point. Nor does it if it reads a
#' name or a type that depends on the point, as `names(which.max(x))` does, or gives one of the
#' functions above an argument that the compiler lacks, such as `trim` in `mean()`. A point at which
#' the function would stop or warn, or at which integers overflow, is handed to R.
#'
#' @return An object of class `mc_target`. `$compiled` is `TRUE` if no call is left to R. `$in_r` has
#'   the text of those that are, and `$reason` says why, with their lines if R has kept the source.
#' @name mc_target
NULL
