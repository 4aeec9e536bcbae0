# Correlation matrices that are indefinite.

# Whether no eigenvalue is negative by more than rounding can explain.
is_semidefinite <- function(correlation) {
  is.finite(core_standardise(correlation + diag(1e-8, ncol(correlation)))$log_det)
}

# `parts` is from core_standardise(). A repair is recorded as `smoothed`, its largest change.
ensure_semidefinite <- function(parts, smooth) {
  correlation <- parts$correlation
  if (is.finite(parts$log_det) || is_semidefinite(correlation)) {
    return(parts)
  }
  if (!smooth) {
    smallest <- min(eigen(correlation, symmetric = TRUE, only.values = TRUE)$values)
    abort(
      "indefinite", "The correlation matrix is not positive semidefinite: its smallest eigenvalue ",
      "is ", significant(smallest),
      ". Typing errors, rounding and estimating pair by pair can cause ",
      "this. Set smooth = TRUE to fit the nearest valid matrix."
    )
  }
  require_package("Matrix", "smooth = TRUE")
  # It warns if it stops short of the very nearest, but its result is valid all the same.
  nearest <- suppressWarnings(Matrix::nearPD(correlation, corr = TRUE, maxit = 1000L))
  parts <- core_standardise(as.matrix(nearest$mat))
  parts$smoothed <- max(abs(parts$correlation - correlation))
  inform("input", describe_smoothing(parts$smoothed))
  parts
}

describe_smoothing <- function(change) {
  paste0(
    "Smoothed the correlations to the nearest valid matrix; the largest change is ",
    significant(change), "."
  )
}
