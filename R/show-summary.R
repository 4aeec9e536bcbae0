#' Test of fit and fit indices: chi-square, RMSEA, CFI, TLI and SRMR
#'
#' @description
#' Adds the fit indices, the Kaiser-Meyer-Olkin measure (KMO), Bartlett's test of sphericity and the
#' largest residuals to the printed fit.
#'
#' A fit to rows has a **scaled test**, which does not assume normal data, and **robust RMSEA, CFI
#' and TLI**. Report them by those names: the indices cannot be recomputed from the scaled
#' chi-square. `vignette("calibration")` says how well they hold, and `vignette("method")` has their
#' formulas.
#'
#' @details
#' | fit | scaled statistic | robust indices |
#' | --- | --- | --- |
#' | Pearson, complete rows | Satorra and Bentler's (1994) | Brosseau-Liard and others (2012) |
#' | FIML | a score statistic | Zhang and Savalei (2023) |
#' | any other | reweighted least squares (Browne, 1974) | Savalei (2021) |
#'
#' The indices estimate those of the population's complete data or, for ordinal items, of its latent
#' responses. Each `statistic` is also shifted, and corrected for small samples, so it differs from
#' lavaan's; `uncorrected` is only divided by `scaling`. Under FIML those two follow Yuan and
#' Bentler (2000), as lavaan's `test = "yuan.bentler"` does with unstructured information. Least
#' squares tests a refit with a ridge of 1 to 3, which makes `scaling` far below 1.
#'
#' @section Normal theory:
#' A matrix, or `robust = FALSE`, gives these figures. There are N rows, p variables and k factors.
#' F is twice the divergence, and 0 marks the model of uncorrelated variables. For a confirmatory
#' fit, k is the number of exploratory factors, whole or not, that would leave the same df.
#'
#' | entry | convention |
#' | --- | --- |
#' | `statistic` | T = cF, with c = N - 1 - (2p + 5)/6 - 2k/3, as in [factanal()] |
#' | `uncorrected` | NF, as in lavaan |
#' | `RMSEA` | the root of max(T - df, 0) / (df (N - 1)), with a 90% interval |
#' | `TLI` | (F0/df0 - F/df) / (F0/df0 - 1/c), as in psych |
#' | `CFI` | 1 - max(T - df, 0) / max(T0 - df0, T - df) |
#' | `SRMR` | the root mean square residual correlation, diagonal included |
#'
#' @section Limits:
#' Under FIML, a pair of variables never observed together costs a degree of freedom, and SRMR
#' leaves out the means and variances that lavaan counts.
#'
#' Where there is no test, the output says why. The scaled test is left out above 1,000 variables
#' (300 under FIML), where rows times squared variables exceed 1e10, or beyond
#' `options(idfa.max_memory)`. If a few rows or clusters carry most of the weight, its reference is
#' simulated: the p-value then varies a little with `seed`, and that limit is 1e9.
#'
#' @param object An [idfa()] fit.
#' @inheritParams confint.idfa
#' @param x The result of `summary()` for an [idfa()] fit.
#' @inheritParams print.idfa
#' @param max_variables Whole number, `Inf` or `NULL`. The most variables to show: by default all of
#'   up to 500, and otherwise 50.
#' @return A list of class `summary.idfa`, with the `fit`; its test and `indices`, as a named
#'   vector; `untested`, the reason for no test; `sphericity`; `KMO`; the five `largest_residuals`;
#'   and `exact`, whether every correlation is reproduced to 1e-5.
#' @references Brosseau-Liard, P. E., Savalei, V. and Li, L. (2012). An investigation of the sample
#'   performance of two nonnormality corrections for RMSEA. *Multivariate Behavioral Research*, 47,
#'   904-930.
#'
#' Browne, M. W. (1974). Generalized least squares estimators in the analysis of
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
  object <- open_stored(object)
  inference <- with_test(inference_of(object, robust), object)
  residuals <- if (!is.null(object$correlation)) residuals(object)
  nonsingular <- is.finite(object$problem$estimate$log_det) && !anyNA(object$correlation)
  new_stored(class = "summary.idfa", list(
    fit = object, indices = fit_indices(object, inference), untested = inference$no_test,
    sphericity = sphericity_test(object),
    KMO = if (nonsingular) sampling_adequacy(object$correlation)$KMO else NA_real_,
    largest_residuals = if (!is.null(residuals)) largest_pairs(residuals, 5L, "residual"),
    exact = if (is.null(residuals)) NA else max(abs(residuals), na.rm = TRUE) < 1e-5
  ))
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
  count <- max_variables %||% long_table(length(x$fit$D))
  style <- read_style(digits, cutoff, sort, count, manuscript = TRUE)
  knit_report(x, summary_report(x, style), ..., caption = caption)
}

# do.call() puts whole data sets into a call, so large arguments are shown by their class alone.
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
  x <- open_stored(x)
  fit <- x$fit
  robust <- "scaling" %in% names(x$indices)
  digits <- style$digits
  exact <- if (isTRUE(x$exact)) {
    paste0("The input admits an exact model with ", count_of(fit$factors, "factor"), ".")
  }
  columns <- cbind(Communality = fit$communalities, Uniqueness = fit$uniquenesses, ICC = fit$icc)
  header <- c(fit_header(fit, robust), describe_pairwise(fit), describe_rivals(fit$rotation), exact)
  tests <- c(
    describe_test(x$indices, x$untested, robust, fit),
    if (!is_confirmatory(fit)) describe_adequacy(x, digits), describe_likelihood(x$indices)
  )
  c(
    under_header(header, loadings_blocks(fit, style, columns), style),
    test_blocks(tests, x$indices, style),
    if (isFALSE(x$exact)) {
      cells <- pair_cells(x$largest_residuals, "Residual", digits, style$manuscript)
      list(table_block("Largest residual correlations", cells, corner = "Item"))
    },
    if (isFALSE(x$exact) && robust == fit$inference$robust) list(changes_block(fit, style))
  )
}

# Returns the sentences of the `tests`, with a table of any `indices`.
test_blocks <- function(tests, indices, style) {
  robust <- "scaling" %in% names(indices)
  table <- if (!is.null(indices)) indices_block(indices, robust, max(style$digits, 3L))
  if (is.null(table)) list(tests) else under_header(tests, list(table), style)
}

describe_pairwise <- function(fit) {
  share <- if (fit$problem$options$missing == "pairwise") mean(is.na(fit$problem$sample$values))
  if (isTRUE(share > 0.05)) {
    assumption <- paste0(
      "Of the values, ", round(100 * share), "% are missing. Pairwise deletion assumes that they ",
      "are missing completely at random, whatever the other answers are."
    )
    remedy <- if (kind_of(fit)$of_values) 'missing = "fiml"' else "multiple imputations as `x`"
    c(assumption, at_console(paste0("With ", remedy, ", they may depend on those.")))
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

describe_likelihood <- function(indices) {
  values <- indices[c("logLik", "AIC", "BIC")]
  named <- paste(c("Log-likelihood", "AIC", "BIC"), fixed(values, 1L))[!is.na(values)]
  if (length(named) > 0L) paste0(toString(named), ".")
}

indices_block <- function(indices, robust, digits) {
  show <- function(names) number_cells(t(indices[names[!is.na(indices[names])]]), digits)
  limits <- show(c("RMSEA_lower", "RMSEA_upper"))
  cells <- cbind(
    show("RMSEA"),
    if (ncol(limits) > 0L) cbind(`90% interval` = paste(limits[, 1L], "to", limits[, 2L])),
    show(c("TLI", "CFI", "SRMR"))
  )
  if (ncol(cells) > 0L) {
    dimnames(cells) <- list("", index_labels(colnames(cells), robust))
    table_block("Indices of fit", cells)
  }
}
