#' Switching from factanal, psych, SPSS or lavaan
#'
#' The arguments of [idfa()] that reproduce another program's exploratory factor analysis, and why
#' idfa's defaults differ. Each row but those marked is held to that program's output by a test.
#'
#' | program | its analysis | arguments of [idfa()] |
#' | --- | --- | --- |
#' | `factanal` | its default | `lower = 0.005, starts = 1, rotation = stats::varimax` |
#' | `factanal` | promax | the same, with `rotation = stats::promax` |
#' | psych | `fa()`'s default, minres | `ridge = Inf, rotation = "oblimin"` |
#' | psych | `fm = "ml"` | `lower = 0.005, rotation = "oblimin"` |
#' | psych | `fm = "ml"`, promax | `rotation = "promax", rotate = list(convention = "psych")` |
#' | psych | the ordinal ML fit below | `cor = "poly", missing = "pairwise", rotation = "oblimin"` |
#' | SPSS | principal axes | `ridge = Inf` |
#' | SPSS | varimax | `rotation = "varimax"` |
#' | SPSS | promax | `rotation = "promax", rotate = list(convention = "SPSS")` |
#' | SPSS | direct oblimin (not tested) | `rotation = "oblimin", rotate = list(normalize = TRUE)` |
#' | lavaan | `efa()`'s default | `rotation = "geomin", rotate = list(delta = 0.001)` |
#' | lavaan | oblimin, varimax | `rotation` of the same name |
#' | lavaan | `missing = "ml"` | `missing = "fiml"` |
#' | Mplus | geomin (not tested) | `rotation = "geomin"`, with `delta` set to its epsilon |
#'
#' psych's ordinal ML fit is `fa(fm = "ml", cor = "poly", correct = 0)`. The epsilon of Mplus is
#' 0.0001 for two factors, 0.001 for three, and 0.01 for four or five.
#'
#' @section Why the defaults differ:
#' * **No floor.** `factanal` and psych keep uniquenesses above 0.005. Where the optimum is 0, a
#'   Heywood case, idfa returns that and names the variable.
#' * **Several starts.** The likelihood and the rotation criteria have local optima, and one start
#'   often stops at a worse one. [stats::varimax()] also stops early, now and then far from its
#'   maximum; passing the function gives exactly its result.
#' * **Maximum likelihood.** psych and SPSS often use least squares, which has no likelihood, and so
#'   no AIC or BIC.
#' * **Incomplete rows are dropped,** with a message. psych correlates pair by pair, as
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
