# Lints all R code, and fails if there is any lint. The package must be installed.

# The linter sees one file at a time, so it is shown what the tests and the benchmarks share.
library(idfa)
library(testthat)
shared <- c(Sys.glob("tests/testthat/helper-*.R"), setdiff(Sys.glob("bench/*.R"), "bench/run.R"))
for (file in shared) source(file)

lints <- lintr::lint_dir(pattern = "[.](R|Rmd)$")
print(lints)
quit(status = as.integer(length(lints) > 0L))
