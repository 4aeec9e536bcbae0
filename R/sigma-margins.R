# Each variable by itself. Margins are a list of `variables`, the number of observations `n`, and
# each variable's `center` (NULL if unknown) and `scale`. Those of a sample also have the share of
# the rows `observed`, the `row_weights` of a covariance, and the `offset` of any covariates, whose
# residuals `scale` then describes.

# Without `unbiased`, the variances are those of maximum likelihood.
sample_margins <- function(sample, threads, unbiased = TRUE) {
  rows <- row_weights(sample)
  moments <- core_column_moments(sample$values, rows$weights, threads)
  refuse_unobserved(sample$variables[moments$weight == 0])
  observed <- moments$weight / sum(rows$weights)
  divisor <- if (unbiased) rows$divisor else rows$n
  scale <- sqrt(moments$squares / (divisor * observed))
  check_scales(sample$variables, moments$mean, scale)
  values <- sample$values
  if (!is.null(sample$covariates) && anyNA(values)) {
    values <- filled_by_regression(values, sample$covariates, rows$weights, moments$mean)
    moments <- core_column_moments(values, rows$weights, threads)
    scale <- sqrt(moments$squares / (divisor * observed))
  }
  offset <- covariate_offset(values, sample$covariates, rows$weights, moments, threads)
  if (!is.null(offset)) scale <- scale * sqrt(check_left(offset$left, sample$variables))
  list(
    variables = sample$variables, n = rows$n - sum(offset$rank), center = moments$mean,
    scale = scale, observed = observed, offset = offset, row_weights = rows$weights / divisor
  )
}

# Some rows of `values`, standardised by `margins`, as a dense matrix.
standardised_rows <- function(values, margins, rows = TRUE) {
  if (!missing(rows)) values <- values[rows, , drop = FALSE]
  values <- as.matrix(values)
  if (!is.null(margins$offset)) values <- values - explained_part(margins$offset, rows)
  standardise_columns(values, margins$center, margins$scale)
}
