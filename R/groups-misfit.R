# Residuals of the invariance models: the SRMR, and the group in which each item differs most.

# Returns the table of tests of the comparison `x`, with the SRMR and the changes in CFI and RMSEA.
with_misfit <- function(table, x) {
  table$SRMR <- vapply(table$model, pooled_srmr, 0, x = x, USE.NAMES = FALSE)
  table$diff.CFI <- diff(c(NA, table$CFI))
  table$diff.RMSEA <- diff(c(NA, table$RMSEA))
  table
}

# Returns each group's residual covariances and any residual means, in its standard deviations.
group_residuals <- function(x, model) {
  common <- x$models[[model]]
  fits <- group_fits(x, if (is.null(common)) "configural" else model)
  Map(function(fit, g) {
    means <- common$residual[, g] %||% (0 * fit$D)
    list(covariances = residuals(fit), means = if (!is.null(x$means)) means)
  }, fits, seq_along(fits))
}

# Returns the mean of the groups' SRMRs, weighted by their sizes, as in lavaan.
pooled_srmr <- function(model, x) {
  own <- vapply(group_residuals(x, model), function(residuals) {
    covariances <- residuals$covariances[lower.tri(residuals$covariances, diag = TRUE)]
    sqrt(mean(c(covariances, residuals$means)^2, na.rm = TRUE))
  }, 0)
  stats::weighted.mean(own, x$n)
}

# For each modification index, returns the group in which the model's new constraint changes the
# item's fitted moments most, relative to their standard error.
differing_groups <- function(x) {
  items <- x$contributions
  weights <- x$n / (1 - x$n / sum(x$n))
  groups <- character(nrow(items))
  for (model in unique(items$model)) {
    own <- items$model == model
    sizes <- if (model == "thresholds") {
      t(vapply(items$variable[own], function(name) {
        cuts <- do.call(cbind, lapply(x$fits, function(fit) fit$thresholds[[name]]))
        core_link_thresholds(cuts, x$n)$chi_squares / x$n
      }, x$n))
    } else {
      before <- x$table$model[[match(model, x$table$model) - 1L]]
      mapply(function(now, before) {
        moved <- now$covariances - before$covariances
        switch(model,
          loadings = rowSums(moved^2, na.rm = TRUE), intercepts = now$means^2, diag(moved)^2
        )
      }, group_residuals(x, model), group_residuals(x, before))[items$variable[own], , drop = FALSE]
    }
    groups[own] <- names(x$n)[max.col(sizes * rep(weights, each = sum(own)), "first")]
  }
  groups
}
