# Each group's own noise. A plain permutation gives every group the noise of the pooled rows, and so
# fails where a small group is noisier than a large one. Two things mend that.

# Ordinal answers tell less where a group lies near the floor or the ceiling of the items. So rows
# are dealt to the groups whose factor scores they resemble. The odds come from a multinomial
# logistic regression on the scores and their squares, so dealt groups keep the means and variances
# of those. `whole` is a fit to all the rows. The result is NULL if there are no ordinal items.
group_log_odds <- function(whole) {
  if (length(whole$thresholds) == 0L) {
    return(NULL)
  }
  sample <- whole$data
  scores <- score_rows(whole, kind_of(whole)$prepare(whole, sample), "regression")
  scores[is.na(scores)] <- 0
  design <- with_intercept(cbind(scores, scores^2))
  counts <- row_counts(sample)
  member <- outer(as.integer(sample$group), seq_len(nlevels(sample$group)), "==")
  penalty <- diag(c(1e-6, rep(1, ncol(design) - 1L)), ncol(design)) # for groups that do not overlap
  slopes <- matrix(0, ncol(design), ncol(member))
  for (g in rep(seq_len(ncol(member)), 10L)) { # Newton's method, for one group at a time
    odds <- exp(design %*% slopes)
    chance <- odds[, g] / rowSums(odds)
    information <- crossprod(design * (counts * chance * (1 - chance)), design) + penalty
    gradient <- crossprod(design, counts * (member[, g] - chance)) - penalty %*% slopes[, g]
    step <- solve(information, gradient)
    slopes[, g] <- slopes[, g] + step / max(abs(step), 1)
  }
  design[, -1L] %*% slopes[-1L, ]
}

# Heavy tails, weights and clusters make a group's moments noisier. So each step's statistic is
# studentised by its mean and its effective degrees of freedom, as in Satorra (2000). These follow
# from the covariances of the rows' influences: residual times factor for the loadings, the residual
# for the intercepts, and its square for the uniquenesses. Returns a row for each of the two.
step_noise <- function(problems, members, pool) {
  parts <- pool$estimate$sigma0$parts
  shares <- vapply(parts, `[[`, 0, "share")
  covariances <- Map(influence_covariances, problems, members, parts, list(pool$standardised))
  vapply(stats::setNames(nm = shared_parameters), function(step) {
    own <- lapply(covariances, `[[`, step)
    total <- sum((1 - shares) * vapply(own, function(x) sum(if (is.matrix(x)) diag(x) else x), 0))
    squares <- sum((1 - 2 * shares) * vapply(own, function(x) sum(x^2), 0)) +
      sum(weighted_sum(own, identity, shares)^2)
    c(mean = total, df = total^2 / squares)
  }, numeric(2L))
}

# For each step, the covariance of one group's mean influence times its size. For the loadings,
# which are many, it has only the variances.
influence_covariances <- function(problem, member, part, standardised) {
  model <- separate_start(member, part, standardised)
  z <- standardised_rows(problem$sample$values, problem$margins)
  gaps <- is.na(z)
  z[gaps] <- 0
  weights <- row_weights(problem$sample)$weights
  zeros <- numeric(ncol(z))
  regression <- core_regression_weights(model$H, pmax(model$d, 0.01))
  bartlett <- regression %*% symmetric_power(crossprod(model$H, regression), -1)
  factors <- core_centered_product(z, zeros, bartlett, 1L)
  unit_variance <- function(x) x / rep(sqrt(drop(weights %*% x^2) / part$n) + 1e-8, each = nrow(x))
  residuals <- unit_variance(replace(z - tcrossprod(factors, model$H), gaps, 0))
  factors <- unit_variance(factors)
  # As in the jackknife, each row is measured against the others, or an outlier would hide itself.
  share <- weights / pmax(row_counts(problem$sample), 1) / part$n
  others <- pmax(1 - share * residuals^2, 0.1)
  deleted <- residuals / (sqrt(others) * pmax(1 - share * (1 + rowSums(factors^2)), 0.1))
  variances <- function(values, ...) part$n * variance_of_mean(values, problem$sample, ...)
  list(
    loadings = c(apply(factors, 2L, function(factor) variances(deleted * factor))),
    intercepts = variances(residuals, full = TRUE),
    uniquenesses = variances((residuals^2 - !gaps) / others, full = TRUE)
  )
}
