# The handling of indefinite correlation matrices, which are refused, smoothed or given a ridge.

# Whether no eigenvalue is negative by more than rounding can explain.
is_semidefinite <- function(correlation) {
  is.finite(log_determinant(correlation + diag(1e-8, ncol(correlation))))
}

# Returns up to three variables whose removal makes the matrix positive semidefinite, or NULL.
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

# Returns `parts`, from core_standardise(), with the `ridge` to fit them with. An indefinite matrix
# also gets its `least` eigenvalue or, if `smoothed`, the largest change. Only correlations that
# were estimated `by_pair` get a ridge by default, since chance alone makes them indefinite.
ensure_definite <- function(parts, variables, options, by_pair = FALSE) {
  correlation <- parts$correlation
  if (is.finite(parts$log_det) || is_semidefinite(correlation)) {
    return(c(parts, ridge = options$ridge %||% 0))
  }
  if (options$smooth) {
    return(c(nearest_definite(correlation), ridge = options$ridge %||% 0))
  }
  least <- min(eigen(correlation, symmetric = TRUE, only.values = TRUE)$values)
  enough <- ceiling(-3 * least) # leaves room for the noisier matrices of resampled rows
  ridge <- options$ridge %||% if (by_pair) enough else 0
  if (ridge <= -1.01 * least) {
    culprits <- variables[indefinite_culprits(correlation)]
    causes <- if (by_pair) "Few rows and rare answers" else "Typing errors and rounding"
    abort(
      "indefinite", "The correlation matrix is not positive semidefinite: its smallest eigenvalue ",
      "is ", significant(least), ". ", causes, " can cause this, as can estimating pair by pair. ",
      if (length(culprits) > 0L) c("It is valid without ", quote_names(culprits), ": look there. "),
      "To fit it as it is, set ridge = ", enough, "; for the nearest valid one, smooth = TRUE."
    )
  }
  c(parts, ridge = ridge, least = least)
}

nearest_definite <- function(correlation) {
  require_package("Matrix", "smooth = TRUE")
  # Higham's (2002) algorithm warns if it does not converge, but its result is valid all the same.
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
