# Polychoric correlations.

ordinal_kind <- function() {
  new_kind(
    "polychoric",
    label = "Polychoric correlations.", withheld = "the correlations are polychoric",
    drawable = FALSE, null_size = ordinal_null_size,
    estimate = function(problem, rows, moments) {
      with_pairs(problem, function(x) polychoric_correlation(repeated_rows(x), x$variables))
    }
  )
}

ordinal_null_size <- function(problem) {
  weights <- row_weights(problem$sample)$weights
  effective_size(problem, apply(problem$sample$values, 2L, retained_information, weights))
}

# The share of a normal variable's variance that its categories retain.
retained_information <- function(column, weights) {
  seen <- !is.na(column) & weights > 0
  shares <- rowsum(weights[seen], column[seen])[, 1L] / sum(weights[seen])
  thresholds <- stats::qnorm(cumsum(shares)[-length(shares)])
  sum(diff(c(0, stats::dnorm(thresholds), 0))^2 / shares)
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
