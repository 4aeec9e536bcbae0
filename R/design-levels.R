# The within and between levels of clustered rows. A cluster of n rows counts as one observation
# between clusters and n - 1 within them, which `shares` divides equally among its rows. A cluster
# of one row cannot separate the levels, and counts at neither.

with_level <- function(sample, level) {
  if (is.null(sample$cluster)) {
    abort("argument", 'level = "', level, '" needs `cluster`: the person or class of each row.')
  }
  if (!is.null(sample$weights) || !is.null(sample$strata)) {
    refuse_with_level(if (is.null(sample$weights)) "`strata`" else "`weights`")
  }
  sizes <- cluster_sizes(sample)
  if (all(sizes == 1L)) {
    abort("rows", "Every cluster has one row, so the data have only one level. Leave `level` out.")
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

# These two return each row's cluster number, in order of appearance, and the size of its cluster.
cluster_numbers <- function(sample) match(sample$cluster, unique(sample$cluster))

cluster_sizes <- function(sample) {
  numbers <- cluster_numbers(sample)
  tabulate(numbers)[numbers]
}

# Returns a table with a row of means for each cluster.
cluster_means <- function(sample) {
  numbers <- cluster_numbers(sample)
  list(
    values = unname(rowsum(sample$values, numbers)) / tabulate(numbers),
    variables = sample$variables, row_names = sample$cluster_names[unique(sample$cluster)]
  )
}

# Returns each variable's share of variance between clusters, from its observed values and without
# sampling weights. Returns NULL if the rows are unclustered, sparse or weighted by frequencies.
intraclass_correlations <- function(sample) {
  if (is_unclustered(sample) || !is.matrix(sample$values) || has_frequencies(sample)) {
    return(NULL)
  }
  sample <- as_observed(sample)
  sample <- take_rows(sample, weighted_rows(sample))
  numbers <- cluster_numbers(sample)
  sizes <- rowsum(1 - is.na(sample$values), numbers)
  means <- rowsum(sample$values, numbers, na.rm = TRUE) / replace(sizes, sizes < 2, NA)
  squares <- rowsum((sample$values - means[numbers, , drop = FALSE])^2, numbers, na.rm = TRUE)
  within <- colSums(squares) / colSums(pmax(sizes - 1, 0))
  apart <- (means - rep(colMeans(means, na.rm = TRUE), each = nrow(means)))^2
  between <- colMeans(apart - squares / (sizes * (sizes - 1)), na.rm = TRUE)
  icc <- between / (between + within)
  if (!all(is.na(icc))) stats::setNames(icc, sample$variables)
}
