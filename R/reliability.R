#' Reliability: Cronbach's alpha and McDonald's omega
#'
#' Cronbach's alpha, McDonald's omega and the determinacy of the scores, for the scales that a fit
#' suggests. **Report `raw_omega`**: it is the reliability of the plain sum of the answers, which is
#' what people score.
#'
#' Each item belongs to the factor that it loads on most, and is reversed if that loading is
#' negative. For the total of all items, whole scales are reversed until each agrees with the rest,
#' and a note names those. So the total is the same whichever way the factors point. It runs the way
#' that most items were answered or, once you have named the factors, that most scales run.
#' In a bifactor fit the general factor gives every item's direction; all
#' items belong to it, and to another factor only from a loading of 0.2. A note says why any alpha
#' is below 0.3.
#'
#' | measure | meaning |
#' | --- | --- |
#' | `raw_omega` | the share of the plain sum's variance that is not the items' own error |
#' | `raw_alpha` | Cronbach's for that sum, which also assumes equal loadings |
#' | `omega`, `omega_total`, `alpha` | the same for a sum of standardised items |
#' | `omega_hierarchical` | the share of the latter that the general factor explains |
#' | `omega_specific` | the share of a subscale's that its own specific factor explains |
#' | `ECV` | explained common variance: the general factor's share of all squared loadings |
#' | `determinacy` | the correlation of a factor with the regression scores of complete rows |
#'
#' For ordinal items, `raw_omega` is that of Green and Yang (2009), with the sum's observed
#' variance. The measures for standardised items are then "ordinal" alpha and omega: they describe
#' the continuous variables behind the categories, which nobody can score, and are higher. A matrix
#' of correlations tells neither raw measure, and a Spearman fit no `raw_omega`. With `covariates`,
#' all describe the residuals.
#'
#' The general factor is the first of a bifactor rotation, or the one column of a target that has no
#' zeros. Otherwise it comes from Schmid and Leiman's transformation: one factor is fitted to the
#' correlations of the factors, which are those of oblimin if the fit is orthogonal. Two factors are
#' taken to load equally on it. A note says where omega hierarchical therefore means little.
#'
#' @section Intervals:
#' `confint()` and `tidy()` bootstrap alpha and omega with the key held fixed, and correct for bias
#' as [idfa_bootstrap()] does. They resample the fit's rows by its design, seeded by its `control`.
#' A fit without rows gets normal ones, and needs `n.obs`. The other measures have no intervals.
#'
#' @param fit An [idfa()] fit, or the result of [idfa_groups()].
#' @param model String or `NULL`. For a comparison of groups, the model whose parameters are used:
#'   see [summary.idfa_groups()]. All groups get one key.
#' @param key List, matrix or `NULL`. Your own scales, in place of those that the fit suggests: a
#'   named list of item names with a minus before each reversed one, as in
#'   `list(Calm = c("q1", "-q2"))`, or a matrix like `$key`. A last scale named `total` is the
#'   total.
#' @param x,object The result of `idfa_reliability()`.
#' @inheritParams print.idfa
#' @param digits Whole number. Decimal places.
#' @param parm Character or numeric vector that picks measures, such as `"raw_omega"` for every
#'   scale or `"total:alpha"` for one. By default, all that have intervals.
#' @param level,conf.level Number between 0 and 1.
#' @param conf.int Logical. Whether to add `std.error`, `conf.low` and `conf.high`.
#' @param replicates Whole number, at least 10.
#' @param ... Not used.
#' @return A list of class `idfa_reliability`, or for a comparison a list of one for each group:
#'
#' * `factors`: a data frame of `factor`, `items` (a minus marks a reversed one), `n_items`,
#'   `alpha`, `raw_alpha`, `omega`, `determinacy`, `raw_omega` and `omega_specific`. A scale of your
#'   own `key` has no determinacy, and its specific factor is the one that explains most of it.
#' * `total`: one row, with `alpha`, `raw_alpha`, `omega_total`, `omega_hierarchical`,
#'   `raw_omega` and `ECV`.
#' * `key`: a matrix of 1, -1 and 0, with a column for each factor's scale and one for the `total`.
#' * `loadings`: on the general factor and the rest, which gave `omega_hierarchical`.
#' * `fit`: the fit.
#'
#' `tidy()` returns a data frame of `term`, `scale`, `type` and `estimate`, and `confint()` a
#' matrix.
#' @references Cronbach, L. J. (1951). Coefficient alpha and the internal structure of tests.
#'   *Psychometrika*, 16, 297-334.
#'
#' Green, S. B. and Yang, Y. (2009). Reliability of summed item scores using structural equation
#'   modeling: an alternative to coefficient alpha. *Psychometrika*, 74, 155-167.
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
#' @examples
#' found <- idfa_reliability(idfa(attitude, 2, rotation = "oblimin"))
#' found
#' confint(found, "raw_omega")
#' @order 1
#' @export
idfa_reliability <- function(fit, model = NULL, key = NULL) {
  own <- is.null(key)
  if (!inherits(fit, "idfa_groups")) {
    refuse_model(model)
    fit <- check_fit(fit)
    return(reliability_of(fit, read_key(key, fit), own))
  }
  fits <- group_fits(fit, model)
  key <- read_key(key, attr(fits, "reference"))
  # Intervals come from resampling a group's rows, which its separate fit describes.
  Map(function(group, separate) {
    replace(reliability_of(group, key, own), "fit", list(separate))
  }, fits, check_stored(fit)$fits)
}

# `own` says that the key is the fit's, so that each scale stands for one of its factors.
reliability_of <- function(fit, key, own) {
  last <- ncol(key)
  scales <- key[, -last, drop = FALSE]
  moments <- item_moments(fit)
  measures <- sum_measures(moments, key)
  hierarchy <- hierarchy_of(fit)
  # The share of each sum's variance that each factor of the hierarchy explains.
  shares <- crossprod(key, hierarchy$loadings)^2 / sum_variances(moments$fitted, key)
  shares <- pmin(shares, measures[, "omega"])
  specific <- shares[-last, -1L, drop = FALSE]
  factor <- if (own) match(colnames(scales), colnames(specific)) else max.col(specific, "first")
  items <- apply(scales, 2L, function(signs) toString(signed_items(signs, rownames(key))))
  factors <- data.frame(
    factor = colnames(scales), items = items, n_items = as.integer(colSums(scales != 0)),
    measures[-last, c("alpha", "raw_alpha", "omega"), drop = FALSE],
    determinacy = if (own) determinacy_of(fit, moments) else NA_real_,
    raw_omega = measures[-last, "raw_omega"],
    omega_specific = if (fit$factors > 1L) specific[cbind(seq_along(factor), factor)] else NA_real_,
    row.names = NULL
  )
  whole <- as.list(measures[last, ])
  common <- colSums(hierarchy$loadings[key[, last] != 0, , drop = FALSE]^2)
  total <- data.frame(
    whole[c("alpha", "raw_alpha")],
    omega_total = whole$omega, omega_hierarchical = shares[[last, 1L]], raw_omega = whole$raw_omega,
    ECV = common[[1L]] / sum(common)
  )
  notes <- c(
    describe_doubts(fit$input$doubts), describe_adjustment(fit), describe_measures(fit, whole),
    describe_turned(key), describe_low_alphas(fit, key, measures, moments),
    if (own) describe_undirected(fit), hierarchy$notes
  )
  new_stored(class = "idfa_reliability", list(
    factors = factors, total = total, loadings = hierarchy$loadings, notes = notes, key = key,
    fit = fit
  ))
}

# Returns the `loadings` on the general factor and then on the specific ones, with any `notes`.
hierarchy_of <- function(fit) {
  general <- general_factor(fit)
  if (is.null(general) && fit$factors > 1L) {
    return(schmid_leiman(fit))
  }
  list(loadings = unclass(fit$loadings)[, union(general, seq_len(fit$factors)), drop = FALSE])
}

# Factors whose correlations average less than this leave a general one to chance.
least_for_general <- 0.2

# list(loadings, notes).
schmid_leiman <- function(fit) {
  source <- if (fit$rotation$oblique) "the correlations of the factors" else "an oblimin rotation"
  if (!fit$rotation$oblique) {
    oblique <- rotated(fit, read_rotation("oblimin", NULL, NULL), fit$control$threads)
    turn <- alignment(unclass(oblique$loadings), unclass(fit$loadings))
    fit <- arrange_factors(oblique, turn, colnames(fit$loadings))
  }
  phi <- stats::cov2cor(fit$Phi)
  pattern <- unclass(fit$loadings) * rep(sqrt(diag(fit$Phi)), each = length(fit$D))
  second <- if (fit$factors > 2L) idfa(covmat = phi, factors = 1L)
  higher <- if (is.null(second)) sqrt(abs(phi[[2L]])) * c(1, sign_of(phi[[2L]])) else second$H[, 1L]
  general <- drop(pattern %*% higher)
  specific <- pattern * rep(sqrt(pmax(1 - higher^2, 0)), each = length(general))
  doubts <- c(
    if (is.null(second)) "two factors cannot identify a general one, and are taken to load equally",
    if (mean(abs(phi[lower.tri(phi)])) < least_for_general) "the factors hardly correlate",
    if (length(second$heywood) > 0L) {
      paste("the general factor is just", enumerate(second$heywood), "(a Heywood case)")
    }
  )
  list(
    loadings = cbind(General = general * sign_of(sum(general)), specific),
    notes = c(
      paste0("Omega hierarchical, omega specific and ECV are by Schmid-Leiman, from ", source, "."),
      sprintf("That means little here: %s.", paste(doubts, collapse = "; "))[length(doubts) > 0L]
    )
  )
}

describe_adjustment <- function(fit) {
  switch(kind_of(fit)$level %||% "total",
    total = if (!is.null(fit$input$offset)) {
      "The figures describe what the covariates leave of the items."
    },
    within = "The figures describe differences between the rows within a cluster.",
    between = paste(
      "The figures describe differences between the clusters' true means. Their observed means",
      "also hold noise from within, which only determinacy allows for."
    )
  )
}

# Which figure to report. `whole` has the total's.
describe_measures <- function(fit, whole) {
  kind <- kind_of(fit)
  c(
    if (!is.na(whole$raw_omega)) {
      for_each_medium(
        paste0(
          "Report raw omega, the reliability of the plain sum of the answers",
          if (!is.null(kind$level)) " at this level", "."
        ),
        "Raw omega and raw alpha describe the plain sum of the answers."
      )
    } else if (!is.na(whole$raw_alpha)) {
      "Only raw alpha describes the plain sum of the answers."
    } else {
      "The plain sum's reliability needs the covariances of all the items, or their raw data."
    },
    if (kind$of_values) {
      "Figures that are not marked raw are for sums of standardised items."
    } else {
      paste0(
        "As ", kind$why_not_normal, ", the other alphas and omegas describe the ranks or the ",
        "continuous variables behind the answers, and are often higher."
      )
    }
  )
}

# A sum whose alpha is below this is of no use as a scale, and a note says why.
least_alpha <- 0.3

describe_low_alphas <- function(fit, key, measures, moments) {
  low <- which(pmin(measures[, "alpha"], measures[, "raw_alpha"], na.rm = TRUE) < least_alpha)
  low <- low[!duplicated(t(key[, low, drop = FALSE]))] # the total may be one of the scales
  vapply(low, function(j) {
    items <- key[, j] != 0
    keyed <- moments$fitted[items, items] * tcrossprod(key[items, j])
    cause <- if (isTRUE(measures[j, "alpha"] >= least_alpha) && kind_of(fit)$of_values) {
      "its items differ in spread, so that a few of them make up most of the plain sum"
    } else if (isTRUE(measures[j, "alpha"] >= least_alpha)) {
      "the answers themselves correlate far less than the variables behind them"
    } else {
      against <- names(which(rowSums(keyed) < 1))
      paste0(
        "its ", sum(items), " items correlate at only ", fixed(mean(keyed[upper.tri(keyed)]), 2L),
        " on average",
        if (length(against) > 0L) paste(", and", enumerate(against), "run against the rest")
      )
    }
    paste0("The alpha of ", colnames(key)[[j]], " is low because ", cause, ". Do not use that sum.")
  }, "", USE.NAMES = FALSE)
}
