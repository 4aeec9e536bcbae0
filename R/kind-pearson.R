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
  z <- standardised_rows(prepare_values(fit, fit$data)) * sqrt(rows$n / rows$divisor)
  z[rows$weights == 0, ] <- 0
  list(complete = z, weights = rows$weights)
}

held_out_rows <- function(problem, test, moments) {
  squares <- moments$squares + (moments$mean - problem$center)^2
  offset <- offset_for(problem$offset, test$design)
  if (!is.null(offset)) {
    weighted <- offset$design * test$weights
    along <- core_centered_crossprod(test$values, problem$center, weighted, 1L)
    inside <- offset$slopes %*% crossprod(offset$design, weighted)
    squares <- squares + rowSums(offset$slopes * (inside - 2 * along))
  }
  list(
    data = test$values, center = problem$center, scale = problem$scale, row_weights = test$weights,
    diagonal = squares / problem$scale^2, offset = offset
  )
}
