# Tests and indices of fit. The help page of summary() states each convention.

# The scaling factors for fit_indices(): NULL for normal theory.
scaling_for <- function(fit, robust) if (read_robust(robust, fit)) test_scaling(fit)

# A named vector that has NA wherever an index is not defined.
fit_indices <- function(fit, scaling) {
  indices <- c(
    statistic = NA, df = fit$dof, p_value = NA, uncorrected = NA, RMSEA = NA, RMSEA_lower = NA,
    RMSEA_upper = NA, TLI = NA, CFI = NA, SRMR = NA, logLik = NA, AIC = NA, BIC = NA,
    scaling = if (!is.null(scaling)) NA
  )
  tests <- if (is.numeric(scaling)) {
    c(test_indices(fit, scaling[["model"]], scaling[["null"]]), scaling = scaling[["model"]])
  } else if (is.null(scaling) && !is.null(fit$STATISTIC)) {
    test_indices(fit)
  }
  indices[names(tests)] <- tests
  if (!is.null(fit$correlation)) {
    residuals <- residuals(fit)
    indices[["SRMR"]] <- sqrt(mean(residuals[lower.tri(residuals, diag = TRUE)]^2, na.rm = TRUE))
  }
  if (is.null(why_no_likelihood(fit))) {
    likelihood <- logLik(fit)
    indices[c("logLik", "AIC", "BIC")] <- c(
      likelihood, stats::AIC(likelihood), stats::BIC(likelihood)
    )
  }
  indices
}

test_indices <- function(fit, scaling = 1, null_scaling = 1) {
  size <- function(factors) bartlett_size(fit$n.obs, length(fit$D), factors)
  statistic <- 2 * fit$divergence * size(fit$factors) / scaling
  df <- fit$dof
  rmsea <- sqrt(scaling / (df * (fit$n.obs - 1)) * c(
    max(statistic - df, 0), noncentrality(statistic, df, 0.95), noncentrality(statistic, df, 0.05)
  ))
  excess <- scaling * (statistic - df)
  null_df <- null_degrees(fit)
  null_excess <- function(factors) {
    2 * fit$input$null_divergence * size(factors) - null_scaling * null_df
  }
  like_model <- null_excess(fit$factors)
  c(
    chi_square_test(statistic, df),
    uncorrected = 2 * fit$n.obs * fit$divergence / scaling,
    RMSEA = rmsea[[1L]], RMSEA_lower = rmsea[[2L]], RMSEA_upper = rmsea[[3L]],
    TLI = if (like_model > 0) 1 - (excess / df) / (like_model / null_df) else NA,
    CFI = comparative_fit(excess, null_excess(0))
  )
}

null_degrees <- function(fit) choose(length(fit$D), 2) - sum(fit$input$apart)

# From how far each statistic exceeds its expectation.
comparative_fit <- function(excess, null_excess) {
  ifelse(excess > 0, 1 - excess / pmax(null_excess, excess), 1)
}

# The noncentrality at which `statistic` is the given quantile, or 0 if there is none.
noncentrality <- function(statistic, df, probability) {
  # pchisq() loses its accuracy at large noncentralities, where the law is close to normal.
  gap <- function(ncp) {
    if (statistic < 1e5) {
      stats::pchisq(statistic, df, ncp) - probability
    } else {
      stats::pnorm(statistic, df + ncp, sqrt(2 * df + 4 * ncp)) - probability
    }
  }
  if (gap(0) <= 0) {
    return(0)
  }
  stats::uniroot(gap, c(0, statistic + 10 * sqrt(statistic) + 20), tol = 1e-8)$root
}

# Bartlett's test that the variables are uncorrelated, or NULL where it does not hold.
sphericity_test <- function(fit) {
  if (is.null(why_no_test(fit))) {
    size <- bartlett_size(fit$n.obs, length(fit$D), 0)
    chi_square_test(2 * fit$input$null_divergence * size, null_degrees(fit))
  }
}

chi_square_test <- function(statistic, df) {
  c(statistic = statistic, df = df, p_value = stats::pchisq(statistic, df, lower.tail = FALSE))
}

# Kaiser, Meyer and Olkin's measure for a regular matrix: `KMO` for all variables, `MSA` for each.
sampling_adequacy <- function(correlation) {
  others <- function(x) rowSums(replace(x, diag(ncol(x)) == 1, 0)^2)
  plain <- others(correlation)
  both <- plain + others(stats::cov2cor(chol2inv(chol(correlation))))
  share <- function(part, whole) ifelse(part > 0, part / whole, NA_real_)
  list(KMO = share(sum(plain), sum(both)), MSA = unname(share(plain, both)))
}

# The `count` entries of a symmetric matrix, off its diagonal and from `least` up, that are largest
# in size.
largest_pairs <- function(x, count, name = "value", least = 0, variables = rownames(x)) {
  pairs <- upper_pairs(abs(x) >= least)
  pairs <- pairs[first_of(order(-abs(x[pairs])), count), , drop = FALSE]
  found <- new_data_frame(variables[pairs[, 1L]], variables[pairs[, 2L]], x[pairs])
  stats::setNames(found, c("first", "second", name))
}
