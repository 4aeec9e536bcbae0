# Full-information maximum likelihood: the problem for data with missing values.

# The unrestricted model costs up to p^3 for each pattern of missing values in each step.
saturated_limit <- 300L

fiml_kind <- function() {
  new_kind(
    "fiml",
    label = "Full-information maximum likelihood.", means = TRUE, estimate = estimate_fiml,
    finish = to_model_scale, influence = fiml_influence, scaling = fiml_scaling,
    observed = pairwise_pearson, as_rows = function(problem) problem$sigma0,
    held_out = held_out_incomplete
  )
}

estimate_fiml <- function(problem, rows, moments) {
  sample <- problem$sample
  p <- length(problem$variables)
  moments$scale <- moments$scale * sqrt(rows$divisor / rows$n)
  rows$divisor <- rows$n
  z <- standardise_columns(sample$values, moments$center, moments$scale)

  # Starting values come from the data with means filled in.
  filled <- standardise_columns(sample$values, moments$center, moments$scale, fill = 0)
  rough <- list(center = numeric(p), scale = sqrt(moments$observed))
  rough <- with_data(problem, filled, rows, rough)$sigma0

  problem$doubts <- if (problem$options$check) warn_of_filters(sample)
  problem$sigma0 <- list(incomplete = z, weights = rows$weights, rough = rough)
  problem$scale <- moments$scale
  problem$observed <- moments$observed
  problem$observed_scale <- moments$scale
  problem$baseline <- if (rows$n <= p) -Inf else NA_real_
  problem$log_det <- problem$baseline
  if (rows$n <= p) problem else with_unrestricted(problem, z, rows$weights)
}

with_unrestricted <- function(problem, z, weights) {
  options <- problem$options
  if (!options$test || ncol(z) > saturated_limit) {
    problem$unknown <- paste(
      "the unrestricted model was skipped",
      if (options$test) paste("for over", saturated_limit, "variables") else "by test = FALSE"
    )
    return(problem)
  }
  progress <- progress_reporter("Unrestricted model", options$verbose)
  saturated <- core_saturated(z, weights, options$threads, progress)
  if (is.null(saturated$covariance)) {
    problem$unknown <- paste(
      "the unrestricted model",
      if (saturated$singular) "has no regular maximum:" else "did not converge:",
      "too few rows have some sets of variables together"
    )
    inform(
      "input", "There will be no test of fit, because ", problem$unknown,
      ". The factor model is unaffected. To skip the attempt, set test = FALSE."
    )
    return(problem)
  }
  parts <- core_standardise(saturated$covariance)
  apart <- weight_together(z, weights) == 0
  problem$baseline <- saturated$objective
  problem$correlation <- replace(parts$correlation, apart, NA)
  problem$log_det <- parts$log_det
  problem$apart <- sum(apart) / 2
  problem
}

# The solver works in units of the observed values' spread. The estimated means and variances
# differ from those, so this moves the parameters to the model's own correlation scale. The
# objective stays in the solver's units, where fits of the same data can be compared.
to_model_scale <- function(problem, solution) {
  spread <- sqrt(rowSums(solution$H^2) + solution$d)
  problem$center <- problem$center + problem$scale * solution$mean
  problem$scale <- problem$scale * spread
  solution$d <- solution$d / spread^2
  solution$H <- core_canonical_loadings(solution$H / spread, solution$d)
  list(problem = problem, solution = solution)
}

# The model fills in such correlations, but from nothing that the data say.
warn_of_filters <- function(sample) {
  pairs <- filtered_pairs(sample)
  if (nrow(pairs) > 0L) {
    warn("sparse", describe_filter(pairs, sample$variables))
    filters <- sample$variables[unique(pairs[, 1L])]
    paste("the data cannot tell some correlations of", enumerate(filters, 6L))
  }
}

fiml_influence <- function(fit) {
  list(
    incomplete = standardise_columns(fit$data$values, fit$center, fit$scale),
    weights = row_weights(fit$data)$weights, rough = list(matrix = diag(length(fit$D)))
  )
}

held_out_incomplete <- function(problem, test, moments) {
  seen <- missing_by_row(test$values) < ncol(test$values)
  z <- standardise_columns(test$values[seen, , drop = FALSE], problem$center, problem$scale)
  list(incomplete = z, weights = test$weights[seen], rough = problem$sigma0$rough)
}
