#' Reliability: Cronbach's alpha and McDonald's omega
#'
#' Gives the reliability of a fit's scales, or of your own. **Report `raw_omega`**: it is the
#' reliability of the plain sum of the answers. The print shows it, with AVE and HTMT if there are
#' several scales, and `summary()` shows every measure.
#'
#' Each item belongs to the factor on which it loads most, and is reversed if that loading is
#' negative. A scale's omega and AVE come from one factor of its own items, or from the loadings of
#' a confirmatory fit. The total's omega comes from the whole model, with scales reversed until they
#' agree. For two items a scale's own omega is its alpha.
#'
#' | measure | meaning |
#' | --- | --- |
#' | `raw_omega` | the share of the sum's variance that is not unique to its items |
#' | `raw_alpha` | Cronbach's alpha of the sum, which also assumes equal loadings |
#' | `omega`, `omega_total`, `alpha` | the same for standardised items |
#' | `omega_hierarchical` | the general factor's share of the standardised total's variance |
#' | `omega_specific` | a specific factor's share of its standardised scale's variance |
#' | `ECV` | explained common variance: the general factor's share of the communalities |
#' | `determinacy` | a factor's correlation with its regression scores |
#' | `AVE` | average variance extracted: the mean squared loading (Fornell and Larcker, 1981) |
#' | `HTMT` | two scales' correlation, corrected for error (Henseler and others, 2015) |
#'
#' An HTMT above 0.85 or 0.9 suggests that two scales measure the same thing. It averages the keyed
#' correlations, so programs that average absolute ones give more for unrelated scales.
#'
#' For ordinal items, `raw_omega` is Green and Yang's (2009) categorical omega. `alpha` and `omega`
#' are then the ordinal ones, which describe latent responses that nobody can score. With
#' `covariates`, all measures describe the residuals. A correlation matrix gives no raw measures,
#' and a factor with a Heywood case has no determinacy.
#'
#' `confint()` and `tidy()` bootstrap alpha, omega and AVE for a fixed key, as [idfa_bootstrap()]
#' does.
#'
#' @section The general factor:
#' It is a bifactor model's own, or else comes from the Schmid-Leiman transformation, after oblimin
#' if the fit is orthogonal. Two factors are assumed to load equally on it, and a note says when it
#' means little. In a bifactor rotation it sets each item's direction, and an item joins a specific
#' scale only with a loading of 0.2 or more.
#'
#' @param fit An [idfa()] fit, or the result of [idfa_groups()].
#' @param model String or `NULL`. For groups, the model to use: see [summary.idfa_groups()]. With
#'   one factor, the separate fits are used. A list or matrix here is taken as `key`.
#' @param key List, matrix or `NULL`. Your own scales, as in `list(Calm = c("q1", "-q2"))`, where a
#'   minus reverses an item; or a matrix of 1, -1 and 0 with a column for each scale. A last column
#'   `total`, as in a result's `key`, sets the total.
#' @param x,object The result of `idfa_reliability()`.
#' @inheritParams print.idfa
#' @param digits Whole number. Decimal places.
#' @param parm Character or numeric vector that picks measures, such as `"raw_omega"` or
#'   `"total:alpha"`.
#' @param level,conf.level Number between 0 and 1. The confidence level.
#' @param conf.int Logical. Whether to add `std.error`, `conf.low` and `conf.high`.
#' @param replicates Whole number, at least 10. The number of bootstrap replicates.
#' @param ... Not used.
#' @return A list of class `idfa_reliability`, with `NA` for measures that the input does not
#'   determine:
#'
#' * `factors`: each scale's `factor`, `items`, `n_items` and measures. `total` has those of all
#'   items, and `HTMT` is a matrix.
#' * `key`: the scales and the `total`, as a matrix.
#' * `loadings`: those on the general and specific factors.
#' * `fit`: the fit.
#'
#' `tidy()` returns `term`, `scale`, `type` and `estimate`, and `confint()` a matrix. For groups,
#' the result also has the class `idfa_reliability_groups` and holds one such list for each, and
#' `tidy()` adds `group`.
#' @references Cronbach, L. J. (1951). Coefficient alpha and the internal structure of tests.
#'   *Psychometrika*, 16, 297-334.
#'
#' Fornell, C. and Larcker, D. F. (1981). Evaluating structural equation models with unobservable
#'   variables and measurement error. *Journal of Marketing Research*, 18, 39-50.
#'
#' Green, S. B. and Yang, Y. (2009). Reliability of summed item scores using structural equation
#'   modeling: an alternative to coefficient alpha. *Psychometrika*, 74, 155-167.
#'
#' Henseler, J., Ringle, C. M. and Sarstedt, M. (2015). A new criterion for assessing discriminant
#'   validity in variance-based structural equation modeling. *Journal of the Academy of Marketing
#'   Science*, 43, 115-135.
#'
#' McDonald, R. P. (1999). *Test Theory: A Unified Treatment*. Erlbaum.
#'
#' Schmid, J. and Leiman, J. M. (1957). The development of hierarchical factor solutions.
#'   *Psychometrika*, 22, 53-61.
#' @concept internal consistency
#' @concept ordinal alpha
#' @concept omega hierarchical
#' @concept Schmid-Leiman
#' @concept factor determinacy
#' @concept discriminant validity
#' @examples
#' found <- idfa_reliability(idfa(attitude, 2))
#' found
#' summary(found)
#' confint(found, "raw_omega")
#' @order 1
#' @export
idfa_reliability <- function(fit, model = NULL, key = NULL) {
  if (is.list(model) || is.matrix(model)) {
    if (!is.null(key) && !is.character(key)) abort("argument", "Give one `key`, not two.")
    return(idfa_reliability(fit, model = key, key = model))
  }
  suggested <- is.null(key)
  if (!inherits(fit, "idfa_groups")) {
    refuse_model(model)
    fit <- check_fit(fit)
    return(reliability_of(fit, read_key(key, fit), suggested))
  }
  fits <- reliability_fits(fit, model)
  pooled <- attr(fits, "reference")
  key <- read_key(key, pooled)
  groups <- Map(function(group, separate) {
    shared <- !identical(group$H, separate$H)
    if (shared) { # The bound holds in pooled units, which rescaling moves slightly.
      group$heywood <- names(which(group$D / pooled$scale^2 <= 1.05 * group$floor))
    }
    found <- reliability_of(group, key, suggested, if (shared) pooled else group)
    replace(found, "fit", list(separate)) # the intervals resample the separate fit's rows
  }, fits, open_stored(fit)$fits)
  # Each group's result has its format version, so that the list holds nothing but groups.
  structure(groups, class = c("idfa_reliability_groups", "idfa_reliability"))
}

# Returns the reliabilities of one fit. `suggested` is TRUE if the key is the one that the fit
# suggests, so that each scale stands for one of its factors. `pooled` is the model whose rotation
# the fit shares with other groups.
reliability_of <- function(fit, key, suggested, pooled = fit) {
  last <- ncol(key)
  scales <- key[, -last, drop = FALSE]
  moments <- item_moments(fit)
  measures <- sum_measures(moments, key)
  hierarchy <- hierarchy_of(without_criteria(fit), pooled)
  several <- ncol(hierarchy$loadings) > 1L
  # `explained` is the share of each sum's variance that is due to each general or specific factor.
  variances <- sum_variances(moments$modelled$correlation, key)
  explained <- crossprod(key, hierarchy$loadings)^2 / variances
  shared <- apply(key, 2L, moments$shared_error)[1L, ]
  common <- 1 - (colSums(key^2 * fit$uniquenesses) + shared) / variances
  explained <- pmin(explained, common)
  if (!several) explained[] <- common
  specific <- explained[-last, -1L, drop = FALSE]
  factor <- if (suggested) {
    match(colnames(scales), colnames(specific))
  } else {
    max.col(specific, "first")
  }
  items <- apply(scales, 2L, function(signs) toString(signed_items(signs, rownames(key))))
  factors <- data.frame(
    factor = colnames(scales), items = items, n_items = as.integer(colSums(scales != 0)),
    measures[-last, c("alpha", "raw_alpha", "omega"), drop = FALSE],
    determinacy = if (suggested) determinacy_of(fit, moments) else NA_real_,
    raw_omega = measures[-last, "raw_omega"],
    omega_specific = if (several) specific[cbind(seq_along(factor), factor)] else NA_real_,
    AVE = measures[-last, "AVE"], row.names = NULL
  )
  whole <- as.list(measures[last, ])
  counted <- key[, last] != 0
  total <- data.frame(
    whole[c("alpha", "raw_alpha")],
    omega_total = whole$omega, omega_hierarchical = explained[[last, 1L]],
    raw_omega = whole$raw_omega,
    ECV = sum(hierarchy$loadings[counted, 1L]^2) / sum(hierarchy$communalities[counted])
  )
  notes <- c(
    describe_doubts(fit$doubts), describe_adjustment(fit), describe_measures(fit, whole),
    describe_reversed(key), describe_low_alphas(fit, key, measures, moments),
    describe_specific_ave(fit),
    if (suggested) c(describe_undirected(fit), in_summary(describe_indeterminate(fit))),
    in_summary(hierarchy$notes)
  )
  new_stored(class = "idfa_reliability", list(
    factors = factors, total = total, HTMT = heterotrait_ratios(moments$correlation, scales),
    loadings = hierarchy$loadings, notes = notes, key = key, fit = fit
  ))
}
