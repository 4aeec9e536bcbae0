# The regression of the variables on covariates. Residuals of sparse data would be dense, so an
# `adjustment` holds the fitted values as `basis %*% t(slopes)`, to be subtracted where needed.
#
# A covariate with many levels is absorbed, as fixed effects are by the Frisch-Waugh-Lovell theorem:
# each level's means are subtracted from the data and from the other covariates before the
# regression. See input-absorbed.R for the column that holds its level numbers.

# Returns the weighted regression of each column of `values`, whose core_column_moments() are
# `moments`. The result is covariate_design() plus the `covariates`, their `basis`, the `slopes` on
# the basis, any `level_means` of the centred values, and each column's `unexplained` share.
covariate_adjustment <- function(values, covariates, weights, moments, threads) {
  if (is.null(covariates)) {
    return(NULL)
  }
  design <- covariate_design(covariates, weights)
  basis <- regressor_rows(covariates, design) %*% design$to_basis
  slopes <- core_centered_crossprod(values, moments$mean, basis * weights, threads)
  explained <- rowSums(slopes^2)
  level_means <- NULL
  if (!is.null(design$levels)) {
    centred <- standardise_columns(values, moments$mean, 1, fill = 0)
    level_means <- means_by_level(centred, covariates, weights)
    explained <- explained + drop(design$levels$weights %*% level_means^2)
  }
  c(design, list(
    covariates = covariates, basis = basis, slopes = slopes, level_means = level_means,
    unexplained = 1 - explained / moments$squares
  ))
}

# Returns the part of a regression that depends only on the covariates. regressor_rows() times
# `to_basis` is centred and orthonormal in the weights. `unseen` is the null space of those rows,
# and `rank` counts the degrees of freedom that the regression takes. `levels` has the `weights` of
# any absorbed levels, and the covariates' `means` in each.
covariate_design <- function(covariates, weights) {
  levels <- if (count_levels(covariates) > 0L) {
    list(
      weights = sums_by_level(cbind(weights), covariates)[, 1L],
      means = means_by_level(covariates, covariates, weights)
    )
  }
  decomposition <- qr(regressor_rows(covariates, list(levels = levels)) * sqrt(weights))
  rank <- decomposition$rank
  to_basis <- matrix(0, ncol(covariates) + 1L, rank)
  to_basis[decomposition$pivot[seq_len(rank)], ] <- backsolve(decomposition$qr, diag(rank), rank)
  list(
    # If no covariate varies, a column of zeros keeps the matrix products defined.
    to_basis = if (rank == 1L) 0 * to_basis else to_basis[, -1L, drop = FALSE],
    unseen = null_space(decomposition), levels = levels,
    rank = rank - 1L + max(sum(levels$weights > 0) - 1L, 0L)
  )
}

# Returns the model matrix: an intercept and the covariates, centred within any absorbed levels.
regressor_rows <- function(covariates, design) {
  if (!is.null(design$levels)) {
    within <- covariates - design$levels$means[level_numbers(covariates), , drop = FALSE]
    # The QR decomposition would mistake the rounding error of a constant for variation.
    covariates <- within * (abs(within) > 1e-12 * abs(covariates))
  }
  with_intercept(covariates)
}

# Returns a basis of the null space of a matrix, from its QR decomposition.
null_space <- function(decomposition) {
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

# Whether each row's prediction is estimable: the row must lie in the fitted model matrix's row
# space. An absorbed level without fitted rows has means of 0, so its number fails this test.
is_predictable <- function(covariates, design) {
  rows <- regressor_rows(covariates, design)
  tolerance <- 1e-6 * pmax(abs(rows) %*% abs(design$unseen), 1)
  rowSums(abs(rows %*% design$unseen) > tolerance, na.rm = TRUE) == 0
}

# Returns the adjustment for new rows. Its basis is NA in the rows that are not estimable.
adjustment_for <- function(adjustment, covariates) {
  if (!is.null(adjustment)) {
    adjustment$covariates <- covariates
    adjustment$basis <- regressor_rows(covariates, adjustment) %*% adjustment$to_basis
    adjustment$basis[!is_predictable(covariates, adjustment), ] <- NA
  }
  adjustment
}

# Returns the regression's centred fitted values in `rows` and `columns`, times any matrix `times`.
explained_part <- function(adjustment, rows = TRUE, columns = TRUE, times = NULL) {
  if (is.null(adjustment)) {
    return(0)
  }
  slopes <- t(adjustment$slopes[columns, , drop = FALSE])
  basis <- if (isTRUE(rows)) adjustment$basis else adjustment$basis[rows, , drop = FALSE]
  basis %*% (if (is.null(times)) slopes else slopes %*% times) +
    absorbed_part(adjustment, rows, columns, times)
}

# Returns the part of explained_part() that is due to absorbed levels.
absorbed_part <- function(adjustment, rows = TRUE, columns = TRUE, times = NULL) {
  if (is.null(adjustment$level_means)) {
    return(0)
  }
  means <- adjustment$level_means[, columns, drop = FALSE]
  if (!is.null(times)) means <- means %*% times
  means[level_numbers(adjustment$covariates)[rows], , drop = FALSE]
}

# Subtracts only the means of absorbed levels, since the core subtracts the rest of an adjustment.
less_absorbed <- function(values, adjustment) {
  if (is.null(adjustment$level_means)) values else values - absorbed_part(adjustment)
}

# Returns `values` with each NA imputed from its column's regression on the covariates, by EM. The
# steps need not converge, since the solver goes on to estimate the slopes.
filled_by_regression <- function(values, covariates, weights, center, steps = 12L) {
  basis <- with_intercept(covariates) %*% covariate_design(covariates, weights)$to_basis
  basis <- cbind(1 / sqrt(sum(weights)), basis)
  absent <- which(is.na(values), arr.ind = TRUE)
  fill <- numeric(nrow(absent))
  known <- crossprod(standardise_columns(values, center, 1, fill = 0), basis * weights)
  known <- known[absent[, 2L], , drop = FALSE]
  rows <- basis[absent[, 1L], , drop = FALSE]
  column <- match(absent[, 2L], unique(absent[, 2L]))
  for (step in seq_len(steps)) {
    added <- rowsum(rows * (weights[absent[, 1L]] * fill), column)
    fill <- rowSums(rows * (known + added[column, , drop = FALSE]))
  }
  replace(values, absent, fill + center[absent[, 2L]])
}

# Returns the last rows of `to_basis`, which belong to the protected covariates. The basis vectors
# that are not 0 in these rows span what the protected covariates add to the others.
protected_rows <- function(protect, adjustment) {
  utils::tail(adjustment$to_basis, length(protect$columns))
}

check_protected <- function(protect, adjustment) {
  if (!is.null(protect) && all(protected_rows(protect, adjustment) == 0)) {
    abort(
      "argument", "There is nothing to protect: ", quote_names(protect$needs), " is constant, or ",
      "follows from the `covariates`. Such effects cannot be told apart, so leave one of them out."
    )
  }
}

check_unexplained <- function(shares, variables) {
  if (any(shares < 1e-9)) {
    abort(
      "column", columns_that(variables[shares < 1e-9]), " wholly explained by the covariates. ",
      "Leave such columns out, or use fewer covariates."
    )
  }
  shares
}

warn_of_unpredictable <- function(covariates, adjustment) {
  unknown <- sum(!is_predictable(covariates, adjustment))
  if (unknown > 0L) {
    warn(
      "scores", "The result is NA for ", count_of(unknown, "row"), " with a level, or a ",
      "combination of covariates, that no fitted row had. Fit again with some such rows."
    )
  }
}
