# The regression on covariates. Its residuals are never formed, which would make sparse data dense:
# an `offset` describes what is taken from the centred data, `design %*% t(slopes)`.

# The weighted regression of each column, whose core_column_moments() are `moments`. Its `design`
# is a basis that is centred and orthonormal in the weights, which `to_basis` gives for other rows.
# `left` is the share of each variance that remains.
covariate_offset <- function(values, design, weights, moments, threads) {
  if (is.null(design)) {
    return(NULL)
  }
  decomposition <- qr(cbind(1, design) * sqrt(weights))
  rank <- decomposition$rank
  to_basis <- matrix(0, ncol(design) + 1L, rank)
  to_basis[decomposition$pivot[seq_len(rank)], ] <- backsolve(decomposition$qr, diag(rank), rank)
  offset <- list(to_basis = to_basis[, -1L, drop = FALSE])
  if (rank == 1L) offset$to_basis <- 0 * to_basis # nothing varies, but products need a column
  offset <- offset_for(offset, design)
  offset$slopes <- core_centered_crossprod(values, moments$mean, offset$design * weights, threads)
  c(offset, list(rank = rank - 1L, left = 1 - rowSums(offset$slopes^2) / moments$squares))
}

offset_for <- function(offset, design) {
  if (!is.null(offset)) replace(offset, "design", list(cbind(1, design) %*% offset$to_basis))
}

# The part of the data in `rows` and `columns` that the covariates explain, times `weights`.
explained_part <- function(offset, rows = TRUE, columns = TRUE, weights = NULL) {
  if (is.null(offset)) {
    return(0)
  }
  slopes <- t(offset$slopes[columns, , drop = FALSE])
  offset$design[rows, , drop = FALSE] %*% if (is.null(weights)) slopes else slopes %*% weights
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
