# What rules are built from. The translator carries out the `op_` functions, so R never runs them.

intrinsic <- function() function(...) stop("only the translator can call this function")

# op_map(operation, ...) applies a row of the table in src/graph/operations.cpp elementwise.
op_map <- intrinsic()
# op_formula(f, ...) calls f on bare doubles of one length, and restores the attributes.
op_formula <- intrinsic()
# op_density(operation, f, ...) is op_formula(f, ...) where that is finite, and op_map() elsewhere.
op_density <- intrinsic()
# op_array(operation, c(n, k, m, detail), ...) applies any other row, and gives a bare vector.
op_array <- intrinsic()
# op_native(f, ...) lets R call f, which may only move what depends on the point.
op_native <- intrinsic()
# op_join(f, ...) is the same for an f that may put values of different types into one vector.
op_join <- intrinsic()
# op_retype(x, ...) gives x the type of one of the others, whichever that is at the point.
op_retype <- intrinsic()
# op_promote(x, f, terms) gives x the type that R's f has for a list of terms.
op_promote <- intrinsic()
# op_may_be(x, like) is TRUE if x has the type of `like` at some point.
op_may_be <- intrinsic()
# op_bounds(x) gives two numbers between which 0 and all of an integer x lie.
op_bounds <- intrinsic()
# op_is_known(...) is TRUE when no element of the arguments depends on the point.
op_is_known <- intrinsic()
# op_unknown_names(candidates, n) stands for n names picked by the point. NULL gives NULL.
op_unknown_names <- intrinsic()
# op_seal(...) makes a value whose length depends on the point. op_open(x) gives its parts, and NULL
# for any other value.
op_seal <- intrinsic()
op_open <- intrinsic()
# op_defer_if(test) leaves the point to R unless every element of the test is FALSE.
op_defer_if <- intrinsic()
op_refuse <- intrinsic()
# op_solver(settings, f, inputs) runs a solver of src/solvers on f, a function of one vector.
op_solver <- intrinsic()

# Declares that a rule may be given values whose length depends on the point.
ragged <- function(rule) structure(rule, takes_ragged = TRUE)

is_true <- function(test) op_map("gate", 1, test)

as_double <- function(x) if (op_may_be(x, TRUE) || op_may_be(x, 0L)) op_retype(x, 0) else x

is_logical <- function(x) op_may_be(x, TRUE) && !op_may_be(x, 0L) && !op_may_be(x, 0)

bare <- function(x) {
  if (is_ragged(x)) selection(values_of(x), op_open(x)$keep) else op_native(as.vector, x)
}

# Gives `values` the attributes of `like`, which has the same length.
shaped_like <- function(values, like) {
  op_native(`attributes<-`, values, op_native(attributes, like))
}

fixed <- function(x, what) {
  if (!op_is_known(x)) op_refuse(paste(what, "depends on the point"))
  x
}

# R gives NA, or in some versions a double, for a total of integers that is out of their range.
checked_total <- function(total, terms) {
  if (op_may_be(total, 0L) && max(abs(op_bounds(terms))) * length(terms) > .Machine$integer.max) {
    op_defer_if(is_true(abs(as_double(total)) > .Machine$integer.max))
  }
  total
}
