# How many rows the uncorrelated data of a parallel analysis should have.

# Gaps, unequal weights and clusters add noise, and so does keeping only a `retained` share of each
# variable.
effective_size <- function(problem, retained = 1) {
  sample <- problem$sample
  weights <- row_weights(sample)$weights
  squares <- if (has_sampling_weights(sample)) weights^2 else weights
  size <- if (anyNA(sample$values)) {
    sizes <- weight_together(sample$values, weights)^2 / weight_together(sample$values, squares)
    sizes <- sizes * tcrossprod(rep_len(retained, ncol(sizes)))
    1 / mean(1 / sizes[upper.tri(sizes)])
  } else {
    sum(weights)^2 / sum(squares) / mean(1 / retained)^2
  }
  size <- size - sum(problem$offset$rank)
  size / if (is.null(sample$cluster)) 1 else design_effect(problem, weights, squares)
}

# For the correlation of two unrelated variables, each with the mean correlation within clusters.
design_effect <- function(problem, weights, squares) {
  z <- standardised_rows(replace(problem, "values", problem$sample["values"]))
  cluster <- problem$sample$cluster
  companions <- sum(rowsum(weights, cluster)^2) / sum(squares) - 1
  sums <- rowsum(z * weights, cluster, na.rm = TRUE)
  shared <- max(sum(sums^2) / sum(z^2 * squares, na.rm = TRUE) - 1, 0)
  1 + if (companions > 1e-8) shared^2 / companions else 0
}
