# The regression of the variables on covariates. Residuals of sparse data would be dense, so an
# `adjustment` holds the fitted values as `basis %*% t(slopes)`, to be subtracted where needed.
#
# A covariate with many levels is absorbed, as fixed effects are by the Frisch-Waugh-Lovell theorem:
# each level's means are subtracted from the data and from the other covariates before the
# regression. Here a `sample` is any list with the rows' `covariates` and any `absorbed` factor.

# Returns the weighted regression of each column of `values`, whose core_column_moments() are
# `moments`. The result is covariate_design() plus those two fields, their `basis`, the `slopes` on
# the basis, any `level_means` of the centred values, and each column's `unexplained` share.
covariate_adjustment <- function(values, sample, weights, moments, threads) {
  if (is.null(sample$covariates)) {
    return(NULL)
  }
  design <- covariate_design(sample, weights)
  basis <- matrix_product(regressor_rows(sample, design), design$to_basis, threads)
  slopes <- core_centered_crossprod(values, moments$mean, basis * weights, threads)
  explained <- rowSums(slopes^2)
  level_means <- NULL
  if (!is.null(design$levels)) {
    centred <- standardise_columns(values, moments$mean, 1, fill = 0)
    level_means <- means_by_level(centred, sample$absorbed, weights)
    explained <- explained + drop(design$levels$weights %*% level_means^2)
  }
  c(design, list(
    covariates = sample$covariates, absorbed = sample$absorbed, basis = basis, slopes = slopes,
    level_means = level_means, unexplained = 1 - explained / moments$squares
  ))
}

# Returns the part of a regression that depends only on the covariates. regressor_rows() times
# `to_basis` is centred and orthonormal in the weights. `unseen` is the null space of those rows,
# and `rank` counts the degrees of freedom that the regression takes. `levels` has the `weights` of
# any absorbed levels, and the covariates' `means` in each.
covariate_design <- function(sample, weights) {
  levels <- if (!is.null(sample$absorbed)) {
    list(
      weights = as.vector(tapply(weights, sample$absorbed, sum, default = 0)),
      means = means_by_level(sample$covariates, sample$absorbed, weights)
    )
  }
  decomposition <- qr(condensed_rows(regressor_rows(sample, list(levels = levels)), weights))
  rank <- decomposition$rank
  to_basis <- matrix(0, ncol(sample$covariates) + 1L, rank)
  to_basis[decomposition$pivot[seq_len(rank)], ] <- backsolve(decomposition$qr, diag(rank), rank)
  list(
    # If no covariate varies, a column of zeros keeps the matrix products defined.
    to_basis = if (rank == 1L) 0 * to_basis else to_basis[, -1L, drop = FALSE],
    unseen = null_space(decomposition), levels = levels,
    rank = rank - 1L + max(sum(levels$weights > 0) - 1L, 0L)
  )
}

# Returns a matrix with the weighted cross-products of the model matrix `rows`. For many columns it
# is a Cholesky factor, which is far quicker to decompose than the rows. That squares the condition
# number, so it serves only if each column is either clearly independent or wholly dependent.
condensed_rows <- function(rows, weights) {
  if (ncol(rows) > many_levels && nrow(rows) > ncol(rows)) {
    means <- core_column_moments(rows, weights, 1L)$mean
    products <- core_cross_products(rows, means, weights, 1L)
    scale <- sqrt(replace(diag(products), diag(products) == 0, 1))
    root <- suppressWarnings(chol(products / tcrossprod(scale), pivot = TRUE, tol = 1e-12))
    kept <- seq_len(attr(root, "rank"))
    if (all(is.finite(scale)) && all(diag(root)[kept] > 0.01)) {
      root <- root[kept, order(attr(root, "pivot")), drop = FALSE]
      return(rbind(sqrt(sum(weights)) * means, root * rep(scale, each = length(kept))))
    }
  }
  rows * sqrt(weights)
}

# Returns the weighted means of `x` for each level of a factor. A level without weight has 0.
means_by_level <- function(x, level, weights) {
  sums <- matrix(0, nlevels(level), ncol(x) + 1L)
  sums[unique(level), ] <- rowsum(with_intercept(x) * weights, level, reorder = FALSE)
  sums[, -1L, drop = FALSE] / replace(sums[, 1L], sums[, 1L] == 0, 1)
}

# Returns the model matrix: an intercept and the covariates, centred within any absorbed levels.
regressor_rows <- function(sample, design) {
  covariates <- sample$covariates
  if (!is.null(design$levels)) {
    within <- covariates - design$levels$means[sample$absorbed, , drop = FALSE]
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
# space, and any absorbed level must have had fitted rows.
is_predictable <- function(sample, design) {
  rows <- regressor_rows(sample, design)
  tolerance <- 1e-6 * pmax(abs(rows) %*% abs(design$unseen), 1)
  new_level <- if (!is.null(design$levels)) design$levels$weights[sample$absorbed] == 0
  rowSums(cbind(abs(rows %*% design$unseen) > tolerance, new_level), na.rm = TRUE) == 0
}

# Returns the adjustment for new rows. Its basis is NA in the rows that are not estimable.
adjustment_for <- function(adjustment, sample) {
  if (!is.null(adjustment)) {
    adjustment[c("covariates", "absorbed")] <- list(sample$covariates, sample$absorbed)
    adjustment$basis <- matrix_product(regressor_rows(sample, adjustment), adjustment$to_basis)
    adjustment$basis[!is_predictable(sample, adjustment), ] <- NA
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
  means[adjustment$absorbed[rows], , drop = FALSE]
}

# Subtracts only the means of absorbed levels, since the core subtracts the rest of an adjustment.
less_absorbed <- function(values, adjustment) {
  if (is.null(adjustment$level_means)) values else values - absorbed_part(adjustment)
}

# Returns `values` with each NA imputed from its column's regression on the covariates, by EM. The
# steps need not converge, since the solver goes on to estimate the slopes.
filled_by_regression <- function(values, sample, weights, center, steps = 12L) {
  to_basis <- covariate_design(sample, weights)$to_basis
  basis <- matrix_product(with_intercept(sample$covariates), to_basis)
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

warn_of_unpredictable <- function(sample, adjustment) {
  unknown <- if (is.null(adjustment)) 0L else sum(!is_predictable(sample, adjustment))
  if (unknown > 0L) {
    warn(
      "scores", "The result is NA for ", count_of(unknown, "row"), " with a level, or a ",
      "combination of covariates, that no fitted row had. Fit again with some such rows."
    )
  }
}
