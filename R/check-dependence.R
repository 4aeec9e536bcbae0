# Linearly dependent columns. With more rows than columns, they mean that some are redundant.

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

# For each redundant column of a singular matrix, that column and those it is a combination of.
dependent_sets <- function(correlation) {
  root <- suppressWarnings(chol(correlation, pivot = TRUE, tol = 1e-10))
  pivot <- attr(root, "pivot")
  basis <- seq_len(min(attr(root, "rank"), ncol(correlation) - 1L))
  weights <- abs(backsolve(root[basis, basis, drop = FALSE], root[basis, -basis, drop = FALSE]))
  lapply(seq_len(ncol(weights)), function(j) {
    sort(c(pivot[basis][weights[, j] > 1e-6 * max(weights[, j])], pivot[-basis][[j]]))
  })
}

# One generic combination of the columns tells rows apart. `units` has their `center` and `scale`.
row_keys <- function(values, units, digits) {
  mixture <- as.matrix(cos(seq_along(units$scale)) / units$scale)
  signif(core_centered_product(values, units$center, mixture, 1L), digits)
}

# A mean of some items that was rounded, and so is not quite dependent on them.
mean_suspects <- function(table, origin) {
  profile <- table$profile
  items <- which(profile$whole == 1 & profile$distinct %in% 2:most_categories)
  if (length(items) < 3L || length(items) > 300L || all(profile$whole == 1)) {
    return(NULL)
  }
  inside <- profile$values[1L, ] >= min(profile$values[1L, items]) &
    profile$highest <= max(profile$highest[items])
  columns <- utils::head(which(profile$whole == 0 & profile$range > 0 & inside), 50L)
  rows <- if (length(columns) > 0L) spread_rows(nrow(table$values), 20L * length(items))
  values <- stats::na.omit(table$values[rows, c(items, columns), drop = FALSE])
  if (nrow(values) <= 3L * length(items)) {
    return(NULL)
  }
  z <- rough_scores(values)
  own <- z[, -seq_along(items), drop = FALSE]
  z <- z[, seq_along(items)]
  left <- colSums(qr.resid(qr(z), own)^2)
  copies <- colSums(abs(crossprod(z, own)) > 0.98) > 0
  means <- table$variables[columns[left < 0.005 & left > 1e-10 & !copies]]
  if (length(means) > 0L) {
    list(new_suspect(
      means, "a mean of other columns", paste(enumerate(means, 4L), "may be made from the items"),
      paste(
        columns_that(means, "follows", "follow"),
        "from the items but for rounding, as a scale's mean would. That makes a false factor."
      ),
      "Leave such columns out", drop_code(origin, means)
    ))
  }
}
