# Correlation matrices that are indefinite.

# Whether no eigenvalue is negative by more than rounding can explain.
is_semidefinite <- function(correlation) {
  is.finite(core_standardise(correlation + diag(1e-8, ncol(correlation)))$log_det)
}

# Up to three variables without which the rest is valid, or NULL.
indefinite_culprits <- function(correlation) {
  kept <- all <- seq_len(ncol(correlation))
  for (step in seq_len(if (length(all) <= 300L) min(3L, length(all) %/% 4L) else 0L)) {
    direction <- eigen(correlation[kept, kept], symmetric = TRUE)$vectors[, length(kept)]
    kept <- kept[-which.max(abs(direction))]
    if (is_semidefinite(correlation[kept, kept])) {
      return(all[-kept])
    }
  }
}

# `parts` is from core_standardise(). A repair is recorded as `smoothed`, its largest change.
ensure_semidefinite <- function(parts, variables, smooth, cause) {
  correlation <- parts$correlation
  if (is.finite(parts$log_det) || is_semidefinite(correlation)) {
    return(parts)
  }
  if (!smooth) {
    smallest <- min(eigen(correlation, symmetric = TRUE, only.values = TRUE)$values)
    culprits <- variables[indefinite_culprits(correlation)]
    abort(
      "indefinite", "The correlation matrix is not positive semidefinite: its smallest eigenvalue ",
      "is ", significant(smallest), ". ", cause,
      if (length(culprits) > 0L) {
        c(" It is valid without ", quote_names(culprits), ": look there first. Otherwise, set")
      } else {
        " Set"
      },
      " smooth = TRUE to fit the nearest valid matrix."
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
