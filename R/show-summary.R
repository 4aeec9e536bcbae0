#' Test of fit and fit indices: chi-square, RMSEA, CFI, TLI and SRMR
#'
#' Adds the chi-square test of fit, fit indices and the largest residuals to what [print.idfa()]
#' shows. The indices are the root mean square error of approximation (RMSEA), the comparative fit
#' index (CFI), the Tucker-Lewis index (TLI) and the standardised root mean square residual (SRMR).
#' Each appears only where it is defined.
#'
#' Below, F is twice the divergence, F0 the same for uncorrelated variables, and df and df0 their
#' degrees of freedom.
#'
#' | entry | convention |
#' | --- | --- |
#' | `statistic` | T = c F with Bartlett's c = N - 1 - (2p + 5) / 6 - 2k / 3, as in [factanal()] |
#' | `uncorrected` | N F, as in lavaan |
#' | `RMSEA` | the root of max(T - df, 0) / (df (N - 1)), with a 90% noncentral interval |
#' | `TLI` | (F0 / df0 - F / df) / (F0 / df0 - 1 / c), as in psych |
#' | `CFI` | 1 - max(T - df, 0) / max(T0 - df0, T - df) |
#' | `SRMR` | the root mean square of the residual correlations, diagonal included |
#' | `sphericity` | Bartlett's T0 = (N - 1 - (2p + 5) / 6) F0 |
#' | `KMO` | squared correlations, as a share of those plus the squared partial correlations |
#'
#' SRMR is lavaan's for complete data. Under FIML lavaan also counts the residual means and
#' variances, so its value differs.
#'
#' Whatever rests on T needs positive degrees of freedom and N > p. SRMR, KMO and the residuals need
#' the correlation matrix, which a matrix-free fit lacks. Under `missing = "fiml"`, each pair never
#' seen together costs one degree of freedom.
#'
#' @section The scaled test:
#' Real items are not normal, so prefer `robust = TRUE`. Where that is left unset and the data are
#' clearly not normal, or over 5% are missing under FIML, the scaled test is shown too.
#'
#' | fit | statistic | `scaling` |
#' | --- | --- | --- |
#' | Pearson correlations | T | Satorra and Bentler's, as in lavaan's MLM |
#' | polychoric, mixed, pairwise, rank; a ridge; `level` | reweighted least squares | the same |
#' | FIML | a score statistic, from EM's completed matrix | Yuan and Bentler's, for N F |
#'
#' Reweighted least squares (Browne, 1974) is half the sum of the squared residuals, weighted by the
#' model's inverse. Outside FIML it is taken at a refit with a ridge of 1, or the fit's own up to 3,
#' so it does not rest on the discrepancy that gave the estimates, and its `scaling` is far below 1.
#' Each `statistic` is scaled and
#' shifted to have the mean and variance of a chi-square on `df` degrees of freedom, with a
#' correction for small samples. `uncorrected` is only divided by `scaling`. Under FIML these two
#' are lavaan's `test = "yuan.bentler"` with the unstructured information, which is not its MLR.
#' Above 15 variables, that factor comes from seeded probes, and is good to about 1%.
#'
#' For Pearson correlations, the excesses T - df and T0 - df0 in RMSEA, TLI and CFI become T - s df
#' and T0 - s0 df0, where s and s0 are the scaling factors, and the interval takes the sandwich
#' variance of F. Elsewhere these indices estimate those of maximum likelihood in the population: of
#' the variables behind the categories, as Savalei (2021) recommends, and of the complete data, as
#' Zhang and Savalei (2023) do.
#'
#' @section Limits of the scaled test:
#' In simulations of 20 to 60 items and 150 to 1,000 rows, it rejects 2 to 9% of true models at 5%.
#' It rejects too rarely for 150 rows of binary items (as few as 0%) or of ranks, and for
#' imputed ordinal items (1.5%). With weak factors
#' it has little power: among 16 binary ability items it finds one factor too few in a sixth of
#' samples of 300.
#'
#' It rejects true models too often where a few rows or clusters carry most of the weight: 11 to 55%
#' for lognormal weights whose logarithms have a standard deviation of 1 to 2. The output says so
#' when Satterthwaite's effective number of units is under 6, or under both 100 and 15% of their
#' count.
#'
#' RMSEA falls short where several ways of misfitting are about equally good, as when any one of
#' several equal factors could be left out. For Pearson correlations its 90% interval then covers
#' about 70%, and otherwise 83 to 88%. For the other kinds it mostly covers 90 to 100%, but
#' as few as 67% where a strong factor is left out of highly correlated items.
#'
#' So that a summary stays quick, the test is left out when N (p + 30)^2 (k + 10) exceeds 1e10:
#' above 220,000 rows of 25 items with 5 factors. Here N counts rows, whatever their weights. Under
#' FIML it is left out above 150 variables.
#'
#' @param object An [idfa()] fit.
#' @inheritParams confint.idfa
#' @param x A summary.
#' @inheritParams print.idfa
#' @param max_variables Whole number, `Inf`, or `NULL` to show all of up to 500 variables.
#' @return A list of class `summary.idfa`, with the `fit`; `indices`, a named numeric vector that
#'   has `NA` for those not defined; `scaled`, those of a scaled test that is shown beside them, and
#'   `why_scaled`; `untested`, why a scaled test is absent; `sphericity`; `KMO`;
#'   `largest_residuals`, a data frame; and `exact`, whether the model reproduces every correlation
#'   to 1e-5.
#' @references Browne, M. W. (1974). Generalized least squares estimators in the analysis of
#'   covariance structures. *South African Statistical Journal*, 8, 1-24.
#'
#' Satorra, A. and Bentler, P. M. (1994). Corrections to test statistics and standard errors in
#'   covariance structure analysis. In A. von Eye and C. C. Clogg (eds), *Latent Variables
#'   Analysis*, 399-419. Sage.
#'
#' Savalei, V. (2021). Improving fit indices in structural equation modeling with categorical data.
#'   *Multivariate Behavioral Research*, 56, 390-407.
#'
#' Yuan, K.-H. and Bentler, P. M. (2000). Three likelihood-based methods for mean and covariance
#'   structure analysis with nonnormal missing data. *Sociological Methodology*, 30, 165-200.
#'
#' Zhang, X. and Savalei, V. (2023). New computations for RMSEA and CFI following FIML and TS
#'   estimation with missing data. *Psychological Methods*, 28, 263-283.
#' @concept goodness of fit
#' @concept scaled chi-square
#' @concept Satorra-Bentler
#' @concept KMO
#' @examples
#' overview <- summary(idfa(covmat = ability.cov, factors = 2))
#' overview
#' overview$indices[c("RMSEA", "CFI")]
#' @export
summary.idfa <- function(object, ..., robust = NULL) {
  if (...length() > 0L) {
    warn("ignored", "summary() takes only `robust`, by name. Give the rest to print() of that.")
  }
  object <- check_stored(object)
  scaled <- if (read_robust(robust, object)) scaled_test(object)
  why_scaled <- if (is.null(scaled) && !is.null(object$STATISTIC)) why_also_scaled(object, robust)
  beside <- if (!is.null(why_scaled)) scaled_test(object)
  residuals <- if (!is.null(object$correlation)) residuals(object)
  nonsingular <- is.finite(object$input$log_det) && !anyNA(object$correlation)
  new_stored(class = "summary.idfa", list(
    fit = object, indices = fit_indices(object, scaled), scaled = beside$indices,
    why_scaled = why_scaled, untested = c(scaled$untested, beside$untested),
    sphericity = sphericity_test(object),
    KMO = if (nonsingular) sampling_adequacy(object$correlation)$KMO else NA_real_,
    largest_residuals = if (!is.null(residuals)) largest_pairs(residuals, 5L, "residual"),
    exact = if (is.null(residuals)) NA else max(abs(residuals), na.rm = TRUE) < 1e-5
  ))
}

# Why a summary of normal theory is to show the scaled test too, or NULL.
why_also_scaled <- function(fit, robust) {
  if (doubts_normality(fit, robust)) {
    "the data are clearly not normal"
  } else if (is.null(robust %||% fit$control$robust) && mean(fit$input$observed %||% 1) < 0.95) {
    "missing values make the others understate the misfit"
  }
}

#' @rdname summary.idfa
#' @export
print.summary.idfa <- function(x, digits = 3L, cutoff = 0.1, sort = FALSE, max_variables = NULL,
                               ...) {
  style <- read_style(digits, cutoff, sort, max_variables %||% long_table(length(x$fit$D)))
  print_report(x, c(paste("Call:", describe_call(x$fit$call)), summary_report(x, style)), ...)
}

#' @rdname summary.idfa
#' @exportS3Method knitr::knit_print
knit_print.summary.idfa <- function(x, digits = 3L, cutoff = 0.1, # nolint: object_name.
                                    sort = FALSE, max_variables = NULL, ..., caption = NULL) {
  style <- read_style(digits, cutoff, sort, max_variables %||% long_table(length(x$fit$D)), Inf)
  knit_report(x, summary_report(x, style), ..., caption = caption)
}

# do.call() puts whole data sets into a call.
describe_call <- function(call) {
  for (i in seq_along(call)[-1L]) {
    value <- call[[i]]
    if (!is.language(value) && (length(value) > 5L || isS4(value) || is.recursive(value))) {
      call[[i]] <- as.name(paste0("<", class(value)[[1L]], ">"))
    }
  }
  deparse1(call)
}

summary_report <- function(x, style) {
  fit <- check_stored(x)$fit
  digits <- style$digits
  exact <- if (isTRUE(x$exact)) {
    paste0("The input admits an exact model with ", count_of(fit$factors, "factor"), ".")
  }
  columns <- cbind(Communality = fit$communalities, Uniqueness = fit$uniquenesses, ICC = fit$icc)
  header <- c(fit_header(fit), describe_pairwise(fit), describe_rivals(fit$rotation), exact)
  tests <- c(describe_summary_test(x, fit), describe_adequacy(x, digits))
  indices <- indices_block(x$indices, x[["scaled"]], max(digits, 3L))
  c(
    under_header(header, loadings_blocks(fit, style, columns), style),
    if (is.null(indices)) list(tests) else under_header(tests, list(indices), style),
    if (isFALSE(x$exact)) {
      cells <- pair_cells(x$largest_residuals, "Residual", digits, is_paper(style))
      list(table_block("Largest residual correlations", cells, corner = "Item"))
    }
  )
}

describe_pairwise <- function(fit) {
  share <- if (fit$input$options$missing == "pairwise") mean(is.na(fit$data$values))
  if (isTRUE(share > 0.05)) {
    assumption <- paste0(
      "Of the values, ", round(100 * share), "% are missing. Pairwise deletion assumes that they ",
      "are missing completely at random, whatever the other answers are."
    )
    remedy <- if (kind_of(fit)$of_values) 'With missing = "fiml", they may depend on those.'
    c(assumption, at_console(remedy))
  }
}

describe_adequacy <- function(x, digits) {
  c(
    if (!is.na(x$KMO)) paste0("Sampling adequacy: KMO ", fixed(x$KMO, digits), "."),
    if (!is.null(x$sphericity)) {
      test <- do.call(describe_chi_square, as.list(x$sphericity))
      paste0("Bartlett's sphericity test: ", test, ".")
    }
  )
}

describe_summary_test <- function(x, fit) {
  if ("scaling" %in% names(x$indices)) {
    return(describe_scaled_test(x$indices, x$untested))
  }
  beside <- !is.null(x$why_scaled)
  c(
    describe_normal_test(fit), if (beside) describe_scaled_test(x$scaled, x$untested),
    if (beside && is.null(x$untested)) {
      at_console(paste0("Report the scaled test and indices, because ", x$why_scaled, "."))
    } else if (beside) {
      paste0("Take the test and indices with care, because ", x$why_scaled, ".")
    }
  )
}

# `scaled` are any to show in a second row.
indices_block <- function(indices, scaled, digits) {
  rows <- rbind(indices, scaled[names(indices)])
  show <- function(names, digits) {
    number_cells(rows[, names[!is.na(indices[names])], drop = FALSE], digits)
  }
  limits <- show(c("RMSEA_lower", "RMSEA_upper"), digits)
  cells <- cbind(
    show("RMSEA", digits),
    if (ncol(limits) > 0L) cbind(`90% interval` = paste(limits[, 1L], "to", limits[, 2L])),
    show(c("TLI", "CFI", "SRMR"), digits), show(c("logLik", "AIC", "BIC"), 1L)
  )
  rownames(cells) <- if (is.null(scaled)) "" else c("Normal", "Scaled")
  if (ncol(cells) > 0L) table_block("Indices of fit", cells)
}
