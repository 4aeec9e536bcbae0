# Pearson's correlations from the rows that have both variables, and what all kinds share that put
# their matrix together pair by pair.

pairwise_kind <- function() {
  new_kind(
    "pairwise",
    why_not_normal = "the correlations are pairwise",
    estimate = function(sample, margins, options) {
      pairs_estimate(estimate_pairs(sample, "interval", options)$correlation, sample, options)
    },
    influence = function(fit) paired_columns(fit$data, "interval")
  )
}

# The result of core_pairs(), with a correlation for every pair.
estimate_pairs <- function(sample, scales, options) {
  if (isTRUE(options$matrix_free)) {
    abort("argument", "Pairwise and polychoric correlations cannot be matrix-free. Leave that out.")
  }
  check_square_memory(
    length(sample$variables), 'Use missing = "fiml" or "listwise" with Pearson correlations.'
  )
  pairs <- core_pairs(
    paired_columns(sample, scales), options$threads,
    progress_reporter("Correlations", options$verbose)
  )
  refuse_undefined_pairs(pairs$correlation, sample)
  pairs
}

# `...` is for matrix_estimate().
pairs_estimate <- function(correlation, sample, options, ...) {
  cause <-
    "Correlations that are estimated pair by pair, from few rows or rare answers, can cause this."
  parts <- core_standardise(correlation)
  matrix_estimate(ensure_semidefinite(parts, sample$variables, options$smooth, cause), ...)
}
