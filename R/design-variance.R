# What a sampling design implies for the variation of estimates: by formula, or by reweighting.

# How the rows' influences add up to a covariance, as the core takes it: see Units in influence.h.
# With `leverage`, this is the linear approximation to the delete-one jackknife, which divides each
# unit's deviation from its stratum's mean by 1 less its leverage.
#
# With inflations c and a = sum c^2 u, the sum of c^2 (u - mean)^2 over a stratum's units is
# sum c^2 u^2 + ((C mean - a)^2 - a^2) / C, where C = sum c^2. That gives each stratum two terms.
sampling_units <- function(sample, leverage = FALSE) {
  if (count_imputations(sample) > 1L) {
    return(imputed_units(sampling_units(one_imputation(sample, 1L), leverage), sample))
  }
  weights <- row_weights(sample)
  units <- design_units(sample)
  rows <- weighted_rows(sample)
  rows <- rows[order(units$stratum[units$of_row[rows]], units$of_row[rows])]
  unit <- units$of_row[rows]
  stratum <- as.integer(units$stratum)[unit]
  size <- pmax(units$sizes, 2)[stratum]
  scaled <- weights$weights[rows] * sqrt((1 - 1 / weights$n) / (1 - 1 / size))
  leverage <- leverage && !is.null(why_not_iid(sample))
  inflation <- if (leverage) jackknife_inflations(sample, units)
  squares <- inflation$units[unit] %||% 1
  total <- inflation$strata[stratum] %||% size
  terms <- list(list(scaled * sqrt(squares / units$copies[unit]), unit, 1))
  if (!is.null(sample$strata)) { # without strata, all influences together sum to 0
    terms[[2L]] <- list(scaled * squares / sqrt(total), stratum, -1)
    if (leverage) terms[[3L]] <- list(scaled * (total / size - squares) / sqrt(total), stratum, 1)
  }
  lengths <- lapply(terms, function(term) rle(term[[2L]])$lengths)
  list(
    rows = rep(rows, length(terms)), ends = cumsum(unlist(lengths)),
    multipliers = unlist(lapply(terms, `[[`, 1L)), copies = units$copies[unique(unit)],
    signs = rep(vapply(terms, `[[`, 0, 3L), lengths(lengths))
  )
}

# The squared inflation of each of the `units`, and their sum over each of the `strata`, including
# its units outside the domain. The leverage is the share of the weight that a deletion takes away.
jackknife_inflations <- function(sample, units) {
  rows <- weighted_rows(sample)
  weights <- row_weights(sample)$weights[rows]
  shares <- rowsum(weights, units$of_row[rows])[, 1L] / sum(weights) / units$copies
  size <- pmax(units$sizes, 2)
  by_stratum <- function(x) unname(vapply(split(x * units$copies, units$stratum), sum, 0))
  mean_share <- by_stratum(shares) / size
  inflation <- function(share, h) 1 / pmax(1 - (share - mean_share[h]) / (1 - 1 / size[h]), 0.05)^2
  own <- inflation(unname(shares), as.integer(units$stratum))
  absent <- (size - units$present) * inflation(0, seq_along(size))
  list(units = own, strata = by_stratum(own) + absent)
}

# The covariance of the weighted means of the columns of `values`, or unless `full` their variances.
variance_of_mean <- function(values, sample, full = FALSE) {
  weights <- row_weights(sample)
  values <- as.matrix(values)
  means <- drop(weights$weights %*% values) / weights$n
  if (is.null(why_not_iid(sample))) {
    signs <- weights$weights
  } else {
    units <- sampling_units(sample)
    centred <- (values - rep(means, each = nrow(values)))[units$rows, , drop = FALSE]
    unit <- rep(seq_along(units$ends), diff(c(0L, units$ends)))
    values <- rowsum(centred * units$multipliers, unit)
    means <- 0 * means
    signs <- units$signs
  }
  if (!full) {
    return(drop(signs %*% (values - rep(means, each = nrow(values)))^2) / weights$n^2)
  }
  core_centered_crossprod(values, means, (values - rep(means, each = nrow(values))) * signs, 1L) /
    weights$n^2
}

# A bootstrap sample. Units drawn more than once get a larger weight, which saves copying them. A
# stratum may have few, so there it draws one fewer and scales them up, as Rao and Wu do.
resample <- function(sample) {
  m <- count_imputations(sample)
  if (m > 1L) sample <- one_imputation(sample, sample.int(m, 1L))
  n <- nrow(sample$values)
  if (is_simple_random(sample)) {
    return(replace(sample, "weights", list(tabulate(ceiling(n * stats::runif(n)), n))))
  }
  units <- design_units(sample)
  if (length(units$copies) == 1L) abort("undefined", "One cluster cannot be resampled.")
  sizes <- pmax(units$sizes, 2)[units$present > 0]
  counts <- Map(function(copies, size) {
    drawn <- size - !is.null(sample$strata)
    if (drawn > .Machine$integer.max) { # so large a multinomial sample is a Poisson one
      return(as.double(stats::rpois(length(copies), copies)))
    }
    stats::rmultinom(1L, drawn, c(copies, size - sum(copies)))[seq_along(copies)] * size / drawn
  }, split(units$copies, units$stratum, drop = TRUE), sizes)
  counts <- cbind(unsplit(counts, units$stratum, drop = TRUE))
  weights <- weights_of_counts(counts, units, sample)[, 1L]
  if (any(rowsum(weights, sample$group %||% integer(n)) == 0)) {
    abort("rows", "It drew none of a subpopulation's ", unit_name(sample), "s, which are few.")
  }
  replace(sample, "weights", list(weights))
}

# The weight of each row in each fold. A frequency is shared out as the repeated rows would be, a
# cluster stays whole, and each stratum is spread evenly.
fold_weights <- function(sample, folds, seed) {
  units <- design_units(sample)
  n <- sum(units$copies)
  if (folds > n) refuse_argument("folds", paste("at most", count_of(n, unit_name(sample))), folds)
  check_memory(5 * folds * nrow(sample$values), "Cross-validation", "Set `folds = 0`.")
  if (has_large_frequencies(sample) && is.null(sample$cluster)) {
    counts <- with_seed(seed, share_out(units$copies, matrix(1, length(units$copies), folds)))
    return(weights_of_counts(counts, units, sample))
  }
  met <- unique(units$of_row[weighted_rows(sample)])
  unit <- rep(met, units$copies[met])
  dealt <- unit[order(units$stratum[unit], with_seed(seed, sample.int(n)))]
  cells <- dealt + length(met) * (rep_len(seq_len(folds), n) - 1L)
  weights_of_counts(matrix(tabulate(cells, length(met) * folds), ncol = folds), units, sample)
}

# Deals each of `counts` into the columns of `odds` at random: a multinomial draw for each row.
share_out <- function(counts, odds) {
  for (j in seq_len(ncol(odds))) {
    chance <- odds[, j] / pmax(rowSums(odds[, j:ncol(odds), drop = FALSE]), .Machine$double.xmin)
    odds[, j] <- stats::rbinom(length(counts), counts, pmin(chance, 1))
    counts <- counts - odds[, j]
  }
  odds
}

# The observations in each of those folds.
fold_sizes <- function(sample, held) {
  colSums((if (isTRUE(sample$sampling)) held > 0 else held) * (sample$shares %||% 1))
}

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
