# Tests and indices of fit. The help page of summary() states each convention.

# Returns a named vector of indices, with NA for any that is not defined. The `inference` has been
# through with_test().
fit_indices <- function(fit, inference) {
  indices <- c(
    statistic = NA, df = fit$dof, p_value = NA, uncorrected = NA, RMSEA = NA, RMSEA_lower = NA,
    RMSEA_upper = NA, TLI = NA, CFI = NA, SRMR = NA, logLik = NA, AIC = NA, BIC = NA,
    scaling = if (inference$robust) NA
  )
  tests <- if (is.null(inference$no_test)) inference$scaled$indices %||% test_indices(fit)
  indices[names(tests)] <- tests
  if (!is.null(fit$correlation)) {
    residuals <- fit$correlation - implied_correlation(fit)
    indices[["SRMR"]] <- sqrt(mean(residuals[lower.tri(residuals, diag = TRUE)]^2, na.rm = TRUE))
  }
  if (is.null(fit$inference$no_likelihood)) {
    likelihood <- logLik(fit)
    criteria <- likelihood_indices(c(likelihood), attr(likelihood, "df"), fit$n.obs)
    if (is_wide_fit(fit)) criteria <- criteria["logLik"] # AIC and BIC assume many more rows
    indices[names(criteria)] <- criteria
  }
  indices
}

likelihood_ratio <- function(fit) {
  2 * fit$divergence * bartlett_size(fit$n.obs, length(fit$D), equivalent_factors(fit))
}

likelihood_indices <- function(likelihood, parameters, n) {
  c(
    logLik = likelihood, AIC = 2 * (parameters - likelihood),
    BIC = log(n) * parameters - 2 * likelihood
  )
}

# Returns the chi-square test, RMSEA and CFI. `null_excess` is the amount by which the independence
# model's statistic exceeds its expectation. `size` is the RMSEA's number of observations.
chi_square_indices <- function(statistic, df, size, null_excess, scaling = 1) {
  excess <- max(statistic - scaling * df, 0)
  c(
    chi_square_test(statistic / scaling, df),
    RMSEA = if (df > 0) sqrt(excess / (df * size)) else NA,
    CFI = ifelse(excess > 0, 1 - excess / max(null_excess, excess), 1)
  )
}

# Returns the likelihood-ratio test with Bartlett's correction, and its indices. Under the model the
# statistic has the mean `scaling` times df; `null_scaling` is that factor for the independence
# model. The RMSEA's interval takes the statistic as `spread` times a noncentral chi-square.
test_indices <- function(fit, scaling = 1, null_scaling = 1, spread = 1) {
  size <- function(factors) bartlett_size(fit$n.obs, length(fit$D), factors)
  statistic <- likelihood_ratio(fit)
  df <- fit$dof
  null_df <- null_degrees(fit)
  null_excess <- function(factors) {
    2 * null_divergence(fit) * size(factors) - null_scaling * null_df
  }
  limit <- function(probability) {
    excess <- spread * noncentrality(statistic / spread, df * scaling / spread, probability)
    sqrt(excess / (df * (fit$n.obs - 1)))
  }
  like_model <- null_excess(equivalent_factors(fit))
  c(
    chi_square_indices(statistic, df, fit$n.obs - 1, null_excess(0), scaling),
    uncorrected = 2 * fit$n.obs * fit$divergence / scaling,
    RMSEA_lower = limit(0.95), RMSEA_upper = limit(0.05),
    TLI = if (like_model > 0) 1 - (statistic / df - scaling) / (like_model / null_df) else NA
  )
}

# Returns the degrees of freedom of the independence model.
null_degrees <- function(fit) {
  choose(length(fit$D), 2) - sum(fit$problem$estimate$notes$unseen_pairs)
}

# Returns the noncentrality of the chi-square whose `probability` quantile is `statistic`, or 0 if
# there is none. A normal approximation starts the search.
noncentrality <- function(statistic, df, probability) {
  z <- stats::qnorm(probability)
  excess <- statistic - df
  normal <- max(excess + 2 * z^2 - z * sqrt(max(4 * excess + 2 * df + 4 * z^2, 0)), 0)
  if (statistic >= 1e5) { # pchisq() is inaccurate here, and the normal approximation is close.
    return(normal)
  }
  gap <- function(ncp) stats::pchisq(statistic, df, max(ncp, 0)) - probability
  if (gap(0) <= 0) {
    return(0)
  }
  stats::uniroot(gap, normal + c(-3, 3), tol = 1e-8, extendInt = "downX")$root
}

# Returns Bartlett's test of sphericity (no correlations), or NULL where it does not hold.
sphericity_test <- function(fit) {
  if (is.null(why_no_comparison(fit) %||% fit$inference$no_likelihood)) {
    size <- bartlett_size(fit$n.obs, length(fit$D), 0)
    chi_square_test(2 * null_divergence(fit) * size, null_degrees(fit))
  }
}

chi_square_test <- function(statistic, df) {
  p_value <- if (isTRUE(df > 0)) stats::pchisq(statistic, df, lower.tail = FALSE) else NA
  c(statistic = statistic, df = df, p_value = p_value)
}

# Returns the Kaiser-Meyer-Olkin measure of sampling adequacy of a non-singular correlation matrix:
# `KMO` for all variables together, and `MSA` for each.
sampling_adequacy <- function(correlation) {
  others <- function(x) rowSums(replace(x, diag(ncol(x)) == 1, 0)^2)
  plain <- others(correlation)
  both <- plain + others(stats::cov2cor(core_inverse(correlation)))
  share <- function(part, whole) ifelse(part > 0, part / whole, NA_real_)
  list(KMO = share(sum(plain), sum(both)), MSA = unname(share(plain, both)))
}
