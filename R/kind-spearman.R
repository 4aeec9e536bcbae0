# The kind for Spearman correlations. With complete rows they are Pearson correlations of the ranks,
# so the fit can stay matrix-free.

spearman_kind <- function() {
  new_kind(
    label = "Spearman correlations", why_not_normal = "the correlations are Spearman's",
    definite = FALSE, of_values = FALSE, estimate = estimate_spearman,
    influence = spearman_influence,
    observed = function(sample) pearson_correlation(ranked(sample))
  )
}

estimate_spearman <- function(sample, margins, options) {
  if (anyNA(sample$values)) {
    return(pairs_estimate(estimate_pairs(sample, "rank", options)$correlation, sample, options))
  }
  ranks <- ranked(sample)
  data_estimate(ranks$values, sample_margins(ranks, options$threads), options)
}

spearman_influence <- function(fit) {
  values <- fit$problem$sample$values
  levels <- sum(apply(values, 2L, function(column) length(unique(column))))
  check_memory(2 * ncol(values) * levels, "A sandwich estimate", "Use idfa_bootstrap().")
  paired_columns(fit$problem$sample, "rank")
}

# Returns the sample with the weighted mid-ranks of `values` as its values. A mid-rank is the weight
# of the sample's rows below a value, plus half the weight of those tied with it.
ranked <- function(sample, values = sample$values) {
  weights <- row_weights(sample)$weights
  ranks <- vapply(seq_len(ncol(values)), function(j) {
    if (nrow(values) > 1e5) Sys.sleep(0) # R's sorting does not look for interrupts
    rows <- order(sample$values[, j], na.last = NA)
    sorted <- sample$values[rows, j]
    mass <- c(0, cumsum(weights[rows]))
    below <- findInterval(values[, j], sorted, left.open = TRUE)
    (mass[below + 1L] + mass[findInterval(values[, j], sorted) + 1L]) / 2
  }, numeric(nrow(values)))
  replace(sample, "values", list(matrix(ranks, nrow(values), ncol(values))))
}
