# What a sampling design implies for the variation of estimates: by formula, or by reweighting.

# How the rows' influences add up to a covariance, as the core takes it: see Units in influence.h.
# The squares of the units' sums, less that of their stratum's, are their squares about its mean.
sampling_units <- function(sample) {
  weights <- row_weights(sample)
  units <- design_units(sample)
  rows <- weighted_rows(sample)
  rows <- rows[order(units$stratum[units$of_row[rows]], units$of_row[rows])]
  unit <- units$of_row[rows]
  stratum <- as.integer(units$stratum)[unit]
  size <- pmax(units$sizes, 2)[stratum]
  scaled <- weights$weights[rows] * sqrt((1 - 1 / weights$n) / (1 - 1 / size))
  centred <- if (!is.null(sample$strata)) seq_along(rows) # all influences together sum to 0
  lengths <- list(rle(unit)$lengths, rle(stratum[centred])$lengths)
  list(
    rows = c(rows, rows[centred]), ends = cumsum(unlist(lengths)),
    multipliers = c(scaled / sqrt(units$copies[unit]), (scaled / sqrt(size))[centred]),
    copies = units$copies[unique(unit)], signs = rep(c(1, -1), lengths(lengths))
  )
}

# That of the weighted mean of one value for each row.
variance_of_mean <- function(values, sample) {
  weights <- row_weights(sample)
  units <- sampling_units(sample)
  centred <- values - sum(weights$weights * values) / weights$n
  sums <- diff(c(0, cumsum(units$multipliers * centred[units$rows])[units$ends]))
  sum(units$signs * sums^2) / weights$n^2
}

# A bootstrap sample. Units drawn more than once get a larger weight, which saves copying them. A
# stratum may have few, so there it draws one fewer and scales them up, as Rao and Wu do.
resample <- function(sample) {
  n <- nrow(sample$values)
  if (is_simple_random(sample)) {
    return(replace(sample, "weights", list(tabulate(ceiling(n * stats::runif(n)), n))))
  }
  units <- design_units(sample)
  counts <- lapply(split(units$copies, units$stratum, drop = TRUE), function(copies) {
    size <- max(sum(copies), 2)
    drawn <- size - !is.null(sample$strata)
    stats::rmultinom(1L, drawn, c(copies, size - sum(copies)))[seq_along(copies)] * size / drawn
  })
  counts <- cbind(unsplit(counts, units$stratum, drop = TRUE))
  replace(sample, "weights", list(weights_of_counts(counts, units, sample)[, 1L]))
}

# The weight of each row in each fold. A frequency is shared out as the repeated rows would be, a
# cluster stays whole, and each stratum is spread evenly.
fold_weights <- function(sample, folds, seed) {
  units <- design_units(sample)
  n <- sum(units$copies)
  if (folds > n) refuse_argument("folds", paste("at most", count_of(n, unit_name(sample))), folds)
  check_memory(4 * n + folds * nrow(sample$values), "Cross-validation", "Set `folds = 0`.")
  met <- unique(units$of_row[weighted_rows(sample)])
  unit <- rep(met, units$copies[met])
  dealt <- unit[order(units$stratum[unit], with_seed(seed, sample.int(n)))]
  cells <- dealt + length(met) * (rep_len(seq_len(folds), n) - 1L)
  weights_of_counts(matrix(tabulate(cells, length(met) * folds), ncol = folds), units, sample)
}

# The observations in each of those folds.
fold_sizes <- function(sample, held) colSums(if (isTRUE(sample$sampling)) held > 0 else held)

# The rows' weights when each unit is taken as often as a column of `counts` says.
weights_of_counts <- function(counts, units, sample) {
  weights <- counts[units$of_row, , drop = FALSE] *
    ((sample$weights %||% 1) / units$copies[units$of_row])
  replace(weights, is.na(weights), 0)
}

# The sample with weights from fold_weights(), and without the rows that then have none.
reweighted <- function(sample, weights) {
  take_rows(replace(sample, "weights", list(weights)), weights > 0)
}

# How many independent, complete rows would give correlations as noisy, where each variable keeps
# only a `retained` share of its information. `z` are the standardised rows, needed for clusters.
effective_size <- function(sample, z, retained = 1) {
  weights <- row_weights(sample)$weights
  squares <- if (isTRUE(sample$sampling)) weights^2 else weights
  size <- if (anyNA(sample$values)) {
    sizes <- weight_together(sample$values, weights)^2 / weight_together(sample$values, squares)
    sizes <- sizes * tcrossprod(rep_len(retained, ncol(sizes)))
    1 / mean(1 / sizes[upper.tri(sizes)])
  } else {
    sum(weights)^2 / sum(squares) / mean(1 / retained)^2
  }
  if (has_independent_rows(sample)) size else size / design_effect(sample, z, weights, squares)
}

# For the correlation of two unrelated variables, each with the mean correlation within clusters.
design_effect <- function(sample, z, weights, squares) {
  companions <- sum(rowsum(weights, sample$cluster)^2) / sum(squares) - 1
  sums <- rowsum(z * weights, sample$cluster, na.rm = TRUE)
  shared <- max(sum(sums^2) / sum(z^2 * squares, na.rm = TRUE) - 1, 0)
  1 + if (companions > 1e-8) shared^2 / companions else 0
}
