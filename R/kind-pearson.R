# Pearson's correlations of complete rows: the one kind that also takes sparse data.

pearson_kind <- function() {
  new_kind(
    "pearson",
    estimate = function(sample, margins, options) data_estimate(sample$values, margins, options),
    influence = pearson_influence, observed = pearson_correlation, held_out = held_out_rows
  )
}

pearson_correlation <- function(sample) {
  sigma0 <- data_sigma0(sample$values, sample_margins(sample, 1L))
  core_standardise(core_form_matrix(sigma0, 1L))$correlation
}

pearson_influence <- function(fit) {
  rows <- row_weights(fit$data)
  check_memory(4 * prod(dim(fit$data$values)), "A sandwich estimate", "Use idfa_bootstrap().")
  z <- standardised_rows(fit$data$values, prepare_values(fit, fit$data)) *
    sqrt(rows$n / rows$divisor)
  z[rows$weights == 0, ] <- 0
  list(complete = z, weights = rows$weights, correlations = fit$ridge > 0)
}

held_out_rows <- function(problem, test, weights, moments) {
  margins <- problem$margins
  squares <- moments$squares + (moments$mean - margins$center)^2
  offset <- offset_for(margins$offset, test$covariates)
  if (!is.null(offset)) {
    weighted <- offset$basis * weights
    along <- core_centered_crossprod(test$values, margins$center, weighted, 1L)
    inside <- offset$slopes %*% crossprod(offset$basis, weighted)
    squares <- squares + rowSums(offset$slopes * (inside - 2 * along))
  }
  list(
    data = test$values, center = margins$center, scale = margins$scale, row_weights = weights,
    diagonal = squares / margins$scale^2, offset = offset
  )
}
