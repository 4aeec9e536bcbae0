# The kind for a Sigma0 that the user gives as a covariance or correlation matrix, or as moments.

given_kind <- function() {
  new_kind("given", prepare = prepare_without_rows, null_size = function(problem) problem$margins$n)
}

prepare_without_rows <- function(fit, table) c(table["values"], scoring_scales(fit, table))

scoring_scales <- function(fit, table) {
  if (!is.null(fit$center)) {
    if (fit$input$source == "covmat") inform("centring", "Centring at the `center` of `covmat`.")
    return(fit[c("center", "scale")])
  }
  unknown <- "The fit has no training means, as `covmat` gave none: "
  if (nrow(table$values) < 2L) {
    inform("centring", unknown, "taking the row as already centred, in the units of `covmat`.")
    return(list(center = 0 * fit$scale, scale = fit$scale))
  }
  if (any(abs(fit$scale - 1) > 1e-6)) {
    inform("centring", unknown, "centring `newdata` at its own means.")
    means <- if (is.matrix(table$values)) colMeans else Matrix::colMeans
    return(list(center = means(table$values, na.rm = TRUE), scale = fit$scale))
  }
  inform("centring", unknown, "standardising `newdata` by its own means and standard deviations.")
  sample_margins(table, fit$control$threads)[c("center", "scale")]
}
