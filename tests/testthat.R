library(testthat)
library(idfa)

# CRAN allows the tests about a minute. It leaves out files that start so, which simulate or compare
# with slow peers. With NOT_CRAN=true, as in the project's own scripts, they all run.
slow <- c(
  "input-combinations", "input-descriptors", "input-wide", "design-", "sigma-adjustment", "groups",
  "infer", "rotate", "select", "score-", "check", "package-", "stored", "reliability", "syntax"
)
if (identical(Sys.getenv("NOT_CRAN"), "true")) {
  test_check("idfa")
} else {
  test_check("idfa", filter = paste0("^(", paste(slow, collapse = "|"), ")"), invert = TRUE)
}
