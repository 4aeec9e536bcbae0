# Fails unless the idfa in another library gives the same results as the installed one.
# Usage: Rscript tools/compare-builds.R LIBRARY

analyses <- function() {
  library(idfa)
  items <- psych::bfi[1:25]
  set.seed(1L)
  wide <- matrix(rnorm(120L), 40L) %*% matrix(rnorm(1500L), 3L) + rnorm(20000L)
  fits <- suppressMessages(list(
    varimax = idfa(covmat = Harman74.cor, factors = 5L),
    heywood = idfa(USJudgeRatings, 3L, rotation = "promax"),
    geomin = idfa(items, 5L, rotation = "geomin"),
    fiml = idfa(items, 5L, missing = "fiml", rotation = "oblimin"),
    polychoric = idfa(items, 5L, cor = "polychoric"),
    wide = idfa(wide, 3L)
  ))
  results <- lapply(fits, function(fit) c(fit$objective, coef(fit)))
  list(path = find.package("idfa"), results = c(results, list(intervals = confint(fits$geomin))))
}

ours <- callr::r(analyses)
theirs <- callr::r(analyses, libpath = c(commandArgs(TRUE)[[1L]], .libPaths()))
gaps <- mapply(function(a, b) max(abs(a - b)), ours$results, theirs$results)
print(signif(gaps, 2L))
stopifnot(ours$path != theirs$path, gaps < 1e-6)
