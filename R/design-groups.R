# Samples whose rows are in groups: joining the groups, and permuting them for permutation tests.

# Joins a named list of the groups' samples into one, with only the fields needed to refit it.
bind_groups <- function(samples) {
  each <- function(field, bind = c) do.call(bind, unname(lapply(samples, `[[`, field)))
  sizes <- vapply(samples, function(sample) nrow(sample$values), 1L)
  list(
    values = each("values", rbind), variables = samples[[1L]]$variables,
    covariates = each("covariates", rbind), absorbed = each("absorbed"), weights = each("weights"),
    sampling = samples[[1L]]$sampling, cluster = each("cluster"), strata = each("strata"),
    stratum_sizes = samples[[1L]]$stratum_sizes, stratum_factors = samples[[1L]]$stratum_factors,
    group = factor(rep(names(samples), sizes), names(samples))
  )
}

# Returns a logical matrix with a column for each group, which marks that group's rows.
group_indicators <- function(sample) {
  outer(as.integer(sample$group), seq_len(nlevels(sample$group)), "==")
}

# Permutes the sample's group labels among units that are exchangeable if the groups do not differ.
# `log_odds`, if given, has a column for each group, and makes a row likelier to join the groups
# that it resembles: this is the conditional permutation test of Berrett and others (2020).
permute_groups <- function(sample, log_odds = NULL) {
  rows <- weighted_rows(sample)
  log_odds <- log_odds[rows, , drop = FALSE]
  if (length(rows) < nrow(sample$values)) sample <- take_rows(sample, rows)
  blocks <- permutation_blocks(sample)
  if (!is.null(sample$cluster)) {
    return(permute_clusters(sample, blocks, log_odds))
  }
  if (has_frequencies(sample)) {
    return(permute_frequencies(sample, blocks, log_odds))
  }
  # Sampling weights move with the labels, so that each group keeps its effective sample size.
  order <- permutation_order(as.integer(sample$group), blocks, log_odds)
  replace(sample, c("group", "weights"), list(sample$group[order], sample$weights[order]))
}

# Returns each row's block, within which labels are permuted. The blocks are the strata, unless
# these predict the groups so well (Goodman and Kruskal's tau is 1/3 or more) that few labels could
# move. Then all rows form one block.
permutation_blocks <- function(sample) {
  if (!is.null(sample$strata)) {
    joint <- prop.table(table(droplevels(sample$strata), sample$group))
    impurity <- 1 - c(within = sum(joint^2 / rowSums(joint)), all = sum(colSums(joint)^2))
    if (impurity[["within"]] > 2 / 3 * impurity[["all"]]) {
      return(as.integer(sample$strata))
    }
  }
  integer(length(sample$group))
}

# Returns a random permutation of the positions of `labels`, within `blocks`. With `log_odds`,
# random pairs then swap labels by those odds, which is a Gibbs sampler of conditional permutations.
permutation_order <- function(labels, blocks, log_odds, sweeps = 24L) {
  n <- length(labels)
  blocked <- any(blocks != blocks[1L])
  shuffled <- function() if (blocked) order(blocks, stats::runif(n)) else sample.int(n)
  permuted <- replace(seq_len(n), order(blocks), shuffled())
  firsts <- seq_len(n %/% 2L) * 2L - 1L
  for (sweep in seq_len(if (is.null(log_odds)) 0L else sweeps)) {
    places <- shuffled()
    a <- places[firsts]
    b <- places[firsts + 1L]
    of_a <- n * (labels[permuted[a]] - 1L)
    of_b <- n * (labels[permuted[b]] - 1L)
    open <- which(of_a != of_b & blocks[a] == blocks[b])
    gain <- log_odds[a + of_b] + log_odds[b + of_a] - log_odds[a + of_a] - log_odds[b + of_b]
    swapped <- open[stats::rlogis(length(open)) < gain[open]]
    permuted[c(a[swapped], b[swapped])] <- permuted[c(b[swapped], a[swapped])]
  }
  permuted
}

# Permutes a sample with frequency weights. Each copy of a row is assigned to a group independently,
# so the groups keep their sizes only on average.
permute_frequencies <- function(sample, blocks, log_odds) {
  member <- group_indicators(sample) * sample$weights
  odds <- rowsum(member, blocks)[as.character(blocks), , drop = FALSE]
  if (!is.null(log_odds)) odds <- odds * exp(log_odds - apply(log_odds, 1L, max))
  counts <- multinomial_counts(sample$weights, odds)
  permuted <- take_rows(sample, row(counts)[counts > 0])
  permuted$group[] <- levels(sample$group)[col(counts)[counts > 0]]
  replace(permuted, "weights", list(counts[counts > 0]))
}

# Permutes a clustered sample. Clusters that lie within one group swap labels as whole clusters. In
# a cluster that spans several groups, the labels are permuted among its rows.
permute_clusters <- function(sample, blocks, log_odds) {
  if (isTRUE(sample$sampling)) { # differences in the groups' mean weights would add noise
    sample$weights <- sample$weights / stats::ave(sample$weights, sample$group)
  }
  group <- as.integer(sample$group)
  cluster <- cluster_numbers(sample)
  first <- which(!duplicated(cluster))
  whole <- rowsum(abs(group - group[first][cluster]), cluster)[, 1L] == 0
  mean_odds <- if (!is.null(log_odds)) rowsum(log_odds, cluster) / tabulate(cluster)
  labels <- group[first]
  order <- permutation_order(labels[whole], blocks[first][whole], mean_odds[whole, , drop = FALSE])
  labels[whole] <- labels[whole][order]
  mixed <- !whole[cluster]
  order <- permutation_order(group[mixed], cluster[mixed], log_odds[mixed, , drop = FALSE])
  sample$group[] <- levels(sample$group)[replace(labels[cluster], mixed, group[mixed][order])]
  sample
}
