#' Switching from factanal, psych, SPSS or lavaan
#'
#' The arguments of [idfa()] that reproduce another program's exploratory factor analysis, and why
#' idfa's defaults differ. In the table, `x` is the data and `k` the number of factors, so each
#' analysis is `idfa(x, k, ...)` with the arguments shown. A test runs every row as printed, except
#' those marked, and compares the loadings with that program's.
#'
#' | program | its analysis | arguments of [idfa()] |
#' | --- | --- | --- |
#' | stats | `factanal(x, k)` | `cor = "pearson", missing = "listwise",` |
#' | | | `robust = FALSE, lower = 0.005, starts = 1,` |
#' | | | `rotation = stats::varimax` |
#' | stats | `factanal(x, k, rotation = "promax")` | `cor = "pearson", missing = "listwise",` |
#' | | | `robust = FALSE, lower = 0.005, starts = 1,` |
#' | | | `rotation = stats::promax` |
#' | psych | `fa(x, k)` | `cor = "pearson", missing = "pairwise",` |
#' | | | `ridge = Inf, rotation = "oblimin"` |
#' | psych | `fa(x, k, fm = "ml")` | `cor = "pearson", missing = "pairwise",` |
#' | | | `lower = 0.005, rotation = "oblimin"` |
#' | psych | `fa(x, k, fm = "ml",` | `cor = "pearson", missing = "pairwise",` |
#' | | `rotate = "promax")` | `lower = 0.005, rotate = list(convention = "psych")` |
#' | psych | `fa(x, k, fm = "ml",` | `cor = "polychoric", lower = 0.005,` |
#' | | `cor = "poly", correct = 0)` | `rotation = "oblimin"` |
#' | SPSS | principal axes, varimax | `cor = "pearson", missing = "listwise",` |
#' | | | `ridge = Inf, rotation = "varimax"` |
#' | SPSS | varimax | `cor = "pearson", missing = "listwise",` |
#' | | | `robust = FALSE, rotation = "varimax"` |
#' | SPSS | promax | `cor = "pearson", missing = "listwise",` |
#' | | | `robust = FALSE, rotate = list(convention = "SPSS")` |
#' | SPSS | direct oblimin (not tested) | `cor = "pearson", missing = "listwise",` |
#' | | | `robust = FALSE, rotation = "oblimin",` |
#' | | | `rotate = list(normalize = TRUE)` |
#' | lavaan | `efa()`'s default, geomin | `cor = "pearson", missing = "listwise",` |
#' | | | `robust = FALSE, rotation = "geomin",` |
#' | | | `rotate = list(delta = 0.001)` |
#' | lavaan | varimax | `cor = "pearson", missing = "listwise",` |
#' | | | `robust = FALSE, rotation = "varimax"` |
#' | lavaan | oblimin | `cor = "pearson", missing = "listwise",` |
#' | | | `robust = FALSE, rotation = "oblimin"` |
#' | lavaan | oblimin, `missing = "ml"` | `cor = "pearson", missing = "fiml",` |
#' | | | `robust = FALSE, rotation = "oblimin"` |
#' | Mplus | geomin (not tested) | `cor = "pearson", robust = FALSE,` |
#' | | | `rotation = "geomin", rotate = list(delta = epsilon)` |
#'
#' The SPSS rows for rotations apply after either extraction: maximum likelihood, or principal axes
#' with `ridge = Inf`. The geomin epsilon of Mplus is 0.0001 for two factors, 0.001 for three, and
#' 0.01 for four or five.
#'
#' @section Why the defaults differ:
#' * **No lower bound.** `factanal` and psych keep uniquenesses above 0.005. Where the optimum is 0,
#'   a Heywood case, idfa returns 0 and names the variable.
#' * **Several starts.** The likelihood and the rotation criteria have local optima, and one start
#'   often stops at a worse one. [stats::varimax()] also stops early, now and then far from its
#'   maximum; passing that function as `rotation` gives exactly its result.
#' * **Maximum likelihood.** psych and SPSS often use least squares, which has no likelihood, and so
#'   no AIC or BIC.
#' * **Factors may correlate.** Varimax holds them uncorrelated, which real traits seldom are. Under
#'   promax the `loadings` are a pattern, and `Phi` has the correlations.
#' * **Incomplete rows are used,** by FIML or pairwise. Dropping them can lose most of the people,
#'   and biases the loadings unless values are missing completely at random.
#' * **Ordinal items get polychoric correlations** where Pearson's would make false factors: see
#'   [idfa()].
#' * **Tests and intervals are robust.** On real items, normal theory rejects true models far too
#'   often. The scaled test is corrected for small samples, so it differs from lavaan's scaled ones.
#'   With `robust = FALSE` the test has Bartlett's correction, as in `factanal` and psych, and
#'   lavaan's statistic is the `uncorrected` one of [summary.idfa()].
#'
#' @name idfa_switching
#' @concept principal axis factoring
#' @concept Mplus
#' @examples
#' ours <- idfa(
#'   attitude, 2,
#'   cor = "pearson", missing = "listwise", robust = FALSE, lower = 0.005, starts = 1,
#'   rotation = stats::varimax
#' )
#' max(abs(loadings(ours) - loadings(factanal(attitude, 2))))
NULL
