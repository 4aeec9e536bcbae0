# The kind for Pearson correlations of complete rows. It is the only kind that takes sparse data.

pearson_kind <- function() {
  new_kind(
    estimate = function(sample, margins, options) data_estimate(sample$values, margins, options),
    influence = pearson_influence, observed = pearson_correlation, held_out = held_out_rows
  )
}

pearson_correlation <- function(sample) {
  sigma0 <- data_sigma0(sample$values, sample_margins(sample, 1L))
  core_standardise(core_form_matrix(sigma0, 1L))$correlation
}

pearson_influence <- function(fit) {
  sample <- fit$problem$sample
  rows <- row_weights(sample)
  check_memory(4 * prod(dim(sample$values)), "A sandwich estimate", "Use idfa_bootstrap().")
  z <- standardised_rows(sample$values, prepare_values(fit, sample)) * sqrt(rows$n / rows$divisor)
  z[rows$weights == 0, ] <- 0
  list(complete = z, weights = rows$weights, correlations = fit$ridge > 0)
}

held_out_rows <- function(problem, test, weights) {
  margins <- problem$margins
  adjustment <- adjustment_for(margins$adjustment, test)
  test$values <- less_absorbed(test$values, adjustment)
  moments <- core_column_moments(test$values, weights, 1L)
  squares <- moments$squares + (moments$mean - margins$center)^2
  if (!is.null(adjustment)) {
    weighted <- adjustment$basis * weights
    along <- core_centered_crossprod(test$values, margins$center, weighted, 1L)
    inside <- adjustment$slopes %*% crossprod(adjustment$basis, weighted)
    squares <- squares + rowSums(adjustment$slopes * (inside - 2 * along))
  }
  list(
    data = test$values, center = margins$center, scale = margins$scale, row_weights = weights,
    diagonal = squares / margins$scale^2, adjustment = adjustment
  )
}
