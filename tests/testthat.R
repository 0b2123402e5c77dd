library(testthat)
library(carlo)

# CRAN allows a check a few minutes. `make test` runs these too.
slow <- c(
  "bad-input", "compile-fuzz", "constraints", "continue", "diagnostics", "filter", "futures",
  "gradient", "metropolis", "nuts-large", "tail", "tail-of-many", "template", "transport",
  "variates"
)
if (identical(Sys.getenv("NOT_CRAN"), "true")) {
  test_check("carlo")
} else {
  test_check("carlo", filter = sprintf("^(%s)$", paste(slow, collapse = "|")), invert = TRUE)
}
