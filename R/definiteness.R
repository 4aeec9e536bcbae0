# Correlation matrices that are singular or indefinite.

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
      ". Check it for typing errors, or set smooth = TRUE to fit the ",
      "nearest valid matrix."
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

# With more rows than columns, a singular matrix means that some columns are redundant.
check_independent <- function(problem) {
  p <- length(problem$variables)
  if (is.null(problem$correlation) || problem$log_det > -Inf || problem$n <= p) {
    return(problem)
  }
  sets <- vapply(dependent_sets(problem$correlation), function(set) {
    quote_names(problem$variables[set], most = 30L)
  }, "")
  abort(
    "dependent", "These columns are linearly dependent, as a copy or a total beside its items ",
    "would be: ", paste(utils::head(sets, 5L), collapse = "; "),
    if (length(sets) > 5L) "; and more",
    ". Leave out one column of each set. To fit them regardless, pass their covariance as `covmat`."
  )
}

# For each redundant column, that column and those it is a combination of.
dependent_sets <- function(correlation) {
  root <- suppressWarnings(chol(correlation, pivot = TRUE, tol = 1e-10))
  pivot <- attr(root, "pivot")
  basis <- seq_len(min(attr(root, "rank"), length(pivot) - 1L))
  weights <- abs(backsolve(root[basis, basis, drop = FALSE], root[basis, -basis, drop = FALSE]))
  lapply(seq_len(ncol(weights)), function(j) {
    sort(c(pivot[basis][weights[, j] > 1e-6 * max(weights[, j])], pivot[-basis][[j]]))
  })
}
