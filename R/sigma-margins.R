# Margins are the univariate statistics: a list of `variables`, the number of observations `n`, and
# each variable's `center` (NULL if unknown) and `scale`. A sample's margins also have the share of
# rows in which each variable is `observed`, the `row_weights` that give a covariance, and the
# `adjustment` for any covariates. With covariates, `scale` is the residual standard deviation.

# Unless `unbiased`, the variances are the maximum likelihood estimates, with divisor n.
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
    values <- filled_by_regression(values, sample, rows$weights, moments$mean)
    moments <- core_column_moments(values, rows$weights, threads)
    scale <- sqrt(moments$squares / (divisor * observed))
  }
  adjustment <- covariate_adjustment(values, sample, rows$weights, moments, threads)
  scale <- scale * sqrt(check_unexplained(adjustment$unexplained %||% 1, sample$variables))
  list(
    variables = sample$variables, n = rows$n - sum(adjustment$rank), center = moments$mean,
    scale = scale, observed = observed, adjustment = adjustment,
    row_weights = rows$weights / divisor
  )
}

# Returns `rows` of `values` as a dense matrix, adjusted and standardised by `margins`.
standardised_rows <- function(values, margins, rows = TRUE) {
  if (!missing(rows)) values <- values[rows, , drop = FALSE]
  values <- as.matrix(values)
  if (!is.null(margins$adjustment)) values <- values - explained_part(margins$adjustment, rows)
  standardise_columns(values, margins$center, margins$scale)
}

# Returns a table's `values` with the fit's margins for them, as standardised_rows() takes those.
prepare_values <- function(fit, table) {
  adjustment <- adjustment_for(fit$adjustment, table)
  list(values = table$values, center = fit$center, scale = fit$scale, adjustment = adjustment)
}
