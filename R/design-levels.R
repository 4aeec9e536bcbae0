# The within and between levels of clustered rows. A cluster of n rows counts as one observation
# between clusters and n - 1 within them, which `shares` divides equally among its rows. A cluster
# of one row cannot separate the levels, and counts at neither.

with_level <- function(sample, level) {
  if (is.null(sample$cluster)) {
    abort("argument", 'level = "', level, '" needs `cluster`: the person or class of each row.')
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
  sample$at_level <- level
  sample
}

describe_level <- function(sample) {
  switch(sample$at_level %||% "total",
    within = "Within clusters: N is the number of rows minus the number of clusters.",
    between = "Between clusters: each cluster is one observation."
  )
}

# A level's covariances are a mean of products over the rows, as in Yuan and Bentler (2007). Within
# clusters, a row's deviation from its cluster's mean is multiplied by itself. Between clusters, a
# row is multiplied by the mean of the other rows in its cluster, with which it shares only the
# cluster effect. If all clusters have one size, both are the maximum likelihood estimates. This
# returns the two sides, `complete` and any `partners`, and the rows' `weights`.
level_products <- function(sample, scale = 1, level = sample$at_level) {
  rows <- row_weights(sample)
  sizes <- cluster_sizes(sample)
  center <- drop(rows$weights %*% sample$values) / rows$n
  z <- standardise_columns(sample$values, center, scale)
  means <- cluster_means(replace(sample, "values", list(z)))$values[cluster_numbers(sample), ]
  others <- pmax(sizes - 1, 1)
  if (level == "within") {
    return(list(complete = (z - means) * sqrt(sizes / others), weights = rows$weights))
  }
  list(complete = z, partners = (sizes * means - z) / others, weights = rows$weights)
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
