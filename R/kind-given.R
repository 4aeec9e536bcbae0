# The kind for a Sigma0 that the user gives as a covariance or correlation matrix, or as moments.

given_kind <- function() {
  new_kind("given", prepare = prepare_without_rows, null_size = function(problem) problem$margins$n)
}

prepare_without_rows <- function(fit, table) c(table["values"], scoring_scales(fit, table))

scoring_scales <- function(fit, table) {
  correlations <- all(abs(fit$scale - 1) <= 1e-6)
  # Means beside a correlation matrix are those of raw values, whose spread is unknown.
  unscaled <- correlations && fit$input$source == "covmat" && any(abs(fit$center %||% 0) > 1e-6)
  if (!is.null(fit$center) && !unscaled) {
    if (fit$input$source == "covmat") inform("centring", "Centring at the `center` of `covmat`.")
    return(fit[c("center", "scale")])
  }
  lacking <- if (unscaled) "standard deviations" else "means"
  unknown <- paste0("The fit has no training ", lacking, ", as `covmat` gave none: ")
  if (sum(missing_by_row(table$values) < ncol(table$values)) < 2L) {
    abort(
      "undefined", unknown, "a single row cannot be standardised. Give the whole sample as ",
      "`newdata`, or fit a `covmat` with covariances and means, such as cov.wt() makes."
    )
  }
  if (!correlations) {
    inform("centring", unknown, "centring `newdata` at its own means.")
    means <- if (is.matrix(table$values)) colMeans else Matrix::colMeans
    return(list(center = means(table$values, na.rm = TRUE), scale = fit$scale))
  }
  inform("centring", unknown, "standardising `newdata` by its own means and standard deviations.")
  sample_margins(table, fit$control$threads)[c("center", "scale")]
}
