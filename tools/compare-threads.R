# Fails unless one thread and several give the same results, to the last bit and time after time.
# Usage: Rscript tools/compare-threads.R NAME      where the path of R's LAPACK must contain NAME

library(idfa)
stopifnot(grepl(commandArgs(TRUE)[[1L]], La_library(), fixed = TRUE))
stopifnot(idfa:::core_usable_threads(2L) == 2L)

items <- psych::bfi[1:800, 1:25]
set.seed(1L)
many <- matrix(rnorm(12000L), 600L) %*% matrix(rnorm(3000L), 20L) + 3 * rnorm(90000L)
wide <- matrix(rnorm(320L), 40L) %*% matrix(rnorm(24000L), 8L) + 2 * rnorm(120000L)
estimates <- function(fit) c(fit$optima$objective, coef(fit))
analyses <- list(
  search = function(...) estimates(idfa(covmat = Harman74.cor, factors = 8L, starts = 100L, ...)),
  rotation = function(...) estimates(idfa(items, 7L, rotation = "geomin", ...)),
  `150 variables` = function(...) estimates(idfa(many, 24L, starts = 8L, ...)),
  wide = function(...) estimates(idfa(wide, 10L, ...)),
  fiml = function(...) confint(idfa(items, 3L, missing = "fiml", robust = TRUE, ...)),
  sandwich = function(...) confint(idfa(items, 5L, cor = "polychoric", rotation = "oblimin", ...)),
  test = function(...) summary(idfa(items, 5L, missing = "fiml", robust = TRUE, ...))$indices,
  groups = function(...) idfa_groups(items, 3L, rep(1:2, 400L), robust = FALSE, ...)$contributions
)
differing <- vapply(analyses, function(analysis) {
  run <- function(threads) {
    tryCatch(suppressMessages(suppressWarnings(analysis(threads = threads))), error = identity)
  }
  alone <- suppressMessages(analysis(threads = 1L))
  sum(replicate(20L, !identical(run(2L), alone)))
}, 0L)
cat("Runs of 20 on two threads that differ from one thread's:\n")
print(differing)
quit(status = as.integer(any(differing > 0L)))
