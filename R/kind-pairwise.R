# The kind for Pearson correlations under pairwise deletion, and the code shared by all kinds that
# estimate their matrix pair by pair.

pairwise_kind <- function() {
  new_kind(
    why_not_normal = "the correlations are pairwise", definite = FALSE,
    estimate = function(sample, margins, options) {
      pairs_estimate(estimate_pairs(sample, "interval", options)$correlation, sample, options)
    },
    influence = function(fit) paired_columns(fit$problem$sample, "interval")
  )
}

# Returns the result of core_pairs(), or stops if some pair has no correlation.
estimate_pairs <- function(sample, scales, options) {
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
