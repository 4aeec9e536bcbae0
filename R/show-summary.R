#' Summarise a fit
#'
#' Adds tests, indices of fit and the largest residuals to what [print.idfa()] shows. Each appears
#' only where it is defined.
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
#' Real items are not normal, so prefer `robust = TRUE`. Then `statistic` and `uncorrected` are
#' divided by `scaling`, s: Satorra and Bentler's factor, as lavaan's MLM has it, or under FIML Yuan
#' and Bentler's. In RMSEA, TLI and CFI, the excesses T - df and T0 - df0 become T - s df and
#' T0 - s0 df0, where s0 is the factor for uncorrelated variables. For ordinal items these indices
#' therefore describe the variables behind the categories, as Savalei (2021) recommends.
#'
#' So that a summary stays quick, the test is left out when N (p + 30)^2 (k + 10) exceeds 1e10:
#' above 220,000 rows of 25 items with 5 factors. Here N counts rows, whatever their weights.
#'
#' @references Savalei, V. (2021). Improving fit indices in structural equation modeling with
#'   categorical data. *Multivariate Behavioral Research*, 56, 390-407.
#' @param object An [idfa()] fit.
#' @inheritParams confint.idfa
#' @param x A summary.
#' @inheritParams print.idfa
#' @param max_variables Whole number, `Inf`, or `NULL` to show all of up to 200 variables.
#' @return A list of class `summary.idfa`, with the `fit`; `indices`, a named numeric vector that
#'   has `NA` for those not defined; `untested`, why a scaled test is absent; `sphericity`; `KMO`;
#'   `largest_residuals`, a data frame; and `exact`,
#'   whether the model reproduces every correlation to 1e-5.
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
  scaling <- scaling_for(object, robust)
  residuals <- if (!is.null(object$correlation)) residuals(object)
  nonsingular <- is.finite(object$input$log_det) && !anyNA(object$correlation)
  new_stored(class = "summary.idfa", list(
    fit = object, indices = fit_indices(object, scaling),
    untested = if (is.character(scaling)) scaling, sphericity = sphericity_test(object),
    KMO = if (nonsingular) sampling_adequacy(object$correlation)$KMO else NA_real_,
    largest_residuals = if (!is.null(residuals)) largest_pairs(residuals, 5L, "residual"),
    exact = if (is.null(residuals)) NA else max(abs(residuals), na.rm = TRUE) < 1e-5
  ))
}

#' @rdname summary.idfa
#' @export
print.summary.idfa <- function(x, digits = 3L, cutoff = 0.1, sort = FALSE, max_variables = NULL,
                               ...) {
  style <- read_style(digits, cutoff, sort, max_variables %||% long_table(x$fit))
  print_report(x, c(paste("Call:", describe_call(x$fit$call)), summary_report(x, style)), ...)
}

#' @rdname summary.idfa
#' @exportS3Method knitr::knit_print
knit_print.summary.idfa <- function(x, digits = 3L, cutoff = 0.1, # nolint: object_name.
                                    sort = FALSE, max_variables = NULL, ...) {
  style <- read_style(digits, cutoff, sort, max_variables %||% long_table(x$fit), Inf)
  knit_report(x, summary_report(x, style), ...)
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
  columns <- cbind(Communality = fit$communalities, Uniqueness = fit$uniquenesses)
  c(
    list(c(fit_header(fit), describe_rivals(fit$rotation), exact)),
    loadings_blocks(fit, style, columns),
    list(
      c(describe_summary_test(x, fit), describe_adequacy(x, digits)),
      indices_block(x$indices, max(digits, 3L)),
      if (isFALSE(x$exact)) {
        cells <- pair_cells(x$largest_residuals, "Residual", digits)
        table_block("Largest residual correlations", cells)
      }
    )
  )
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
  indices <- as.list(x$indices)
  if (is.null(indices$scaling)) {
    describe_test(fit)
  } else if (is.na(indices$scaling)) {
    paste0("No scaled test of fit, because ", x$untested, ".")
  } else {
    paste0(
      "Scaled test of fit: ", describe_chi_square(indices$statistic, indices$df, indices$p_value),
      " (scaling factor ", fixed(indices$scaling, 3L), ")."
    )
  }
}

indices_block <- function(indices, digits) {
  show <- function(names, digits) {
    stats::setNames(fixed(indices[names], digits), names)[!is.na(indices[names])]
  }
  values <- c(
    show("RMSEA", digits),
    if (!is.na(indices[["RMSEA"]])) {
      c(`90% interval` = paste(show(c("RMSEA_lower", "RMSEA_upper"), digits), collapse = " to "))
    },
    show(c("TLI", "CFI", "SRMR"), digits), show(c("logLik", "AIC", "BIC"), 1L)
  )
  if (length(values) > 0L) {
    table_block("Indices of fit", matrix(values, 1L, dimnames = list("", names(values))))
  }
}
