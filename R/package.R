#' @keywords internal
#' @aliases idfa-package NULL
#' @useDynLib idfa, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @importFrom stats anova biplot coef confint fitted logLik nobs predict residuals simulate update
#' @importFrom stats vcov
"_PACKAGE"

# The threads run the library's code, so they must end before it goes.
.onUnload <- function(libpath) {
  core_join_threads()
  library.dynam.unload("idfa", libpath)
}

#' Accepted inputs and limits
#'
#' Fitting, [predict.idfa()] and [idfa_moments()] share one conversion. Input that has no sure
#' reading is an error that names the columns and the remedy; see [idfa_conditions]. Below, N counts
#' the observations, p the variables and k the factors.
#'
#' | input | treatment |
#' | --- | --- |
#' | matrix, data frame, tibble, data.table, `ts` | a column per variable |
#' | any class of Matrix; `integer64` | as the base matrix or the numbers, in every argument |
#' | a `mids` object, or a list of tables; a survey design | see [idfa()] |
#' | matrix columns of a data frame | split into their own columns |
#' | integer and logical columns | read as numbers |
#' | ordered factors | coded 1, 2, ... in level order; new data are matched by level |
#' | haven labelled columns | their values; SPSS user-missing codes are missing |
#' | absent or repeated names | become `V1`, `V2`, ... or `a`, `a.1`, ... |
#' | text, unordered factors, dates, lists | error; numbers stored as text are pointed out |
#' | infinite, constant or all-`NA` columns | error; so is a spread outside 1e-140 to 1e140 |
#' | dependent columns, when N > p | error that names each set; not checked if matrix-free |
#' | missing-value codes, typos, totals, misordered levels, ids | warning; see [idfa_screen()] |
#' | ExpressionSet, SummarizedExperiment, EList | one `assay`, transposed; counts get a warning |
#' | wholly empty rows | dropped, with a count |
#' | one-sided formula | a sum of variables or of expressions in them; no interactions |
#' | `subset`, `weights`, `cluster`, `strata`, `group` | values or columns; see [idfa()] |
#' | `covariates`, `protect` | Pearson correlations, also matrix-free; FIML but not in groups |
#' | sparse Matrix | listwise Pearson only; dense only for robust errors, values and the screen |
#' | `covmat` | a matrix, a data frame with or without a label column, or a [cov.wt()] list |
#' | one triangle, the other `NA` or 0 | mirrored |
#' | asymmetric by up to 0.01 in correlation | averaged, with a message; more is an error |
#' | a covariance matrix as `x` | taken as `covmat`, with a message |
#' | singular matrix | fitted, with uniquenesses of at least 1e-6 and divergence `Inf` |
#' | indefinite matrix (an eigenvalue below -1e-8) | a `ridge` if estimated by pair; else error |
#' | `cor = "polychoric"` | up to 12 categories |
#' | `cor = "mixed"` | ordinal: ordered factors, logicals and whole numbers, with up to 12 values |
#' | an ordinal item that differs in under 5 rows, and 2% | correlations set to 0, with a warning |
#' | a table that allows a correlation of 1 or -1 | a continuity correction of 0.5 in all; warning |
#' | a variable that is present for one value of another only | error; under FIML, a warning |
#' | `missing = "fiml"` | any shape; the test of fit needs N > p and p up to 300 |
#' | under FIML, a column in at most k + 1 rows | error |
#' | `factors` | from 1 to p - 1, and at most N - 2 |
#' | p > 100 and N <= p; p > 2,000; sparse with p > 500 | fitted matrix-free by default |
#' | memory | work beyond `getOption("idfa.max_memory")` bytes is refused at once |
#'
#' The memory limit defaults to the machine's memory on Linux, and to 16 GB elsewhere.
#'
#' @name idfa_input
#' @examples
#' typed <- rbind(a = c(1, NA, NA), b = c(0.6, 1, NA), c = c(0.5, 0.4, 1))
#' idfa(covmat = typed, factors = 1)
NULL
