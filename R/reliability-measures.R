# Alpha, omega and determinacy. A `key` has a column of 1, -1 and 0 for each sum of items.

# Returns what the measures need from a fit: the `correlation` matrix that was analysed and its
# `uniquenesses`, and in the items' own units their `raw` covariances and the variances of their
# `errors`. The last two are NA if the input does not determine them.
item_moments <- function(fit) {
  if (is.null(fit$correlation) && length(fit$D) > dense_limit) {
    abort("memory", "Reliability needs the correlations, so at most 2,000 variables. Fit fewer.")
  }
  correlation <- filled_correlation(fit)
  of_values <- kind_of(fit)$of_values
  standardised <- is_standardised(fit)
  pearson <- if (anyNA(fit$data$values)) pairwise_pearson else pearson_correlation
  raw <- (if (of_values) correlation else pearson(fit$data)) * tcrossprod(fit$scale)
  errors <- fit$uniquenesses
  if (!of_values && is.null(fit$thresholds)) errors[] <- NA # the model describes only the ranks
  ordinal <- match(names(fit$thresholds), names(fit$D))
  if (length(ordinal) > 0L) {
    answers <- fitted_answers(fit, ordinal)
    errors[ordinal] <- ordinal_errors(answers, fit$thresholds, errors[ordinal])
  }
  list(
    correlation = correlation, uniquenesses = fit$uniquenesses,
    raw = if (standardised) NA * raw else raw, errors = errors * fit$scale^2
  )
}

# Returns whether the input was a correlation matrix, so that the items' own units are unknown.
is_standardised <- function(fit) is.null(fit$data) && all(abs(fit$scale - 1) < 1e-8)

# Returns each ordinal item's error variance as a share of the variance of its `answers` (Green and
# Yang, 2009). An item is a sum of steps at its thresholds, so its variance is a sum over pairs of
# thresholds. Its error variance is its variance minus its covariance with a parallel item, whose
# latent response correlates with its own at r = 1 - uniqueness. By Plackett's identity, a pair adds
# the integral of the bivariate normal density over correlations from r to 1. The midpoint rule
# integrates over the arc cosine of the correlation, in which the integrand is smooth.
ordinal_errors <- function(answers, thresholds, uniquenesses, nodes = 48L) {
  cuts <- unlist(thresholds, use.names = FALSE)
  steps <- unlist(lapply(answers, function(values) values[-1L] - values[-length(values)]))
  places <- sequence(lengths(thresholds))
  upper <- rep(seq_along(cuts), places)
  lower <- upper - sequence(places) + 1L
  item <- rep(seq_along(thresholds), lengths(thresholds))[upper]
  weights <- steps[lower] * steps[upper] * ifelse(lower == upper, 1, 2)
  a <- cuts[lower]
  b <- cuts[upper]
  widths <- acos(pmax(1 - uniquenesses, 0))
  cosines <- cos(widths %o% ((seq_len(nodes) - 0.5) / nodes))[item, , drop = FALSE]
  densities <- exp(-(a - b)^2 / (2 * (1 - cosines^2) + 1e-300) - a * b / (1 + cosines)) / (2 * pi)
  sums <- rowsum(weights * cbind(rowMeans(densities), stats::pnorm(a) * stats::pnorm(-b)), item)
  widths * sums[, 1L] / sums[, 2L]
}

# Returns each sum's variance, or NA if it is not positive (an empty sum, an indefinite matrix).
sum_variances <- function(covariance, key) {
  variances <- colSums(key * covariance %*% key)
  replace(variances, is.na(variances) | variances <= 0, NA)
}

# Returns a matrix of alpha, raw alpha, omega and raw omega, with a row for each sum in `key`.
sum_measures <- function(moments, key) {
  size <- colSums(key != 0)
  omega <- function(covariance, errors) 1 - colSums(key^2 * errors) / sum_variances(covariance, key)
  alpha <- function(covariance) {
    ifelse(size > 1L, size / (size - 1) * omega(covariance, diag(covariance)), NA_real_)
  }
  cbind(
    alpha = alpha(moments$correlation), raw_alpha = alpha(moments$raw),
    omega = omega(moments$correlation, moments$uniquenesses),
    raw_omega = omega(moments$raw, moments$errors)
  )
}

# Returns the factor determinacies: the correlation of each factor with its regression scores.
determinacy_of <- function(fit, moments) {
  weights <- score_weights(fit, kind_of(fit)$regression(fit), TRUE, "regression", NULL)
  score_sd <- sqrt(sum_variances(kind_of(fit)$scored(fit) %||% moments$correlation, weights))
  determinacy <- unname(pmin(colSums(weights * fit$structure) / score_sd, 1))
  replace(determinacy, colSums(weights^2) == 0, 0)
}
