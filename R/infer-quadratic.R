# Quadratic tests of fit, and indices that estimate those of maximum likelihood in the population.
# Unlike the log-determinant, a sum of squares does not magnify the noise in small eigenvalues.

# What multiplies a quadratic misfit. The residuals lose a row to each factor, and the estimated
# variance of a correlation falls short by about 4 / N.
quadratic_size <- function(fit) max(fit$n.obs - fit$factors - 4, 1)

# Browne's reweighted least squares for `model`, which is from refitted(), over its `scaling`.
quadratic_indices <- function(fit, model, scaling, effective) {
  df <- fit$dof
  implied <- implied_correlation(model)
  metric <- plus_ridge(implied, model$ridge)
  residuals <- whitened_spectrum(filled_correlation(fit) - implied, metric)
  misfit <- sum(residuals$values^2) / 2
  statistic <- quadratic_size(fit) * misfit / scaling
  signal <- max(1 - df / statistic, 0.01) # the share that is not noise; any less acts in proportion
  # The population's discrepancy for each unit by which the statistic exceeds its mean.
  rate_at <- function(population) {
    2 * refitted(fit, 0, population)$divergence / (signal * max(statistic, 1e-8))
  }
  population <- with_residuals(implied, residuals, denoised(residuals$values, signal))
  rate <- rate_at(population)
  # It is greater if the misfit is spread as the noise is, which the upper limit allows for.
  spread <- max(rate, rate_at(with_residuals(implied, residuals, sqrt(signal) * residuals$values)))
  limit <- function(probability, rate) {
    excess <- noncentrality(shifted(statistic, df, effective), df, probability)
    sqrt(rate * excess * sqrt(df / effective) / df)
  }
  discrepancy <- rate * (statistic - df)
  null <- max(-core_standardise(population)$log_det, discrepancy)
  c(
    statistic = statistic, uncorrected = fit$n.obs * misfit / scaling, scaling = scaling,
    RMSEA = sqrt(max(discrepancy, 0) / df), RMSEA_lower = limit(0.95, rate),
    RMSEA_upper = limit(0.05, spread),
    TLI = if (null > 0) 1 - (discrepancy / df) / (null / null_degrees(fit)) else NA,
    CFI = if (discrepancy > 0) 1 - discrepancy / null else 1, discrepancy = discrepancy, null = null
  )
}

# For incomplete rows, whose likelihood ratio is too large in small samples, the test is of the
# `score`. The indices come from the unrestricted correlations, and so are the complete data's.
score_indices <- function(fit, score, scaling, effective) {
  indices <- quadratic_indices(fit, refitted(fit, 0), scaling$matrix, effective)
  indices[c("statistic", "uncorrected", "scaling")] <- c(
    quadratic_size(fit) * score / scaling$model,
    2 * fit$n.obs * fit$divergence / scaling$likelihood, scaling$likelihood
  )
  indices
}

# The `values` and `vectors` that make `x` their weighted sum of squares, and `metric` a plain one.
whitened_spectrum <- function(x, metric) {
  root <- chol(metric)
  half <- backsolve(root, x, transpose = TRUE)
  spectrum <- eigen(backsolve(root, t(half), transpose = TRUE), symmetric = TRUE)
  list(values = spectrum$values, vectors = crossprod(root, spectrum$vectors))
}

# Eigenvalues that keep the `signal` share of their squares. Noise adds about as much to each
# square, so each loses the same.
denoised <- function(values, signal) {
  squares <- sort(values^2, decreasing = TRUE)
  noise <- max((cumsum(squares) - signal * sum(squares)) / seq_along(squares))
  sign(values) * sqrt(pmax(values^2 - noise, 0))
}

# `implied` plus the `residuals` with other `values`. No variance falls below a tenth of the
# model's.
with_residuals <- function(implied, residuals, values) {
  compose <- function(spectrum, values) spectrum$vectors %*% (values * t(spectrum$vectors))
  ratios <- whitened_spectrum(compose(residuals, values), plus_ridge(implied, 1e-6))
  compose(ratios, pmax(1 + ratios$values, 0.1))
}

# The model nearest to some correlations under a `ridge`, found from the fit.
refitted <- function(fit, ridge, correlation = filled_correlation(fit)) {
  estimate <- matrix_estimate(c(core_standardise(correlation), ridge = ridge))
  start <- list(H = unrotated_loadings(fit), d = invertible_uniquenesses(fit))
  control <- replace(fit$control, c("verbose", "tol"), list(FALSE, 1e-6))
  solution <- find_optimum(estimate, fit$factors, control, list(start), starts = 0L)
  c(model_fields(solution$H, solution$d, 1, names(fit$D)), list(
    ridge = ridge, heywood = names(fit$D)[solution$d <= solution$floor],
    divergence = max(solution$optima[[1L]] - estimate$baseline, 0)
  ))
}

# A statistic with the mean of a chi-square on `df`, given its variance too.
shifted <- function(statistic, df, effective) max(df + (statistic - df) * sqrt(effective / df), 0)
