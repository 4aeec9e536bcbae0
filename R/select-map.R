# Velicer's minimum average partial correlation, for idfa_select().

# Returns the mean squared partial correlation after removing 0, 1, 2, ... principal components,
# until well past its minimum. Returns NULL without a non-singular matrix of up to 1,000 variables.
average_partials <- function(estimate) {
  residual <- estimate$correlation
  p <- estimate$size
  if (is.null(residual) || anyNA(residual) || !is.finite(estimate$log_det) || p > 1000L) {
    return(NULL)
  }
  spectrum <- eigen(residual, symmetric = TRUE)
  averages <- numeric()
  for (m in seq_len(p - 1L)) {
    if (min(diag(residual)) < 1e-10 || m > 2L * max(which.min(averages), 0L) + 10L) break
    inverse <- 1 / diag(residual)
    averages[[m]] <- max(sum(inverse * residual^2 %*% inverse) - p, 0) / (p * (p - 1))
    residual <- residual - spectrum$values[[m]] * tcrossprod(spectrum$vectors[, m])
  }
  new_data_frame(components = seq_along(averages) - 1L, average = averages)
}
