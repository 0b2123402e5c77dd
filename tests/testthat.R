library(testthat)
library(carlo)

test_check("carlo")
