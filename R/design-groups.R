# A sample whose rows are in groups: putting it together, and mixing its groups.

# The samples of the named groups as one, with only what is needed to analyse it again.
bind_groups <- function(samples) {
  each <- function(field, bind = c) do.call(bind, unname(lapply(samples, `[[`, field)))
  sizes <- vapply(samples, function(sample) nrow(sample$values), 1L)
  list(
    values = each("values", rbind), variables = samples[[1L]]$variables,
    covariates = each("covariates", rbind), sampling = samples[[1L]]$sampling,
    weights = each("weights"), cluster = each("cluster"), strata = each("strata"),
    stratum_sizes = samples[[1L]]$stratum_sizes,
    group = factor(rep(names(samples), sizes), names(samples))
  )
}

# The sample with its groups dealt again at random, among units that are exchangeable if the groups
# are the same. Any `log_odds` has a column for each group, and makes a row likelier to join those
# that it resembles: this is the conditional permutation of Berrett and others (2020).
permute_groups <- function(sample, log_odds = NULL) {
  rows <- weighted_rows(sample)
  log_odds <- log_odds[rows, , drop = FALSE]
  if (length(rows) < nrow(sample$values)) sample <- take_rows(sample, rows)
  blocks <- permutation_blocks(sample)
  if (!is.null(sample$cluster)) {
    return(permute_clusters(sample, blocks, log_odds))
  }
  if (has_frequencies(sample)) {
    return(share_frequencies(sample, blocks, log_odds))
  }
  # Sampling weights go with the groups, each of which so keeps its effective size.
  order <- dealt_order(as.integer(sample$group), blocks, log_odds)
  replace(sample, c("group", "weights"), list(sample$group[order], sample$weights[order]))
}

# Groups are dealt within strata, unless the strata mostly tell the groups, which would leave little
# to deal. Goodman and Kruskal's tau measures that.
permutation_blocks <- function(sample) {
  if (!is.null(sample$strata)) {
    shares <- prop.table(table(droplevels(sample$strata), sample$group))
    mixing <- 1 - c(within = sum(shares^2 / rowSums(shares)), all = sum(colSums(shares)^2))
    if (mixing[["within"]] > 2 / 3 * mixing[["all"]]) {
      return(as.integer(sample$strata))
    }
  }
  integer(length(sample$group))
}

# A random order of the `labels` within their `blocks`. With `log_odds`, random pairs then trade
# labels by those odds, which is a Gibbs sampler of the conditional permutation.
dealt_order <- function(labels, blocks, log_odds, sweeps = 24L) {
  n <- length(labels)
  blocked <- any(blocks != blocks[1L])
  shuffled <- function() if (blocked) order(blocks, stats::runif(n)) else sample.int(n)
  dealt <- replace(seq_len(n), order(blocks), shuffled())
  firsts <- seq_len(n %/% 2L) * 2L - 1L
  for (sweep in seq_len(if (is.null(log_odds)) 0L else sweeps)) {
    places <- shuffled()
    a <- places[firsts]
    b <- places[firsts + 1L]
    of_a <- n * (labels[dealt[a]] - 1L)
    of_b <- n * (labels[dealt[b]] - 1L)
    open <- which(of_a != of_b & blocks[a] == blocks[b])
    gain <- log_odds[a + of_b] + log_odds[b + of_a] - log_odds[a + of_a] - log_odds[b + of_b]
    traded <- open[stats::rlogis(length(open)) < gain[open]]
    dealt[c(a[traded], b[traded])] <- dealt[c(b[traded], a[traded])]
  }
  dealt
}

# Each of a row's copies joins a group by itself, so the groups keep their sizes only on average.
share_frequencies <- function(sample, blocks, log_odds) {
  member <- outer(as.integer(sample$group), seq_len(nlevels(sample$group)), "==") * sample$weights
  odds <- rowsum(member, blocks)[as.character(blocks), , drop = FALSE]
  if (!is.null(log_odds)) odds <- odds * exp(log_odds - apply(log_odds, 1L, max))
  counts <- share_out(sample$weights, odds)
  dealt <- take_rows(sample, row(counts)[counts > 0])
  dealt$group[] <- levels(sample$group)[col(counts)[counts > 0]]
  replace(dealt, "weights", list(counts[counts > 0]))
}

# Clusters that lie within one group trade groups as wholes. In the others, the rows do.
permute_clusters <- function(sample, blocks, log_odds) {
  if (isTRUE(sample$sampling)) { # how heavily a whole group was sampled must not add noise
    sample$weights <- sample$weights / stats::ave(sample$weights, sample$group)
  }
  group <- as.integer(sample$group)
  cluster <- match(sample$cluster, unique(sample$cluster))
  first <- which(!duplicated(cluster))
  whole <- rowsum(abs(group - group[first][cluster]), cluster)[, 1L] == 0
  mean_odds <- if (!is.null(log_odds)) rowsum(log_odds, cluster) / tabulate(cluster)
  labels <- group[first]
  order <- dealt_order(labels[whole], blocks[first][whole], mean_odds[whole, , drop = FALSE])
  labels[whole] <- labels[whole][order]
  mixed <- !whole[cluster]
  order <- dealt_order(group[mixed], cluster[mixed], log_odds[mixed, , drop = FALSE])
  sample$group[] <- levels(sample$group)[replace(labels[cluster], mixed, group[mixed][order])]
  sample
}
