# Spearman's correlations. Those of complete rows are Pearson's of the ranks, and so can stay
# matrix-free.

spearman_kind <- function() {
  new_kind(
    "spearman",
    label = "Spearman correlations.", withheld = "the correlations are Spearman's",
    estimate = estimate_spearman, observed = function(sample) pearson_correlation(ranked(sample))
  )
}

estimate_spearman <- function(problem, rows, moments) {
  if (anyNA(problem$sample$values)) {
    return(with_pairs(problem, function(sample) {
      suppressWarnings(stats::cor(repeated_rows(sample), use = "pairwise", method = "spearman"))
    }))
  }
  ranks <- ranked(problem$sample)
  with_data(problem, ranks$values, rows, column_scales(ranks, rows, problem$options$threads))
}

ranked <- function(sample) replace(sample, "values", list(column_ranks(sample)))

# Mid-ranks, with each row counted by its weight.
column_ranks <- function(sample) {
  weights <- sample$weights
  apply(sample$values, 2L, function(column) {
    if (is.null(weights)) {
      return(rank(column))
    }
    level <- match(column, sort(unique(column)))
    mass <- rowsum(weights / max(weights), level)[, 1L]
    (cumsum(mass) - mass / 2)[level]
  })
}
