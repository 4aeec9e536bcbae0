# The regression on covariates. Its residuals are never formed, which would make sparse data dense:
# an `offset` describes what is taken from the centred data, `basis %*% t(slopes)`.

# The weighted regression of each column, whose core_column_moments() are `moments`. Its `basis`
# is centred and orthonormal in the weights, and `to_basis` gives it for other rows.
# `left` is the share of each variance that remains.
covariate_offset <- function(values, covariates, weights, moments, threads) {
  if (is.null(covariates)) {
    return(NULL)
  }
  decomposition <- qr(with_intercept(covariates) * sqrt(weights))
  rank <- decomposition$rank
  to_basis <- matrix(0, ncol(covariates) + 1L, rank)
  to_basis[decomposition$pivot[seq_len(rank)], ] <- backsolve(decomposition$qr, diag(rank), rank)
  offset <- list(
    to_basis = to_basis[, -1L, drop = FALSE], unseen = unseen_directions(decomposition)
  )
  if (rank == 1L) offset$to_basis <- 0 * to_basis # nothing varies, but products need a column
  offset$basis <- with_intercept(covariates) %*% offset$to_basis
  offset$slopes <- core_centered_crossprod(values, moments$mean, offset$basis * weights, threads)
  c(offset, list(rank = rank - 1L, left = 1 - rowSums(offset$slopes^2) / moments$squares))
}

# The combinations of the intercept and the covariates that are 0 in every row of a decomposition.
unseen_directions <- function(decomposition) {
  kept <- seq_len(decomposition$rank)
  upper <- decomposition$qr[kept, , drop = FALSE]
  if (length(kept) == ncol(upper)) {
    return(matrix(0, ncol(upper), 0L))
  }
  directions <- rbind(
    -backsolve(upper, upper[, -kept, drop = FALSE], length(kept)), diag(ncol(upper) - length(kept))
  )
  directions[order(decomposition$pivot), , drop = FALSE]
}

# Whether the regression says anything about each row. It does not at a level that it never saw.
is_predictable <- function(covariates, unseen) {
  rows <- with_intercept(covariates)
  rowSums(abs(rows %*% unseen) > 1e-6 * pmax(abs(rows) %*% abs(unseen), 1), na.rm = TRUE) == 0
}

# The offset of other rows, which is NA for those that it cannot predict.
offset_for <- function(offset, covariates) {
  if (!is.null(offset)) {
    offset$basis <- with_intercept(covariates) %*% offset$to_basis
    offset$basis[!is_predictable(covariates, offset$unseen), ] <- NA
  }
  offset
}

# The part of the data in `rows` and `columns` that the covariates explain, times `weights`.
explained_part <- function(offset, rows = TRUE, columns = TRUE, weights = NULL) {
  if (is.null(offset)) {
    return(0)
  }
  slopes <- t(offset$slopes[columns, , drop = FALSE])
  basis <- if (isTRUE(rows)) offset$basis else offset$basis[rows, , drop = FALSE]
  basis %*% if (is.null(weights)) slopes else slopes %*% weights
}

# `values` with each hole filled by its column's regression on the rows that have it, by EM. What is
# left undone, the solver finishes.
filled_by_regression <- function(values, covariates, weights, center, steps = 12L) {
  decomposition <- qr(with_intercept(covariates) * sqrt(weights))
  kept <- seq_len(decomposition$rank)
  basis <- with_intercept(covariates)[, decomposition$pivot[kept], drop = FALSE] %*%
    backsolve(decomposition$qr, diag(length(kept)), length(kept))
  holes <- which(is.na(values), arr.ind = TRUE)
  fill <- numeric(nrow(holes))
  known <- core_standardise_columns(values, center, rep(1, length(center)), 0)
  known <- core_centered_crossprod(known, 0 * center, basis * weights, 1L)
  known <- known[holes[, 2L], , drop = FALSE]
  rows <- basis[holes[, 1L], , drop = FALSE]
  column <- match(holes[, 2L], unique(holes[, 2L]))
  for (step in seq_len(steps)) {
    added <- rowsum(rows * (weights[holes[, 1L]] * fill), column)
    fill <- rowSums(rows * (known + added[column, , drop = FALSE]))
  }
  replace(values, holes, fill + center[holes[, 2L]])
}

# The rows of `to_basis` for the protected columns, whose recipe is `protect`. The basis vectors on
# which they are not 0 are what those columns add to the other covariates.
protected_rows <- function(protect, offset) utils::tail(offset$to_basis, length(protect$columns))

check_protected <- function(protect, offset) {
  if (!is.null(protect) && all(protected_rows(protect, offset) == 0)) {
    abort(
      "argument", "There is nothing to protect: ", quote_names(protect$needs), " is constant, or ",
      "follows from the `covariates`. Such effects cannot be told apart, so leave one of them out."
    )
  }
}

check_left <- function(left, variables) {
  if (any(left < 1e-9)) {
    abort(
      "column", columns_that(variables[left < 1e-9]), " wholly explained by the covariates. ",
      "Leave such columns out, or use fewer covariates."
    )
  }
  left
}

warn_of_unpredictable <- function(covariates, offset) {
  unknown <- sum(!is_predictable(covariates, offset$unseen))
  if (unknown > 0L) {
    warn(
      "scores", "The result is NA for ", count_of(unknown, "row"), " with a level, or a ",
      "combination of covariates, that no fitted row had. Fit again with some such rows."
    )
  }
}
