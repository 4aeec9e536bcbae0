# Pearson's correlations from the rows that have both variables, and what all kinds share that put
# their matrix together pair by pair.

pairwise_kind <- function() {
  new_kind(
    "pairwise",
    withheld = "the correlations are pairwise",
    estimate = function(problem, rows, moments) {
      with_pairs(problem, estimate_pairs(problem, "interval")$correlation)
    },
    influence = function(fit) paired_columns(fit$data, "interval")
  )
}

# `scales` has "interval", "rank" or "ordinal", for all columns or for each.
paired_columns <- function(sample, scales) {
  list(
    values = sample$values, weights = row_weights(sample)$weights,
    scales = rep_len(scales, ncol(sample$values))
  )
}

# The result of core_pairs(), with a correlation for every pair.
estimate_pairs <- function(problem, scales) {
  options <- problem$options
  if (isTRUE(options$matrix_free)) {
    abort("argument", "Pairwise and polychoric correlations cannot be matrix-free. Leave that out.")
  }
  check_square_memory(
    length(problem$variables), 'Use missing = "fiml" or "listwise" with Pearson correlations.'
  )
  pairs <- core_pairs(
    paired_columns(problem$sample, scales), options$threads,
    progress_reporter("Correlations", options$verbose)
  )
  refuse_undefined_pairs(pairs$correlation, problem$sample)
  pairs
}

with_pairs <- function(problem, correlation) {
  parts <- ensure_semidefinite(
    core_standardise(correlation), problem$variables, problem$options$smooth,
    "Correlations that are estimated pair by pair, from few rows or rare answers, can cause this."
  )
  with_correlation(problem, parts)
}

# Each pair has its own means and variances, as in stats::cor(). NaN where there is none.
pairwise_pearson <- function(sample) {
  core_pairs(paired_columns(sample, "interval"), 1L, NULL)$correlation
}
