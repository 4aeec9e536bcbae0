# Tests the installed package, and ends with a line "N passed, N failed".
# Usage: Rscript tools/run-tests.R [regular expression that picks test files]

Sys.setenv(NOT_CRAN = "true")
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(commandArgs(TRUE)) > 0L) commandArgs(TRUE)[[1L]],
  package = "idfa", load_package = "installed", reporter = "check", stop_on_failure = FALSE
))
failed <- results$failed > 0L | results$error | results$warning > 0L
cat(sprintf("%d passed, %d failed\n", sum(!failed & !results$skipped), sum(failed)))
quit(status = as.integer(any(failed)))
