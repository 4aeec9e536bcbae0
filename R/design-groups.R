# A sample whose rows are in groups: putting it together, and mixing its groups.

# The samples of the named groups as one, with only what is needed to analyse it again.
bind_groups <- function(samples) {
  each <- function(field, bind = c) do.call(bind, unname(lapply(samples, `[[`, field)))
  sizes <- vapply(samples, function(sample) nrow(sample$values), 1L)
  list(
    values = each("values", rbind), variables = samples[[1L]]$variables,
    covariates = each("covariates", rbind), sampling = samples[[1L]]$sampling,
    weights = each("weights"), cluster = each("cluster"), strata = each("strata"),
    group = factor(rep(names(samples), sizes), names(samples))
  )
}

# The sample with its groups dealt again at random, among units that are exchangeable if the groups
# are the same. Strata only make groups more alike than chance would, so they are ignored.
permute_groups <- function(sample) {
  sample <- take_rows(sample, weighted_rows(sample))
  if (!is.null(sample$cluster)) {
    return(permute_clusters(sample))
  }
  if (is.null(sample$weights) || isTRUE(sample$sampling)) {
    # Sampling weights go with the groups, each of which so keeps its effective size.
    order <- shuffled(seq_along(sample$group))
    return(replace(sample, c("group", "weights"), list(sample$group[order], sample$weights[order])))
  }
  counts <- stats::r2dtable(1L, sample$weights, rowsum(sample$weights, sample$group)[, 1L])[[1L]]
  dealt <- take_rows(sample, row(counts)[counts > 0])
  dealt$group[] <- levels(sample$group)[col(counts)[counts > 0]]
  replace(dealt, "weights", list(as.double(counts[counts > 0])))
}

shuffled <- function(x) x[sample.int(length(x))]

# Clusters that lie within one group trade groups as wholes. In the others, the rows do.
permute_clusters <- function(sample) {
  if (isTRUE(sample$sampling)) { # how heavily a whole group was sampled must not add noise
    sample$weights <- sample$weights / stats::ave(sample$weights, sample$group)
  }
  group <- as.integer(sample$group)
  rows <- split(seq_along(group), sample$cluster)
  whole <- vapply(rows, function(own) all(group[own] == group[[own[[1L]]]]), NA)
  first <- vapply(rows[whole], `[[`, 1L, 1L)
  group[unlist(rows[whole])] <- rep(shuffled(group[first]), lengths(rows[whole]))
  group[unlist(rows[!whole])] <- group[unlist(lapply(rows[!whole], shuffled))]
  sample$group[] <- levels(sample$group)[group]
  sample
}
