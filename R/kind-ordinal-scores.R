# Scores from ordinal items, by the best linear predictor of the factors from the categories'
# latent means. Each answer becomes the mean of the normal variable within its category, over the
# variance of those means. Such a value covaries with the factors just as the normal variable does.

# That value for each category of an item with the thresholds `cuts`.
category_values <- function(cuts) {
  shares <- category_shares(cuts)
  means <- -diff(c(0, stats::dnorm(cuts), 0)) / shares
  means / sum(shares * means^2)
}

# For each of some ordinal `columns`, its answers in the fitted rows, in ascending order.
fitted_answers <- function(fit, columns) {
  values <- fit$data$values[weighted_rows(fit$data), columns, drop = FALSE]
  profile <- core_profile(values, 1L)
  lapply(seq_along(columns), function(j) profile$values[seq_len(profile$distinct[[j]]), j])
}

# An answer that no fitted row gave takes its value from the nearest ones that were given.
prepare_categories <- function(fit, table) {
  prepared <- prepare_values(fit, table)
  prepared$values <- as.matrix(table$values)
  far <- NULL
  for (name in names(fit$thresholds)) {
    j <- match(name, names(fit$D))
    known <- fitted_answers(fit, j)[[1L]]
    given <- prepared$values[, j]
    beyond <- pmax(min(known) - given, given - max(known)) / min(diff(known))
    if (any(beyond > 2, na.rm = TRUE)) far <- c(far, name)
    values <- category_values(fit$thresholds[[name]])
    prepared$values[, j] <- stats::approx(known, values, given, rule = 2L)$y
    prepared$center[[j]] <- 0
    prepared$scale[[j]] <- 1
  }
  if (length(far) > 0L) {
    warn(
      "scores", columns_that(far, "has", "have"), " answers far beyond those that were fitted, ",
      "which are scored as the nearest end. If they are codes for a missing value, set them to NA."
    )
  }
  prepared
}

# The covariances of those values in the fitted rows.
observed_category_covariance <- function(fit) {
  prepared <- prepare_categories(fit, fit$data)
  sample <- replace(fit$data, "values", prepared["values"])
  pairwise_pearson(sample) * tcrossprod(sample_margins(sample, 1L)$scale / prepared$scale)
}

# Their covariances under the model, by Mehler's expansion: the sum over r of a_ir a_jr rho_ij^r,
# where a_ir is the coefficient of the r-th orthonormal Hermite polynomial in item i's value.
implied_category_covariance <- function(fit, terms = 30L) {
  covariance <- tcrossprod(unrotated_loadings(fit)) + diag(invertible_uniquenesses(fit))
  ordinal <- match(names(fit$thresholds), names(fit$D))
  if (length(ordinal) == 0L) {
    return(covariance)
  }
  correlation <- stats::cov2cor(covariance[ordinal, ordinal, drop = FALSE])
  cuts <- unlist(fit$thresholds, use.names = FALSE)
  item <- rep(seq_along(ordinal), lengths(fit$thresholds))
  steps <- unlist(lapply(fit$thresholds, function(own) diff(category_values(own))))
  hermite <- list(before = 0, now = 1)
  higher <- 0
  for (r in 2:terms) {
    following <- (cuts * hermite$now - sqrt(r - 2) * hermite$before) / sqrt(r - 1)
    hermite <- list(before = hermite$now, now = following)
    coefficients <- rowsum(steps * stats::dnorm(cuts) * following, item) / sqrt(r)
    higher <- higher + tcrossprod(coefficients) * correlation^r
  }
  diag(higher) <- 1 / retained_variance(fit$thresholds, names(fit$thresholds)) - 1
  covariance[ordinal, ordinal] <- covariance[ordinal, ordinal] + higher
  covariance
}

# The kind's `regression`. Leaving variables out takes a Schur complement of the precision matrix.
category_regression <- function(fit) {
  precision <- chol2inv(chol(implied_category_covariance(fit)))
  weights <- precision %*% unrotated_loadings(fit)
  function(seen) {
    if (all(seen)) {
      return(weights)
    }
    lost <- solve(precision[!seen, !seen], weights[!seen, , drop = FALSE], tol = 0)
    weights[seen, , drop = FALSE] - precision[seen, !seen, drop = FALSE] %*% lost
  }
}
