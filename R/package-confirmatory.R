#' Confirmatory factor analysis
#'
#' With a `key` in place of `factors`, [idfa()] fits a confirmatory factor analysis (CFA): each item
#' loads only on its own scales, and the factors correlate. `idfa(new_rows, key = fit)` confirms the
#' scales of an exploratory fit, and says so if any of those rows suggested them.
#'
#' The result is a fit like any other, with the same correlations, test and intervals. Its estimates
#' are standardised, as in lavaan's `std.all`. [anova()][logLik.idfa] compares nested models,
#' [idfa_reliability()] gives composite reliability, AVE and HTMT, and [idfa_groups()] tests
#' invariance.
#'
#' | model | how to ask for it |
#' | --- | --- |
#' | a cross-loading | list the item in both scales |
#' | bifactor | add a scale of all the items, and set `orthogonal = TRUE` |
#' | correlated residuals | `correlated = list(c("q4", "q6"))` |
#' | stability over two waves | a scale for each wave, with each item's repeats in `correlated` |
#' | correlations with a criterion | a scale of one item, such as `age = "age"` |
#'
#' A scale of one item is that variable itself. It comes last, correlates with every factor, and has
#' no part in their scores, sums and reliabilities. It may be a factor with two levels, of which the
#' second counts as higher. The other items alone decide the kind of correlation. Beside ordinal
#' ones, a criterion of few values stands for the continuous variable behind it, as they do.
#'
#' Where a whole scale runs against the general factor of a bifactor model, the total counts it in
#' reverse.
#'
#' @section What to change:
#' `$modifications` has the ten largest modification indices, of the 20 that normal theory ranks
#' first. Each `statistic` is the score test of freeing one cross-loading or pair of residuals, and
#' `change` is its expected standardised value. Acting on them is exploring again.
#'
#' @section Difficult models:
#' A model that is not identified is refused, with the cause. Variances and correlations stay valid,
#' and the output names a solution on their boundary. Where pairs form a ring of four or more items,
#' residuals that correlate above 0.5 may reach it too soon.
#'
#' @name idfa_confirmatory
#' @concept CFA
#' @concept bifactor model
#' @concept modification indices
#' @examples
#' key <- list(
#'   Verbal = c("GeneralInformation", "PargraphComprehension", "SentenceCompletion"),
#'   Speed = c("Addition", "Code", "CountingDots", "StraightCurvedCapitals")
#' )
#' fit <- idfa(covmat = Harman74.cor, key = key)
#' summary(fit)
#' freer <- update(fit, correlated = list(c("Addition", "CountingDots")))
#' anova(fit, freer)
NULL
