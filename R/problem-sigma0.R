# The forms in which the core takes the correlations, `sigma0`:
#
#   list(matrix)                                      formed in full
#   list(data, center, scale, row_weights, diagonal)  matrix-free, from data read in place
#                                                     and less any `offset`: see problem-offset.R
#   list(incomplete, weights, rough)                  data with NA: see kind-fiml.R

# `parts` is from core_standardise().
with_correlation <- function(problem, parts) {
  problem$sigma0 <- list(matrix = parts$correlation)
  problem$correlation <- parts$correlation
  problem$log_det <- parts$log_det
  problem$baseline <- (parts$log_det + length(problem$variables)) / 2
  if (!is.null(parts$smoothed)) {
    problem$smoothed <- parts$smoothed
    problem$withheld <- "the correlations were smoothed"
  }
  problem
}

with_data <- function(problem, values, rows, moments) {
  options <- problem$options
  sigma0 <- data_sigma0(values, rows, moments)
  if (!(options$matrix_free %||% prefers_matrix_free(values, problem$n))) {
    check_square_memory(ncol(values), "Leave `matrix_free` unset, so that none is formed.")
    return(with_correlation(problem, core_standardise(form_matrix(sigma0, options$threads))))
  }
  problem$sigma0 <- sigma0
  problem$log_det <- if (problem$n <= ncol(values)) -Inf else NA_real_
  problem$baseline <- problem$log_det
  problem$unknown <- "the divergence is unknown without the correlation matrix (see `matrix_free`)"
  problem
}

data_sigma0 <- function(values, rows, moments) {
  list(
    data = values, center = moments$center, scale = moments$scale,
    row_weights = rows$weights / rows$divisor, diagonal = rep(1, ncol(values)),
    offset = moments$offset
  )
}

# A small matrix is always worth having: it allows Newton steps, and the fit can keep it.
prefers_matrix_free <- function(values, n) {
  p <- ncol(values)
  p > 100L && (n <= p || p > if (is.matrix(values)) dense_limit else 500L)
}

# Weighted, centred cross-products. Sparse data are multiplied a few columns at a time.
cross_products <- function(values, center, weights, threads) {
  if (is.matrix(values)) {
    return(core_cross_products(values, center, weights, threads))
  }
  p <- ncol(values)
  ones <- rep(1, p)
  sigma0 <- list(
    data = values, center = center, scale = ones, row_weights = weights, diagonal = ones
  )
  blocks <- lapply(split(seq_len(p), (seq_len(p) - 1L) %/% 16L), function(columns) {
    core_times(sigma0, outer(seq_len(p), columns, "==") + 0, threads)
  })
  do.call(cbind, blocks)
}

form_matrix <- function(sigma0, threads) {
  products <- cross_products(sigma0$data, sigma0$center, sigma0$row_weights, threads)
  offset <- sigma0$offset
  if (is.null(offset)) {
    return(products)
  }
  inside <- crossprod(offset$design, offset$design * sigma0$row_weights)
  products - offset$slopes %*% tcrossprod(inside, offset$slopes)
}

standardise_columns <- function(values, center, scale, fill = NA_real_) {
  core_standardise_columns(values, center, rep_len(scale, length(center)), fill)
}

# Some rows of what a kind's prepare() gives, as a dense matrix.
standardised_rows <- function(prepared, rows = seq_len(nrow(prepared$values))) {
  values <- as.matrix(prepared$values[rows, , drop = FALSE]) - explained_part(prepared$offset, rows)
  standardise_columns(values, prepared$center, prepared$scale)
}
