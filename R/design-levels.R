# The two levels of clustered rows. A cluster of n rows is one observation between the clusters and
# n - 1 within them, and its rows have equal `shares` of that. One row alone tells of neither level.

with_level <- function(sample, level) {
  if (is.null(sample$cluster)) {
    abort("argument", 'level = "', level, '" needs `cluster`: the person or class of each row.')
  }
  if (!is.null(sample$weights) || !is.null(sample$strata)) {
    refuse_with_level(if (is.null(sample$weights)) "`strata`" else "`weights`")
  }
  sizes <- cluster_sizes(sample)
  if (all(sizes == 1L)) {
    abort("rows", "Every cluster has one row, so there are no two levels. Leave `level` out.")
  }
  if (level == "between" && sum(1 / sizes[sizes > 1L]) < 3.5) {
    abort("rows", "There are too few clusters to have a structure between them. Fit within them.")
  }
  if (any(sizes == 1L)) {
    inform(
      "input", "Not using ", count_of(sum(sizes == 1L), "cluster"), " of one row, which cannot ",
      "tell the levels apart."
    )
  }
  sample$shares <- (if (level == "within") sizes - 1 else sizes > 1L) / sizes
  sample
}

# For each row, the number of its cluster among those that are present, and that cluster's size.
cluster_numbers <- function(sample) match(sample$cluster, unique(sample$cluster))

cluster_sizes <- function(sample) tabulate(cluster_numbers(sample))[cluster_numbers(sample)]

# A table with a row of means for each cluster.
cluster_means <- function(sample) {
  numbers <- cluster_numbers(sample)
  list(
    values = unname(rowsum(sample$values, numbers)) / tabulate(numbers),
    variables = sample$variables, row_names = sample$cluster_names[unique(sample$cluster)]
  )
}

# Each variable's share of variance between clusters, from the values that it has. It is NULL unless
# the rows are dense and clustered. Sampling weights are not used.
intraclass_correlations <- function(sample) {
  if (has_independent_rows(sample) || !is.matrix(sample$values) || has_frequencies(sample)) {
    return(NULL)
  }
  sample <- take_rows(as_observed(sample), weighted_rows(as_observed(sample)))
  numbers <- cluster_numbers(sample)
  sizes <- rowsum(1 - is.na(sample$values), numbers)
  means <- rowsum(sample$values, numbers, na.rm = TRUE) / replace(sizes, sizes < 2, NA)
  squares <- rowsum((sample$values - means[numbers, , drop = FALSE])^2, numbers, na.rm = TRUE)
  within <- colSums(squares) / colSums(pmax(sizes - 1, 0))
  apart <- (means - rep(colMeans(means, na.rm = TRUE), each = nrow(means)))^2
  between <- colMeans(apart - squares / (sizes * (sizes - 1)), na.rm = TRUE)
  shares <- between / (between + within)
  if (!all(is.na(shares))) stats::setNames(shares, sample$variables)
}
