#' Switching from factanal, psych, SPSS or lavaan
#'
#' The arguments of [idfa()] that reproduce another program's exploratory factor analysis, and why
#' idfa's defaults differ. In the table, `x` is the data and `k` the number of factors, so each
#' analysis is `idfa(x, k, ...)` with the arguments shown. A test runs every row as printed, except
#' those marked, and compares the loadings with that program's.
#'
#' | program | its analysis | arguments of [idfa()] |
#' | --- | --- | --- |
#' | stats | `factanal(x, k)` | `lower = 0.005, starts = 1,` |
#' | | | `rotation = stats::varimax` |
#' | stats | `factanal(x, k, rotation = "promax")` | `lower = 0.005, starts = 1,` |
#' | | | `rotation = stats::promax` |
#' | psych | `fa(x, k)` | `ridge = Inf, missing = "pairwise",` |
#' | | | `rotation = "oblimin"` |
#' | psych | `fa(x, k, fm = "ml")` | `lower = 0.005, missing = "pairwise",` |
#' | | | `rotation = "oblimin"` |
#' | psych | `fa(x, k, fm = "ml",` | `lower = 0.005, missing = "pairwise",` |
#' | | `rotate = "promax")` | `rotation = "promax",` |
#' | | | `rotate = list(convention = "psych")` |
#' | psych | `fa(x, k, fm = "ml",` | `lower = 0.005, missing = "pairwise",` |
#' | | `cor = "poly", correct = 0)` | `cor = "polychoric", rotation = "oblimin"` |
#' | SPSS | principal axes, varimax | `ridge = Inf, rotation = "varimax"` |
#' | SPSS | varimax | `rotation = "varimax"` |
#' | SPSS | promax | `rotation = "promax",` |
#' | | | `rotate = list(convention = "SPSS")` |
#' | SPSS | direct oblimin (not tested) | `rotation = "oblimin",` |
#' | | | `rotate = list(normalize = TRUE)` |
#' | lavaan | `efa()`'s default, geomin | `rotation = "geomin",` |
#' | | | `rotate = list(delta = 0.001)` |
#' | lavaan | varimax | `rotation = "varimax"` |
#' | lavaan | oblimin | `rotation = "oblimin"` |
#' | lavaan | oblimin, `missing = "ml"` | `rotation = "oblimin", missing = "fiml"` |
#' | Mplus | geomin (not tested) | `rotation = "geomin",` |
#' | | | `rotate = list(delta = epsilon)` |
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
#' * **Incomplete rows are dropped,** with a message. psych uses pairwise deletion, as
#'   `missing = "pairwise"` does.
#' * **The test has Bartlett's correction,** as in `factanal` and psych. lavaan's statistic is the
#'   `uncorrected` one of [summary.idfa()]. With `robust = TRUE` the test is also corrected for
#'   small samples, so it differs from lavaan's scaled ones.
#'
#' @name idfa_switching
#' @concept principal axis factoring
#' @concept Mplus
#' @examples
#' ours <- idfa(attitude, 2, lower = 0.005, starts = 1, rotation = stats::varimax)
#' max(abs(loadings(ours) - loadings(factanal(attitude, 2))))
NULL
