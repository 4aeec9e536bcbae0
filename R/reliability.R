#' Reliability of the scales that a fit suggests
#'
#' Each item belongs to the factor that it loads on most, and is reversed if that loading is
#' negative. In a bifactor fit, all items belong to the general factor, and to another only
#' from a loading of 0.2. Everything but
#' `raw_alpha` describes sums of standardised items. With V the variance of such a sum:
#'
#' | measure | meaning |
#' | --- | --- |
#' | `alpha` | Cronbach's, from the fitted correlations |
#' | `raw_alpha` | the same from the covariances, for the plain sum of the answers |
#' | `omega`, `omega_total` | the share of V that the factors explain: 1 - sum(uniquenesses) / V |
#' | `omega_hierarchical` | the share that the general factor explains: sum(its loadings)^2 / V |
#' | `determinacy` | the correlation of a factor with its regression scores |
#'
#' The general factor is the first of a bifactor rotation, or the one column of a target that has
#' no zeros. Otherwise it comes from Schmid and
#' Leiman's transformation: one factor is fitted to the correlations of the factors, which are those
#' of oblimin if the fit is orthogonal. Two factors are taken to load equally on it. For `$total`,
#' items are reversed by their sign on the first principal axis of the loadings.
#'
#' For polychoric fits these are "ordinal" alpha and omega. They describe the continuous variables
#' behind the categories, and overstate the reliability of the sum of the answers, for which there
#' is `raw_alpha`. Likewise the determinacy is what those variables would allow.
#'
#' @param fit An [idfa()] fit.
#' @param x The result of `idfa_reliability()`.
#' @param digits Whole number. Decimal places.
#' @param ... Not used.
#' @return A list of class `idfa_reliability`:
#'
#' * `factors`: a data frame of `factor`, `items` (a minus marks a reversed one), `n_items`,
#'   `alpha`, `raw_alpha`, `omega` and `determinacy`.
#' * `total`: one row, with `alpha`, `raw_alpha`, `omega_total` and `omega_hierarchical`.
#' * `loadings`: on the general factor and the rest, which gave `omega_hierarchical`.
#' @examples
#' idfa_reliability(idfa(covmat = Harman74.cor, factors = 4, rotation = "oblimin"))
#' @export
idfa_reliability <- function(fit) {
  fit <- check_fit(fit)
  loadings <- unclass(fit$loadings)
  general <- general_factor(fit)
  bifactor <- !is.null(general)
  measure <- scale_measures(fit)
  main <- main_factor(loadings, general)
  keys <- sign_of(loadings) * (col(loadings) == main | col(loadings) %in% general)
  items <- apply(keys, 2L, function(key) {
    toString(paste0(ifelse(key < 0, "-", ""), rownames(loadings))[key != 0])
  })
  factors <- data.frame(
    factor = colnames(loadings), items = items, n_items = as.integer(colSums(keys != 0)),
    t(apply(keys, 2L, measure))[, c("alpha", "raw_alpha", "omega"), drop = FALSE],
    determinacy = determinacy_of(fit), row.names = NULL
  )

  hierarchy <- if (bifactor || fit$factors == 1L) {
    loadings[, union(general, seq_len(fit$factors)), drop = FALSE]
  } else {
    schmid_leiman(fit)
  }
  key <- sign_of(svd(unrotated_loadings(fit), 1L, 0L)$u[, 1L])
  whole <- as.list(measure(key))
  total <- data.frame(
    whole[c("alpha", "raw_alpha")],
    omega_total = whole$omega,
    omega_hierarchical = min(sum(key * hierarchy[, 1L])^2 / whole$variance, whole$omega)
  )
  new_stored(class = "idfa_reliability", list(
    factors = factors, total = total, loadings = hierarchy, notes = reliability_notes(fit, bifactor)
  ))
}

sign_of <- function(x) 1 - 2 * (x < 0)

# A function from a key, with 1, -1 or 0 for each variable, to the measures of that sum.
scale_measures <- function(fit) {
  if (is.null(fit$correlation) && length(fit$D) > dense_limit) {
    abort("memory", "Reliability needs the correlations, so at most 2,000 variables. Fit fewer.")
  }
  correlation <- filled_correlation(fit)
  kind <- kind_of(fit)
  raw <- if (kind$of_values) correlation else pairwise_pearson(fit$data)
  raw <- raw * tcrossprod(fit$scale)
  alpha <- function(covariance, key) {
    m <- sum(key != 0)
    own <- sum(key^2 * diag(covariance))
    total <- sum(key * covariance %*% key)
    if (m > 1L && isTRUE(total > 0)) m / (m - 1) * (1 - own / total) else NA_real_
  }
  function(key) {
    variance <- sum(key * correlation %*% key)
    if (variance <= 0) variance <- NA_real_ # as an indefinite matrix allows
    omega <- if (any(key != 0)) 1 - sum(key^2 * fit$uniquenesses) / variance else NA_real_
    alphas <- c(alpha = alpha(correlation, key), raw_alpha = alpha(raw, key))
    c(alphas, omega = omega, variance = variance)
  }
}

determinacy_of <- function(fit) {
  weights <- score_weights(fit, unrotated_loadings(fit), TRUE, "regression", NULL)
  unname(sqrt(pmin(colSums(weights * fit$structure) / sqrt(diag(fit$Phi)), 1)))
}

schmid_leiman <- function(fit) {
  if (!fit$rotation$oblique) {
    oblique <- rotated(fit, read_rotation("oblimin", NULL, NULL), fit$control$threads)
    turn <- alignment(unclass(oblique$loadings), unclass(fit$loadings))
    fit <- arrange_factors(oblique, turn, colnames(fit$loadings))
  }
  phi <- stats::cov2cor(fit$Phi)
  pattern <- unclass(fit$loadings) * rep(sqrt(diag(fit$Phi)), each = length(fit$D))
  higher <- if (fit$factors == 2L) {
    sqrt(abs(phi[[2L]])) * c(1, sign_of(phi[[2L]]))
  } else {
    idfa(covmat = phi, factors = 1L)$H[, 1L]
  }
  general <- drop(pattern %*% higher)
  specific <- pattern * rep(sqrt(pmax(1 - higher^2, 0)), each = length(general))
  cbind(General = general * sign_of(sum(general)), specific)
}

reliability_notes <- function(fit, bifactor) {
  c(
    describe_doubts(fit$input$doubts),
    if (!bifactor && fit$factors > 1L) {
      paste0(
        "Omega hierarchical is by Schmid-Leiman, from ",
        if (fit$rotation$oblique) "the correlations of the factors" else "an oblimin rotation",
        if (fit$factors == 2L) ", assuming that both factors load equally on the general one", "."
      )
    },
    if (!kind_of(fit)$of_values) {
      paste0(
        "As ", kind_of(fit)$why_not_normal, ", only raw alpha describes the sum of the answers. ",
        "The rest describe the ranks or the continuous variables behind them, and are often higher."
      )
    }
  )
}

#' @rdname idfa_reliability
#' @export
print.idfa_reliability <- function(x, digits = 3L, ...) {
  print_report(x, reliability_report(x, digits), ...)
}

#' @rdname idfa_reliability
#' @exportS3Method knitr::knit_print
knit_print.idfa_reliability <- function(x, digits = 3L, ...) { # nolint: object_name.
  knit_report(x, reliability_report(x, digits), ...)
}

reliability_report <- function(x, digits) {
  digits <- check_digits(digits)
  factors <- x$factors
  cells <- number_cells(as.matrix(factors[c("alpha", "raw_alpha", "omega", "determinacy")]), digits)
  cells <- cbind(factors$n_items, cells)
  dimnames(cells) <- list(factors$factor, c("Items", "Alpha", "Raw alpha", "Omega", "Determinacy"))
  total <- number_cells(as.matrix(x$total), digits)
  dimnames(total) <- list("", c("Alpha", "Raw alpha", "Omega total", "Omega hierarchical"))
  keys <- paste0(factors$factor, ": ", shorten(factors$items, 400L), ".")[factors$n_items > 0L]
  list(
    table_block("Reliability by factor", cells, c("Items, with a minus if reversed.", keys)),
    table_block("Reliability of all items together", total, x$notes)
  )
}
