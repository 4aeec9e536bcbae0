#' What works with what
#'
#' The table says which options and methods work with each kind of input. A test checks every cell:
#' where it says yes, a known model is recovered from simulated data, and where it says no, an error
#' names the two things that conflict.
#'
#' ```{r, echo = FALSE}
#' knitr::kable(read.csv("tests/testthat/combinations.csv", check.names = FALSE))
#' ```
#'
#' The columns are Pearson correlations of complete rows; `missing = "pairwise"`;
#' `cor = "spearman"`; `cor = "polychoric"` or `"mixed"`; `missing = "fiml"`; a `covmat`;
#' [idfa_moments()]; and data with at least as many variables as rows.
#'
#' Groups are compared by [idfa_groups()], and selection means choosing the number of factors with
#' [idfa_select()]. A design means sampling weights, clusters and strata. "Separate" means that each
#' group is fitted by itself, and there are no tests of invariance. A matrix or moments have no
#' rows, so their scores and distances are for `newdata`. Frequency weights can be given to
#' [idfa_moments()] itself. Wide data have no test of fit, so `robust` only makes their bootstrap
#' resample the rows.
#'
#' @name idfa_combinations
#' @examples
#' try(idfa(attitude, 2, missing = "fiml", ridge = 1))
NULL
