# Correlations other than Pearson's on complete rows.

# Those that are put together pair by pair, and so may be indefinite.
assembled_correlation <- function(sample, rows, moments, options) {
  if (isTRUE(options$matrix_free)) {
    abort("argument", "Pairwise and polychoric correlations cannot be matrix-free. Leave that out.")
  }
  check_square_memory(
    length(sample$variables), 'Use missing = "fiml" or "listwise" with Pearson correlations.'
  )
  together <- weight_together(sample$values, rows$weights)
  refuse_pairs(together == 0, sample$variables, "never observed together")
  correlation <- switch(options$cor,
    pearson = pairwise_pearson(sample$values, rows$weights, moments, together),
    spearman = suppressWarnings(
      stats::cor(repeated_rows(sample), use = "pairwise.complete.obs", method = "spearman")
    ),
    polychoric = polychoric_correlation(repeated_rows(sample), sample$variables)
  )
  refuse_pairs(!is.finite(correlation), sample$variables, "observed together too rarely to vary")
  ensure_semidefinite(core_standardise(correlation), options$smooth)
}

# For each pair of columns, the weight of the rows that have both.
weight_together <- function(values, weights) {
  core_cross_products((!is.na(values)) + 0, numeric(ncol(values)), weights, 1L)
}

refuse_pairs <- function(faulty, variables, fault) {
  pairs <- which(faulty & upper.tri(faulty), arr.ind = TRUE)
  if (nrow(pairs) > 0L) {
    named <- paste0("`", variables[pairs[, 1L]], "` with `", variables[pairs[, 2L]], "`")
    abort(
      "rows", "Some variables have no correlation, being ", fault, ": ", enumerate(named),
      '. Leave one of each pair out, or set missing = "fiml".'
    )
  }
}

# Each pair has its own means and variances, as in stats::cor(), which takes no weights.
pairwise_pearson <- function(values, weights, moments, together) {
  z <- standardise_columns(values, moments$center, moments$scale)
  seen <- (!is.na(z)) * weights
  z[is.na(z)] <- 0
  sums <- crossprod(z, seen)
  raw_squares <- crossprod(z^2, seen)
  squares <- raw_squares - sums^2 / together
  squares[squares <= 1e-12 * raw_squares] <- NA
  (crossprod(z, z * weights) - sums * t(sums) / together) / sqrt(squares * t(squares))
}

repeated_rows <- function(sample) {
  if (is.null(sample$weights)) {
    return(sample$values)
  }
  if (has_fractional_weights(sample)) {
    abort(
      "argument", "Polychoric and pairwise Spearman correlations take only whole `weights`. ",
      "Compute the weighted matrix elsewhere, and pass it as `covmat`."
    )
  }
  check_memory(
    4 * sum(sample$weights) * ncol(sample$values), "Repeating the rows by their weights",
    "Use smaller weights."
  )
  sample$values[rep(seq_along(sample$weights), sample$weights), , drop = FALSE]
}

# Mid-ranks, with each row counted by its weight.
column_ranks <- function(sample) {
  weights <- sample$weights
  apply(sample$values, 2L, function(column) {
    if (is.null(weights)) {
      return(rank(column))
    }
    level <- match(column, sort(unique(column)))
    mass <- rowsum(weights / max(weights), level)[, 1L]
    (cumsum(mass) - mass / 2)[level]
  })
}

polychoric_correlation <- function(values, variables) {
  require_package("lavaan", 'cor = "polychoric"')
  items <- lapply(seq_along(variables), function(j) ordered(values[, j]))
  most <- 12L
  continuous <- vapply(items, nlevels, 1L) > most
  if (any(continuous)) {
    abort(
      "column", columns_that(variables[continuous], "has", "have"), " more than ", most,
      ' distinct values, too many for polychoric correlations. Use cor = "spearman" or "pearson".'
    )
  }
  names(items) <- paste0("item", seq_along(items)) # lavaan reads names as model syntax
  correlation <- tryCatch(
    # Its warnings concern its own model, and an indefinite result is checked for afterwards.
    suppressWarnings(lavaan::lavCor(
      list2DF(items),
      ordered = names(items), missing = "pairwise", cor.smooth = FALSE
    )),
    error = function(e) {
      abort(
        "rows", "lavaan could not estimate the polychoric correlations: ", reason_of(e),
        '. Merge rare categories, or use cor = "spearman".'
      )
    }
  )
  unname(unclass(correlation)[names(items), names(items)])
}
