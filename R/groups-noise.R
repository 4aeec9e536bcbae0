# Permutation tests for groups with unequal sampling variances. A plain permutation gives every
# group the variances of the pooled rows, so it rejects too often if a small group has larger ones.
# The two remedies here are conditional permutation and studentisation.

# Returns each row's log odds of each group, for a conditional permutation, or NULL if no item is
# ordinal. Ordinal answers carry less information near the items' floor or ceiling, so a permuted
# group must keep the means and variances of its factor scores. So the odds come from a multinomial
# logistic regression on the scores and their squares. `whole` is a fit to all rows.
group_log_odds <- function(whole) {
  if (length(whole$thresholds) == 0L) {
    return(NULL)
  }
  sample <- whole$problem$sample
  whole <- rotated(whole, read_rotation("none", NULL, NULL), 1L)
  scores <- score_rows(whole, scorer_of(whole)$prepare(whole, sample), "regression")
  scores[is.na(scores)] <- 0
  design <- with_intercept(cbind(scores, scores^2))
  counts <- row_counts(sample)
  in_group <- group_indicators(sample)
  # A ridge penalty keeps the slopes finite if the groups do not overlap.
  penalty <- diag(c(1e-6, rep(1, ncol(design) - 1L)), ncol(design))
  slopes <- matrix(0, ncol(design), ncol(in_group))
  for (g in rep(seq_len(ncol(in_group)), 10L)) { # Newton's method, for one group at a time
    odds <- exp(design %*% slopes)
    prob <- odds[, g] / rowSums(odds)
    information <- crossprod(design * (counts * prob * (1 - prob)), design) + penalty
    gradient <- crossprod(design, counts * (in_group[, g] - prob)) - penalty %*% slopes[, g]
    step <- solve(information, gradient)
    slopes[, g] <- slopes[, g] + step / max(abs(step), 1)
  }
  design[, -1L] %*% slopes[-1L, ]
}

# Returns the null `mean` (up to a constant) and the effective `df` of each step's statistic, in a
# column for each step, as for the adjusted difference test of Satorra (2000). Studentising by them
# allows for each group's tails, weights and clusters. They follow from the covariances of the rows'
# influences: residual times factor score for the loadings, the residual for the intercepts, and its
# square for the uniquenesses. Only the items that a step constrains count.
null_moments <- function(problems, members, pool) {
  parts <- pool$estimate$sigma0$parts
  shares <- vapply(parts, `[[`, 0, "share")
  covariances <- Map(influence_covariances, problems, members, parts, list(pool))
  free <- c(loading_pattern(pool, ncol(members[[1L]]$H)))
  vapply(stats::setNames(nm = shared_parameters), function(step) {
    items <- equated(pool, step)
    own <- lapply(lapply(covariances, `[[`, step), function(x) {
      if (is.matrix(x)) x[items, items, drop = FALSE] else x[rep_len(items, length(x)) & free]
    })
    total <- sum((1 - shares) * vapply(own, function(x) sum(if (is.matrix(x)) diag(x) else x), 0))
    squares <- sum((1 - 2 * shares) * vapply(own, function(x) sum(x^2), 0)) +
      sum(weighted_sum(own, identity, shares)^2)
    c(mean = total, df = total^2 / squares)
  }, numeric(2L))
}

# Returns the sampling covariances, times n, of one group's estimates of the parameters that each
# invariance model constrains. A matrix for all the loadings would be too large, so they have only
# their variances.
influence_covariances <- function(problem, member, part, pool) {
  key <- pool$estimate$hypothesis$key
  model <- separate_start(member, part, pool$standardised, !is.null(key))
  common <- seq_len(ncol(key %||% model$H))
  model$d <- model$d + rowSums(model$H[, -common, drop = FALSE]^2)
  model$H <- model$H[, common, drop = FALSE]
  sample <- problem$sample
  z <- standardised_rows(sample$values, problem$margins)
  gaps <- problem$filled %||% if (anyNA(z)) which(is.na(z))
  if (is.null(problem$filled)) z[gaps] <- 0
  weights <- row_weights(sample)$weights
  regression <- core_regression_weights(model$H, pmax(model$d, 0.01))
  bartlett <- regression %*% symmetric_power(crossprod(model$H, regression), -1)
  factors <- matrix_product(z, bartlett)
  residuals <- z - matrix_product(factors, t(model$H))
  residuals[gaps] <- 0
  # A filled value adds no noise, so its column has that much less variance.
  seen <- 1 - tabulate((problem$filled - 1L) %/% nrow(z) + 1L, ncol(z)) / nrow(z)
  with_variance <- function(x, variance) {
    moments <- core_column_moments(x, weights, 1L)
    spread <- sqrt((moments$squares / part$n + moments$mean^2) / variance)
    standardise_columns(x, 0 * spread, spread + 1e-8)
  }
  residuals <- with_variance(residuals, seen)
  factors <- with_variance(factors, 1)
  # An outlier would mask itself, so the loadings use deleted (leave-one-out) residuals, and the
  # uniquenesses use a leave-one-out variance.
  share <- weights / pmax(row_counts(sample), 1) / part$n
  others <- 1 - share * residuals^2
  if (min(others) < 0.1) others <- pmax(others, 0.1)
  factors <- factors / pmax(1 - share * (1 + rowSums(factors^2)), 0.1)
  excess <- (residuals^2 - 1) / others
  excess[gaps] <- 0
  lapply(list(
    loadings = c(variance_of_products(residuals / sqrt(others), factors, sample)),
    intercepts = variance_of_mean(residuals, sample, full = TRUE),
    uniquenesses = variance_of_mean(excess, sample, full = TRUE)
  ), `*`, part$n)
}
