# The check that data could be normal, where normal theory is used by default.

doubts_normality <- function(fit, inference = fit$inference) {
  inference$by_default && !inference$robust && !is.null(fit$problem$sample) && !could_be_normal(fit)
}

report_nonnormal <- function(fit, inference) {
  if (doubts_normality(fit, inference)) {
    inform(
      "nonnormal", "This assumes normal data, and these are clearly not: intervals are likely to ",
      "be too short, and tests to reject too often. Set robust = TRUE, here or in idfa()."
    )
  }
}

# Applies the Shapiro-Wilk test to each variable and Mardia's test to their multivariate kurtosis,
# on at most 1,000 rows and 30 variables. A departure counts only if it is both highly significant
# and large enough to matter.
could_be_normal <- function(fit) {
  sample <- fit$problem$sample
  rows <- weighted_rows(sample)
  sample <- take_rows(sample, rows[spread_rows(length(rows), 1000L)])
  columns <- spread_rows(length(fit$D), 30L)
  z <- as.matrix(sample$values[, columns, drop = FALSE]) -
    explained_part(adjustment_for(fit$adjustment, sample), columns = columns)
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
