# The strings given as a class, to warn_carlo() or in the list that describes a concern.
warning_classes <- function(code) {
  if (is.function(code)) code <- body(code)
  if (!is.call(code) && !is.list(code)) {
    return(NULL)
  }
  parts <- Filter(function(part) !is.name(part), as.list(code))
  class <- if (is.call(code) && identical(code[[1]], quote(warn_carlo))) {
    code[[2]]
  } else if (all(c("class", "text") %in% names(code)) && !"error" %in% names(code)) {
    code[["class"]]
  }
  c(Filter(is.character, as.list(class)), unlist(lapply(parts, warning_classes)), recursive = TRUE)
}

test_that("the help explains every class of warning", {
  classes <- unique(unlist(lapply(as.list(asNamespace("carlo")), warning_classes)))
  expect_true(all(c("tails", "checkpoint", "precision") %in% classes))
  help <- paste(as.character(tools::Rd_db("carlo")[["carlo_warnings.Rd"]]), collapse = "")
  explained <- vapply(sprintf("\\code{%s}", classes), grepl, NA, help, fixed = TRUE)
  expect_identical(classes[!explained], character())
})
