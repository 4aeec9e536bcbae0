# Velicer's minimum average partial correlation, for idfa_select().

# The mean squared correlation once 0, 1, 2, ... principal components are taken out, until it has
# long been rising. NULL without a non-singular matrix of at most 1,000 variables.
average_partials <- function(estimate) {
  left <- estimate$correlation
  p <- estimate$size
  if (is.null(left) || anyNA(left) || !is.finite(estimate$log_det) || p > 1000L) {
    return(NULL)
  }
  spectrum <- eigen(left, symmetric = TRUE)
  averages <- numeric()
  for (m in seq_len(p - 1L)) {
    if (min(diag(left)) < 1e-10 || m > 2L * max(which.min(averages), 0L) + 10L) break
    inverse <- 1 / diag(left)
    averages[[m]] <- max(sum(inverse * left^2 %*% inverse) - p, 0) / (p * (p - 1))
    left <- left - spectrum$values[[m]] * tcrossprod(spectrum$vectors[, m])
  }
  new_data_frame(components = seq_along(averages) - 1L, average = averages)
}
