# Each item's own regression on the factors in each group, and its sampling noise.

# An anchor with more leverage than this defines a factor nearly alone, so nothing can judge it.
most_leverage <- 0.9

# Returns what own_curves() needs of a group beside the model. `level_noise` and `slope_noise` are
# the variances of an item's intercept and loadings, for a unit of residual variance. They allow for
# the rows' tails and design.
observed_group <- function(fit, problem, member, part, pool) {
  inflation <- if (!is.null(problem$sample)) {
    influence_covariances(problem, member, part, pool)
  }
  size <- part$n * part$observed
  correlation <- if (is.null(fit$correlation)) implied_correlation(fit) else filled_correlation(fit)
  list(
    correlation = correlation, item_means = part$own_mean * pool$pooled_sd,
    retained = retained_variance(fit$thresholds, pool$variables),
    level_noise = diag(inflation$intercepts %||% diag(length(fit$D))) / size,
    slope_noise = rowMeans(matrix(inflation$loadings %||% 1, length(fit$D))) / size
  )
}

# Returns the `groups`, each with its factors' `mean` and covariances `phi`, and with each item's
# `sd`, its own `slopes`, and its `level` at that mean, which is `shift` above the item's mean. The
# slopes and level are those of common_model(), moved by the item's residuals on factor
# scores from the other `anchors`. Those residuals have the variance `error`, and the slopes' noise
# has covariances in proportion to `slope_error`, a row for each item. A confirmatory item has
# slopes only on its own factors.
own_curves <- function(model, groups, anchors) {
  pooled <- unclass(model$pooled$loadings %||% unrotated_loadings(model$pooled))
  weighted <- pooled * anchors / pmax(model$pooled$uniquenesses, 0.1)
  bartlett <- weighted %*% symmetric_power(crossprod(pooled, weighted), -1)
  leverage <- rowSums(pooled * bartlett)
  inflation <- ifelse(leverage > most_leverage, NA, 1 / (1 - leverage))
  free <- free_loadings(model$pooled)
  alike <- split(seq_len(nrow(free)), apply(free + 0, 1L, toString))
  Map(function(group, g) {
    loadings <- model$group_loadings[[g]]
    unexplained <- function(x) inflation * (x - loadings %*% crossprod(bartlett, x))
    sd <- model$ratio[, g]
    phi <- model$Phi[[g]]
    unique <- model$uniquenesses[, g]
    misfit <- sd * group$correlation %*% (sd * bartlett) - unique * bartlett -
      loadings %*% (phi %*% crossprod(loadings, bartlett))
    extra <- model$residual_factors[[g]]
    if (!is.null(extra)) misfit <- misfit - `diag<-`(tcrossprod(extra), 0) %*% bartlett
    residual <- model$residual[, g] * sd
    shift <- drop(unexplained(residual)) - residual
    noisy <- unique + sd^2 * (1 / group$retained - 1) # categories blur the variable behind them
    score_error <- crossprod(bartlett, noisy * bartlett)
    error <- noisy * (1 - 2 * leverage) + rowSums(loadings %*% score_error * loadings)
    slopes <- unexplained(misfit)
    slope_error <- matrix(0, nrow(free), length(phi))
    for (rows in alike) {
      inverse <- inverse_among(phi, free[rows[[1L]], ])
      slopes[rows, ] <- loadings[rows, ] + slopes[rows, , drop = FALSE] %*% inverse
      slope_error[rows, ] <- rep(inverse %*% (phi + score_error) %*% inverse, each = length(rows))
    }
    c(group, list(
      mean = model$means[g, ], phi = phi, sd = sd, shift = shift, slopes = slopes,
      level = group$item_means / model$pooled$scale + shift, error = inflation^2 * error,
      slope_error = slope_error
    ))
  }, groups, seq_along(groups))
}

# Returns the inverse of the `chosen` factors' covariances, padded with zeros. A factor that hardly
# varies shows no slopes.
inverse_among <- function(phi, chosen) {
  spectrum <- eigen(phi[chosen, chosen, drop = FALSE], symmetric = TRUE)
  inverse <- spectrum$vectors %*% (t(spectrum$vectors) / pmax(spectrum$values, 0.05))
  replace(0 * phi, outer(chosen, chosen, "&"), inverse)
}
