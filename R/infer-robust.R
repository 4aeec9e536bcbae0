# The choice between normal theory and robust inference, and the check that data could be normal.

# Returns whether inference is robust. The method's argument decides, and then the fit's setting. If
# neither is set, it is robust where normal theory is ruled out and the fit has raw data.
read_robust <- function(robust, fit) {
  robust <- robust %||% fit$control$robust
  if (is.null(robust)) {
    return(!is.null(fit$input$why_not_normal) && !is.null(fit$data))
  }
  if (check_flag(robust, "robust") && is.null(fit$data)) {
    abort(
      "undefined", "robust = TRUE needs the raw data, and ",
      describe_source(fit$input$source == "moments"), " none. Fit the data, or leave it out."
    )
  }
  robust
}

# A fit made with robust = TRUE stores its scaled test, which print() shows.
with_scaled_test <- function(fit) {
  if (isTRUE(fit$control$robust) && read_robust(TRUE, fit)) fit$scaled <- scaled_test(fit)
  fit
}

# Whether normal theory is used by default, not by choice, for data that are clearly not normal.
doubts_normality <- function(fit, robust = NULL) {
  is.null(robust %||% fit$control$robust) && !is.null(fit$data) &&
    is.null(fit$input$why_not_normal) && !could_be_normal(fit)
}

# Returns read_robust(), with a message if clearly non-normal data get normal theory by default.
advised_robust <- function(robust, fit) {
  if (doubts_normality(fit, robust)) {
    inform(
      "nonnormal", "This assumes normal data, and these are clearly not: intervals are likely to ",
      "be too short, and tests to reject too often. Set robust = TRUE, here or in idfa()."
    )
  }
  read_robust(robust, fit)
}

# Applies the Shapiro-Wilk test to each variable and Mardia's test to their multivariate kurtosis,
# on at most 1,000 rows and 30 variables. A departure counts only if it is both highly significant
# and large enough to matter.
could_be_normal <- function(fit) {
  sample <- fit$data
  rows <- weighted_rows(sample)
  sample <- take_rows(sample, rows[spread_rows(length(rows), 1000L)])
  columns <- spread_rows(length(fit$D), 30L)
  z <- as.matrix(sample$values[, columns, drop = FALSE]) -
    explained_part(adjustment_for(fit$input$adjustment, sample$covariates), columns = columns)
  departs <- function(values) {
    values <- values[!is.na(values)]
    test <- if (length(values) >= 10L && stats::sd(values) > 0) stats::shapiro.test(scale(values))
    !is.null(test) && test$statistic < 0.98 && test$p.value < 1e-4 / length(columns)
  }
  is.na(Position(function(j) departs(z[, j]), seq_along(columns))) && !has_heavy_tails(z)
}

# Whether Mardia's kurtosis exceeds its normal expectation by over 5% and by 6 standard errors.
has_heavy_tails <- function(z) {
  z <- z[missing_by_row(z) == 0, , drop = FALSE]
  n <- nrow(z)
  if (n < 3L * ncol(z)) {
    return(FALSE)
  }
  decomposition <- qr(normalised_columns(z))
  p <- decomposition$rank
  distances <- n * rowSums(qr.Q(decomposition)[, seq_len(p), drop = FALSE]^2)
  excess <- mean(distances^2) / (p * (p + 2) * (n - 1) / (n + 1)) - 1
  isTRUE(excess > max(0.05, 6 * sqrt(8 / (n * p * (p + 2)))))
}
