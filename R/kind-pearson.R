# Pearson's correlations of complete rows: the one kind that also takes sparse data.

pearson_kind <- function() {
  new_kind(
    "pearson",
    estimate = function(problem, rows, moments) {
      with_data(problem, problem$sample$values, rows, moments)
    },
    influence = pearson_influence, observed = pearson_correlation, held_out = held_out_rows
  )
}

pearson_correlation <- function(sample) {
  rows <- row_weights(sample)
  sigma0 <- data_sigma0(sample$values, rows, column_scales(sample, rows, 1L))
  core_standardise(form_matrix(sigma0, 1L))$correlation
}

pearson_influence <- function(fit) {
  rows <- row_weights(fit$data)
  check_memory(4 * prod(dim(fit$data$values)), "The influence of the rows", "Use idfa_bootstrap().")
  scale <- fit$scale * sqrt(rows$divisor / rows$n)
  z <- standardise_columns(as.matrix(fit$data$values), fit$center, scale)
  list(complete = z, weights = rows$weights)
}

held_out_rows <- function(problem, test, moments) {
  list(
    data = test$values, center = problem$center, scale = problem$scale, row_weights = test$weights,
    diagonal = (moments$squares + (moments$mean - problem$center)^2) / problem$scale^2
  )
}
