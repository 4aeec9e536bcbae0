library(testthat)
library(idfa)

# CRAN allows the tests about a minute. It leaves out these files, which simulate or compare with
# slow peers. With NOT_CRAN=true, as in the project's own scripts, they all run.
slow <- c(
  "advice", "combinations", "covariates", "degenerate", "descriptors", "groups", "imputed",
  "invariance", "levels", "recommend", "robust", "rotate", "scaled", "select", "small-studies",
  "standard-errors", "stored", "surveys", "switching", "wide"
)
if (identical(Sys.getenv("NOT_CRAN"), "true")) {
  test_check("idfa")
} else {
  test_check("idfa", filter = paste0("^(", paste(slow, collapse = "|"), ")"), invert = TRUE)
}
