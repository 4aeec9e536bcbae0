# Alpha, omega and determinacy. A `key` has a column of 1, -1 and 0 for each sum of items.

# What the measures need of a fit: the `fitted` correlations and the `uniquenesses`; the `raw`
# covariances of the values; and the variances of their `errors`, NA where the fit cannot tell.
item_moments <- function(fit) {
  if (is.null(fit$correlation) && length(fit$D) > dense_limit) {
    abort("memory", "Reliability needs the correlations, so at most 2,000 variables. Fit fewer.")
  }
  fitted <- filled_correlation(fit)
  of_values <- kind_of(fit)$of_values
  standardised <- is_standardised(fit)
  pearson <- if (anyNA(fit$data$values)) pairwise_pearson else pearson_correlation
  raw <- (if (of_values) fitted else pearson(fit$data)) * tcrossprod(fit$scale)
  errors <- fit$uniquenesses
  if (!of_values && is.null(fit$thresholds)) errors[] <- NA # a model of ranks
  ordinal <- match(names(fit$thresholds), names(fit$D))
  if (length(ordinal) > 0L) {
    answers <- fitted_answers(fit, ordinal)
    errors[ordinal] <- mapply(ordinal_error, answers, fit$thresholds, errors[ordinal])
  }
  list(
    fitted = fitted, uniquenesses = fit$uniquenesses, raw = if (standardised) NA * raw else raw,
    errors = errors * fit$scale^2
  )
}

# Whether the input was a correlation matrix, which does not tell the items' own units.
is_standardised <- function(fit) is.null(fit$data) && all(abs(fit$scale - 1) < 1e-8)

# The share of error in the variance of an item that steps through `values` at its thresholds `cuts`
# (Green and Yang, 2009). That is the share which a parallel item lacks, whose latent variable
# correlates at 1 less the `uniqueness`. It is the integral of the bivariate normal density from
# there to 1, taken over the angle, in which it is smooth.
ordinal_error <- function(values, cuts, uniqueness, nodes = 48L) {
  shares <- category_shares(cuts)
  variance <- sum(shares * (values - sum(shares * values))^2)
  steps <- diff(values)
  width <- acos(max(1 - uniqueness, 0))
  angles <- (seq_len(nodes) - 0.5) * width / nodes
  others <- rep(cuts, each = length(cuts))
  rates <- cbind(1 / (2 * sin(angles)^2 + 1e-300), 1 / (1 + cos(angles)))
  density <- exp(-tcrossprod(cbind((cuts - others)^2, cuts * others), rates)) / (2 * pi)
  width * sum(c(tcrossprod(steps)) * rowMeans(density)) / variance
}

# NA where it is not positive, as for an empty sum or an indefinite matrix.
sum_variances <- function(covariance, key) {
  variances <- colSums(key * covariance %*% key)
  replace(variances, is.na(variances) | variances <= 0, NA)
}

# A matrix with a row for each sum.
sum_measures <- function(moments, key) {
  size <- colSums(key != 0)
  omega <- function(covariance, errors) 1 - colSums(key^2 * errors) / sum_variances(covariance, key)
  alpha <- function(covariance) {
    ifelse(size > 1L, size / (size - 1) * omega(covariance, diag(covariance)), NA_real_)
  }
  cbind(
    alpha = alpha(moments$fitted), raw_alpha = alpha(moments$raw),
    omega = omega(moments$fitted, moments$uniquenesses),
    raw_omega = omega(moments$raw, moments$errors)
  )
}

# The correlation of each factor with its regression scores.
determinacy_of <- function(fit, moments) {
  weights <- score_weights(fit, kind_of(fit)$regression(fit), TRUE, "regression", NULL)
  spread <- sqrt(sum_variances(kind_of(fit)$scored(fit) %||% moments$fitted, weights))
  determinacy <- unname(pmin(colSums(weights * fit$structure) / spread, 1))
  replace(determinacy, colSums(weights^2) == 0, 0)
}
