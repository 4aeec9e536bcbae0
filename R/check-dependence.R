# Linearly dependent columns. With more rows than columns, they mean that some are redundant.

check_independent <- function(problem) {
  refuse_dependent(dependent_sets(problem), problem$variables)
  problem
}

# Pairwise, rank and full-information correlations can hide a dependence among the values
# themselves. It shows in the complete rows, provided that there are plenty of those.
check_independent_values <- function(sample, options) {
  options[c("missing", "cor")] <- list("listwise", "pearson")
  sets_among <- function(columns) {
    if (nrow(sample$values) <= 3L * length(columns)) {
      return(NULL)
    }
    part <- if (length(columns) < ncol(sample$values)) take_columns(sample, columns) else sample
    if (anyNA(part$values)) part <- take_rows(part, missing_by_row(part$values) == 0)
    if (nrow(part$values) > 3L * length(columns)) {
      tryCatch(dependent_sets(sample_problem(part, options)), idfa_error_column = function(e) NULL)
    }
  }
  sets <- sets_among(seq_along(sample$variables))
  refuse_dependent(Filter(function(set) length(sets_among(set)) > 0L, sets), sample$variables)
}

refuse_dependent <- function(sets, variables) {
  if (length(sets) > 0L) {
    named <- vapply(utils::head(sets, 5L), function(set) quote_names(variables[set], 30L), "")
    abort(
      "dependent", "These columns are linearly dependent, as a copy or a total beside its items ",
      "would be: ", paste(named, collapse = "; "), if (length(sets) > 5L) "; and more",
      ". Leave out one column of each set; for a total, that total."
    )
  }
}

# For each redundant column, that column and those it is a combination of.
dependent_sets <- function(problem) {
  p <- length(problem$variables)
  if (is.null(problem$correlation) || problem$log_det > -Inf || distinct_rows(problem) <= p) {
    return(list())
  }
  root <- suppressWarnings(chol(problem$correlation, pivot = TRUE, tol = 1e-10))
  pivot <- attr(root, "pivot")
  basis <- seq_len(min(attr(root, "rank"), p - 1L))
  weights <- abs(backsolve(root[basis, basis, drop = FALSE], root[basis, -basis, drop = FALSE]))
  lapply(seq_len(ncol(weights)), function(j) {
    sort(c(pivot[basis][weights[, j] > 1e-6 * max(weights[, j])], pivot[-basis][[j]]))
  })
}

# Repeated rows do not raise the rank.
distinct_rows <- function(problem) {
  sample <- problem$sample
  if (is.null(sample) || anyNA(sample$values)) {
    return(problem$n)
  }
  keys <- row_keys(sample$values, problem, digits = 12L)
  length(unique(keys[row_weights(sample)$weights > 0])) - sum(problem$offset$rank)
}

# One generic combination of the columns tells rows apart. `units` has their `center` and `scale`.
row_keys <- function(values, units, digits) {
  mixture <- as.matrix(cos(seq_along(units$scale)) / units$scale)
  signif(core_centered_product(values, units$center, mixture, 1L), digits)
}
