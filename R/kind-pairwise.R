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

pairs_estimate <- function(correlation, sample, options, thresholds = NULL, notes = NULL) {
  parts <- ensure_definite(core_standardise(correlation), sample$variables, options, by_pair = TRUE)
  if (!is.null(parts$least) && options$check) {
    retained <- retained_variance(thresholds, sample$variables)
    notes$findings <- c(notes$findings, contradiction_findings(correlation, sample, retained))
  }
  matrix_estimate(parts, thresholds, notes)
}
