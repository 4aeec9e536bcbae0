library(testthat)
library(idfa)

test_check("idfa")
