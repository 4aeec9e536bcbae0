# Pearson's correlations from the rows that have both variables, and what all kinds share that put
# their matrix together pair by pair.

pairwise_kind <- function() {
  new_kind(
    "pairwise",
    withheld = "the correlations are pairwise",
    estimate = function(problem, rows, moments) with_pairs(problem, pairwise_pearson)
  )
}

# `correlate(sample)` gives the matrix, which may be indefinite.
with_pairs <- function(problem, correlate) {
  sample <- problem$sample
  if (isTRUE(problem$options$matrix_free)) {
    abort("argument", "Pairwise and polychoric correlations cannot be matrix-free. Leave that out.")
  }
  check_square_memory(
    length(sample$variables), 'Use missing = "fiml" or "listwise" with Pearson correlations.'
  )
  together <- weight_together(sample$values, row_weights(sample)$weights)
  refuse_pairs(together == 0, sample$variables, "never observed together")
  correlation <- correlate(sample)
  refuse_pairs(!is.finite(correlation), sample$variables, "observed together too rarely to vary")
  parts <- ensure_semidefinite(core_standardise(correlation), problem$options$smooth)
  with_correlation(problem, parts)
}

# For each pair of columns, the weight of the rows that have both.
weight_together <- function(values, weights) {
  core_cross_products((!is.na(values)) + 0, numeric(ncol(values)), weights, 1L)
}

refuse_pairs <- function(faulty, variables, fault) {
  pairs <- which(faulty & upper.tri(faulty), arr.ind = TRUE)
  if (nrow(pairs) > 0L) {
    named <- paste0("`", variables[pairs[, 1L]], "` with `", variables[pairs[, 2L]], "`")
    abort(
      "rows", "Some variables have no correlation, being ", fault, ": ", enumerate(named),
      '. Leave one of each pair out, or set missing = "fiml".'
    )
  }
}

# Each pair has its own means and variances, as in stats::cor(), which takes no weights.
pairwise_pearson <- function(sample) {
  rows <- row_weights(sample)
  weights <- rows$weights
  moments <- column_scales(sample, rows, 1L)
  together <- weight_together(sample$values, weights)
  z <- standardise_columns(sample$values, moments$center, moments$scale)
  seen <- (!is.na(z)) * weights
  z[is.na(z)] <- 0
  sums <- crossprod(z, seen)
  raw_squares <- crossprod(z^2, seen)
  squares <- raw_squares - sums^2 / together
  squares[squares <= 1e-12 * raw_squares] <- NA
  (crossprod(z, z * weights) - sums * t(sums) / together) / sqrt(squares * t(squares))
}

repeated_rows <- function(sample) {
  if (is.null(sample$weights)) {
    return(sample$values)
  }
  if (has_sampling_weights(sample)) {
    abort(
      "argument", "Polychoric and pairwise Spearman correlations take only whole `weights`. ",
      "Compute the weighted matrix elsewhere, and pass it as `covmat`."
    )
  }
  check_memory(
    4 * sum(sample$weights) * ncol(sample$values), "Repeating the rows by their weights",
    "Use smaller weights."
  )
  sample$values[rep(seq_along(sample$weights), sample$weights), , drop = FALSE]
}
