# Quadratic tests of fit, and indices that estimate those of maximum likelihood in the population.
# Unlike the log-determinant, a sum of squares does not magnify the noise in small eigenvalues.

# What multiplies a quadratic misfit. The residuals lose a row to each factor, and the estimated
# variance of a correlation falls short by about 4 / N.
quadratic_size <- function(fit) max(fit$n.obs - fit$factors - 4, 1)

# Browne's reweighted least squares for `model`, which is from refitted(), over its `scaling`.
quadratic_indices <- function(fit, model, scaling, effective) {
  df <- fit$dof
  implied <- implied_correlation(model)
  weighted <- solve(plus_ridge(implied, model$ridge), filled_correlation(fit) - implied, tol = 0)
  misfit <- sum(weighted * t(weighted)) / 2
  statistic <- quadratic_size(fit) * misfit / scaling
  signal <- max(1 - df / statistic, 0.01) # the share that is not noise; any less acts in proportion
  guesses <- guess_populations(implied, filled_correlation(fit), signal)
  # In each, the discrepancy for each unit by which the statistic exceeds its mean.
  divergences <- vapply(guesses$matrices, function(x) refitted(fit, 0, x)$divergence, 0)
  rates <- 2 * divergences / (signal * max(statistic, 1e-8))
  limit <- function(probability, rate) {
    excess <- noncentrality(shifted(statistic, df, effective), df, probability)
    sqrt(rate * excess * sqrt(df / effective) / df)
  }
  discrepancy <- sum(guesses$weights * rates) * (statistic - df)
  log_dets <- vapply(guesses$matrices, function(x) core_standardise(x)$log_det, 0)
  null <- max(-sum(guesses$weights * log_dets), discrepancy)
  c(
    statistic = statistic, uncorrected = fit$n.obs * misfit / scaling, scaling = scaling,
    RMSEA = sqrt(max(discrepancy, 0) / df), RMSEA_lower = limit(0.95, min(rates)),
    RMSEA_upper = limit(0.05, max(rates)),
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

# Two `matrices` that estimate the population's correlations. Each is the model's, plus residuals
# that are shrunk until their sum of squares is its `signal` share. Misfit that is spread over many
# directions, as in most real items, shrinks in proportion. Where it is concentrated, as when a
# whole factor is missing, noise has added about as much to each squared eigenvalue. The second
# guess gets its `weights` only where one direction holds nearly all that is left.
guess_populations <- function(implied, observed, signal) {
  root <- chol(plus_ridge(implied, 1e-6))
  half <- backsolve(root, observed - implied, transpose = TRUE)
  spectrum <- eigen(backsolve(root, t(half), transpose = TRUE), symmetric = TRUE)
  vectors <- crossprod(root, spectrum$vectors)
  # Shrunk noise must not make a matrix nearly singular, so each direction keeps some variance.
  least <- min(sqrt(1 - signal), 0.4)
  compose <- function(values) vectors %*% (pmax(1 + values, least) * t(vectors))
  squares <- sort(spectrum$values^2, decreasing = TRUE)
  noise <- max((cumsum(squares) - signal * sum(squares)) / seq_along(squares))
  denoised <- sign(spectrum$values) * sqrt(pmax(spectrum$values^2 - noise, 0))
  concentration <- (max(denoised, 0)^2 / max(sum(denoised^2), .Machine$double.xmin))^3
  list(
    matrices = list(compose(sqrt(signal) * spectrum$values), compose(denoised)),
    weights = c(1 - concentration, concentration)
  )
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
