# Pairs of variables whose correlations the data cannot tell, or that contradict each other.

# How often chance alone may raise either alarm below, over all the pairs of a table.
pair_alarms <- 0.01

name_pairs <- function(pairs, variables) {
  enumerate(paste0("`", variables[pairs[, 1L]], "` with `", variables[pairs[, 2L]], "`"))
}

refuse_undefined_pairs <- function(correlation, sample) {
  if (!anyNA(correlation)) {
    return(invisible())
  }
  pairs <- upper_pairs(is.na(correlation))
  filtered <- filtered_pairs(sample)
  if (nrow(filtered) > 0L) abort("rows", describe_filter(filtered, sample$variables))
  never <- weight_together(sample$values, row_weights(sample)$weights)[pairs] == 0
  abort(
    "rows", "Some variables have no correlation, being ",
    if (any(never)) "never observed together" else "observed together too rarely to vary", ": ",
    name_pairs(pairs[never | !any(never), , drop = FALSE], sample$variables),
    ". Leave one of each pair out, or analyse each set of variables that was asked together."
  )
}

# Rows (i, j): column j is present for one value of column i only, and chance cannot explain that.
# This is how a filter question and its follow-ups look.
filtered_pairs <- function(sample) {
  values <- sample$values
  if (!is.matrix(values) || ncol(values) > dense_limit) {
    return(matrix(0L, 0L, 2L))
  }
  rows <- weighted_rows(sample)
  if (length(rows) < nrow(values)) values <- values[rows, , drop = FALSE]
  shared <- core_constant_where_shared(values)
  pairs <- which(shared >= 2, arr.ind = TRUE)
  chance <- vapply(seq_len(nrow(pairs)), function(at) {
    own <- values[, pairs[at, 1L]]
    value <- own[!is.na(own + values[, pairs[at, 2L]])][[1L]]
    mean(own == value, na.rm = TRUE)^(shared[pairs[at, , drop = FALSE]] - 1)
  }, 0)
  pairs[chance < pair_alarms / ncol(values)^2, , drop = FALSE]
}

describe_filter <- function(pairs, variables) {
  filters <- quote_names(variables[unique(pairs[, 1L])])
  paste0(
    "The data cannot tell the correlations of ", name_pairs(pairs, variables), ": the first of ",
    "each pair has one value wherever the second is present, as after a filter question. ",
    "Leave out ", filters, ", or else ", quote_names(variables[unique(pairs[, 2L])]), "."
  )
}

# Dropping incomplete rows turns a filter question into a constant, which would hide the cause.
refuse_filtered <- function(sample, table) {
  values <- sample$values
  if (is.matrix(values) && nrow(values) > 1L && any(core_profile(values, 1L)$distinct == 1)) {
    pairs <- filtered_pairs(table)
    if (nrow(pairs) > 0L) abort("column", describe_filter(pairs, table$variables))
  }
}

# `scales` has "interval", "rank" or "ordinal", for all columns or for each.
paired_columns <- function(sample, scales) {
  list(
    values = sample$values, weights = row_weights(sample)$weights,
    scales = rep_len(scales, ncol(sample$values))
  )
}

# Each pair has its own means and variances, as in stats::cor(). NaN where there is none.
pairwise_pearson <- function(sample) {
  core_pairs(paired_columns(sample, "interval"), 1L, NULL)$correlation
}

# Sets of variables that are never observed together, as in a split ballot, where chance cannot
# explain that.
unseen_findings <- function(sample) {
  p <- length(sample$variables)
  if (p > dense_limit || !anyNA(sample$values)) {
    return(NULL)
  }
  counted <- as.double(seq_len(nrow(sample$values)) %in% weighted_rows(sample))
  together <- weight_together(sample$values, counted)
  unseen <- together == 0 & tcrossprod(diag(together)) / sum(counted) > log(p^2 / pair_alarms)
  if (any(unseen)) {
    partners <- apply(unseen, 1L, function(row) paste(which(row), collapse = " "))
    blocks <- split(seq_len(p), factor(partners, setdiff(partners, "")))
    blocks <- Filter(function(block) block[[1L]] < which.max(unseen[block[[1L]], ]), blocks)
    named <- function(list_names) {
      paste(collapse = "; ", vapply(first_of(blocks, 3L), function(block) {
        sides <- lapply(list(block, unseen[block[[1L]], ]), function(j) sample$variables[j])
        paste(list_names(sides[[1L]], most = 6L), "with", list_names(sides[[2L]], most = 6L))
      }, ""))
    }
    finding(
      "sparse", "No row has ", named(quote_names), if (length(blocks) > 3L) "; and more",
      ". The data cannot tell their correlations, so neither the test nor any criterion can say ",
      "whether they share a factor. Analyse each form by itself, or get rows that have both.",
      doubt = paste("no row has", named(enumerate))
    )
  }
}

contradiction <- list(
  ignored = 0.1, # the share of the worst direction that is put down to noise in other variables
  fewest = 6L # fewer than this, picked from many, stand out by chance as much as this many do
)

# Finds a matrix that is further from valid than sampling error can take it.
# `retained` is as for effective_size().
contradiction_findings <- function(correlation, sample, retained) {
  spectrum <- eigen(correlation, symmetric = TRUE)
  p <- ncol(correlation)
  shares <- spectrum$vectors[, p]^2
  involved <- order(-shares)[seq_len(max(sum(cumsum(sort(shares)) > contradiction$ignored), 2L))]
  part <- take_columns(sample, involved)
  size <- effective_size(part, rough_scores(part$values), rep_len(retained, p)[involved])
  # Noise alone has eigenvalues out to 2 sqrt(variables / size).
  if (spectrum$values[[p]] < -2 * sqrt(max(length(involved), contradiction$fewest) / size)) {
    culprits <- sample$variables[sort(first_of(involved, contradiction$fewest))]
    finding(
      "suspect", "The correlations of ", quote_names(culprits), " contradict each other by more ",
      "than chance can explain (the smallest eigenvalue is ", significant(spectrum$values[[p]], 2L),
      "). Check how these were coded, and whether different kinds of people answered each.",
      doubt = paste("the correlations of", enumerate(culprits), "contradict each other")
    )
  }
}
