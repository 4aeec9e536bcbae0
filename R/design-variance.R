# The variance of estimates under a sampling design, by linearisation or by replicates. Folds for
# cross-validation and effective sample sizes are here too.

# Returns how the rows' influences add up to a design-based covariance: see Units in influence.h.
# With `leverage`, this is the linear approximation to the delete-one jackknife, which inflates each
# unit's deviation from its stratum's mean by c = 1 / (1 - the unit's leverage).
#
# Let u be a unit's influence, and a = sum c^2 u and C = sum c^2 over a stratum's units. Then
# sum c^2 (u - mean)^2 = sum c^2 u^2 + ((C mean - a)^2 - a^2) / C, so each stratum adds two terms.
sampling_units <- function(sample, leverage = FALSE) {
  if (count_imputations(sample) > 1L) {
    return(imputed_units(sampling_units(one_imputation(sample, 1L), leverage), sample))
  }
  rows <- weighted_rows(sample)
  if (is_simple_random(sample)) {
    ones <- rep(1, length(rows))
    return(list(rows = rows, ends = rows, multipliers = ones, copies = ones, signs = ones))
  }
  weights <- row_weights(sample)
  units <- design_units(sample)
  rows <- rows[order(units$stratum[units$of_row[rows]], units$of_row[rows])]
  unit <- units$of_row[rows]
  stratum <- as.integer(units$stratum)[unit]
  size <- pmax(units$sizes, 2)[stratum]
  scaled <- weights$weights[rows] *
    sqrt(units$factors[stratum] * (1 - 1 / weights$n) / (1 - 1 / size))
  leverage <- leverage && !is.null(why_not_iid(sample))
  inflation <- if (leverage) jackknife_inflations(sample, units)
  squares <- inflation$units[unit] %||% 1
  total <- inflation$strata[stratum] %||% size
  terms <- list(list(scaled * sqrt(squares / units$copies[unit]), unit, 1))
  if (!is.null(sample$strata)) { # without strata, all influences together sum to 0
    terms[[2L]] <- list(scaled * squares / sqrt(total), stratum, -1)
    if (leverage) terms[[3L]] <- list(scaled * (total / size - squares) / sqrt(total), stratum, 1)
  }
  run_sizes <- lapply(terms, function(term) rle(term[[2L]])$lengths)
  list(
    rows = rep(rows, length(terms)), ends = cumsum(unlist(run_sizes)),
    multipliers = unlist(lapply(terms, `[[`, 1L)), copies = units$copies[unique(unit)],
    signs = rep(vapply(terms, `[[`, 0, 3L), lengths(run_sizes))
  )
}

# Returns c^2 of sampling_units() for each of the `units`, and its sum over each of the `strata`,
# including units outside the domain. A leverage is the share of the weight lost with that unit.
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

# Tells whether the clusters are too few for sampling_units(). It knows a cluster's leverage only by
# its weight, but a cluster with unusual values has far more. Rubin's rules have no such jackknife.
needs_jackknife <- function(sample) {
  !is_unclustered(sample) && count_units(sample) < 50 && count_imputations(sample) == 1L
}

# Returns the replicates of the stratified delete-one jackknife: weights(i) gives the rows' weights
# in replicate i, and `multipliers` weight the replicates' squared deviations from the estimate.
# Deleting any of a stratum's units outside the domain gives the same replicate, which is made once.
jackknife_plan <- function(sample) {
  units <- design_units(sample)
  sizes <- pmax(units$sizes, 2)
  of_unit <- as.integer(units$stratum)
  stratum <- c(of_unit, unique(of_unit))
  times <- c(units$copies, (sizes - units$present)[unique(of_unit)])
  multipliers <- times * (units$factors * (1 - 1 / sizes))[stratum]
  needed <- which(multipliers > 0)
  list(multipliers = multipliers[needed], weights = function(i) {
    own <- stratum[[needed[[i]]]]
    counts <- (seq_along(of_unit) != needed[[i]]) / (1 - (of_unit == own) / sizes[[own]])
    weights_of_counts(cbind(counts), units, sample)[, 1L]
  })
}

# Returns the design-based variances of the columns' weighted means or, if `full`, their covariance.
variance_of_mean <- function(values, sample, full = FALSE, units = sampling_units(sample)) {
  weights <- row_weights(sample)
  values <- as.matrix(values)
  means <- core_column_moments(values, weights$weights, 1L)$mean
  if (is.null(why_not_iid(sample)) && full) {
    return(core_cross_products(values, means, weights$weights, 1L) / weights$n^2)
  }
  centred <- standardise_columns(values, means, 1)
  signs <- weights$weights
  if (!is.null(why_not_iid(sample))) {
    unit <- rep(seq_along(units$ends), diff(c(0L, units$ends)))
    centred <- rowsum(centred[units$rows, , drop = FALSE] * units$multipliers, unit)
    signs <- units$signs
  }
  sums <- if (full) matrix_product(t(centred), centred * signs) else drop(signs %*% centred^2)
  sums / weights$n^2
}

# Returns variance_of_mean() for the product of each column of `x` with each column of `y`.
variance_of_products <- function(x, y, sample) {
  if (!is.null(why_not_iid(sample))) {
    units <- sampling_units(sample)
    return(apply(y, 2L, function(column) variance_of_mean(x * column, sample, units = units)))
  }
  rows <- row_weights(sample)
  shares <- rows$weights / rows$n
  means <- function(x, y) core_centered_crossprod(x, numeric(ncol(x)), y * shares, 1L)
  (means(x^2, y^2) - means(x, y)^2) / rows$n
}

# Returns a bootstrap sample, in which a unit drawn several times gets a larger weight and is not
# copied. With strata, this is Rao and Wu's rescaled bootstrap, which suits small strata: it draws
# n - 1 of a stratum's n units, and multiplies their weights by n / (n - 1).
resample <- function(sample) {
  m <- count_imputations(sample)
  if (m > 1L) sample <- one_imputation(sample, sample.int(m, 1L))
  n <- nrow(sample$values)
  if (is_simple_random(sample)) {
    return(replace(sample, "weights", list(tabulate(ceiling(n * stats::runif(n)), n))))
  }
  if (!is.null(why_no_variance(sample))) abort("undefined", why_no_variance(sample))
  units <- design_units(sample)
  sizes <- pmax(units$sizes, 2)[units$present > 0]
  counts <- Map(function(copies, size) {
    drawn <- size - !is.null(sample$strata)
    if (drawn > .Machine$integer.max) { # too many for rmultinom(), and nearly Poisson
      return(as.double(stats::rpois(length(copies), copies)))
    }
    stats::rmultinom(1L, drawn, c(copies, size - sum(copies)))[seq_along(copies)] * size / drawn
  }, split(units$copies, units$stratum, drop = TRUE), sizes)
  counts <- cbind(unsplit(counts, units$stratum, drop = TRUE))
  counts <- pmax(units$copies + sqrt(units$factors[units$stratum]) * (counts - units$copies), 0)
  weights <- weights_of_counts(counts, units, sample)[, 1L]
  if (any(rowsum(weights, sample$group %||% integer(n)) == 0)) {
    abort("rows", "The resample has none of a subpopulation's few ", unit_name(sample), "s.")
  }
  replace(sample, "weights", list(weights))
}

# Returns a row of noise(n) for each row of the sample. The rows of a cluster have a part in common,
# whose share of the variance is the mean of the intraclass correlations `icc`.
clustered_noise <- function(sample, noise, icc) {
  own <- noise(nrow(sample$values))
  if (is.null(icc) || is_unclustered(sample)) {
    return(own)
  }
  share <- min(max(mean(icc, na.rm = TRUE), 0), 1)
  numbers <- cluster_numbers(sample)
  sqrt(1 - share) * own + sqrt(share) * noise(max(numbers))[numbers, , drop = FALSE]
}

# Returns a matrix with the weight of each row in each fold. A frequency is divided among the folds
# as repeated rows would be, a cluster stays whole, and each stratum is spread evenly.
fold_weights <- function(sample, folds, seed) {
  units <- design_units(sample)
  n <- sum(units$copies)
  if (folds > n) refuse_argument("folds", paste("at most", count_of(n, unit_name(sample))), folds)
  check_memory(5 * folds * nrow(sample$values), "Cross-validation", "Set `folds = 0`.")
  if (has_large_frequencies(sample) && is.null(sample$cluster)) {
    odds <- matrix(1, length(units$copies), folds)
    counts <- with_seed(seed, multinomial_counts(units$copies, odds))
    return(weights_of_counts(counts, units, sample))
  }
  seen <- unique(units$of_row[weighted_rows(sample)])
  unit <- rep(seen, units$copies[seen])
  shuffled <- unit[order(units$stratum[unit], with_seed(seed, sample.int(n)))]
  cells <- shuffled + length(seen) * (rep_len(seq_len(folds), n) - 1L)
  weights_of_counts(matrix(tabulate(cells, length(seen) * folds), ncol = folds), units, sample)
}

# Returns a multinomial draw for each row of `odds`, of the size that `counts` gives for that row.
multinomial_counts <- function(counts, odds) {
  for (j in seq_len(ncol(odds))) {
    chance <- odds[, j] / pmax(rowSums(odds[, j:ncol(odds), drop = FALSE]), .Machine$double.xmin)
    odds[, j] <- stats::rbinom(length(counts), counts, pmin(chance, 1))
    counts <- counts - odds[, j]
  }
  odds
}

# Returns the number of observations in each fold. `held` comes from fold_weights().
fold_sizes <- function(sample, held) {
  colSums((if (isTRUE(sample$sampling)) held > 0 else held) * (sample$shares %||% 1))
}

# Returns the rows' weights when each unit is taken as often as a column of `counts` says.
weights_of_counts <- function(counts, units, sample) {
  weights <- counts[units$of_row, , drop = FALSE] *
    ((sample$weights %||% 1) / units$copies[units$of_row])
  replace(weights, is.na(weights), 0)
}

# Returns the sample with new `weights`, as from fold_weights(), and drops the rows of weight 0.
reweighted <- function(sample, weights) {
  take_rows(replace(sample, "weights", list(weights)), weights > 0)
}

# Returns the number of independent, complete rows that would give equally noisy correlations. This
# is Kish's effective sample size, adjusted for missing values, for clusters, and for the share of
# information `retained` by each variable. `z` has the standardised rows, needed for clusters.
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
  if (is_unclustered(sample)) size else size / design_effect(sample, z, weights, squares)
}

# Returns the design effect of clustering on the correlation of two unrelated variables. It is 1 +
# (m - 1) rho^2, for the size-weighted mean cluster size m = sum n^2 / sum n, and the mean
# intraclass correlation rho.
design_effect <- function(sample, z, weights, squares) {
  size_less_one <- sum(rowsum(weights, sample$cluster)^2) / sum(squares) - 1
  sums <- rowsum(z * weights, sample$cluster, na.rm = TRUE)
  excess_variance <- max(sum(sums^2) / sum(z^2 * squares, na.rm = TRUE) - 1, 0)
  1 + if (size_less_one > 1e-8) excess_variance^2 / size_less_one else 0
}
